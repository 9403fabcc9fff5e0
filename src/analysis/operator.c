/*
 * operator.c
 *		The operators and functions that the analysis understands.
 *
 * Arithmetic is known by the OIDs of PostgreSQL's own functions, and comparisons by the
 * types' default operator classes.  Numbers have no bounds here: that a sum or a
 * product fits its type is assumed, but a cast of any other value is checked.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "analysis/numeric.h"
#include "analysis/operator.h"
#include "catalog/compat.h"
#include "compile/failure.h"

typedef enum Operation
{
	UNKNOWN,
	TOTAL, /* unknown too, but it gives no NULL, and fails only by overflowing */
	ADD,
	SUBTRACT,
	MULTIPLY,
	DIVIDE,
	REMAINDER,
	NEGATE,
	ABSOLUTE,
	ROUND,
	TO_INTEGER,
	TO_NUMERIC,
	FIT_NUMERIC,
	FIT_STRING,
	TRIM
} Operation;

#define INTEGER_FUNCTIONS(name)                                                                    \
	F_INT2##name, F_INT4##name, F_INT8##name, F_INT24##name, F_INT42##name, F_INT28##name,         \
		F_INT82##name, F_INT48##name, F_INT84##name
#define FLOAT_FUNCTIONS(name) F_FLOAT4##name, F_FLOAT8##name, F_FLOAT48##name, F_FLOAT84##name
#define FUNCTIONS(...) ((const Oid[]){__VA_ARGS__, InvalidOid})

static const Oid *const functions[] = {
	[UNKNOWN] = FUNCTIONS(InvalidOid),
	[TOTAL] =
		FUNCTIONS(FLOAT_FUNCTIONS(PL), FLOAT_FUNCTIONS(MI), F_FLOAT8_INT4, F_FLOAT8_INT8,
				  F_FLOAT8_FLOAT4, F_FLOAT4_INT4, F_DATE_PLI, F_DATE_MII, F_TIMESTAMP_PL_INTERVAL,
				  F_TIMESTAMP_MI_INTERVAL, F_TIMESTAMPTZ_PL_INTERVAL, F_TIMESTAMPTZ_MI_INTERVAL,
				  F_INTERVAL_PL, F_INTERVAL_MI, F_TIMESTAMP_TIMESTAMPTZ, F_DATE_TIMESTAMPTZ,
				  F_TEXTCAT, F_LOWER_TEXT, F_UPPER_TEXT, F_LENGTH_TEXT, F_CARDINALITY, F_INT2OR,
				  F_INT4OR, F_INT8OR, F_INT2AND, F_INT4AND, F_INT8AND),
	[ADD] = FUNCTIONS(INTEGER_FUNCTIONS(PL), F_NUMERIC_ADD),
	[SUBTRACT] = FUNCTIONS(INTEGER_FUNCTIONS(MI), F_NUMERIC_SUB),
	[MULTIPLY] = FUNCTIONS(INTEGER_FUNCTIONS(MUL), F_NUMERIC_MUL),
	[DIVIDE] = FUNCTIONS(INTEGER_FUNCTIONS(DIV), F_NUMERIC_DIV),
	[REMAINDER] = FUNCTIONS(F_INT2MOD, F_INT4MOD, F_INT8MOD, F_MOD_INT2_INT2, F_MOD_INT4_INT4,
							F_MOD_INT8_INT8),
	[NEGATE] = FUNCTIONS(F_INT2UM, F_INT4UM, F_INT8UM, F_NUMERIC_UMINUS),
	[ABSOLUTE] = FUNCTIONS(F_INT2ABS, F_INT4ABS, F_INT8ABS, F_NUMERIC_ABS, F_ABS_INT2, F_ABS_INT4,
						   F_ABS_INT8, F_ABS_NUMERIC),
	[ROUND] = FUNCTIONS(F_ROUND_NUMERIC, F_ROUND_NUMERIC_INT4),
	[TO_INTEGER] = FUNCTIONS(F_INT2_INT4, F_INT2_INT8, F_INT4_INT2, F_INT4_INT8, F_INT8_INT2,
							 F_INT8_INT4, F_INT2_NUMERIC, F_INT4_NUMERIC, F_INT8_NUMERIC),
	[TO_NUMERIC] = FUNCTIONS(F_NUMERIC_INT2, F_NUMERIC_INT4, F_NUMERIC_INT8),
	[FIT_NUMERIC] = FUNCTIONS(F_NUMERIC_NUMERIC_INT4),
	[FIT_STRING] = FUNCTIONS(F_VARCHAR_VARCHAR_INT4_BOOL, F_BPCHAR_BPCHAR_INT4_BOOL),
	[TRIM] = FUNCTIONS(F_TEXT_BPCHAR),
};

