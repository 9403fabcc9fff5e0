/*
 * value.c
 *		SQL values as terms.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "analysis/argument.h"
#include "analysis/numeric.h"
#include "analysis/value.h"

SymClass
sym_class(Oid type)
{
	switch (type)
	{
		case BOOLOID:
			return SYM_BOOLEAN;
		case INT2OID:
		case INT4OID:
		case INT8OID:
			return SYM_INTEGER;
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return SYM_INSTANT;
		case NUMERICOID:
			return SYM_NUMERIC;
		case TEXTOID:
		case VARCHAROID:
		case BPCHAROID:
			return SYM_STRING;
		default:
			return SYM_OPAQUE;
	}
}

double
sym_type_magnitude(Oid type, int32 typmod)
{
	if (sym_class(type) == SYM_INTEGER)
		return ldexp(1, (BITS_PER_BYTE * get_typlen(type)) - 1);
	if (type == NUMERICOID && typmod >= 0)
		return pow(10, sym_typmod_precision(typmod) - sym_typmod_scale(typmod));
	return HUGE_VAL;
}

SymValue *
sym_copy(SymValue value)
{
	SymValue *copy = palloc(sizeof(SymValue));

	*copy = value;
	return copy;
}

SymValue *
sym_null(Oid type)
{
	SymValue *value =
		type == NUMERICOID
			? sym_decimal("0")
			: sym_copy((SymValue){type, .main = type == BOOLOID ? smt_bool(false) : smt_int(0)});

	value->null = smt_bool(true);
	return value;
}

SymValue *
sym_boolean(SmtTerm *null, SmtTerm *truth)
{
	return sym_copy((SymValue){BOOLOID, null, truth});
}

/* Tells constants apart by their bytes, so that no type's own code runs. */
static SmtTerm *
constant_code(const Const *constant)
{
	const char *bytes = (const char *) &constant->constvalue;
	size_t length = sizeof(Datum);
	char *digits;

	if (constant->constlen == -1)
	{
		const struct varlena *whole = PG_DETOAST_DATUM_PACKED(constant->constvalue);

		bytes = VARDATA_ANY(whole);
		length = VARSIZE_ANY_EXHDR(whole);
	}
	else if (!constant->constbyval)
	{
		bytes = DatumGetPointer(constant->constvalue);
		length = datumGetSize(constant->constvalue, false, constant->constlen);
	}
	digits = palloc0((2 * length) + 1);
	hex_encode(bytes, length, digits);
	return smt_code(digits);
}

SymValue *
sym_constant(const Const *constant)
{
	SymValue value = {getBaseType(constant->consttype), smt_bool(false)};

	if (constant->constisnull)
		return sym_null(value.type);
	switch (sym_class(value.type))
	{
		case SYM_BOOLEAN:
			value.main = smt_bool(DatumGetBool(constant->constvalue));
			break;
		case SYM_INTEGER:
		case SYM_INSTANT:
			value.main = smt_int((int64) ant_fingerprint(value.type, constant->constvalue));
			value.magnitude = fabs((double) value.main->value) + 1;
			break;
		case SYM_NUMERIC:
			return sym_decimal(
				DatumGetCString(DirectFunctionCall1(numeric_out, constant->constvalue)));
		case SYM_STRING:
		case SYM_OPAQUE:
			value.main = constant_code(constant);
	}
	return sym_copy(value);
}

SymValue *
sym_unknown(Oid type, int32 typmod, bool nullable, const char *name, List *args)
{
	SymValue *value;

	if (type == NUMERICOID)
		value = sym_unknown_numeric(typmod, name, args);
	else
		value = sym_copy((SymValue){
			type, .main = smt_unknown(type == BOOLOID ? SMT_BOOL : SMT_INT, name, args)});
	value->null =
		nullable ? smt_unknown(SMT_BOOL, psprintf("null %s", name), args) : smt_bool(false);
	value->magnitude = sym_type_magnitude(type, typmod);
	return value;
}

/* What means nothing is made zero, so that the same values give the same terms. */
List *
sym_add_terms(List *terms, const SymValue *value)
{
	SmtTerm *main = value->main;

	terms = lappend(terms, value->null);
	if (value->type == NUMERICOID)
	{
		SmtTerm *counts = smt_and(smt_not(value->null), sym_is_kind(value, SYM_FINITE));

		terms = lappend(terms, smt_if(value->null, smt_int(0), value->kind));
		terms = lappend(terms, smt_if(counts, value->scale, smt_int(0)));
		return lappend(terms, smt_if(counts, sym_amount(value), smt_zero(SMT_REAL)));
	}
	return lappend(terms, smt_if(value->null, smt_zero(main->sort), main));
}

