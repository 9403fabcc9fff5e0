/*
 * trial_run.c
 *		An interpreter of effects, over rows in memory.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "catalog/compat.h"
#include "compile/failure.h"
#include "explain/trial.h"

#define MAX_STEPS 5000

typedef struct Run
{
	AntOutcome *outcome;
	Const **variables;
	AntSampler *sampler;
	List *results; /* of the queries so far */
	List *reads;   /* the READs so far, the latest first, */
	List *found;   /* and the AntTrialRow that each found, or NULL */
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

static void
fail(const Run *run, const AntEffect *effect)
{
	run->outcome->ending = ANT_FAILED;
	run->outcome->cause = psprintf("%s, on line %d", effect->label, effect->line);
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
	Const *value;

	if (ant_is_unforeseen(effect))
	{
		assign(run, effect->target, NULL);
		return;
	}
	value = ant_read_value(drawn_text(target->type, call->number, repeats ? 0 : ++run->draws),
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

static Const *
bigint(int64 number)
{
	return ant_make_value(INT8OID, Int64GetDatum(number), false);
}

/* The row is NIL if there is none, and so is the result if it isn't asked for. */
static void
assign_outputs(Run *run, const AntEffect *effect, List *result, List *row)
{
	foreach_int(target, effect->targets)
	{
		int output =
			((const AntVariable *) list_nth(run->outcome->call.procedure->variables, target))
				->output;

		if (output == ANT_OUTPUT_COUNT)
			assign(run, target, bigint(list_length(result)));
		else if (output == ANT_OUTPUT_FOUND)
			assign(run, target, ant_make_value(BOOLOID, BoolGetDatum(result != NIL), false));
		else if (output == ANT_OUTPUT_ROWS)
			assign(run, target, bigint(list_length(run->results)));
		else
			assign(run, target, row != NIL ? list_nth(row, output - 1) : NULL);
	}
	run->results = lappend(run->results, result);
}

static List *
rows_like(const Run *run, const AntTrialRow *pattern)
{
	List *like = NIL;

	foreach_ptr(AntTrialRow, row, run->outcome->rows)
		if (ant_row_matches(row, pattern))
			like = lappend(like, row);
	return like;
}

/* False if it comes to more than objecting to the rows, or deleting them. */
static bool
run_constraint(Run *run, const AntEffect *effect)
{
	const AntRegion *region = linitial(effect->regions);
	List *rows = rows_like(run, make_row(run, region->relation, region->columns, region->values));

	if (rows == NIL)
		return true;
	if (effect->summary == ANT_SUMMARY_RIVALS || list_length(effect->regions) > 1 ||
		region->columns == NIL || !bms_is_empty(region->writes) ||
		(region->deletes && effect->may_fail))
		return false;
	if (region->deletes)
		run->outcome->rows = list_difference_ptr(run->outcome->rows, rows);
	else
		fail(run, effect);
	return true;
}

static void
run_summary(Run *run, const AntEffect *effect)
{
	AntOutcome *outcome = run->outcome;
	List *inputs = NIL;
	List *result;

	foreach_ptr(const AntRegion, region, effect->regions)
		outcome->sought = lappend(outcome->sought,
								  make_row(run, region->relation, region->columns, region->values));
	foreach_ptr(Expr, value, effect->values)
		inputs = lappend(inputs, value_of(run, value));

	if (effect->summary == ANT_SUMMARY_QUERY)
	{
		result = ant_try_query(run->sampler, effect->query, inputs, &outcome->rows);
		assign_outputs(run, effect, result, result != NIL ? linitial(result) : NIL);
	}
	else if (effect->summary == ANT_SUMMARY_NEXT_ROW)
	{
		result =
			list_nth(run->results, (int) DatumGetInt64(linitial_node(Const, inputs)->constvalue));
		assign_outputs(
			run, effect, NIL,
			list_nth(result, (int) DatumGetInt64(lsecond_node(Const, inputs)->constvalue) - 1));
	}
	else if (effect->summary == ANT_SUMMARY_OTHER || !run_constraint(run, effect))
		ant_give_up(psprintf("the statement on line %d of %s", effect->line,
							 outcome->call.procedure->signature));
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
				fail(run, effect);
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
ant_run_call(AntSampler *sampler, const AntTrialCall *call, List *rows)
{
	AntOutcome *outcome = palloc_object(AntOutcome);
	Run run = {outcome, palloc0_array(Const *, list_length(call->procedure->variables)), sampler};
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