/* One application of a function. */
typedef struct Application
{
	SymEvaluation *evaluation;
	const FuncExpr *call;
	List *args;
	SmtTerm *null; /* some argument is */
} Application;

static Operation
operation_of(Oid funcid)
{
	for (size_t operation = 0; operation < lengthof(functions); operation++)
		for (const Oid *oid = functions[operation]; OidIsValid(*oid); oid++)
			if (*oid == funcid)
				return (Operation) operation;
	return UNKNOWN;
}

static void
fail_if(const Application *application, SmtTerm *condition)
{
	application->evaluation->fails =
		smt_or(application->evaluation->fails, smt_and(smt_not(application->null), condition));
}

static const SymValue *
apply_unknown(const Application *application, bool total)
{
	const FuncExpr *call = application->call;
	bool strict = func_strict(call->funcid);
	bool fails = !total && ant_node_can_fail((Node *) unconstify(FuncExpr *, call));
	const SymValue *value;
	StringInfoData name;

	/* Each caller has settings of its own. */
	initStringInfo(&name);
	appendStringInfo(&name, "function %u %u %u %d %d", call->funcid, call->funcresulttype,
					 call->inputcollid, call->funcvariadic,
					 func_volatile(call->funcid) == PROVOLATILE_IMMUTABLE
						 ? -1
						 : (int) application->evaluation->call->side);
	foreach_ptr(const SymValue, arg, application->args)
		appendStringInfo(&name, " %u", arg->type);
	value = sym_evaluate_unknown(
		application->evaluation, name.data, getBaseType(call->funcresulttype), application->args,
		smt_and(smt_bool(fails), strict ? smt_not(application->null) : smt_bool(true)), !total);
	return strict ? sym_null_if(application->null, value) : value;
}

static SymValue *
integer_arithmetic(const Application *application, Operation operation)
{
	SmtTerm *a = ((const SymValue *) linitial(application->args))->main;
	SmtTerm *b = ((const SymValue *) llast(application->args))->main;
	SmtTerm *result;

	if (operation == DIVIDE || operation == REMAINDER)
		fail_if(application, smt_equal(b, smt_int(0)));
	switch (operation)
	{
		case ADD:
		case SUBTRACT:
			result = smt_add(a, operation == ADD ? b : smt_negate(b));
			break;
		case MULTIPLY:
			result = smt_multiply(a, b);
			break;
		case DIVIDE:
			result = smt_divide(a, b);
			break;
		case REMAINDER:
			result = smt_add(a, smt_negate(smt_multiply(b, smt_divide(a, b))));
			break;
		default:
			result =
				smt_if(operation == NEGATE ? smt_bool(true) : smt_is_negative(a), smt_negate(a), a);
	}
	return sym_copy((SymValue){application->call->funcresulttype, smt_bool(false), result});
}

static const SymValue *
numeric_arithmetic(const Application *application, Operation operation)
{
	const SymValue *a = linitial(application->args);
	const SymValue *b = llast(application->args);

	switch (operation)
	{
		case ADD:
		case SUBTRACT:
			return sym_add(a, operation == ADD ? b : sym_negate(b));
		case MULTIPLY:
			return sym_multiply(a, b);
		case DIVIDE:
			fail_if(application, smt_and(sym_is_zero(b), smt_not(sym_is_kind(a, SYM_NAN))));
			return sym_divide(a, b);
		default:
			return sym_if(operation == NEGATE ? smt_bool(true) : sym_is_negative(a), sym_negate(a),
						  a);
	}
}

