/*
 * atom.c
 *		Conditions as terms, and the atoms worth trying in them.
 *
 * This must agree with argument.c, which tests concrete values.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "analysis/argument.h"
#include "analysis/atom.h"
#include "analysis/numeric.h"
#include "catalog/compat.h"

#define MAX_DIFFERENCES 64
#define MAX_THRESHOLDS 4 /* for one argument */

static Oid
member_type(const SymValue *arg)
{
	return type_is_array(arg->type) ? getBaseType(get_element_type(arg->type)) : arg->type;
}

/* SymElements: the argument itself, or those elements of it that the call takes. */
static List *
members_of(const SymCall *call, int argument)
{
	const SymValue *arg = call->args[argument];
	SymElement *member;
	List *members = NIL;

	foreach_ptr(SymElement, element, call->elements)
		if (element->array->main == arg->main && element->value->type == member_type(arg))
			members = lappend(members, element);
	if (type_is_array(arg->type))
		return members;
	member = palloc(sizeof(SymElement));
	*member = (SymElement){smt_bool(true), NULL, arg};
	return list_make1(member);
}

static const SymValue *
constant_of(const AntAtom *atom, Oid type)
{
	Datum value;

	switch (sym_class(type))
	{
		case SYM_NUMERIC:
			return sym_decimal(atom->constant);
		case SYM_STRING:
			value = CStringGetTextDatum(atom->constant);
			break;
		case SYM_OPAQUE:
			value = DirectFunctionCall2(enum_in, CStringGetDatum(atom->constant), type);
			break;
		default:
			value = ant_atom_constant(atom, type);
			type = type == BOOLOID ? BOOLOID : INT8OID;
	}
	return sym_constant(
		makeConst(type, -1, InvalidOid, get_typlen(type), value, false, get_typbyval(type)));
}

static SmtTerm *
passes(const SymValue *value, const AntAtom *atom)
{
	const SymValue *constant;

	if (atom->test == ANT_TEST_NOT_NULL)
		return smt_bool(true);
	if (atom->test == ANT_TEST_SCALE)
		return sym_has_scale(value, pg_strtoint32(atom->constant));
	constant = constant_of(atom, value->type);
	switch (atom->test)
	{
		case ANT_TEST_AT_LEAST:
			return smt_not(sym_less(value, constant, InvalidOid));
		case ANT_TEST_AT_MOST:
			return smt_not(sym_less(constant, value, InvalidOid));
		case ANT_TEST_ABOVE:
			return sym_less(constant, value, InvalidOid);
		case ANT_TEST_BELOW:
			return sym_less(value, constant, InvalidOid);
		case ANT_TEST_UNEQUAL:
			return smt_not(sym_equal(value, constant, InvalidOid));
		default:
			return sym_equal(value, constant, InvalidOid);
	}
}

static SmtTerm *
atom_term(const SymCall *call, const AntAtom *atom)
{
	SmtTerm *all = smt_not(call->args[atom->argument]->null);

	if (atom->test == ANT_TEST_NULL)
		return smt_not(all);
	foreach_ptr(const SymElement, member, members_of(call, atom->argument))
		all = smt_and(all, smt_implies(member->taken, smt_and(smt_not(member->value->null),
															  passes(member->value, atom))));
	return all;
}

static SmtTerm *
values_differ(const SymValue *a, const SymValue *b)
{
	if (sym_class(a->type) == SYM_STRING)
		return smt_unequal(sym_trimmed(a->main), sym_trimmed(b->main));
	return smt_not(sym_equal(a, b, InvalidOid));
}

static SmtTerm *
difference_term(SymCall *const calls[ANT_SIDES], const int arguments[ANT_SIDES])
{
	SmtTerm *all = smt_bool(true);

	for (AntSide side = 0; side < ANT_SIDES; side++)
		all = smt_and(all, atom_term(calls[side], &(AntAtom){arguments[side], ANT_TEST_NOT_NULL}));
	foreach_ptr(const SymElement, a, members_of(calls[ANT_CALL], arguments[ANT_CALL]))
		foreach_ptr(const SymElement, b, members_of(calls[ANT_AHEAD_OF], arguments[ANT_AHEAD_OF]))
			all = smt_and(
				all, smt_implies(smt_and(a->taken, b->taken), values_differ(a->value, b->value)));
	return all;
}

SmtTerm *
sym_condition(SymCall *const calls[ANT_SIDES], const AntCondition *condition)
{
	bool all = condition->kind == ANT_CONDITION_AND;
	SmtTerm *term = smt_bool(all);

	if (condition->kind == ANT_CONDITION_ATOM)
		return atom_term(calls[condition->side], &condition->atom);
	if (condition->kind == ANT_CONDITION_DIFFER)
		return difference_term(calls, condition->arguments);
	foreach_ptr(const AntCondition, part, condition->parts)
		term = (all ? smt_and : smt_or)(term, sym_condition(calls, part));
	return term;
}

/* The arguments that the formula mentions at all, or that it does arithmetic on. */
static uint64
sources_in(SmtTerm *formula, bool in_arithmetic)
{
	uint64 sources = 0;

	foreach_ptr(const SmtTerm, part, smt_parts(list_make1(formula)))
		if (!in_arithmetic || part->definition != NULL ||
			(part->args != NIL && strchr("+-*<", part->head[0]) != NULL))
			sources |= part->sources;
	return sources;
}

