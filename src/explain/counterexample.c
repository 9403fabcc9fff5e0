/*
 * counterexample.c
 *		Turning a witness into rows and calls that are known to show its obstacle.
 *
 * The witness is tried first, with plain values wherever it leaves a choice.  It may
 * show nothing, since the solver doesn't know what most functions and statements do.
 * Then the search goes on at random, though from a fixed seed: it makes up arguments,
 * runs the calls, and adds some of the rows that they looked for in vain.  Whatever
 * shows the obstacle is then made as small and as plain as it can be.
 */
#include "postgres.h"

#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "explain/counterexample.h"
#include "catalog/compat.h"

#define WITNESSES 3
#define TRIALS_A_WITNESS 600
#define TRIALS_TO_SIMPLIFY 300
#define ROUNDS_OF_ROWS 10
#define PLAIN_SAMPLES 5

typedef struct Scenario
{
	AntTrialCall calls[ANT_SIDES];
	List *rows;
} Scenario;

typedef struct Search
{
	AntSampler sampler;
	const AntProcedure *procedures[ANT_SIDES];
	int ncalls;
	const AntWitness *witness;
	bool follows_witness;
	int trials; /* how many may still be made */
	const char *untried;
	Scenario scenario;
	List *histories; /* of the latest trial */
} Search;

static bool
same_row(const AntTrialRow *a, const AntTrialRow *b, bool strong_only)
{
	if (a->relation->relid != b->relation->relid)
		return false;
	for (int i = 0; i < a->relation->ncolumns; i++)
	{
		if (strong_only && a->relation->columns[i].weak)
			continue;
		if (a->cells[i] == NULL || b->cells[i] == NULL ? a->cells[i] != b->cells[i]
													   : !ant_same_value(a->cells[i], b->cells[i]))
			return false;
	}
	return true;
}

static AntTrialRow *
find_same_row(List *rows, const AntTrialRow *wanted, bool strong_only)
{
	foreach_ptr(AntTrialRow, row, rows)
	{
		if (same_row(row, wanted, strong_only))
			return row;
	}
	return NULL;
}

static bool
same_rows(List *a, List *b, bool strong_only)
{
	List *unmatched = list_copy(b);

	foreach_ptr(AntTrialRow, row, a)
		unmatched = list_delete_ptr(unmatched, find_same_row(unmatched, row, strong_only));
	return list_length(a) == list_length(b) && unmatched == NIL;
}

static AntHistory *
run_history(Search *search, List *rows, AntSide first)
{
	AntHistory *history = palloc0_object(AntHistory);

	history->rows = rows;
	for (int i = 0; i < search->ncalls; i++)
	{
		AntOutcome *outcome =
			ant_run_call(&search->sampler, &search->scenario.calls[(first + i) % ANT_SIDES], rows);

		if (outcome->ending == ANT_UNTRIED && search->untried == NULL)
			search->untried = MemoryContextStrdup(search->sampler.context, outcome->cause);
		history->outcomes = lappend(history->outcomes, outcome);
		rows = outcome->rows;
	}
	return history;
}

/* Does one call fare otherwise after the other than alone, in the way that the obstacle says? */
static bool
shows_interference(AntObstacle obstacle, const AntHistory *first, const AntHistory *second)
{
	const AntOutcome *alone = linitial(first->outcomes);
	const AntOutcome *other = linitial(second->outcomes);
	const AntOutcome *after = lsecond(second->outcomes);

	if (obstacle == ANT_OBSTACLE_PERMISSIBILITY)
		return alone->ending != after->ending;
	if (alone->ending != ANT_SUCCEEDED || after->ending != ANT_SUCCEEDED)
		return false;
	if (obstacle == ANT_OBSTACLE_COURSE)
		return !equal(alone->draws, after->draws);
	return !equal(alone->results, after->results) && !same_rows(second->rows, other->rows, true);
}

