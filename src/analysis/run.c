/*
 * run.c
 *		Running a call on terms.
 *
 * Both branches of an IF are followed, and merge again after it, so the cost grows with
 * the text and not with the number of paths.  A path that fails goes on like any other;
 * what it does from there on is never looked at.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "analysis/run.h"
#include "catalog/compat.h"
#include "compile/failure.h"
#include "effect/walk.h"

/* Each may alias each other, so formulas grow with the square of their number. */
#define MAX_WRITES 200

typedef struct Path
{
	SmtTerm *guard;
	const SymValue **variables;
	const AntEffect *block; /* that it has left, and waits at the end of */
} Path;

typedef struct Runner
{
	SymRun *run;
	const SymRun *origin;
	const SymState *start;
	int segment;
	int writes;
	SymState state;
	Path path;
	List *waiting; /* Path */
	List *found;   /* SymRead, of all segments */
} Runner;

static void run_effects(Runner *runner, const List *effects);

static bool
count_loop(AntEffect *effect, void *count)
{
	*(int *) count += effect->kind == ANT_EFFECT_LOOP;
	return false;
}

int
sym_count_segments(const AntProcedure *procedure)
{
	int loops = 0;

	ant_any_effect(procedure->effects, count_loop, &loops);
	return (2 * loops) + 1;
}

static bool
in_focus(const Runner *runner)
{
	return runner->segment == runner->run->focus;
}

/* The same in each run of the call, and in no other call's. */
static char *
own_name(const Runner *runner, const AntEffect *effect, int number)
{
	return psprintf("%d %p %d", runner->run->call->side, effect, number);
}

static SymValue *
unknown_for(const Runner *runner, int number, bool nullable, const char *name, List *args)
{
	const AntVariable *variable = list_nth(runner->run->call->procedure->variables, number);

	return sym_unknown(variable->type, variable->typmod, nullable && !variable->never_null, name,
					   args);
}

static const SymValue *
value_of(const Runner *runner, const Path *path, int number)
{
	const AntVariable *variable = list_nth(runner->run->call->procedure->variables, number);

	return path->variables[number] ? path->variables[number] : sym_null(variable->type);
}

static SymTrace *
add_trace(Runner *runner, SymTraceKind kind, const AntEffect *effect, const SymValue *value)
{
	SymTrace *trace = palloc(sizeof(SymTrace));

	*trace = (SymTrace){kind, effect, runner->segment, runner->path.guard, value};
	runner->run->traces = lappend(runner->run->traces, trace);
	return trace;
}

static void
fail_if(Runner *runner, const AntEffect *effect, SmtTerm *condition)
{
	SymRun *run = runner->run;
	SymTrace *trace = add_trace(runner, SYM_FAILURE, effect, NULL);

	trace->guard = smt_and(trace->guard, condition);
	if (in_focus(runner))
		run->fails = smt_or(run->fails, trace->guard);
	else if (runner->segment < run->focus)
		run->reached = smt_and(run->reached, smt_not(trace->guard));
}

static List *
evaluate_all(Runner *runner, const AntEffect *effect, const List *expressions)
{
	SymEvaluation evaluation = {runner->run->call, runner->path.variables, smt_bool(false)};
	List *values = sym_evaluate_all(&evaluation, expressions);

	fail_if(runner, effect, evaluation.fails);
	return values;
}

static const SymValue *
evaluate(Runner *runner, const AntEffect *effect)
{
	return linitial(evaluate_all(runner, effect, list_make1(effect->value)));
}

static void
start_segment(Runner *runner, int segment)
{
	const char *name = own_name(runner, NULL, segment);

	if (in_focus(runner))
		runner->run->state = runner->state;
	runner->segment = segment;
	runner->state = in_focus(runner) ? *runner->start : sym_any_state(name, name);
	runner->state.log = list_copy(runner->state.log);
}

