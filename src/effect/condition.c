/*
 * condition.c
 *		Building conditions, and printing them as SQL.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/compat.h"
#include "effect/condition.h"

static AntCondition *
make_condition(AntCondition fields)
{
	AntCondition *condition = palloc(sizeof(AntCondition));

	*condition = fields;
	return condition;
}

AntCondition *
ant_condition_constant(bool value)
{
	return make_condition((AntCondition){.kind = value ? ANT_CONDITION_AND : ANT_CONDITION_OR});
}

AntCondition *
ant_condition_atom(AntSide side, AntAtom atom)
{
	return make_condition((AntCondition){.kind = ANT_CONDITION_ATOM, .side = side, .atom = atom});
}

AntCondition *
ant_condition_differ(int call_argument, int ahead_of_argument)
{
	return make_condition((AntCondition){.kind = ANT_CONDITION_DIFFER,
										 .arguments = {call_argument, ahead_of_argument}});
}

bool
ant_condition_is(const AntCondition *condition, bool value)
{
	return condition->kind == (value ? ANT_CONDITION_AND : ANT_CONDITION_OR) &&
		   condition->parts == NIL;
}

bool
ant_atoms_equal(const AntAtom *a, const AntAtom *b)
{
	return a->argument == b->argument && a->test == b->test &&
		   strcmp(a->constant, b->constant) == 0;
}

/* Does a imply b by their shape alone? */
static bool
implies(const AntCondition *a, const AntCondition *b)
{
	if (b->kind == ANT_CONDITION_AND || a->kind == ANT_CONDITION_OR)
	{
		bool of_b = b->kind == ANT_CONDITION_AND;

		foreach_ptr(const AntCondition, part, of_b ? b->parts : a->parts)
			if (!(of_b ? implies(a, part) : implies(part, b)))
				return false;
		return true;
	}
	foreach_ptr(const AntCondition, part, a->parts)
		if (implies(part, b))
			return true;
	foreach_ptr(const AntCondition, part, b->parts)
		if (implies(a, part))
			return true;
	if (a->kind != b->kind)
		return false;
	if (a->kind == ANT_CONDITION_ATOM)
		return a->side == b->side && ant_atoms_equal(&a->atom, &b->atom);
	return memcmp(a->arguments, b->arguments, sizeof(a->arguments)) == 0;
}

/* In a join of this kind, does a leave nothing for b to add? */
static bool
absorbs(AntConditionKind kind, const AntCondition *a, const AntCondition *b)
{
	return kind == ANT_CONDITION_AND ? implies(a, b) : implies(b, a);
}

static List *
add_part(AntConditionKind kind, List *parts, const AntCondition *added)
{
	List *kept = NIL;

	if (added->kind == kind)
	{
		foreach_ptr(const AntCondition, part, added->parts)
			parts = add_part(kind, parts, part);
		return parts;
	}
	foreach_ptr(AntCondition, part, parts)
	{
		if (absorbs(kind, part, added))
			return parts;
		if (!absorbs(kind, added, part))
			kept = lappend(kept, part);
	}
	return lappend(kept, make_condition(*added));
}

AntCondition *
ant_condition_join(AntConditionKind kind, const AntCondition *a, const AntCondition *b)
{
	List *parts = add_part(kind, add_part(kind, NIL, a), b);

	if (list_length(parts) == 1)
		return linitial(parts);
	return make_condition((AntCondition){.kind = kind, .parts = parts});
}

AntCondition *
ant_condition_swap(const AntCondition *condition)
{
	AntCondition *swapped = make_condition(*condition);

	swapped->side = ant_other_side(condition->side);
	swapped->arguments[ANT_CALL] = condition->arguments[ANT_AHEAD_OF];
	swapped->arguments[ANT_AHEAD_OF] = condition->arguments[ANT_CALL];
	swapped->parts = NIL;
	foreach_ptr(const AntCondition, part, condition->parts)
		swapped->parts = lappend(swapped->parts, ant_condition_swap(part));
	return swapped;
}

/* An argument, as a condition prints it. */
typedef struct Operand
{
	const char *name;
	Oid type; /* of an array, its elements' */
	bool is_array;
} Operand;