const SymValue *
sym_null_if(SmtTerm *condition, const SymValue *value)
{
	SymValue *result = sym_copy(*value);

	result->null = smt_or(condition, value->null);
	return result;
}

const SymValue *
sym_if(SmtTerm *condition, const SymValue *then, const SymValue *otherwise)
{
	SymValue *value;

	if (smt_is(condition, true) || then == otherwise)
		return then;
	if (smt_is(condition, false))
		return otherwise;
	if (smt_is(otherwise->null, true))
		return sym_null_if(smt_not(condition), then);
	if (smt_is(then->null, true))
		return sym_null_if(condition, otherwise);

	value = sym_copy((SymValue){then->type, smt_if(condition, then->null, otherwise->null),
								smt_if(condition, then->main, otherwise->main)});
	value->magnitude = Max(then->magnitude, otherwise->magnitude);
	value->generated = then->generated && otherwise->generated;
	if (value->type == NUMERICOID)
	{
		value->rest = smt_if(condition, then->rest, otherwise->rest);
		value->grid = Max(then->grid, otherwise->grid);
		value->scale = smt_if(condition, then->scale, otherwise->scale);
		value->kind = smt_if(condition, then->kind, otherwise->kind);
	}
	return value;
}

SmtTerm *
sym_is(const SymValue *boolean, bool truth)
{
	return smt_and(smt_not(boolean->null), truth ? boolean->main : smt_not(boolean->main));
}

SmtTerm *
sym_same(const SymValue *a, const SymValue *b)
{
	SmtTerm *alike = smt_equal(a->main, b->main);

	if (a->type == NUMERICOID)
		alike = smt_and(sym_equal(a, b, InvalidOid),
						smt_implies(sym_is_kind(a, SYM_FINITE), smt_equal(a->scale, b->scale)));
	return smt_and(smt_equal(a->null, b->null), smt_or(a->null, alike));
}

SmtTerm *
sym_trimmed(SmtTerm *string)
{
	return smt_unknown(SMT_INT, "trimmed", list_make1(string));
}

/* Types that share their operators share a name. */
static char *
order_name(const char *what, Oid type, Oid collation)
{
	return psprintf("%s %u %u", what, type == VARCHAROID ? TEXTOID : type, collation);
}

List *
sym_key(const SymValue *value, Oid collation)
{
	bool bytewise = !OidIsValid(collation) || get_collation_isdeterministic(collation);

	if (value->type == NUMERICOID)
		return list_make2(value->kind, smt_if(sym_is_kind(value, SYM_FINITE), sym_amount(value),
											  smt_zero(SMT_REAL)));
	if (bytewise && OidIsValid(ant_argument_kind(value->type)))
		return list_make1(value->type == BPCHAROID ? sym_trimmed(value->main) : value->main);
	return list_make1(smt_unknown(SMT_INT, order_name("equals", value->type, collation),
								  list_make1(value->main)));
}

SmtTerm *
sym_equal(const SymValue *a, const SymValue *b, Oid collation)
{
	return smt_all_equal(sym_key(a, collation), sym_key(b, collation));
}

/* Nothing is known of the order, but that it is one: unequal values have unequal ranks. */
static SmtTerm *
rank_of(const SymValue *value, Oid collation)
{
	List *key = sym_key(value, collation);
	SmtTerm *rank = smt_unknown(SMT_INT, order_name("rank", value->type, collation), key);
	SmtTerm *back =
		smt_unknown(SMT_INT, order_name("ranked", value->type, collation), list_make1(rank));

	smt_add_axiom(rank, smt_equal(back, linitial(key)));
	return rank;
}

SmtTerm *
sym_less(const SymValue *a, const SymValue *b, Oid collation)
{
	switch (sym_class(a->type))
	{
		case SYM_BOOLEAN:
			return smt_and(smt_not(a->main), b->main);
		case SYM_INTEGER:
		case SYM_INSTANT:
			return smt_less(a->main, b->main);
		case SYM_NUMERIC:
			return smt_if(sym_both_finite(a, b), smt_less(sym_amount(a), sym_amount(b)),
						  smt_less(a->kind, b->kind));
		default:
			return smt_less(rank_of(a, collation), rank_of(b, collation));
	}
}
