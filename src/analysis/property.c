/*
 * property.c
 *		The paper's relations, as formulas that hold where they are violated.
 *
 * A call is locally permissible if it fails either in both of two states that differ in
 * weak values alone, or in neither.  Two calls are independent if, from any state:
 *
 *	- where both orders succeed, they leave the same rows;
 *	- neither, by going first, changes whether the other fails;
 *	- neither reads a strong field that the other writes;
 *	- neither changes the other's course: which values it draws, since a replay gets only
 *	  those of the origin, and what a step leaves to the later steps of its call.
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "analysis/course.h"
#include "analysis/property.h"
#include "catalog/compat.h"
#include "effect/print.h"

#define SYM_WRITE (SYM_STRONG_WRITE | SYM_WEAK_WRITE)

static void
add_hazard(SymStudy *study, SymHazard hazard)
{
	SymHazard *added;

	if (smt_is(hazard.holds, false))
		return;
	foreach_ptr(SymHazard, known, study->hazards)
		if (known->obstacle == hazard.obstacle && known->side == hazard.side &&
			known->spares_local == hazard.spares_local &&
			strcmp(known->detail ? known->detail : "", hazard.detail ? hazard.detail : "") == 0)
		{
			known->holds = smt_or(known->holds, hazard.holds);
			return;
		}
	added = palloc(sizeof(SymHazard));
	*added = hazard;
	study->hazards = lappend(study->hazards, added);
}

SmtTerm *
sym_hazard(const SymStudy *study, int obstacles, bool between_local_calls)
{
	SmtTerm *any = smt_bool(smt_overgrown());

	foreach_ptr(const SymHazard, hazard, study->hazards)
		if ((obstacles & (1 << hazard->obstacle)) && !(between_local_calls && hazard->spares_local))
			any = smt_or(any, hazard->holds);
	return any;
}

static SymStudy *
begin_study(SymCall *call, SymCall *ahead_of)
{
	SymStudy *study = palloc(sizeof(SymStudy));

	*study = (SymStudy){
		.calls = {call, ahead_of},
		.ordinary = smt_bool(false),
		.effects_differ = smt_bool(false),
		.states = {sym_any_state("strong", "weak"), sym_any_state("strong", "other weak")},
		.differing_row = smt_unknown(SMT_INT, "the row that differs", NIL)};
	return study;
}

static SymRun *
run_for(SymStudy *study, AntSide side, int focus, const SymState *state, const SymRun *origin)
{
	SymRun *run = sym_run(study->calls[side], focus, state, origin);

	study->runs = lappend(study->runs, run);
	return run;
}

static SmtTerm *
succeeds(const SymRun *run)
{
	return smt_and(run->reached, smt_not(run->fails));
}

static SmtTerm *
changes_something(const SymRun *run)
{
	SmtTerm *changes = smt_bool(false);

	foreach_ptr(const SymWrite, write, run->writes)
	{
		SmtTerm *differs = smt_bool(write->effect->kind != ANT_EFFECT_UPDATE);

		foreach_member(column, write->before ? write->columns : NULL)
			differs = smt_or(differs, smt_not(sym_same(write->before->values[column],
													   write->after->values[column])));
		changes = smt_or(changes, smt_and(write->guard, differs));
	}
	return changes;
}

static SmtTerm *
finds_its_rows(const SymRun *run)
{
	SmtTerm *finds = smt_bool(true);

	foreach_ptr(const SymRead, read, run->reads)
		if (read->row != NULL && read->effect->purpose == ANT_READ_LOOKUP)
			finds = smt_and(finds, smt_implies(read->guard, read->row->exists));
	return finds;
}

static const char *
failure_name(const AntEffect *effect)
{
	if (effect->kind == ANT_EFFECT_REQUIRE && effect->requirement == ANT_REQUIRE_INVARIANT)
		return effect->label;
	if (effect->kind == ANT_EFFECT_SUMMARY && strncmp(effect->label, "constraint ", 11) == 0)
		return effect->label;
	return psprintf("%s at line %d",
					effect->kind == ANT_EFFECT_REQUIRE ? effect->label : "the statement",
					effect->line);
}

/* Given that, something fails in the one run though nothing does in the other. */
static void
compare_failures(SymStudy *study, SymHazard given, const SymRun *failing, const SymRun *other)
{
	for (int i = 0; i < list_length(failing->traces); i++)
	{
		const SymTrace *trace = list_nth(failing->traces, i);
		SymHazard hazard = given;

		if (trace->kind != SYM_FAILURE || trace->segment != failing->focus ||
			trace->guard == ((const SymTrace *) list_nth(other->traces, i))->guard)
			continue;
		hazard.side = failing->call->side;
		hazard.detail = failure_name(trace->effect);
		hazard.holds = smt_and(smt_and(given.holds, trace->guard), succeeds(other));
		add_hazard(study, hazard);
	}
}

