/*
 * search.c
 *		Finding a condition that rules a hazard out.
 *
 * The condition is built clause by clause, one for each aliasing case: a least set of
 * equalities between the two calls' arguments under which the hazard can stand.  The
 * clause says that one of those fails, or that the arguments escape the hazard anyway,
 * as two deposits do.
 *
 * Escapes are found by trial.  The tests of single arguments cut their values into
 * cells.  A cell of ordinary calls that proves safe is widened, by dropping tests and
 * moving bounds, for as long as it stays so.
 *
 * None of this needs to be right: only a condition that refutes the hazard is returned.
 */
#include "postgres.h"

#include "analysis/atom.h"
#include "analysis/search.h"
#include "analysis/solver.h"
#include "catalog/compat.h"

#define MAX_CASES 80
#define MAX_CASES_WITH_ESCAPES 8
#define MAX_CELLS 8
#define MAX_ESCAPES 3
#define MAX_BOUND (INT64CONST(1) << 40)

typedef struct Search
{
	const SymStudy *study;
	List *tests;
	SmtTerm *ordinary;
} Search;

static AntCondition *
join_all(AntConditionKind kind, const List *conditions)
{
	AntCondition *joined = ant_condition_constant(kind == ANT_CONDITION_AND);

	foreach_ptr(const AntCondition, condition, conditions)
		joined = ant_condition_join(kind, joined, condition);
	return joined;
}

static SmtTerm *
all_of(const SymStudy *study, const List *conditions)
{
	SmtTerm *all = smt_bool(true);

	foreach_ptr(const AntCondition, condition, conditions)
		all = smt_and(all, sym_condition(study->calls, condition));
	return all;
}

/* Pairs are many, and seldom escape by more than the signs of their products. */
static bool
is_safe(const Search *search, SmtTerm *hazard, const List *cell)
{
	hazard = smt_and(hazard, all_of(search->study, cell));
	if (search->study->calls[ANT_AHEAD_OF] != NULL)
		return smt_check(hazard, SMT_ROUGHLY, NIL, NULL) == SMT_IMPOSSIBLE;
	return smt_refutes(hazard);
}

static List *
drop_needless_tests(const Search *search, SmtTerm *hazard, List *cell)
{
	List *formalities = NIL;

	/* Most of these are needless, and one query tells. */
	foreach_ptr(AntCondition, test, cell)
		if (test->atom.test == ANT_TEST_NOT_NULL)
			formalities = lappend(formalities, test);
	if (is_safe(search, hazard, list_difference_ptr(cell, formalities)))
		cell = list_difference_ptr(cell, formalities);

	foreach_ptr(AntCondition, test, list_copy(cell))
	{
		List *fewer = list_delete_ptr(list_copy(cell), test);

		if (is_safe(search, hazard, fewer))
			cell = fewer;
	}
	return cell;
}

/* A bound on its way outward.  Distances count from where it started. */
typedef struct Bound
{
	const Search *search;
	SmtTerm *hazard;
	const List *cell;
	AntAtom *atom;
	int64 start;
	int direction;
	int64 safe;
	int64 unsafe;
} Bound;

static void
try_distance(Bound *bound, int64 distance)
{
	const char *previous = bound->atom->constant;

	if (distance <= bound->safe || distance >= bound->unsafe)
		return;
	bound->atom->constant = psprintf(INT64_FORMAT, bound->start + (bound->direction * distance));
	if (is_safe(bound->search, bound->hazard, bound->cell))
	{
		bound->safe = distance;
		return;
	}
	bound->unsafe = distance;
	bound->atom->constant = previous;
}