/* Arguments with one name are the likeliest keys, so they are the last to be left out. */
List *
sym_differences(SymCall *const calls[ANT_SIDES], SmtTerm *formula)
{
	const AntProcedure *call = calls[ANT_CALL]->procedure;
	const AntProcedure *ahead_of = calls[ANT_AHEAD_OF]->procedure;
	uint64 sources = sources_in(formula, false);
	List *namesakes = NIL;
	List *others = NIL;

	for (int a = 0; a < call->nargs; a++)
		for (int b = 0; b < ahead_of->nargs; b++)
		{
			Oid kind = ant_argument_kind(member_type(calls[ANT_CALL]->args[a]));
			const char *a_name = ((const AntVariable *) list_nth(call->variables, a))->name;
			const char *b_name = ((const AntVariable *) list_nth(ahead_of->variables, b))->name;
			List **list = a_name && b_name && strcmp(a_name, b_name) == 0 ? &namesakes : &others;

			if (OidIsValid(kind) && kind != BOOLOID &&
				kind == ant_argument_kind(member_type(calls[ANT_AHEAD_OF]->args[b])) &&
				(sources & sym_source(ANT_CALL, a)) && (sources & sym_source(ANT_AHEAD_OF, b)))
				*list = lappend(*list, ant_condition_differ(a, b));
		}
	return list_truncate(list_concat(namesakes, others), MAX_DIFFERENCES);
}

/* NULL if no test of this argument can have the constant. */
static char *
constant_text(const Const *constant, Oid type)
{
	SymClass class = sym_class(constant->consttype);
	Oid output;
	bool is_varlena;

	if (constant->constisnull || type == BPCHAROID || constant->consttype == BPCHAROID)
		return NULL;
	if (!(class == SYM_INTEGER && (type == NUMERICOID || sym_class(type) == SYM_INTEGER)) &&
		!(class == SYM_NUMERIC && type == NUMERICOID &&
		  smt_is(sym_constant(constant)->kind, SYM_FINITE)) &&
		!(class == SYM_STRING && sym_class(type) == SYM_STRING) &&
		!(constant->consttype == type && type_is_enum(type)))
		return NULL;
	getTypeOutputInfo(constant->consttype, &output, &is_varlena);
	return OidOutputFunctionCall(output, constant->constvalue);
}

static List *
thresholds_of(const SymCall *call, int argument, List *texts)
{
	foreach_ptr(const SymThreshold, threshold, call->thresholds)
	{
		char *text = threshold->argument == argument
						 ? constant_text(threshold->constant, call->args[argument]->type)
						 : NULL;

		if (text != NULL && list_length(texts) < MAX_THRESHOLDS)
			texts = list_append_unique(texts, makeString(text));
	}
	return texts;
}

static List *
add_tests(List *tests, const SymCall *call, int argument, AntTest test, const List *constants)
{
	foreach_ptr(const String, constant, constants)
		tests = lappend(tests,
						ant_condition_atom(call->side, (AntAtom){argument, test, constant->sval}));
	return tests;
}

static List *
add_number_tests(List *tests, const SymCall *call, int argument)
{
	List *thresholds = thresholds_of(call, argument, list_make1(makeString("0")));
	int scale = SYM_MAX_SCALE + 1;

	tests = add_tests(tests, call, argument, ANT_TEST_ABOVE, thresholds);
	tests = add_tests(tests, call, argument, ANT_TEST_BELOW, thresholds);
	tests = add_tests(tests, call, argument, ANT_TEST_AT_LEAST, thresholds);
	tests = add_tests(tests, call, argument, ANT_TEST_AT_MOST, thresholds);
	foreach_int(rounded_to, call->scales)
		scale = Min(scale, Max(rounded_to, 0));
	if (member_type(call->args[argument]) == NUMERICOID && scale <= SYM_MAX_SCALE)
		tests = add_tests(tests, call, argument, ANT_TEST_SCALE,
						  list_make1(makeString(psprintf("%d", scale))));
	return tests;
}

List *
sym_tests(const SymCall *call, SmtTerm *formula)
{
	List *parts = smt_parts(list_make1(formula));
	uint64 mentioned = sources_in(formula, false);
	uint64 computed = sources_in(formula, true);
	List *tests = NIL;

	for (int i = 0; i < call->procedure->nargs; i++)
	{
		const SymValue *arg = call->args[i];
		SymClass class = sym_class(member_type(arg));
		List *thresholds =
			mentioned & sym_source(call->side, i) ? thresholds_of(call, i, NIL) : NIL;

		if (class == SYM_INTEGER || class == SYM_NUMERIC)
		{
			if ((computed & sym_source(call->side, i)) || thresholds != NIL)
				tests = add_number_tests(tests, call, i);
		}
		else if (arg->type == BOOLOID && (mentioned & sym_source(call->side, i)))
			tests = add_tests(tests, call, i, ANT_TEST_EQUAL,
							  list_make2(makeString("true"), makeString("false")));
		else
			tests = add_tests(add_tests(tests, call, i, ANT_TEST_EQUAL, thresholds), call, i,
							  ANT_TEST_UNEQUAL, thresholds);
		if (!type_is_array(arg->type) && list_member_ptr(parts, arg->null))
			tests = add_tests(tests, call, i, ANT_TEST_NOT_NULL, list_make1(makeString("")));
	}
	return tests;
}
