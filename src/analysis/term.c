/*
 * term.c
 *		Building formulas, and writing them as SMT-LIB.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "analysis/term.h"
#include "catalog/compat.h"

#define MAX_TERMS 300000
#define MAX_BYTES ((Size) 256 * 1024 * 1024)
#define MAX_ADDENDS 6
#define MAX_SUM_PARTS 20000

typedef struct Slot
{
	const char *key;
	SmtTerm *term;
	uint32 hash;
	char status;
} Slot;

#define SH_PREFIX slots
#define SH_ELEMENT_TYPE Slot
#define SH_KEY_TYPE const char *
#define SH_KEY key
#define SH_HASH_KEY(table, key) hash_bytes((const unsigned char *) (key), (int) strlen(key))
#define SH_EQUAL(table, a, b) (strcmp(a, b) == 0)
#define SH_STORE_HASH
#define SH_GET_HASH(table, slot) ((slot)->hash)
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static const char *const sort_names[] = {
	[SMT_BOOL] = "Bool", [SMT_INT] = "Int", [SMT_REAL] = "Real"};

static struct
{
	slots_hash *table;
	StringInfoData key;
	SmtTerm *truth[2];
	int visit;
	bool overgrown;
	Size allocated_before;
} terms;

static SmtTerm *
intern(SmtSort sort, const char *head, List *args)
{
	bool found;
	Slot *slot;

	CHECK_FOR_INTERRUPTS();
	resetStringInfo(&terms.key);
	appendStringInfoString(&terms.key, head);
	foreach_ptr(const SmtTerm, arg, args)
		appendStringInfo(&terms.key, " %d", arg->id);
	slot = slots_insert(terms.table, terms.key.data, &found);
	if (found)
		return slot->term;

	slot->key = pstrdup(terms.key.data);
	slot->term = palloc(sizeof(SmtTerm));
	*slot->term =
		(SmtTerm){.id = (int) terms.table->members, .sort = sort, .head = head, .args = args};
	foreach_ptr(const SmtTerm, arg, args)
	{
		slot->term->varies |= arg->varies;
		if (arg->sort != SMT_BOOL)
			slot->term->sources |= arg->sources;
	}
	return slot->term;
}

static SmtTerm *
literal(SmtSort sort, const char *text, int64 value)
{
	SmtTerm *term = intern(sort, text[0] == '-' ? psprintf("(- %s)", text + 1) : text, NIL);

	term->is_literal = sort != SMT_REAL;
	term->value = value;
	return term;
}

void
smt_begin(void)
{
	terms.table = slots_create(CurrentMemoryContext, 1024, NULL);
	initStringInfo(&terms.key);
	terms.truth[false] = literal(SMT_BOOL, "false", false);
	terms.truth[true] = literal(SMT_BOOL, "true", true);
	terms.visit = 0;
	terms.overgrown = false;
	terms.allocated_before = MemoryContextMemAllocated(CurrentMemoryContext, false);
}

bool
smt_overgrown(void)
{
	terms.overgrown |=
		terms.table->members > MAX_TERMS ||
		MemoryContextMemAllocated(terms.table->ctx, false) > terms.allocated_before + MAX_BYTES;
	return terms.overgrown;
}

void
smt_declare_overgrown(void)
{
	terms.overgrown = true;
}

SmtTerm *
smt_bool(bool value)
{
	return terms.truth[value];
}

SmtTerm *
smt_int(int64 value)
{
	return literal(SMT_INT, psprintf(INT64_FORMAT, value), value);
}

SmtTerm *
smt_real(const char *decimal)
{
	return literal(SMT_REAL, strchr(decimal, '.') ? decimal : psprintf("%s.0", decimal), 0);
}

SmtTerm *
smt_code(const char *name)
{
	return smt_int(intern(SMT_INT, psprintf("code %s.", name), NIL)->id);
}

SmtTerm *
smt_unknown(SmtSort sort, const char *name, List *args)
{
	StringInfoData type;
	SmtTerm *function;
	SmtTerm *term;

	initStringInfo(&type);
	appendStringInfoChar(&type, '(');
	foreach_ptr(const SmtTerm, arg, args)
		appendStringInfo(&type, "%s ", sort_names[arg->sort]);
	appendStringInfo(&type, ") %s", sort_names[sort]);
	function = intern(sort, psprintf("%s %s.", type.data, name), NIL);
	if (function->declaration == NULL)
	{
		function->head = psprintf("f%d", function->id);
		function->declaration = psprintf("(declare-fun %s %s)", function->head, type.data);
	}
	pfree(type.data);
	term = intern(sort, function->head, args);
	if (term->function == NULL)
		term->sources = 0;
	term->function = function;
	term->varies = true;
	return term;
}

void
smt_add_axiom(SmtTerm *term, SmtTerm *axiom)
{
	if (!smt_is(axiom, true))
		term->axioms = list_append_unique_ptr(term->axioms, axiom);
}

SmtTerm *
smt_abbreviate(SmtTerm *formula)
{
	SmtTerm *variable;

	if (formula->args == NIL)
		return formula;
	variable = smt_unknown(SMT_BOOL, psprintf("abbreviation %d", formula->id), NIL);
	smt_add_axiom(variable, smt_implies(variable, formula));
	return variable;
}

/* For operators whose arguments may come in either order. */
static SmtTerm *
symmetric(SmtSort sort, const char *head, SmtTerm *a, SmtTerm *b)
{
	return intern(sort, head, a->id < b->id ? list_make2(a, b) : list_make2(b, a));
}

