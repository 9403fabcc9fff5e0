/*
 * numeric.c
 *		The arithmetic of type numeric, on terms.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"

#include "analysis/numeric.h"

/* The precision is in the upper half, and the scale is a signed number of eleven bits. */
int
sym_typmod_precision(int32 typmod)
{
	return (typmod - VARHDRSZ) >> 16;
}

int
sym_typmod_scale(int32 typmod)
{
	int bits = (typmod - VARHDRSZ) & 2047;

	return bits < 1024 ? bits : bits - 2048;
}

SmtTerm *
sym_power_of_ten(int exponent)
{
	if (exponent < 0)
		return smt_real(psprintf("0.%0*d", -exponent, 1));
	return smt_real(exponent == 0 ? "1" : psprintf("1%0*d", exponent, 0));
}

static SymValue *
make_numeric(SmtTerm *kind, SmtTerm *main, int grid, SmtTerm *rest, SmtTerm *scale)
{
	return sym_copy((SymValue){NUMERICOID, smt_bool(false), main, rest, grid, scale, kind});
}

SymValue *
sym_decimal(const char *text)
{
	SmtTerm *zero = smt_zero(SMT_REAL);
	const char *point = strchr(text, '.');
	int scale = point ? (int) strlen(point + 1) : 0;
	SymValue *value = make_numeric(smt_int(SYM_FINITE), zero, scale, zero, smt_int(scale));

	if (strcmp(text, "NaN") == 0)
		value->kind = smt_int(SYM_NAN);
	else if (strstr(text, "Infinity") != NULL)
		value->kind = smt_int(text[0] == '-' ? SYM_MINUS_INFINITY : SYM_INFINITY);
	else
		value->main = smt_real(text);
	value->magnitude = smt_is(value->kind, SYM_FINITE) ? fabs(strtod(text, NULL)) + 1 : HUGE_VAL;
	return value;
}

/* A typmod rules out the infinities, but not NaN. */
SymValue *
sym_unknown_numeric(int32 typmod, const char *name, List *args)
{
	SmtTerm *zero = smt_zero(SMT_REAL);
	SmtTerm *kind;
	SmtTerm *scale;

	if (typmod >= 0)
	{
		int grid = sym_typmod_scale(typmod);
		SmtTerm *units = smt_to_real(smt_unknown(SMT_INT, name, args));

		kind = smt_if(smt_unknown(SMT_BOOL, name, args), smt_int(SYM_NAN), smt_int(SYM_FINITE));
		return make_numeric(kind, smt_multiply(sym_power_of_ten(-grid), units), grid, zero,
							smt_int(Max(grid, 0)));
	}
	kind = smt_unknown(SMT_INT, psprintf("kind %s", name), args);
	smt_add_axiom(kind, smt_not(smt_or(smt_less(kind, smt_int(SYM_MINUS_INFINITY)),
									   smt_less(smt_int(SYM_NAN), kind))));
	scale = smt_unknown(SMT_INT, psprintf("scale %s", name), args);
	smt_add_axiom(scale, smt_not(smt_is_negative(scale)));
	return make_numeric(kind, zero, -SYM_MAX_SCALE, smt_unknown(SMT_REAL, name, args), scale);
}

SymValue *
sym_integer_as_numeric(const SymValue *integer)
{
	SymValue *value = make_numeric(smt_int(SYM_FINITE), smt_to_real(integer->main), 0,
								   smt_zero(SMT_REAL), smt_int(0));

	value->magnitude = integer->magnitude;
	return value;
}

SmtTerm *
sym_is_zero(const SymValue *value)
{
	return smt_and(sym_is_kind(value, SYM_FINITE),
				   smt_equal(sym_amount(value), smt_zero(SMT_REAL)));
}

SmtTerm *
sym_is_negative(const SymValue *value)
{
	return smt_if(sym_is_kind(value, SYM_FINITE), smt_is_negative(sym_amount(value)),
				  smt_is_negative(value->kind));
}

static SmtTerm *
either_is_nan(const SymValue *a, const SymValue *b)
{
	return smt_or(sym_is_kind(a, SYM_NAN), sym_is_kind(b, SYM_NAN));
}

/* The infinity that has the sign of a * b. */
static SmtTerm *
signed_infinity(const SymValue *a, const SymValue *b)
{
	return smt_if(smt_equal(sym_is_negative(a), sym_is_negative(b)), smt_int(SYM_INFINITY),
				  smt_int(SYM_MINUS_INFINITY));
}

SymValue *
sym_negate(const SymValue *a)
{
	return make_numeric(smt_if(sym_is_kind(a, SYM_NAN), a->kind, smt_negate(a->kind)),
						smt_negate(a->main), a->grid, smt_negate(a->rest), a->scale);
}