/* An INSERT that no other can collide with. */
static bool
adds_own_row(const SymWrite *write)
{
	const AntKey *identity = write->relation->identity;

	if (write->effect->kind != ANT_EFFECT_INSERT)
		return false;
	foreach_int(column, identity ? identity->columns : NIL)
		if (write->after->values[column]->generated)
			return true;
	return write->relation->keys == NIL;
}

/*
 * An INSERT ... ON CONFLICT of a row that has nothing strong but its key.  But a caller who
 * is told whether DO NOTHING did nothing has asked who came first.
 */
static bool
merges_row(const SymRun *run, const SymWrite *write)
{
	const AntEffect *arbiter = write->effect->subject;

	if (write->effect->kind != ANT_EFFECT_INSERT || arbiter == NULL)
		return false;
	for (int i = 0; i < write->relation->ncolumns; i++)
		if (!write->relation->columns[i].weak && !list_member_int(arbiter->key->columns, i))
			return false;
	foreach_ptr(const SymWrite, other, run->writes)
		if (other->effect->kind == ANT_EFFECT_UPDATE && other->effect->subject == arbiter)
			return true;
	foreach_ptr(const SymRead, read, run->reads)
		if (read->effect == arbiter)
			return !sym_influences(read->row->exists, run, SYM_RESULT);
	return false;
}

static Bitmapset *
strong_columns(const SymWrite *write)
{
	Bitmapset *strong = NULL;

	foreach_member(column, write->columns)
		if (!write->relation->columns[column].weak)
			strong = bms_add_member(strong, column);
	return strong;
}

static const char *
field_name(const SymWrite *write, const Bitmapset *columns)
{
	if (write->inserts || write->deletes)
		return psprintf("which rows %s has", get_rel_name(write->relation->relid));
	return psprintf("column %s", ant_print_column(write->relation, bms_next_member(columns, -1)));
}

static void
find_strong_writes(SymStudy *study, const SymRun *run)
{
	foreach_ptr(const SymWrite, write, run->writes)
	{
		const Bitmapset *strong = strong_columns(write);

		if ((write->inserts || write->deletes || strong != NULL) && !adds_own_row(write) &&
			!merges_row(run, write))
			add_hazard(study,
					   (SymHazard){ANT_OBSTACLE_STRONG_WRITE, ANT_CALL, field_name(write, strong),
								   .holds = smt_and(succeeds(run), write->guard)});
	}
}

SymStudy *
sym_study_call(SymCall *call)
{
	SymStudy *study = begin_study(call, NULL);
	int segments = sym_count_segments(call->procedure);

	for (int focus = 0; focus < segments; focus++)
	{
		const SymRun *run = run_for(study, ANT_CALL, focus, &study->states[0], NULL);
		const SymRun *other = run_for(study, ANT_CALL, focus, &study->states[1], NULL);
		int lasting = SYM_TURN | SYM_STRONG_WRITE;

		if (smt_overgrown())
			break;
		find_strong_writes(study, run);
		compare_failures(study, (SymHazard){ANT_OBSTACLE_WEAK_FAILURE, .holds = smt_bool(true)},
						 run, other);
		if (segments > 1)
			add_hazard(
				study,
				(SymHazard){ANT_OBSTACLE_WEAK_FAILURE, ANT_CALL, "what its loop goes on to do",
							.holds = smt_and(
								smt_and(succeeds(run), succeeds(other)),
								sym_courses_differ(run, other, lasting | SYM_FAILURE, lasting))});
		if (segments == 1 || run->reads != NIL || run->writes != NIL)
			study->ordinary =
				smt_or(study->ordinary,
					   smt_and(succeeds(run), smt_or(finds_its_rows(run), changes_something(run))));
	}
	return study;
}

/* A row that a local call inserts is in effect a weak field, which other local calls may read. */
static void
find_strong_reads(SymStudy *study, const SymRun *writer, const SymRun *reader)
{
	SmtTerm *given = smt_and(succeeds(writer), reader->reached);

	foreach_ptr(const SymWrite, write, writer->writes)
	{
		SymWrite strong = *write;
		bool merges = merges_row(writer, write);

		strong.columns = strong_columns(write);
		foreach_ptr(const SymRead, read, reader->reads)
		{
			SmtTerm *touches = sym_touches(&strong, &read->region);
			const Bitmapset *both = bms_intersect(strong.columns, read->region.reads);

			if (smt_is(touches, false) || sym_awaits_generated_key(read, write) ||
				(merges && read->row != NULL && read->effect->purpose == ANT_READ_ARBITER))
				continue;
			add_hazard(study,
					   (SymHazard){ANT_OBSTACLE_STRONG_READ, reader->call->side,
								   field_name(write, bms_is_empty(both) ? strong.columns : both),
								   merges || adds_own_row(write),
								   smt_and(smt_and(given, read->guard), touches)});
		}
	}
}

