/*
 * operator.h
 *		The operators and functions that the analysis understands.
 */
#ifndef ANT_OPERATOR_H
#define ANT_OPERATOR_H

#include "analysis/evaluate.h"

/* Do sym_less() and sym_equal() apply? */
extern bool sym_has_order(Oid type, Oid collation);

/* args are SymValues.  What isn't understood is an unknown function, which may fail. */
extern const SymValue *sym_operate(SymEvaluation *evaluation, Oid operator_oid, Oid type,
								   Oid collation, List *args);
extern const SymValue *sym_apply(SymEvaluation *evaluation, const FuncExpr *call, List *args);

/* NULL if it isn't understood. */
extern const SymValue *sym_compare_rows(const RowCompareExpr *comparison, const List *left,
										const List *right);

#endif /* ANT_OPERATOR_H */