static SymValue *
round_to(const Application *application, int scale)
{
	SymCall *call = application->evaluation->call;

	if (call != NULL)
		call->scales = list_append_unique_int(call->scales, scale);
	return sym_round(linitial(application->args), scale);
}

static const SymValue *
to_integer(const Application *application)
{
	SymValue value = *(const SymValue *) linitial(application->args);
	Oid type = application->call->funcresulttype;
	double limit = sym_type_magnitude(type, -1);
	int64 highest = PG_INT64_MAX >> (64 - (BITS_PER_BYTE * get_typlen(type)));

	if (value.type == NUMERICOID)
	{
		fail_if(application, smt_not(sym_is_kind(&value, SYM_FINITE)));
		value = *round_to(application, 0);
		value.main = smt_to_int(value.main);
	}
	if (value.magnitude > limit)
		fail_if(application, smt_or(smt_less(value.main, smt_int(-highest - 1)),
									smt_less(smt_int(highest), value.main)));
	return sym_copy((SymValue){type, smt_bool(false), value.main, .generated = value.generated,
							   .magnitude = Min(value.magnitude, limit)});
}

static const SymValue *
fit_numeric(const Application *application, int32 typmod)
{
	int scale = sym_typmod_scale(typmod);
	SymValue *value = round_to(application, scale);
	double limit = sym_type_magnitude(NUMERICOID, typmod);

	/* Past the range of a double, there is no telling which is larger. */
	if (value->magnitude > limit || value->magnitude >= sym_type_magnitude(NUMERICOID, -1))
	{
		SmtTerm *bound = sym_power_of_ten(sym_typmod_precision(typmod) - scale);
		SmtTerm *fits =
			smt_and(smt_less(value->main, bound), smt_less(smt_negate(bound), value->main));

		fail_if(application,
				smt_not(smt_if(sym_is_kind(value, SYM_FINITE), fits, sym_is_kind(value, SYM_NAN))));
		value->magnitude = limit;
	}
	return value;
}

/* An implicit cast to a length changes nothing but trailing blanks, or else it fails. */
static const SymValue *
fit_string(const Application *application)
{
	const SymValue *string = linitial(application->args);
	const SymValue *is_explicit = lthird(application->args);
	SymValue *value = sym_copy(*apply_unknown(application, false));

	value->null = application->null;
	smt_add_axiom(value->main,
				  smt_or(smt_or(application->null, is_explicit->main),
						 smt_equal(sym_trimmed(value->main), sym_trimmed(string->main))));
	return value;
}

/* The second argument, if it is a constant in this range. */
static bool
has_parameter(const Application *application, int64 lowest, int64 highest, int32 *parameter)
{
	const SmtTerm *term = ((const SymValue *) lsecond(application->args))->main;

	*parameter = (int32) term->value;
	return term->is_literal && term->value >= lowest && term->value <= highest;
}

/* NULL if it isn't understood.  All that is understood is strict. */
static const SymValue *
apply_known(const Application *application, Operation operation)
{
	const SymValue *first = linitial(application->args);
	int32 parameter = 0;

	switch (operation)
	{
		case UNKNOWN:
		case TOTAL:
			return NULL;
		case ROUND:
			if (list_length(application->args) > 1 &&
				!has_parameter(application, -SYM_MAX_SCALE, SYM_MAX_SCALE, &parameter))
				return NULL;
			return round_to(application, parameter);
		case TO_INTEGER:
			return to_integer(application);
		case TO_NUMERIC:
			return sym_integer_as_numeric(first);
		case FIT_NUMERIC:
			if (!has_parameter(application, VARHDRSZ, PG_INT32_MAX, &parameter))
				return NULL;
			return fit_numeric(application, parameter);
		case FIT_STRING:
			return fit_string(application);
		case TRIM:
			return sym_copy((SymValue){TEXTOID, smt_bool(false), sym_trimmed(first->main)});
		default:
			return first->type == NUMERICOID ? numeric_arithmetic(application, operation)
											 : integer_arithmetic(application, operation);
	}
}

