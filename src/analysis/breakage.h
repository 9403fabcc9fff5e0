/*
 * breakage.h
 *		Telling users that their DDL has broken a plant function.
 */
#ifndef ANT_BREAKAGE_H
#define ANT_BREAKAGE_H

#include "nodes/pg_list.h"

/* OIDs of the plant functions that compile. */
extern List *ant_sound_functions(void);

/* Warns of each of these that no longer does.  One that is now ill-typed is an error. */
extern void ant_report_breakage(const List *were_sound);

#endif /* ANT_BREAKAGE_H */