static Path
fork_path(const Runner *runner, SmtTerm *condition)
{
	size_t size = list_length(runner->run->call->procedure->variables) * sizeof(SymValue *);

	return (Path){smt_and(runner->path.guard, condition),
				  memcpy(palloc(size), runner->path.variables, size)};
}

/* Where either path is taken, it is the other one if and only if the condition holds. */
static void
merge_path(Runner *runner, const Path *other, SmtTerm *condition)
{
	Path *path = &runner->path;

	if (smt_is(path->guard, false) || smt_is(other->guard, false))
		condition = smt_bool(smt_is(path->guard, false));
	for (int i = 0; i < list_length(runner->run->call->procedure->variables); i++)
		if (path->variables[i] != other->variables[i])
			path->variables[i] =
				sym_if(condition, value_of(runner, other, i), value_of(runner, path, i));
	path->guard = smt_or(path->guard, other->guard);
	pfree(other->variables);
}

static void
run_if(Runner *runner, const AntEffect *effect)
{
	SmtTerm *condition = sym_is(evaluate(runner, effect), true);
	SmtTerm *guard = runner->path.guard;
	int waiting = list_length(runner->waiting);
	Path other = fork_path(runner, smt_not(condition));
	Path taken;

	runner->path.guard = smt_and(guard, condition);
	run_effects(runner, effect->body);
	taken = runner->path;
	runner->path = other;
	run_effects(runner, effect->otherwise);
	merge_path(runner, &taken, condition);
	if (list_length(runner->waiting) == waiting)
		runner->path.guard = guard;
}

static void
run_leave(Runner *runner, const AntEffect *effect)
{
	Path *left = palloc(sizeof(Path));

	*left = fork_path(runner, smt_bool(true));
	left->block = effect->subject;
	runner->waiting = lappend(runner->waiting, left);
	runner->path.guard = smt_bool(false);
}

static void
run_block(Runner *runner, const AntEffect *block)
{
	SmtTerm *guard = runner->path.guard;
	int waiting = list_length(runner->waiting);
	List *still_waiting = NIL;

	run_effects(runner, block->body);
	foreach_ptr(Path, left, runner->waiting)
		if (left->block == block)
			merge_path(runner, left, left->guard);
		else
			still_waiting = lappend(still_waiting, left);
	runner->waiting = still_waiting;
	if (list_length(runner->waiting) == waiting)
		runner->path.guard = guard;
}

static bool
add_assigned(AntEffect *effect, void *set)
{
	*(Bitmapset **) set = ant_add_assigned_variables(*(Bitmapset **) set, effect);
	return false;
}

static void
start_turn(Runner *runner, const AntEffect *loop, const Bitmapset *carried)
{
	add_trace(runner, SYM_TURN, loop, NULL);
	foreach_member(i, carried)
	{
		SymTrace *trace = add_trace(runner, SYM_CARRY, loop, value_of(runner, &runner->path, i));

		trace->becomes = unknown_for(runner, i, true, own_name(runner, loop, i), NIL);
		runner->path.variables[i] = trace->becomes;
	}
}

/*
 * The turn stands for any, the last among them.  Where it would start another, the path
 * waits for good, so that no enclosing block takes it for granted that it gets out.
 */
static void
run_loop(Runner *runner, const AntEffect *loop)
{
	Bitmapset *carried = NULL;

	ant_any_effect(loop->body, add_assigned, &carried);
	start_turn(runner, loop, carried);
	start_segment(runner, runner->segment + 1);
	run_effects(runner, loop->body);
	start_turn(runner, loop, carried);
	run_leave(runner, loop);
	start_segment(runner, runner->segment + 1);
}