static bool
shows_obstacle(const Search *search)
{
	const AntHistory *one = linitial(search->histories);
	const AntHistory *two = llast(search->histories);
	const AntOutcome *end_of_one = llast(one->outcomes);
	const AntOutcome *end_of_two = llast(two->outcomes);
	AntObstacle obstacle = search->witness->obstacle;
	bool all_succeed = true;

	foreach_ptr(AntOutcome, outcome, list_concat_copy(one->outcomes, two->outcomes))
	{
		if (outcome->ending != ANT_SUCCEEDED && outcome->ending != ANT_FAILED)
			return false;
		all_succeed &= outcome->ending == ANT_SUCCEEDED;
	}
	switch (obstacle)
	{
		case ANT_OBSTACLE_STRONG_WRITE:
			return !same_rows(one->rows, end_of_one->rows, true);
		case ANT_OBSTACLE_WEAK_FAILURE:
			return end_of_one->ending != end_of_two->ending;
		case ANT_OBSTACLE_ORDER:
			return all_succeed && !same_rows(end_of_one->rows, end_of_two->rows, false);
		default:
			return search->witness->side == ANT_CALL ? shows_interference(obstacle, one, two)
													 : shows_interference(obstacle, two, one);
	}
}

static void
check_arguments(void *argument)
{
	const Search *search = argument;

	for (int side = 0; side < search->ncalls; side++)
	{
		Oid *types;
		int nargs;

		(void) get_func_signature(search->procedures[side]->oid, &types, &nargs);
		for (int i = 0; i < nargs; i++)
		{
			if (!ant_fits_type(search->scenario.calls[side].args[i], types[i]))
				ereport(ERROR, errcode(ERRCODE_CHECK_VIOLATION),
						errmsg_internal("a made-up argument is not in its domain"));
		}
	}
}

/* Runs the scenario.  Does it show the obstacle? */
static bool
make_trial(Search *search)
{
	List *rows = ant_copy_rows(search->scenario.rows, false);

	search->trials--;
	search->histories = NIL;
	if (ant_try_out(check_arguments, search) != NULL || !ant_rows_are_valid(&search->sampler, rows))
		return false;
	search->histories = list_make1(run_history(search, rows, ANT_CALL));
	if (search->ncalls > 1)
		search->histories = lappend(search->histories, run_history(search, rows, ANT_AHEAD_OF));
	else if (search->witness->obstacle == ANT_OBSTACLE_WEAK_FAILURE)
	{
		List *stirred = ant_copy_rows(search->scenario.rows, true);

		if (ant_rows_are_valid(&search->sampler, stirred) && same_rows(rows, stirred, true))
			search->histories = lappend(search->histories, run_history(search, stirred, ANT_CALL));
	}
	return shows_obstacle(search);
}

static Const *
given_value(const AntWitnessValue *value, Oid type, int32 typmod)
{
	return value->given ? ant_try_reading(value->text, type, typmod) : NULL;
}

/* Calls conflict where their arguments meet, so the second often repeats one of the first's. */
static Const *
make_up_argument(Search *search, AntSide side, const AntVariable *argument)
{
	const AntProcedure *first = search->procedures[ANT_CALL];

	for (int i = 0; side == ANT_AHEAD_OF && i < first->nargs; i++)
	{
		const AntVariable *earlier = list_nth(first->variables, i);

		if (earlier->type == argument->type && strcmp(earlier->name, argument->name) == 0 &&
			ant_chance(&search->sampler, 0.5))
			return search->scenario.calls[ANT_CALL].args[i];
	}
	return ant_sample(&search->sampler, argument->type, -1);
}

static void
choose_call(Search *search, AntSide side)
{
	const AntProcedure *procedure = search->procedures[side];
	Const **args = palloc0_array(Const *, procedure->nargs);

	for (int i = 0; i < procedure->nargs; i++)
	{
		const AntVariable *argument = list_nth(procedure->variables, i);

		if (search->follows_witness)
			args[i] = given_value(&search->witness->args[side][i], argument->type, -1);
		if (args[i] == NULL)
			args[i] = make_up_argument(search, side, argument);
	}
	search->scenario.calls[side] = (AntTrialCall){procedure, 1 + (int) side, args};
}

static Const **
given_cells(const AntWitnessRow *row)
{
	Const **cells = palloc_array(Const *, row->relation->ncolumns);

	for (int i = 0; i < row->relation->ncolumns; i++)
		cells[i] = given_value(&row->values[i], row->relation->columns[i].type,
							   row->relation->columns[i].typmod);
	return cells;
}

static void
stir_row(Search *search, AntTrialRow *row)
{
	for (int i = 0; i < row->relation->ncolumns; i++)
	{
		const AntColumn *column = &row->relation->columns[i];

		if (!column->weak)
			row->stirred[i] = NULL;
		else if (row->stirred[i] == NULL && ant_chance(&search->sampler, 0.7))
			row->stirred[i] = ant_sample(&search->sampler, column->type, column->typmod);
	}
}

