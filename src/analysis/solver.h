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

/* Roughly, products and roundings are known only in outline: what is impossible then is so exactly.
 */
typedef enum SmtPrecision
{
	SMT_ROUGHLY,
	SMT_EXACTLY
} SmtPrecision;

/* If the formula is possible, *values has a text for each wanted term in one such case. */
extern SmtAnswer smt_check(SmtTerm *formula, SmtPrecision precision, List *wanted, List **values);

/* The one way to a "may pass". */
extern bool smt_refutes(SmtTerm *formula);

/* Lets the solver drop the abbreviations and axioms that it has been sent. */
extern void smt_forget(void);

/* Has a rough query of this problem gone without an answer? */
extern bool smt_doubted(void);

/* Has the problem taken so much work that what is left should go to proofs, not to trials? */
extern bool smt_is_tired(void);

#endif /* ANT_SOLVER_H */
