/*
 * ddl.h
 *		Running a script on every node, at the same point among the calls.
 */
#ifndef ANT_DDL_H
#define ANT_DDL_H

#include "lib/stringinfo.h"

/* Returns whether there are peers, which run it when this transaction reaches them. */
extern bool ant_run_everywhere(const char *script);

/* Refuses a schema that can't be replicated as it is. */
extern void ant_check_schema(void);

/* The orders that it logs. */
extern void ant_apply_script(StringInfo order);
extern void ant_apply_verdicts(StringInfo order);

#endif /* ANT_DDL_H */