/* What first's going ahead does to the other call, which ran alone and then after it. */
static void
study_order(SymStudy *study, const SymRun *first, const SymRun *alone, const SymRun *after)
{
	int course = SYM_TURN | SYM_DRAW;
	SymHazard failure = {ANT_OBSTACLE_PERMISSIBILITY, .spares_local = true,
						 .holds = succeeds(first)};
	SmtTerm *all_succeed = smt_and(succeeds(first), smt_and(succeeds(alone), succeeds(after)));

	/* A local call that adds no row changes only weak values, which no local call fails by. */
	foreach_ptr(const SymWrite, write, first->writes)
		failure.spares_local &= !write->inserts;
	compare_failures(study, failure, alone, after);
	compare_failures(study, failure, after, alone);
	find_strong_reads(study, first, alone);
	find_strong_reads(study, first, after);
	add_hazard(study, (SymHazard){ANT_OBSTACLE_COURSE, alone->call->side,
								  .holds = smt_and(all_succeed,
												   sym_courses_differ(
													   alone, after,
													   course | SYM_FAILURE | SYM_WRITE, course))});
}

static bool
may_disturb(const SymRun *writer, const SymRun *other)
{
	foreach_ptr(const SymWrite, write, writer->writes)
		foreach_ptr(const SymRead, read, other->reads)
			if (write->relation->relid == read->region.relation->relid)
				return true;
	return false;
}

static SmtTerm *
is_ordinary(const SymRun *run)
{
	return smt_and(succeeds(run), run->writes ? changes_something(run) : smt_bool(true));
}

static void
study_steps(SymStudy *study, const SymRun *a, const SymRun *b)
{
	const SymRun *b_after_a = run_for(study, ANT_AHEAD_OF, b->focus, &a->state, b);
	const SymRun *a_after_b = run_for(study, ANT_CALL, a->focus, &b->state, a);
	SmtTerm *differ =
		smt_and(smt_and(succeeds(a), succeeds(b)),
				sym_states_differ(&b_after_a->state, &a_after_b->state, study->differing_row));
	SmtTerm *both_orders_succeed = smt_and(succeeds(b_after_a), succeeds(a_after_b));

	if (smt_overgrown())
		return;
	study->effects_differ = smt_or(study->effects_differ, differ);
	add_hazard(study,
			   (SymHazard){ANT_OBSTACLE_ORDER, .holds = smt_and(differ, both_orders_succeed)});
	study_order(study, a, b, b_after_a);
	study_order(study, b, a, a_after_b);
	study->ordinary = smt_or(study->ordinary, smt_and(is_ordinary(a), is_ordinary(b)));
}

SymStudy *
sym_begin_pair(SymCall *call, SymCall *ahead_of)
{
	SymStudy *study = begin_study(call, ahead_of);

	for (AntSide side = 0; side < ANT_SIDES; side++)
		for (int focus = 0; focus < sym_count_segments(study->calls[side]->procedure); focus++)
			study->steps[side] =
				lappend(study->steps[side], run_for(study, side, focus, &study->states[0], NULL));
	return study;
}

/* Whatever is written was looked for first, so writes meet if a write meets a read. */
static SmtTerm *
meets(const SymRun *writer, const SymRun *reader)
{
	SmtTerm *any = smt_bool(false);

	foreach_ptr(const SymRead, read, reader->reads)
	{
		SymRegion region = read->region;

		foreach_ptr(const SymWrite, own, reader->writes)
			if (own->region == &read->region ||
				(own->before && own->effect->subject == read->effect))
				region.reads = bms_add_range(NULL, 0, region.relation->ncolumns - 1);
		foreach_ptr(const SymWrite, write, writer->writes)
		{
			SymWrite on_any_path = *write;

			on_any_path.guard = write->found;
			if (!sym_awaits_generated_key(read, write) && !smt_overgrown())
				any = smt_or(any, sym_touches(&on_any_path, &region));
		}
	}
	return any;
}

SmtTerm *
sym_meeting(const SymStudy *study)
{
	SmtTerm *any = smt_bool(false);

	foreach_ptr(const SymRun, a, study->steps[ANT_CALL])
		foreach_ptr(const SymRun, b, study->steps[ANT_AHEAD_OF])
			any = smt_or(any, smt_or(meets(a, b), meets(b, a)));
	return any;
}

SymStudy *
sym_study_pair(SymStudy *study)
{
	foreach_ptr(const SymRun, a, study->steps[ANT_CALL])
		foreach_ptr(const SymRun, b, study->steps[ANT_AHEAD_OF])
			if (!smt_overgrown() && (may_disturb(a, b) || may_disturb(b, a)))
				study_steps(study, a, b);
	return study;
}
