/*
 * order.h
 *		Giving a query's rows the same order on every node.
 *
 * SQL leaves the order of rows open wherever ORDER BY does, and a plan picks one by
 * statistics and by where rows happen to lie.  So a node adds sort keys until no tie
 * is left that could be told apart, and the compiler refuses where that can't be done.
 */
#ifndef ANT_ORDER_H
#define ANT_ORDER_H

#include "compile/lookup.h"

/* Breaks the ties wherever order counts in a rewritten query.  For the planner hook. */
extern void ant_impose_order(Query *query, AntDescriber describe, void *context);

/* Breaks them at one level; false if it can't. */
extern bool ant_break_ties(Query *query, AntDescriber describe, void *context);

/* Does this level keep only some of its rows, chosen by their order? */
extern bool ant_picks_rows(const Query *query);

/* Are the rows in the order of a function's result or of a VALUES list? */
extern bool ant_has_natural_order(const Query *query);

/* Of the joined rows, does at most one have any given values of these expressions? */
extern bool ant_determines_rows(Query *query, List *expressions, AntDescriber describe,
								void *context);

/* Does at most one of the joined rows hold any given row of the table that is written? */
extern bool ant_target_determines_rows(Query *query, AntDescriber describe, void *context);

/* One at most, that is. */
extern bool ant_has_one_row(Query *query, AntDescriber describe, void *context);

/* The number after LIMIT, or -1 if that is no constant. */
extern int64 ant_constant_limit(const Query *query);

#endif /* ANT_ORDER_H */