static void
run_element(Runner *runner, const AntEffect *effect)
{
	List *inputs = evaluate_all(runner, effect, list_make2(effect->value, effect->position));
	const SymValue *array = linitial(inputs);
	Oid type = value_of(runner, &runner->path, effect->target)->type;
	const SymValue *value =
		sym_unknown(type, -1, true, psprintf("element %u", type),
					list_make2(array->main, ((const SymValue *) lsecond(inputs))->main));

	sym_note_element(runner->run->call, (SymElement){runner->path.guard, array, value});
	runner->path.variables[effect->target] = value;
}

/* Values that must differ are each said to know who drew them. */
static void
run_draw(Runner *runner, const AntEffect *effect)
{
	bool once = effect->draw == ANT_DRAW_CONSTANT || effect->draw == ANT_DRAW_STAMP;
	const char *name = once ? psprintf("%d %s", runner->run->call->side, effect->label)
							: own_name(runner, effect, 0);
	bool nullable = effect->draw == ANT_DRAW_CONSTANT &&
					value_of(runner, &runner->path, effect->target)->type == NAMEOID;
	SymValue *value = unknown_for(runner, effect->target, nullable, name, NIL);

	value->generated = effect->draw == ANT_DRAW_UNIQUE;
	if (effect->draw == ANT_DRAW_STAMP || effect->draw == ANT_DRAW_UNIQUE)
	{
		SmtTerm *drawer =
			smt_unknown(SMT_INT, psprintf("drawer %s", effect->label), list_make1(value->main));

		smt_add_axiom(value->main, smt_equal(drawer, smt_code(name)));
	}
	if (!once && !ant_is_unforeseen(effect))
		add_trace(runner, SYM_DRAW, effect, NULL);
	runner->path.variables[effect->target] = value;
}

static SymRead *
add_read(Runner *runner, const AntEffect *effect, SymRegion region)
{
	SymRead *read = palloc(sizeof(SymRead));

	*read = (SymRead){effect, runner->path.guard, region};
	runner->found = lappend(runner->found, read);
	if (in_focus(runner))
		runner->run->reads = lappend(runner->run->reads, read);
	return read;
}

bool
sym_awaits_generated_key(const SymRead *read, const SymWrite *write)
{
	if (read->effect->kind != ANT_EFFECT_READ || write->effect->kind != ANT_EFFECT_INSERT ||
		read->region.relation->relid != write->relation->relid ||
		(read->effect->purpose != ANT_READ_LOOKUP && read->effect->purpose != ANT_READ_REFERENCE))
		return false;
	foreach_int(column, read->region.columns)
		if (write->after->values[column]->generated)
			return true;
	return false;
}

static SmtTerm *
is_hidden(const Runner *runner, const SymRead *read)
{
	const SymRead *first = list_nth(runner->origin->reads, list_length(runner->run->reads) - 1);
	SmtTerm *hidden = smt_bool(false);

	foreach_ptr(const SymWrite, write, runner->start->log)
		if (sym_awaits_generated_key(read, write))
			hidden =
				smt_or(hidden, smt_and(write->guard, smt_equal(write->after->id, read->row->id)));
	for (int i = 0; i < list_length(read->region.values); i++)
		hidden = smt_and(
			hidden, sym_same(list_nth(read->region.values, i), list_nth(first->region.values, i)));
	return smt_and(hidden, smt_and(first->guard, smt_not(first->row->exists)));
}

static void
run_read(Runner *runner, const AntEffect *effect)
{
	SymRead *read = add_read(runner, effect,
							 (SymRegion){effect->relation, effect->key->columns,
										 evaluate_all(runner, effect, effect->values)});
	SymRow *row = sym_look_up(&runner->state, &read->region);

	read->row = row;
	if (runner->origin != NULL && in_focus(runner))
		row->exists = smt_and(row->exists, smt_not(is_hidden(runner, read)));
	if (effect->target != ANT_NO_VARIABLE)
		runner->path.variables[effect->target] = sym_boolean(smt_bool(false), row->exists);
	for (int i = 0; i < list_length(effect->columns); i++)
	{
		int column = list_nth_int(effect->columns, i);

		read->region.reads = bms_add_member(read->region.reads, column);
		runner->path.variables[list_nth_int(effect->targets, i)] =
			sym_null_if(smt_not(row->exists), row->values[column]);
	}
}