static bool
is_negation(const SmtTerm *a)
{
	return strcmp(a->head, "not") == 0;
}

SmtTerm *
smt_not(SmtTerm *a)
{
	if (a->is_literal)
		return smt_bool(!a->value);
	return is_negation(a) ? linitial(a->args) : intern(SMT_BOOL, "not", list_make1(a));
}

static SmtTerm *
junction(const char *head, bool decisive, SmtTerm *a, SmtTerm *b)
{
	if (smt_is(a, decisive) || smt_is(b, !decisive) || a == b)
		return a;
	if (smt_is(b, decisive) || smt_is(a, !decisive))
		return b;
	if ((is_negation(a) && linitial(a->args) == b) || (is_negation(b) && linitial(b->args) == a))
		return smt_bool(decisive);
	return symmetric(SMT_BOOL, head, a, b);
}

SmtTerm *
smt_and(SmtTerm *a, SmtTerm *b)
{
	return junction("and", false, a, b);
}

SmtTerm *
smt_or(SmtTerm *a, SmtTerm *b)
{
	return junction("or", true, a, b);
}

/* Of Booleans, the sum is their OR. */
static SmtTerm *
find_addend(SmtTerm *sum, SmtTerm *base, int depth)
{
	bool is_sum = strcmp(sum->head, sum->sort == SMT_BOOL ? "or" : "+") == 0;

	if (sum == base)
		return smt_zero(sum->sort);
	for (int i = 0; is_sum && depth > 0 && sum->id > base->id && i < 2; i++)
	{
		SmtTerm *addend = find_addend(list_nth(sum->args, i), base, depth - 1);

		if (addend != NULL)
			return (sum->sort == SMT_BOOL ? smt_or : smt_add)(addend, list_nth(sum->args, 1 - i));
	}
	return NULL;
}

bool
smt_plainly_implies(SmtTerm *a, SmtTerm *b)
{
	return smt_is(a, false) || find_addend(b, a, MAX_ADDENDS) != NULL;
}

SmtTerm *
smt_addend(SmtTerm *sum, SmtTerm *base)
{
	return sum->sort != SMT_BOOL && base->varies ? find_addend(sum, base, MAX_ADDENDS) : NULL;
}

/* The addend or else zero, which has the addend's sign either way. */
static SmtTerm *
optional(SmtTerm *condition, SmtTerm *addend)
{
	SmtTerm *zero = smt_zero(addend->sort);
	SmtTerm *term = smt_if(condition, addend, zero);

	smt_add_axiom(term, smt_and(smt_implies(smt_is_negative(term), smt_is_negative(addend)),
								smt_implies(smt_less(zero, term), smt_less(zero, addend))));
	return term;
}

