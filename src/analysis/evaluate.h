/*
 * evaluate.h
 *		Evaluating an expression on terms.
 */
#ifndef ANT_EVALUATE_H
#define ANT_EVALUATE_H

#include "analysis/value.h"
#include "effect/condition.h"

/* An element that a call takes from an array, where taken holds. */
typedef struct SymElement
{
	SmtTerm *taken;
	const SymValue *array;
	const SymValue *value;
} SymElement;

/* A constant that a call compares an argument with. */
typedef struct SymThreshold
{
	int argument;
	const Const *constant;
} SymThreshold;

/* Any call of a procedure.  The lists grow as it runs, and suggest conditions. */
typedef struct SymCall
{
	AntSide side;
	const AntProcedure *procedure;
	const SymValue **args;
	List *elements;	  /* SymElement */
	List *thresholds; /* SymThreshold */
	List *numbers;	  /* its small integer constants */
	List *scales;	  /* that it rounds to */
} SymCall;

extern SymCall *sym_call(AntSide side, const AntProcedure *procedure);
extern void sym_note_element(SymCall *call, SymElement element);

/* The bit that stands for an argument among a term's sources; 0 if there is none for it. */
extern uint64 sym_source(AntSide side, int argument);

/*
 * Failure is modelled exactly, or as an unknown function of the values at hand.  To
 * say "fails" in doubt would not be safe: two runs would seem to agree that don't.
 */
typedef struct SymEvaluation
{
	SymCall *call;				   /* NULL for a table's constraint */
	const SymValue *const *values; /* of the variables, where NULL is NULL; or of the columns */
	SmtTerm *fails;				   /* grows */
} SymEvaluation;

extern const SymValue *sym_evaluate(SymEvaluation *evaluation, const Expr *expression);
extern List *sym_evaluate_all(SymEvaluation *evaluation, const List *expressions);

/* The result of an unknown computation on these inputs. */
extern const SymValue *sym_evaluate_unknown(SymEvaluation *evaluation, const char *name, Oid type,
											const List *inputs, SmtTerm *may_fail, bool nullable);

#endif /* ANT_EVALUATE_H */
