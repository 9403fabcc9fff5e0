/*
 * outcome.h
 *		Giving all nodes the rows that a script left at its origin.
 */
#ifndef ANT_OUTCOME_H
#define ANT_OUTCOME_H

#include "lib/stringinfo.h"
#include "nodes/pg_list.h"

/* What to give ant_log_outcome() once the script has run. */
extern List *ant_survey_tables(void);
extern void ant_log_outcome(const List *survey);

/* Moves a sequence to a value, unless it is past it. */
extern void ant_advance_sequence(const char *name, const char *value);

/* The orders that it logs. */
extern void ant_apply_empty(StringInfo order);
extern void ant_apply_table_rows(StringInfo order);
extern void ant_apply_fill(StringInfo order);
extern void ant_apply_sequence(StringInfo order);

#endif /* ANT_OUTCOME_H */
