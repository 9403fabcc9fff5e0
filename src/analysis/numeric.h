/*
 * numeric.h
 *		The arithmetic of type numeric, on terms.
 *
 * Results are not NULL: that is the caller's business.
 */
#ifndef ANT_NUMERIC_H
#define ANT_NUMERIC_H

#include "analysis/value.h"

/* The largest scale, of either sign, that a typmod can have. */
#define SYM_MAX_SCALE 1000

extern int sym_typmod_precision(int32 typmod);
extern int sym_typmod_scale(int32 typmod);
extern SmtTerm *sym_power_of_ten(int exponent);

/* From the text that numeric_out() gives. */
extern SymValue *sym_decimal(const char *text);
extern SymValue *sym_unknown_numeric(int32 typmod, const char *name, List *args);
extern SymValue *sym_integer_as_numeric(const SymValue *integer);

#define sym_amount(value) smt_add((value)->main, (value)->rest)
#define sym_is_kind(value, which) smt_equal((value)->kind, smt_int(which))
#define sym_both_finite(a, b) smt_and(sym_is_kind(a, SYM_FINITE), sym_is_kind(b, SYM_FINITE))
extern SmtTerm *sym_is_zero(const SymValue *value);
extern SmtTerm *sym_is_negative(const SymValue *value);

extern SymValue *sym_negate(const SymValue *a);
extern SymValue *sym_add(const SymValue *a, const SymValue *b);
extern SymValue *sym_multiply(const SymValue *a, const SymValue *b);
extern SymValue *sym_divide(const SymValue *a, const SymValue *b);
extern SymValue *sym_round(const SymValue *a, int scale);

/* Finite, and with no more digits after the point than this. */
extern SmtTerm *sym_has_scale(const SymValue *a, int scale);

#endif /* ANT_NUMERIC_H */