/* Most bounds can't move at all, and most others stop at a number in the procedure. */
static void
widen_bound(const Search *search, SmtTerm *hazard, const List *cell, AntCondition *test)
{
	Bound bound = {search, hazard, cell, &test->atom, .unsafe = MAX_BOUND};
	char *end;

	bound.start = strtoi64(test->atom.constant, &end, 10);
	bound.direction = test->atom.test == ANT_TEST_AT_LEAST ? -1 : 1;
	if (*end != '\0' || bound.start < -MAX_BOUND || bound.start > MAX_BOUND)
		return;
	try_distance(&bound, 1);
	foreach_int(number, search->study->calls[test->side]->numbers)
		try_distance(&bound, abs(number) - (bound.direction * bound.start));
	try_distance(&bound, bound.safe + 1);
	while (bound.unsafe - bound.safe > 1 && !smt_is_tired())
		try_distance(&bound, Min(bound.safe * 16, (bound.safe + bound.unsafe) / 2));
}

static AntCondition *
widen_cell(const Search *search, SmtTerm *hazard, List *cell)
{
	List *tests = NIL;

	foreach_ptr(const AntCondition, test, drop_needless_tests(search, hazard, cell))
		tests = lappend(tests, ant_condition_atom(test->side, test->atom));
	foreach_ptr(AntCondition, test, tests)
		if (test->atom.test == ANT_TEST_AT_LEAST || test->atom.test == ANT_TEST_AT_MOST)
			widen_bound(search, hazard, tests, test);
	return join_all(ANT_CONDITION_AND, tests);
}

/* The tests that some case of the formula passes; NIL if there is none. */
static List *
pick_cell(const Search *search, SmtTerm *formula)
{
	List *terms = NIL;
	List *truths;
	List *cell = NIL;

	foreach_ptr(const AntCondition, test, search->tests)
		terms = lappend(terms, sym_condition(search->study->calls, test));
	if (smt_check(formula, SMT_ROUGHLY, terms, &truths) != SMT_POSSIBLE)
		return NIL;
	for (int i = 0; i < list_length(truths); i++)
		if (strcmp(list_nth(truths, i), "true") == 0)
			cell = lappend(cell, list_nth(search->tests, i));
	return cell;
}

static bool
tests_zero(const AntCondition *test, AntTest how)
{
	return test->atom.test == how && strcmp(test->atom.constant, "0") == 0;
}

/* Arguments that pass all formalities and are above zero, or else only not zero. */
static SmtTerm *
plain_arguments(const Search *search, bool positive)
{
	SmtTerm *all = smt_bool(true);

	foreach_ptr(const AntCondition, test, search->tests)
	{
		AntAtom below = {test->atom.argument, ANT_TEST_BELOW, "0"};
		const AntCondition *wanted = test;

		if (tests_zero(test, ANT_TEST_ABOVE) && !positive)
			wanted = ant_condition_or(test, ant_condition_atom(test->side, below));
		if (sym_is_formality(test) || tests_zero(test, ANT_TEST_ABOVE))
			all = smt_and(all, sym_condition(search->study->calls, wanted));
	}
	return all;
}

static AntCondition *
find_escape(const Search *search, SmtTerm *hazard)
{
	AntCondition *escape = ant_condition_constant(false);
	SmtTerm *untried = smt_and(search->ordinary, plain_arguments(search, false));
	int escapes = 0;

	for (int tries = 0; tries < MAX_CELLS && escapes < MAX_ESCAPES; tries++)
	{
		SmtTerm *preferred = tries == 0 ? plain_arguments(search, true) : smt_bool(true);
		List *cell;

		if (search->tests == NIL || smt_is_tired())
			break;
		cell = pick_cell(search, smt_and(untried, preferred));
		if (cell == NIL && smt_is(preferred, true))
			break;
		if (cell == NIL)
			continue;
		untried = smt_and(untried, smt_not(all_of(search->study, cell)));
		if (!is_safe(search, hazard, cell))
			continue;
		escape = ant_condition_or(escape, widen_cell(search, hazard, cell));
		untried = smt_and(untried, smt_not(sym_condition(search->study->calls, escape)));
		escapes++;
	}
	return escape;
}