static const SymValue *
as_value(SmtTerm *integer)
{
	return sym_copy((SymValue){INT8OID, smt_bool(false), integer});
}

static void
add_write(Runner *runner, SymWrite write)
{
	write.guard = runner->path.guard;
	write.found = write.found ? write.found : smt_bool(true);
	sym_log(&runner->state, write);
	if (++runner->writes > MAX_WRITES)
		smt_declare_overgrown();
	if (in_focus(runner))
		runner->run->writes = lappend(runner->run->writes, llast(runner->state.log));
}

static SymTraceKind
kind_of_write(const SymWrite *write)
{
	foreach_member(column, write->columns)
		if (!write->relation->columns[column].weak)
			return SYM_STRONG_WRITE;
	return write->inserts || write->deletes ? SYM_STRONG_WRITE : SYM_WEAK_WRITE;
}

static const SymRow *
row_found_by(const Runner *runner, const AntEffect *subject)
{
	for (int i = list_length(runner->found) - 1; i >= 0; i--)
		if (((const SymRead *) list_nth(runner->found, i))->effect == subject)
			return ((const SymRead *) list_nth(runner->found, i))->row;
	elog(ERROR, "a write has no row");
}

static void
run_write(Runner *runner, const AntEffect *effect)
{
	const AntRelation *relation = effect->relation;
	List *values = evaluate_all(runner, effect, effect->values);
	SymRow *after = palloc(sizeof(SymRow));
	SymWrite write = {effect, relation, .inserts = effect->kind == ANT_EFFECT_INSERT,
					  .deletes = effect->kind == ANT_EFFECT_DELETE, .after = after};

	*after = (SymRow){relation, NULL, smt_bool(!write.deletes),
					  palloc(relation->ncolumns * sizeof(SymValue *))};
	if (!write.inserts)
	{
		const SymRow *found = row_found_by(runner, effect->subject);

		write.found = found->exists;
		write.before = sym_row(&runner->state, relation, found->id);
		memcpy(after->values, write.before->values, relation->ncolumns * sizeof(SymValue *));
	}
	for (int i = 0; i < list_length(values); i++)
	{
		int column = list_nth_int(effect->columns, i);
		SymValue *value = sym_copy(*(const SymValue *) list_nth(values, i));

		/* Otherwise the call has failed by now. */
		if (relation->columns[column].not_null)
			value->null = smt_bool(false);
		after->values[column] = value;
		if (!write.inserts)
			write.columns = bms_add_member(write.columns, column);
		add_trace(runner, relation->columns[column].weak ? SYM_WEAK_WRITE : SYM_STRONG_WRITE,
				  effect, after->values[column]);
	}
	after->id = write.inserts ? sym_new_row_id(relation, after->values, own_name(runner, effect, 0))
							  : write.before->id;
	add_trace(runner, kind_of_write(&write), effect, as_value(after->id));
	add_write(runner, write);
}

/* One region may take away a row whose place another fills. */
static bool
replaces_rows(const AntEffect *summary, const AntRelation *relation)
{
	bool inserts = false;
	bool deletes = false;

	foreach_ptr(const AntRegion, region, summary->regions)
	{
		inserts |= region->inserts && region->relation->relid == relation->relid;
		deletes |= region->deletes && region->relation->relid == relation->relid;
	}
	return inserts && deletes;
}

