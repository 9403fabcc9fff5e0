/*
 * solver.h
 *		Asking whether a formula can be true.
 */
#ifndef ANT_SOLVER_H
#define ANT_SOLVER_H

#include "analysis/term.h"

typedef enum SmtAnswer
{
	SMT_IMPOSSIBLE,
	SMT_POSSIBLE,
	SMT_UNKNOWN
} SmtAnswer;

/* Starts a new problem, with a new set of terms in the current memory context. */
extern void smt_begin_problem(void);

/* If the formula is possible, *values has a text for each wanted term in one such case. */
extern SmtAnswer smt_check(SmtTerm *formula, List *wanted, List **values);

/* The one way to a "may pass". */
#define smt_refutes(formula) (smt_check(formula, NIL, NULL) == SMT_IMPOSSIBLE)

/* Lets the solver drop the abbreviations and axioms that it has been sent. */
extern void smt_forget(void);

/* How many queries of this problem have had no answer. */
extern int smt_doubts(void);

#endif /* ANT_SOLVER_H */