/* Narrows *hazard by as many of the differences as it survives, and returns the rest. */
static List *
find_aliasing(const SymStudy *study, SmtTerm **hazard, List *differences)
{
	SmtTerm *narrowed = smt_and(*hazard, all_of(study, differences));
	int half = list_length(differences) / 2;
	List *later;

	if (differences == NIL || smt_check(narrowed, SMT_ROUGHLY, NIL, NULL) != SMT_IMPOSSIBLE)
	{
		*hazard = narrowed;
		return NIL;
	}
	if (half == 0)
		return differences;
	later = find_aliasing(study, hazard, list_copy_tail(differences, half));
	return list_concat(find_aliasing(study, hazard, list_copy_head(differences, half)), later);
}

static AntCondition *
rule_out(const SymStudy *study, SmtTerm *hazard, bool by_keys_alone)
{
	bool is_pair = study->calls[ANT_AHEAD_OF] != NULL;
	List *differences = is_pair ? sym_differences(study->calls, hazard) : NIL;
	Search search = {study, NIL, smt_abbreviate(study->ordinary)};
	AntCondition *condition = ant_condition_constant(true);

	for (int side = 0; side <= (int) is_pair && !by_keys_alone; side++)
		search.tests = list_concat(search.tests, sym_tests(study->calls[side], hazard));
	smt_forget();
	hazard = smt_abbreviate(hazard);

	for (int cases = 0; cases < MAX_CASES; cases++)
	{
		SmtTerm *open = smt_and(hazard, sym_condition(study->calls, condition));
		AntCondition *clause;

		if (smt_refutes(open))
			return condition;
		if (smt_doubted())
			return ant_condition_constant(false);
		clause = join_all(ANT_CONDITION_OR, find_aliasing(study, &open, differences));
		if (cases < MAX_CASES_WITH_ESCAPES)
			clause = ant_condition_or(clause, find_escape(&search, open));
		condition = ant_condition_and(condition, clause);
		if (ant_condition_is(condition, false))
			break;
	}
	return ant_condition_constant(false);
}

AntCondition *
sym_rule_out(const SymStudy *study, SmtTerm *hazard)
{
	return rule_out(study, hazard, false);
}

AntCondition *
sym_rule_out_by_keys(const SymStudy *study, SmtTerm *hazard)
{
	return rule_out(study, hazard, true);
}

static bool
suits_twins(const SymStudy *study, SmtTerm *hazard, const List *conditions)
{
	AntCondition *all = join_all(ANT_CONDITION_AND, conditions);

	return smt_refutes(smt_and(hazard, all_of(study, list_make2(all, ant_condition_swap(all)))));
}

/*
 * Only formalities are added.  Any call agrees with itself for some one value of its
 * arguments, but a procedure made local for that would push useful ones aside.
 */
AntCondition *
sym_rule_out_between_twins(const SymStudy *study, SmtTerm *hazard, const AntCondition *condition)
{
	List *choices = lcons(unconstify(AntCondition *, condition),
						  condition->kind == ANT_CONDITION_OR ? list_copy(condition->parts) : NIL);
	List *formalities = NIL;

	foreach_ptr(AntCondition, test, sym_tests(study->calls[ANT_CALL], hazard))
		if (sym_is_formality(test))
			formalities = lappend(formalities, test);
	smt_forget();
	hazard = smt_abbreviate(hazard);

	foreach_ptr(AntCondition, choice, choices)
	{
		List *parts = lcons(choice, list_copy(formalities));

		if (!suits_twins(study, hazard, parts))
			continue;
		if (suits_twins(study, hazard, list_make1(choice)))
			return choice;
		foreach_ptr(AntCondition, test, formalities)
			if (suits_twins(study, hazard, list_delete_ptr(list_copy(parts), test)))
				parts = list_delete_ptr(parts, test);
		return join_all(ANT_CONDITION_AND, parts);
	}
	return ant_condition_constant(false);
}