static void
run_summary(Runner *runner, const AntEffect *effect)
{
	List *inputs = NIL;
	List *reads = NIL;
	SmtTerm *outcome;

	foreach_ptr(const SymValue, value, evaluate_all(runner, effect, effect->values))
		inputs = sym_add_terms(inputs, value);
	foreach_ptr(const AntRegion, region, effect->regions)
	{
		SymRead *read =
			add_read(runner, effect,
					 (SymRegion){region->relation, region->columns,
								 evaluate_all(runner, effect, region->values), region->reads});

		foreach_ptr(const SymValue, value, read->region.values)
			inputs = sym_add_terms(inputs, value);
		inputs = lappend(inputs, sym_digest(&runner->state, &read->region));
		reads = lappend(reads, read);
	}
	outcome = smt_unknown(SMT_INT, psprintf("outcome %s", own_name(runner, effect, 0)), inputs);

	if (effect->may_fail)
		fail_if(runner, effect, smt_unknown(SMT_BOOL, own_name(runner, effect, -1), inputs));
	foreach_int(target, effect->targets)
		runner->path.variables[target] =
			unknown_for(runner, target, true, own_name(runner, effect, target), inputs);
	for (int i = 0; i < list_length(reads); i++)
	{
		const AntRegion *region = list_nth(effect->regions, i);
		bool replaces =
			(region->inserts || region->deletes) && replaces_rows(effect, region->relation);
		SymWrite write = {effect,
						  region->relation,
						  .columns = region->writes,
						  .inserts = region->inserts || replaces,
						  .deletes = region->deletes || replaces,
						  .region = &((const SymRead *) list_nth(reads, i))->region,
						  .outcome = outcome};

		if (!write.inserts && !write.deletes && bms_is_empty(write.columns))
			continue;
		add_trace(runner, kind_of_write(&write), effect, as_value(outcome));
		add_write(runner, write);
	}
}

static void
run_effect(Runner *runner, const AntEffect *effect)
{
	switch (effect->kind)
	{
		case ANT_EFFECT_ASSIGN:
			runner->path.variables[effect->target] = evaluate(runner, effect);
			break;
		case ANT_EFFECT_ELEMENT:
			run_element(runner, effect);
			break;
		case ANT_EFFECT_DRAW:
			run_draw(runner, effect);
			break;
		case ANT_EFFECT_RESULT:
			add_trace(runner, SYM_RESULT, effect, evaluate(runner, effect));
			break;
		case ANT_EFFECT_REQUIRE:
			fail_if(runner, effect, smt_not(sym_is(evaluate(runner, effect), true)));
			break;
		case ANT_EFFECT_IF:
			run_if(runner, effect);
			break;
		case ANT_EFFECT_BLOCK:
			run_block(runner, effect);
			break;
		case ANT_EFFECT_LOOP:
			run_loop(runner, effect);
			break;
		case ANT_EFFECT_LEAVE:
			run_leave(runner, effect);
			break;
		case ANT_EFFECT_READ:
			run_read(runner, effect);
			break;
		case ANT_EFFECT_UPDATE:
		case ANT_EFFECT_DELETE:
		case ANT_EFFECT_INSERT:
			run_write(runner, effect);
			break;
		case ANT_EFFECT_SUMMARY:
			run_summary(runner, effect);
	}
}

static void
run_effects(Runner *runner, const List *effects)
{
	check_stack_depth();
	foreach_ptr(const AntEffect, effect, effects)
		if (!smt_overgrown())
			run_effect(runner, effect);
}

SymRun *
sym_run(SymCall *call, int focus, const SymState *state, const SymRun *origin)
{
	SymRun *run = palloc(sizeof(SymRun));
	Runner runner = {run, origin, state, .segment = -1, .path.guard = smt_bool(true)};

	*run =
		(SymRun){call, focus, .reached = smt_bool(true), .fails = smt_bool(false), .state = *state};
	runner.path.variables = palloc0(list_length(call->procedure->variables) * sizeof(SymValue *));
	memcpy(runner.path.variables, call->args, call->procedure->nargs * sizeof(SymValue *));
	start_segment(&runner, 0);
	run_effects(&runner, call->procedure->effects);
	if (in_focus(&runner))
		run->state = runner.state;
	return run;
}
