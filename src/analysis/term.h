/*
 * term.h
 *		Formulas for the solver.
 *
 * Equal terms are one object, so a call that goes the same way twice costs nothing
 * to compare.  There is one set of terms at a time.
 */
#ifndef ANT_TERM_H
#define ANT_TERM_H

#include "lib/stringinfo.h"
#include "nodes/pg_list.h"

typedef enum SmtSort
{
	SMT_BOOL,
	SMT_INT,
	SMT_REAL
} SmtSort;

typedef struct SmtTerm
{
	int id; /* higher than its arguments' */
	SmtSort sort;
	const char *head; /* in SMT-LIB */
	List *args;
	bool is_literal;
	int64 value;				/* of a literal that is no real */
	struct SmtTerm *function;	/* the unknown function that it applies, if any */
	const char *declaration;	/* if it is such a function itself */
	List *axioms;				/* what is true anyhow, and matters wherever this term does */
	struct SmtTerm *definition; /* an axiom too, but a costly one */
	bool varies;				/* it has an unknown in it */
	uint64 sources; /* a bit for each argument of a call that its value is computed from */
	int visited;
	int sent;
} SmtTerm;

/* Starts a new set of terms, in the current memory context. */
extern void smt_begin(void);

/* Have there been too many terms for any solver? */
extern bool smt_overgrown(void);
extern void smt_declare_overgrown(void);

extern SmtTerm *smt_bool(bool value);
extern SmtTerm *smt_int(int64 value);
extern SmtTerm *smt_real(const char *decimal);
#define smt_is(term, constant) ((term)->is_literal && (term)->value == (constant))

/*
 * These two take names of any length and content, which never reach the solver: an
 * integer that no other name gets, and a function of which nothing is known.
 */
extern SmtTerm *smt_code(const char *name);
extern SmtTerm *smt_unknown(SmtSort sort, const char *name, List *args);

extern void smt_add_axiom(SmtTerm *term, SmtTerm *axiom);

/* A variable that implies the formula, so that the formula is sent just once. */
extern SmtTerm *smt_abbreviate(SmtTerm *formula);

extern SmtTerm *smt_not(SmtTerm *a);
extern SmtTerm *smt_and(SmtTerm *a, SmtTerm *b);
extern SmtTerm *smt_or(SmtTerm *a, SmtTerm *b);
extern SmtTerm *smt_if(SmtTerm *condition, SmtTerm *then, SmtTerm *otherwise);
extern SmtTerm *smt_equal(SmtTerm *a, SmtTerm *b);
extern SmtTerm *smt_all_equal(const List *a, const List *b);
extern SmtTerm *smt_less(SmtTerm *a, SmtTerm *b);
extern bool smt_plainly_implies(SmtTerm *a, SmtTerm *b);
#define smt_implies(a, b) smt_or(smt_not(a), b)
#define smt_unequal(a, b) smt_not(smt_equal(a, b))

extern SmtTerm *smt_zero(SmtSort sort);
extern SmtTerm *smt_negate(SmtTerm *a);
extern SmtTerm *smt_add(SmtTerm *a, SmtTerm *b);
extern SmtTerm *smt_addend(SmtTerm *sum, SmtTerm *base); /* NULL unless it plainly is such a sum */
extern SmtTerm *smt_multiply(SmtTerm *a, SmtTerm *b);
extern SmtTerm *smt_divide(SmtTerm *a, SmtTerm *b); /* integers, toward zero */
extern SmtTerm *smt_floor(SmtTerm *real);			/* a real too */
extern SmtTerm *smt_to_int(SmtTerm *real);
extern SmtTerm *smt_to_real(SmtTerm *integer);
#define smt_is_negative(a) smt_less(a, smt_zero((a)->sort))

/* The roots and all that they are made of, arguments first. */
extern List *smt_parts(List *roots);

extern void smt_print(StringInfo out, SmtTerm *term);

#endif /* ANT_TERM_H */
