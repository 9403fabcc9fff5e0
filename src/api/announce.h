/*
 * announce.h
 *		Telling users how a function will run.
 */
#ifndef ANT_ANNOUNCE_H
#define ANT_ANNOUNCE_H

#include "analysis/table.h"

/* Analyses a function that was just created or replaced, and reports in a NOTICE. */
extern void ant_announce(Oid funcid);

/* The column reason of ant_procedures. */
extern char *ant_entry_reason(const AntEntry *entry);

/* The table to show to users: analysed, unless that could set this node apart from its peers. */
extern const AntTable *ant_table_for_users(void);

/* Raises an error unless the function is a plant function that compiles. */
extern const AntEntry *ant_require_entry(const AntTable *table, Oid funcid);

#endif /* ANT_ANNOUNCE_H */