static void
add_row(Search *search, const AntTrialRow *pattern)
{
	List *before = search->scenario.rows;

	search->scenario.rows = ant_add_row(&search->sampler, before, pattern);
	if (search->witness->obstacle == ANT_OBSTACLE_WEAK_FAILURE && search->scenario.rows != before)
	{
		AntTrialRow *row = llast(search->scenario.rows);

		memcpy(row->stirred, pattern->stirred, row->relation->ncolumns * sizeof(Const *));
		stir_row(search, row);
	}
}

static int
compare_by_table(const ListCell *a, const ListCell *b)
{
	Oid one = ((const AntTrialRow *) lfirst(a))->relation->relid;
	Oid two = ((const AntTrialRow *) lfirst(b))->relation->relid;

	return (one > two) - (one < two);
}

/* Older tables go first: as a rule they hold the parents, which would otherwise be made up. */
static void
add_witness_rows(Search *search)
{
	const AntWitness *witness = search->witness;
	List *patterns = NIL;

	for (int i = 0; i < list_length(witness->rows); i++)
	{
		const AntWitnessRow *given = list_nth(witness->rows, i);
		AntTrialRow *pattern = ant_blank_row(given->relation);

		pattern->cells = given_cells(given);
		if (i < list_length(witness->other_rows))
			pattern->stirred = given_cells(list_nth(witness->other_rows, i));
		patterns = lappend(patterns, pattern);
	}
	list_sort(patterns, compare_by_table);
	foreach_ptr(AntTrialRow, pattern, patterns)
		add_row(search, pattern);
}

/* Decides, once for each pattern, how many rows like it there are.  Returns those decided. */
static List *
add_some_rows(Search *search, List *decided, List *patterns, double chance)
{
	foreach_ptr(AntTrialRow, pattern, patterns)
	{
		if (find_same_row(decided, pattern, false))
			continue;
		decided = lappend(decided, pattern);
		if (!ant_chance(&search->sampler, chance))
			continue;
		add_row(search, pattern);
		while (!ant_has_key(pattern) && ant_chance(&search->sampler, 0.4))
			add_row(search, pattern);
	}
	return decided;
}

static bool
try_scenario(Search *search)
{
	List *decided = NIL;

	search->scenario.rows = NIL;
	for (int side = 0; side < search->ncalls; side++)
		choose_call(search, side);
	if (search->follows_witness)
		add_witness_rows(search);

	for (int round = 0; round < ROUNDS_OF_ROWS; round++)
	{
		int nrows = list_length(search->scenario.rows);

		if (make_trial(search))
			return true;
		foreach_ptr(AntHistory, history, search->histories)
		{
			foreach_ptr(AntOutcome, outcome, history->outcomes)
			{
				decided = add_some_rows(search, decided, outcome->sought, 0.8);
				decided = add_some_rows(search, decided, outcome->avoided, 0.3);
			}
		}
		if (list_length(search->scenario.rows) == nrows)
			break;
	}
	return false;
}

/* Leaves the scenario that it finds, if any, in the current memory context. */
static bool
find_scenario(Search *search)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "ant scenario", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	bool found = false;

	search->trials = TRIALS_A_WITNESS;
	for (int i = 0; !found && search->trials > 0; i++)
	{
		MemoryContextReset(scratch);
		search->follows_witness = search->witness->solved && (i < 10 || i % 5 == 0);
		search->sampler.boldness = 0.2 * (i % 4);
		found = try_scenario(search);
	}
	MemoryContextSwitchTo(caller);
	if (!found)
		MemoryContextDelete(scratch);
	return found;
}

static bool
still_shows(Search *search)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "ant trial", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	bool shows = search->trials > 0 && make_trial(search);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return shows;
}

static void
drop_needless_rows(Search *search)
{
	for (int i = list_length(search->scenario.rows) - 1; i >= 0; i--)
	{
		List *rows = search->scenario.rows;

		search->scenario.rows = list_delete_nth_cell(list_copy(rows), i);
		if (!still_shows(search))
			search->scenario.rows = rows;
	}
}

/* Where a scenario holds a value. */
typedef struct Slot
{
	Const **value;
	Oid type;
	int32 typmod;
	Const *saved;
} Slot;