/* A sum of terms that may be zero can be reordered without a split into cases. */
SmtTerm *
smt_if(SmtTerm *condition, SmtTerm *then, SmtTerm *otherwise)
{
	SmtTerm *addend;

	if (smt_is(condition, true) || then == otherwise)
		return then;
	if (smt_is(condition, false))
		return otherwise;
	if (then->sort == SMT_BOOL && then->is_literal)
		return then->value ? smt_or(condition, otherwise) : smt_and(smt_not(condition), otherwise);
	if (then->sort == SMT_BOOL && otherwise->is_literal)
		return otherwise->value ? smt_implies(condition, then) : smt_and(condition, then);
	addend = smt_addend(then, otherwise);
	if (addend != NULL)
		return smt_add(otherwise, optional(condition, addend));
	return intern(then->sort, "ite", list_make3(condition, then, otherwise));
}

static int
compare_ids(const ListCell *a, const ListCell *b)
{
	return ((const SmtTerm *) lfirst(a))->id - ((const SmtTerm *) lfirst(b))->id;
}

/* In the order of their ids, and less the small literals, which go into *constant. */
static List *
addends_of(SmtTerm *sum, uint64 *constant)
{
	List *pending = list_make1(sum);
	List *addends = NIL;

	for (int steps = 0; pending != NIL; steps++)
	{
		SmtTerm *term = llast(pending);

		pending = list_delete_last(pending);
		if (term->is_literal && term->value == (int32) term->value)
			*constant += (uint64) term->value;
		else if (strcmp(term->head, "+") == 0 && steps < MAX_SUM_PARTS)
			pending = list_concat(pending, term->args);
		else
			addends = lappend(addends, term);
	}
	list_sort(addends, compare_ids);
	return addends;
}

/* NULL unless the two have the same addends, as k + 1 and k have, or a + b + c and a + c + b. */
static SmtTerm *
compare_sums(SmtTerm *a, SmtTerm *b)
{
	uint64 constants[] = {0, 0};
	List *of_a = addends_of(a, &constants[0]);
	List *of_b = addends_of(b, &constants[1]);
	bool alike = list_length(of_a) == list_length(of_b);

	for (int i = 0; alike && i < list_length(of_a); i++)
		alike = list_nth(of_a, i) == list_nth(of_b, i);
	list_free(of_a);
	list_free(of_b);
	return alike ? smt_bool(constants[0] == constants[1]) : NULL;
}

SmtTerm *
smt_equal(SmtTerm *a, SmtTerm *b)
{
	SmtTerm *settled = a->head[0] == '+' || b->head[0] == '+' ? compare_sums(a, b) : NULL;

	Assert(a->sort == b->sort);
	if (a == b || (a->is_literal && b->is_literal))
		return smt_bool(a == b);
	return settled ? settled : symmetric(SMT_BOOL, "=", a, b);
}

SmtTerm *
smt_all_equal(const List *a, const List *b)
{
	SmtTerm *all = smt_bool(true);

	for (int i = 0; i < list_length(a); i++)
		all = smt_and(all, smt_equal(list_nth(a, i), list_nth(b, i)));
	return all;
}

SmtTerm *
smt_less(SmtTerm *a, SmtTerm *b)
{
	if (a == b || (a->is_literal && b->is_literal))
		return smt_bool(a->value < b->value);
	return intern(SMT_BOOL, "<", list_make2(a, b));
}

SmtTerm *
smt_zero(SmtSort sort)
{
	if (sort == SMT_BOOL)
		return smt_bool(false);
	return sort == SMT_INT ? smt_int(0) : smt_real("0.0");
}

SmtTerm *
smt_negate(SmtTerm *a)
{
	if (a->is_literal && a->value != PG_INT64_MIN)
		return smt_int(-a->value);
	return a == smt_zero(a->sort) ? a : intern(a->sort, "-", list_make1(a));
}

SmtTerm *
smt_add(SmtTerm *a, SmtTerm *b)
{
	SmtTerm *zero = smt_zero(a->sort);

	if (a == zero || b == zero)
		return a == zero ? b : a;
	return symmetric(a->sort, "+", a, b);
}

/*
 * Solvers are slow and unsure with terms that aren't linear, and most questions don't turn on
 * them.  So a product or quotient is an unknown that has the right sign, and a definition.
 */