static Operand
operand(const AntProcedure *const *procedures, AntSide side, int argument)
{
	const AntVariable *variable = list_nth(procedures[side]->variables, argument);
	Oid element = get_element_type(variable->type);
	const char *name = variable->name;

	if (name[0] == '$' && procedures[ANT_AHEAD_OF] != NULL)
		name = quote_identifier(name);
	if (procedures[ANT_AHEAD_OF] != NULL)
		name = psprintf("%s.%s", side == ANT_CALL ? "call" : "ahead_of", name);
	return (Operand){name, OidIsValid(element) ? element : variable->type, OidIsValid(element)};
}

static void
print_atom(StringInfo out, const AntAtom *atom, Operand subject)
{
	static const char *const operators[][2] = {
		[ANT_TEST_EQUAL] = {"=", "="},		[ANT_TEST_UNEQUAL] = {"<>", "<>"},
		[ANT_TEST_AT_LEAST] = {">=", "<="}, [ANT_TEST_AT_MOST] = {"<=", ">="},
		[ANT_TEST_ABOVE] = {">", "<"},		[ANT_TEST_BELOW] = {"<", ">"},
	};
	char category;
	bool preferred;
	const char *constant = atom->constant;

	get_type_category_preferred(subject.type, &category, &preferred);
	if (category != TYPCATEGORY_NUMERIC && category != TYPCATEGORY_BOOLEAN)
		constant = quote_literal_cstr(constant);

	if (atom->test == ANT_TEST_NULL || atom->test == ANT_TEST_NOT_NULL)
		appendStringInfo(out, "%s IS %sNULL", subject.name,
						 atom->test == ANT_TEST_NULL ? "" : "NOT ");
	else if (atom->test == ANT_TEST_SCALE && subject.is_array)
		appendStringInfo(out, "%s >= ALL (SELECT scale(unnest(%s)))", constant, subject.name);
	else if (atom->test == ANT_TEST_SCALE)
		appendStringInfo(out, "scale(%s) <= %s", subject.name, constant);
	else if (subject.is_array)
		appendStringInfo(out, "%s %s ALL (%s)", constant, operators[atom->test][1], subject.name);
	else if (category == TYPCATEGORY_BOOLEAN)
		appendStringInfo(out, "%s%s", strcmp(constant, "true") == 0 ? "" : "NOT ", subject.name);
	else
		appendStringInfo(out, "%s %s %s", subject.name, operators[atom->test][0], constant);
}

static void
print_differ(StringInfo out, Operand a, Operand b)
{
	if (a.is_array && b.is_array)
		appendStringInfo(out, "NOT %s && %s", a.name, b.name);
	else if (a.is_array)
		appendStringInfo(out, "%s <> ALL (%s)", b.name, a.name);
	else
		appendStringInfo(out, b.is_array ? "%s <> ALL (%s)" : "%s <> %s", a.name, b.name);
}

static void
print_condition(StringInfo out, const AntCondition *condition,
				const AntProcedure *const *procedures)
{
	const char *separator = "";

	if (condition->kind == ANT_CONDITION_ATOM)
		print_atom(out, &condition->atom,
				   operand(procedures, condition->side, condition->atom.argument));
	else if (condition->kind == ANT_CONDITION_DIFFER)
		print_differ(out, operand(procedures, ANT_CALL, condition->arguments[ANT_CALL]),
					 operand(procedures, ANT_AHEAD_OF, condition->arguments[ANT_AHEAD_OF]));
	else if (condition->parts == NIL)
		appendStringInfoString(out, condition->kind == ANT_CONDITION_AND ? "true" : "false");

	foreach_ptr(const AntCondition, part, condition->parts)
	{
		appendStringInfo(out, "%s%s", separator, part->parts ? "(" : "");
		print_condition(out, part, procedures);
		appendStringInfoString(out, part->parts ? ")" : "");
		separator = condition->kind == ANT_CONDITION_AND ? " AND " : " OR ";
	}
}

char *
ant_print_condition(const AntCondition *condition, const AntProcedure *call,
					const AntProcedure *ahead_of)
{
	const AntProcedure *const procedures[] = {call, ahead_of};
	StringInfoData out;

	initStringInfo(&out);
	print_condition(&out, condition, procedures);
	return out.data;
}
