/*
 * trial_run.c
 *		An interpreter of effects, over rows in memory.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "explain/trial.h"
#include "catalog/compat.h"

#define MAX_STEPS 5000

typedef struct Run
{
	AntOutcome *outcome;
	Const **variables;
	List *reads; /* the READs so far, the latest first, */
	List *found; /* and the AntTrialRow that each found, or NULL */
	int steps;
	int draws;
	const AntEffect *leaving; /* the BLOCK that is being left */
} Run;

static void run_effects(Run *run, List *effects);

static Const *
value_of(const Run *run, Expr *expression)
{
	return ant_compute(expression, run->variables);
}

static void
assign(Run *run, int variable, Const *value)
{
	if (variable != ANT_NO_VARIABLE)
		run->variables[variable] = value;
}

static bool
goes_on(const Run *run)
{
	return run->leaving == NULL && run->outcome->ending == ANT_SUCCEEDED;
}

static Const *
element_of(const Const *array, const Const *position)
{
	ArrayType *elements = DatumGetArrayTypeP(array->constvalue);
	ArrayIterator iterator = array_create_iterator(elements, 0, NULL);
	Datum datum = 0;
	bool isnull = true;

	for (long i = strtol(ant_value_text(position), NULL, 10); i > 0; i--)
		(void) array_iterate(iterator, &datum, &isnull);
	return ant_make_value(getBaseType(ARR_ELEMTYPE(elements)), datum, isnull);
}

/* The nth value that a call draws.  It is the same in every order of the calls. */
static char *
drawn_text(Oid type, int call, int n)
{
	char category;
	bool preferred;

	get_type_category_preferred(type, &category, &preferred);
	if (category == TYPCATEGORY_DATETIME)
		return psprintf("2030-06-%02d 12:%02d:%02d", call, call, n % 60);
	if (category == TYPCATEGORY_STRING)
		return psprintf("drawn_%d_%d", call, n);
	if (type == UUIDOID)
		return psprintf("%08d-0000-4000-8000-%012d", call, n);
	if (type == FLOAT8OID)
		return psprintf("0.%d%d", 5 * call - 3, n);
	return psprintf("%d", (10000 * call) + n);
}

static void
run_draw(Run *run, const AntEffect *effect)
{
	const AntTrialCall *call = &run->outcome->call;
	const AntVariable *target = list_nth(call->procedure->variables, effect->target);
	bool repeats = effect->draw == ANT_DRAW_CONSTANT || effect->draw == ANT_DRAW_STAMP;
	Const *value =
		ant_read_value(drawn_text(target->type, call->number, repeats ? 0 : ++run->draws),
					   target->type, target->typmod);

	assign(run, effect->target, value);
	run->outcome->draws = list_append_unique(
		run->outcome->draws,
		makeString(psprintf("%s = %s", effect->label, ant_value_literal(value))));
}

static void
set_cells(const Run *run, AntTrialRow *row, List *columns, List *values)
{
	for (int i = 0; i < list_length(columns); i++)
		row->cells[list_nth_int(columns, i)] = value_of(run, list_nth(values, i));
}

static AntTrialRow *
make_row(const Run *run, const AntRelation *relation, List *columns, List *values)
{
	AntTrialRow *row = ant_blank_row(relation);

	set_cells(run, row, columns, values);
	return row;
}

static void
run_read(Run *run, const AntEffect *effect)
{
	AntOutcome *outcome = run->outcome;
	AntTrialRow *pattern = make_row(run, effect->relation, effect->key->columns, effect->values);
	AntTrialRow *row = ant_find_row(outcome->rows, pattern);

	if (effect->purpose == ANT_READ_LOOKUP || effect->purpose == ANT_READ_REFERENCE)
		outcome->sought = lappend(outcome->sought, pattern);
	else
		outcome->avoided = lappend(outcome->avoided, pattern);
	run->reads = lcons(unconstify(AntEffect *, effect), run->reads);
	run->found = lcons(row, run->found);
	assign(run, effect->target, ant_make_value(BOOLOID, BoolGetDatum(row != NULL), false));
	for (int i = 0; i < list_length(effect->columns); i++)
		assign(run, list_nth_int(effect->targets, i),
			   row == NULL ? NULL : row->cells[list_nth_int(effect->columns, i)]);
}