static List *
add_slot(List *slots, Const **value, Oid type, int32 typmod)
{
	Slot *slot = palloc_object(Slot);

	*slot = (Slot){value, type, typmod, NULL};
	return *value == NULL ? slots : lappend(slots, slot);
}

static List *
slots_of(const Search *search)
{
	List *slots = NIL;

	for (int side = 0; side < search->ncalls; side++)
	{
		Const **args = search->scenario.calls[side].args;

		for (int i = 0; i < search->procedures[side]->nargs; i++)
			slots = add_slot(slots, &args[i], args[i]->consttype, -1);
	}
	foreach_ptr(AntTrialRow, row, search->scenario.rows)
	{
		for (int i = 0; i < row->relation->ncolumns; i++)
		{
			const AntColumn *column = &row->relation->columns[i];

			slots = add_slot(slots, &row->cells[i], column->type, column->typmod);
			slots = add_slot(slots, &row->stirred[i], column->type, column->typmod);
		}
	}
	return slots;
}

/* Puts a value in each of the slots that hold the old one, if the obstacle still shows then. */
static bool
try_replacing(Search *search, List *slots, const Const *old, const Const *plainer)
{
	foreach_ptr(Slot, slot, slots)
	{
		Const *value = ant_same_value(*slot->value, old)
						   ? ant_try_reading(ant_value_text(plainer), slot->type, slot->typmod)
						   : NULL;

		slot->saved = *slot->value;
		if (value != NULL)
			*slot->value = value;
	}
	if (still_shows(search))
		return true;
	foreach_ptr(Slot, slot, slots)
		*slot->value = slot->saved;
	return false;
}

/* A key can change only in all its places at once. */
static void
make_values_plain(Search *search)
{
	List *slots = slots_of(search);

	foreach_ptr(Slot, slot, slots)
	{
		List *samples = ant_samples(&search->sampler, slot->type, slot->typmod);

		foreach_ptr(Const, sample, list_truncate(list_copy(samples), PLAIN_SAMPLES))
		{
			if (sample->constisnull || ant_same_value(*slot->value, sample) ||
				try_replacing(search, list_make1(slot), *slot->value, sample) ||
				try_replacing(search, slots, *slot->value, sample))
				break;
		}
	}
}

static void
note_constants(AntSampler *sampler, List *effects)
{
	foreach_ptr(AntEffect, effect, effects)
	{
		ant_note_constants(sampler, (Node *) list_make2(effect->value, effect->values));
		note_constants(sampler, effect->body);
		note_constants(sampler, effect->otherwise);
	}
}

static const AntWitness *
another_witness(const Search *search, int attempt)
{
	const AntProcedure *const *procedures = search->procedures;

	foreach_ptr(AntWitness, witness,
				ant_find_witnesses(procedures[ANT_CALL], procedures[ANT_AHEAD_OF], attempt))
	{
		if (witness->obstacle == search->witness->obstacle &&
			witness->side == search->witness->side)
			return witness;
	}
	return search->witness;
}

List *
ant_find_counterexample(const AntProcedure *call, const AntProcedure *ahead_of,
						const AntWitness *witness, const char **untried)
{
	Search search = {.sampler.context = CurrentMemoryContext,
					 .procedures = {call, ahead_of},
					 .ncalls = ahead_of == NULL ? 1 : 2,
					 .witness = witness};

	pg_prng_seed(&search.sampler.random, 1);
	for (int side = 0; side < search.ncalls; side++)
	{
		note_constants(&search.sampler, search.procedures[side]->effects);
		foreach_ptr(AntRelation, relation, search.procedures[side]->relations)
			ant_note_constants(&search.sampler, (Node *) relation->checks);
	}

	for (int attempt = 1; !find_scenario(&search); attempt++)
	{
		*untried = search.untried;
		if (attempt == WITNESSES)
			return NIL;
		if (witness->solved)
			search.witness = another_witness(&search, attempt);
	}

	search.trials = TRIALS_TO_SIMPLIFY;
	drop_needless_rows(&search);
	make_values_plain(&search);
	drop_needless_rows(&search);
	if (!make_trial(&search))
		return NIL;
	foreach_ptr(AntHistory, history, search.histories)
		history->setup = ant_insert_statements(&search.sampler, history->rows);
	return search.histories;
}
