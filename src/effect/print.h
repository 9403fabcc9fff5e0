/*
 * print.h
 *		Effects and their expressions as text, in the user's names.
 */
#ifndef ANT_PRINT_H
#define ANT_PRINT_H

#include "effect/effect.h"

/* On one line.  A variable's name comes after prefix, such as "call.", unless that is NULL. */
extern char *ant_print_expression(const AntProcedure *procedure, const Expr *expression,
								  const char *prefix);

/* One step, without its branches, as in "require amount > 0". */
extern char *ant_print_effect(const AntProcedure *procedure, const AntEffect *effect);

/* As in "account.balance". */
extern char *ant_print_column(const AntRelation *relation, int column);

#endif /* ANT_PRINT_H */