const SymValue *
sym_apply(SymEvaluation *evaluation, const FuncExpr *call, List *args)
{
	Application application = {evaluation, call, args, smt_bool(false)};
	Operation operation = operation_of(call->funcid);
	const SymValue *value;

	foreach_ptr(const SymValue, arg, args)
		application.null = smt_or(application.null, arg->null);
	value = args != NIL ? apply_known(&application, operation) : NULL;
	if (value == NULL)
		return apply_unknown(&application, operation == TOTAL);
	return sym_null_if(application.null, value);
}

bool
sym_has_order(Oid type, Oid collation)
{
	return type != RECORDOID && (OidIsValid(collation) || !type_is_collatable(type)) &&
		   OidIsValid(lookup_type_cache(type, TYPECACHE_CMP_PROC)->cmp_proc);
}

/* InvalidStrategy unless the operator is of the default order, and for these very types. */
static int
strategy_of(Oid operator_oid, const SymValue *a, const SymValue *b, Oid collation)
{
	const TypeCacheEntry *type = lookup_type_cache(a->type, TYPECACHE_BTREE_OPFAMILY);
	Oid left;
	Oid right;

	if (!OidIsValid(operator_oid) || !sym_has_order(a->type, collation))
		return InvalidStrategy;
	op_input_types(operator_oid, &left, &right);
	if (sym_class(a->type) == SYM_INTEGER
			? sym_class(b->type) != SYM_INTEGER
			: left != type->btree_opintype || right != left ||
				  (a->type != b->type &&
				   lookup_type_cache(b->type, TYPECACHE_BTREE_OPFAMILY)->btree_opintype != TEXTOID))
		return InvalidStrategy;
	return get_op_opfamily_strategy(operator_oid, type->btree_opf);
}

/* NULL if the operator is no comparison. */
static SmtTerm *
compare(Oid operator_oid, const SymValue *a, const SymValue *b, Oid collation)
{
	Oid negator = get_negator(operator_oid);

	switch (strategy_of(operator_oid, a, b, collation))
	{
		case BTLessStrategyNumber:
			return sym_less(a, b, collation);
		case BTLessEqualStrategyNumber:
			return smt_not(sym_less(b, a, collation));
		case BTEqualStrategyNumber:
			return sym_equal(a, b, collation);
		case BTGreaterEqualStrategyNumber:
			return smt_not(sym_less(a, b, collation));
		case BTGreaterStrategyNumber:
			return sym_less(b, a, collation);
		default:
			/* Anyone may name an operator's negator, so it must be named both ways. */
			if (strategy_of(negator, a, b, collation) == BTEqualStrategyNumber &&
				get_negator(negator) == operator_oid)
				return smt_not(sym_equal(a, b, collation));
			return NULL;
	}
}

const SymValue *
sym_operate(SymEvaluation *evaluation, Oid operator_oid, Oid type, Oid collation, List *args)
{
	const SymValue *a = linitial(args);
	const SymValue *b = llast(args);
	SmtTerm *truth = list_length(args) == 2 ? compare(operator_oid, a, b, collation) : NULL;

	if (truth != NULL)
		return sym_boolean(smt_or(a->null, b->null), truth);
	return sym_apply(evaluation,
					 makeFuncExpr(get_opcode(operator_oid), type, NIL, InvalidOid, collation,
								  COERCE_EXPLICIT_CALL),
					 args);
}

/* The first pair that isn't equal settles it. */
const SymValue *
sym_compare_rows(const RowCompareExpr *comparison, const List *left, const List *right)
{
	const SymValue *value =
		sym_boolean(smt_bool(false), smt_bool(comparison->rctype == ROWCOMPARE_LE ||
											  comparison->rctype == ROWCOMPARE_GE));

	for (int i = list_length(left) - 1; i >= 0; i--)
	{
		const SymValue *a = list_nth(left, i);
		const SymValue *b = list_nth(right, i);
		Oid collation = list_nth_oid(comparison->inputcollids, i);
		Oid operator_oid = list_nth_oid(comparison->opnos, i);

		if (strategy_of(operator_oid, a, b, collation) != (int) comparison->rctype)
			return NULL;
		value = sym_null_if(
			smt_or(a->null, b->null),
			sym_if(sym_equal(a, b, collation), value,
				   sym_boolean(smt_bool(false), compare(operator_oid, a, b, collation))));
	}
	return value;
}