static SmtTerm *
stand_in(SmtTerm *exact, SmtTerm *a, SmtTerm *b)
{
	SmtTerm *zero = smt_zero(exact->sort);
	SmtTerm *term = smt_unknown(exact->sort, exact->head, exact->args);
	SmtTerm *alike = smt_equal(smt_is_negative(a), smt_is_negative(b));
	SmtTerm *sign = smt_not(smt_if(alike, smt_is_negative(term), smt_less(zero, term)));

	term->definition = smt_equal(term, exact);
	term->sources = exact->sources;
	smt_add_axiom(
		term, smt_or(smt_equal(b, zero), smt_if(smt_equal(a, zero), smt_equal(term, zero), sign)));
	return term;
}

SmtTerm *
smt_multiply(SmtTerm *a, SmtTerm *b)
{
	SmtTerm *zero = smt_zero(a->sort);
	SmtTerm *product;

	if (a == zero || b == zero)
		return zero;
	product = symmetric(a->sort, "*", a, b);
	return a->varies && b->varies ? stand_in(product, a, b) : product;
}

static SmtTerm *
divide_positive(SmtTerm *a, SmtTerm *b)
{
	SmtTerm *quotient = intern(SMT_INT, "div", list_make2(a, b));

	return b->varies ? stand_in(quotient, a, b) : quotient;
}

/* SMT-LIB's div leaves a remainder that is never negative. */
SmtTerm *
smt_divide(SmtTerm *a, SmtTerm *b)
{
	SmtTerm *of_negative = smt_negate(divide_positive(smt_negate(a), b));

	return smt_if(smt_is_negative(a), of_negative, divide_positive(a, b));
}

SmtTerm *
smt_to_int(SmtTerm *real)
{
	return intern(SMT_INT, "to_int", list_make1(real));
}

/* That it is whole is left to its definition, since that too can keep a solver busy. */
SmtTerm *
smt_floor(SmtTerm *real)
{
	SmtTerm *floor = smt_unknown(SMT_REAL, "floor", list_make1(real));
	SmtTerm *near =
		smt_and(smt_not(smt_less(real, floor)), smt_less(real, smt_add(floor, smt_real("1"))));

	floor->definition = smt_equal(floor, smt_to_real(smt_to_int(real)));
	floor->sources = real->sources;
	smt_add_axiom(floor, smt_and(near, smt_equal(smt_is_negative(real), smt_is_negative(floor))));
	return floor;
}

SmtTerm *
smt_to_real(SmtTerm *integer)
{
	if (integer->is_literal)
		return smt_real(psprintf(INT64_FORMAT, integer->value));
	return intern(SMT_REAL, "to_real", list_make1(integer));
}

static List *
add_unvisited(List *parts, List *candidates)
{
	foreach_ptr(SmtTerm, term, candidates)
		if (term->visited != terms.visit)
		{
			term->visited = terms.visit;
			parts = lappend(parts, term);
		}
	return parts;
}

List *
smt_parts(List *roots)
{
	List *parts;

	terms.visit++;
	parts = add_unvisited(NIL, roots);
	for (int i = 0; i < list_length(parts); i++)
		parts = add_unvisited(parts, ((const SmtTerm *) list_nth(parts, i))->args);
	list_sort(parts, compare_ids);
	return parts;
}

static void
print_name(StringInfo out, const SmtTerm *term)
{
	if (term->args == NIL)
		appendStringInfo(out, " %s", term->head);
	else
		appendStringInfo(out, " t%d", term->id);
}

/* Each part is bound by a let, so the text is as long as the graph is large. */
void
smt_print(StringInfo out, SmtTerm *term)
{
	List *parts = smt_parts(list_make1(term));
	int depth = 0;

	foreach_ptr(const SmtTerm, part, parts)
	{
		if (part->args == NIL)
			continue;
		appendStringInfo(out, "(let ((t%d (%s", part->id, part->head);
		foreach_ptr(const SmtTerm, arg, part->args)
			print_name(out, arg);
		appendStringInfoString(out, ")))");
		depth++;
	}
	print_name(out, term);
	while (depth-- > 0)
		appendStringInfoChar(out, ')');
	list_free(parts);
}