static AntTrialRow *
subject_row(const Run *run, const AntEffect *write)
{
	for (int i = 0; i < list_length(run->reads); i++)
	{
		if (list_nth(run->reads, i) == write->subject && list_nth(run->found, i) != NULL)
			return list_nth(run->found, i);
	}
	elog(ERROR, "the write on line %d has no row", write->line);
}

static void
run_summary(Run *run, const AntEffect *effect)
{
	ant_give_up(psprintf("the statement on line %d of %s", effect->line,
						 run->outcome->call.procedure->signature));
}

static void
run_effect(Run *run, const AntEffect *effect)
{
	AntOutcome *outcome = run->outcome;

	switch (effect->kind)
	{
		case ANT_EFFECT_ASSIGN:
			assign(run, effect->target, value_of(run, effect->value));
			break;
		case ANT_EFFECT_ELEMENT:
			assign(run, effect->target,
				   element_of(value_of(run, effect->value), value_of(run, effect->position)));
			break;
		case ANT_EFFECT_DRAW:
			run_draw(run, effect);
			break;
		case ANT_EFFECT_RESULT:
			outcome->results = lappend(outcome->results,
									   makeString(ant_value_literal(value_of(run, effect->value))));
			break;
		case ANT_EFFECT_REQUIRE:
			if (!ant_is_true(value_of(run, effect->value)))
			{
				outcome->ending = ANT_FAILED;
				outcome->cause = psprintf("%s, on line %d", effect->label, effect->line);
			}
			break;
		case ANT_EFFECT_IF:
			run_effects(run, ant_is_true(value_of(run, effect->value)) ? effect->body
																	   : effect->otherwise);
			break;
		case ANT_EFFECT_BLOCK:
			run_effects(run, effect->body);
			if (run->leaving == effect)
				run->leaving = NULL;
			break;
		case ANT_EFFECT_LOOP:
			while (goes_on(run))
				run_effects(run, effect->body);
			break;
		case ANT_EFFECT_LEAVE:
			run->leaving = effect->subject;
			break;
		case ANT_EFFECT_READ:
			run_read(run, effect);
			break;
		case ANT_EFFECT_UPDATE:
			set_cells(run, subject_row(run, effect), effect->columns, effect->values);
			break;
		case ANT_EFFECT_DELETE:
			outcome->rows = list_delete_ptr(outcome->rows, subject_row(run, effect));
			break;
		case ANT_EFFECT_INSERT:
			outcome->rows = lappend(
				outcome->rows, make_row(run, effect->relation, effect->columns, effect->values));
			break;
		case ANT_EFFECT_SUMMARY:
			run_summary(run, effect);
			break;
	}
}

static void
run_effects(Run *run, List *effects)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	run->steps += 1 + list_length(effects);
	if (run->steps > MAX_STEPS)
		ant_give_up("a long loop");
	for (int i = 0; i < list_length(effects) && goes_on(run); i++)
		run_effect(run, list_nth(effects, i));
}

static void
run_procedure(void *argument)
{
	Run *run = argument;
	const AntProcedure *procedure = run->outcome->call.procedure;

	if (procedure->opaque != NULL)
		ant_give_up(procedure->signature);
	run_effects(run, procedure->effects);
}

/* Runs a call as a transaction of its own.  The rows that it is given stay as they are. */
AntOutcome *
ant_run_call(const AntTrialCall *call, List *rows)
{
	AntOutcome *outcome = palloc_object(AntOutcome);
	Run run = {outcome, palloc0_array(Const *, list_length(call->procedure->variables))};
	ErrorData *error;

	*outcome = (AntOutcome){*call, ANT_SUCCEEDED, .rows = ant_copy_rows(rows, false)};
	memcpy(run.variables, call->args, call->procedure->nargs * sizeof(Const *));
	error = ant_try_out(run_procedure, &run);
	if (error != NULL)
	{
		outcome->cause = error->message;
		if (error->sqlerrcode == ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE)
			outcome->ending = ANT_OVERFLOWED;
		else if (error->sqlerrcode == ERRCODE_UNTRIED ||
				 error->sqlerrcode == ERRCODE_INSUFFICIENT_PRIVILEGE)
			outcome->ending = ANT_UNTRIED;
		else
			outcome->ending = ANT_FAILED;
	}
	if (outcome->ending != ANT_SUCCEEDED)
		outcome->rows = rows;
	return outcome;
}