SymValue *
sym_add(const SymValue *a, const SymValue *b)
{
	SmtTerm *neither_finite = smt_if(smt_equal(a->kind, b->kind), a->kind, smt_int(SYM_NAN));
	SmtTerm *kind = smt_if(sym_is_kind(a, SYM_FINITE), b->kind,
						   smt_if(sym_is_kind(b, SYM_FINITE), a->kind, neither_finite));

	return make_numeric(kind, smt_add(a->main, b->main), Max(a->grid, b->grid),
						smt_add(a->rest, b->rest),
						smt_if(smt_less(a->scale, b->scale), b->scale, a->scale));
}

SymValue *
sym_multiply(const SymValue *a, const SymValue *b)
{
	SmtTerm *zero = smt_zero(SMT_REAL);
	SmtTerm *undefined = smt_or(either_is_nan(a, b), smt_or(sym_is_zero(a), sym_is_zero(b)));
	SmtTerm *kind = smt_if(sym_both_finite(a, b), smt_int(SYM_FINITE),
						   smt_if(undefined, smt_int(SYM_NAN), signed_infinity(a, b)));
	SmtTerm *product = smt_multiply(sym_amount(a), sym_amount(b));
	SmtTerm *scale = smt_add(a->scale, b->scale);

	if (a->rest == zero && b->rest == zero && abs(a->grid + b->grid) <= SYM_MAX_SCALE)
		return make_numeric(kind, product, a->grid + b->grid, zero, scale);
	return make_numeric(kind, zero, -SYM_MAX_SCALE, product, scale);
}

/* A quotient is rounded to a scale that depends on its operands, so only its sign is known. */
SymValue *
sym_divide(const SymValue *a, const SymValue *b)
{
	SymValue *quotient =
		sym_unknown_numeric(-1, "quotient", sym_add_terms(sym_add_terms(NIL, a), b));
	SmtTerm *zero = smt_zero(SMT_REAL);
	SmtTerm *size =
		smt_if(smt_is_negative(quotient->rest), smt_negate(quotient->rest), quotient->rest);
	SmtTerm *undefined =
		smt_or(either_is_nan(a, b),
			   smt_not(smt_or(sym_is_kind(a, SYM_FINITE), sym_is_kind(b, SYM_FINITE))));

	quotient->rest =
		smt_if(smt_or(sym_is_zero(a), smt_not(sym_is_kind(b, SYM_FINITE))), zero,
			   smt_if(smt_equal(sym_is_negative(a), sym_is_negative(b)), size, smt_negate(size)));
	quotient->kind =
		smt_if(undefined, smt_int(SYM_NAN),
			   smt_if(sym_is_kind(a, SYM_FINITE), smt_int(SYM_FINITE), signed_infinity(a, b)));
	return quotient;
}

static SmtTerm *
round_half_up(SmtTerm *real, int scale)
{
	SmtTerm *units = smt_add(smt_multiply(sym_power_of_ten(scale), real), smt_real("0.5"));

	return smt_multiply(sym_power_of_ten(-scale), smt_floor(units));
}

static SmtTerm *
round_half_down(SmtTerm *real, int scale)
{
	return smt_negate(round_half_up(smt_negate(real), scale));
}

/* A half goes away from zero. */
SymValue *
sym_round(const SymValue *a, int scale)
{
	SmtTerm *zero = smt_zero(SMT_REAL);
	SmtTerm *exact = a->grid <= scale ? a->main : zero;
	SmtTerm *rest = a->grid <= scale ? a->rest : sym_amount(a);
	SymValue *value = make_numeric(a->kind, exact, scale, zero, smt_int(Max(scale, 0)));

	value->magnitude = a->magnitude;
	if (rest != zero)
	{
		value->main =
			smt_add(exact, smt_if(smt_is_negative(sym_amount(a)), round_half_down(rest, scale),
								  round_half_up(rest, scale)));
		smt_add_axiom(value->main,
					  smt_not(smt_if(smt_is_negative(sym_amount(a)), smt_less(zero, value->main),
									 smt_is_negative(value->main))));
		if (a->magnitude > 0)
			value->magnitude += pow(10, -scale);
	}
	return value;
}

SmtTerm *
sym_has_scale(const SymValue *a, int scale)
{
	SmtTerm *amount = sym_amount(a);

	return smt_and(smt_and(sym_is_kind(a, SYM_FINITE), smt_not(smt_less(smt_int(scale), a->scale))),
				   smt_and(smt_equal(round_half_up(amount, scale), amount),
						   smt_equal(round_half_down(amount, scale), amount)));
}
