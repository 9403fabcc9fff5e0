/*
 * judge.c
 *		Reaching verdicts, with the solver's help.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/memutils.h"

#include "analysis/atom.h"
#include "analysis/interleave.h"
#include "analysis/judge.h"
#include "analysis/search.h"
#include "analysis/solver.h"
#include "catalog/compat.h"

#define TOO_HARD "the solver could not prove that it is safe without the lock"

static MemoryContext
begin_problem(void)
{
	MemoryContext caller = MemoryContextSwitchTo(
		AllocSetContextCreate(CurrentMemoryContext, "ant problem", ALLOCSET_DEFAULT_SIZES));

	smt_begin_problem();
	return caller;
}

static char *
end_problem(MemoryContext caller, const char *verdict)
{
	MemoryContext problem = MemoryContextSwitchTo(caller);
	char *copy = pstrdup(verdict);

	MemoryContextDelete(problem);
	return copy;
}

static char *
describe_hazard(const SymHazard *hazard)
{
	switch (hazard->obstacle)
	{
		case ANT_OBSTACLE_STRONG_WRITE:
			return psprintf("it writes a strong field, %s", hazard->detail);
		case ANT_OBSTACLE_WEAK_FAILURE:
			return psprintf("weak values decide whether it fails, by %s", hazard->detail);
		case ANT_OBSTACLE_ORDER:
			return "two calls of it may not commute";
		case ANT_OBSTACLE_PERMISSIBILITY:
			return psprintf("one call of it can decide whether another fails, by %s",
							hazard->detail);
		case ANT_OBSTACLE_STRONG_READ:
			return psprintf("one call of it reads what another writes, %s", hazard->detail);
		default:
			return "one call of it can change which values another draws, or how its loop goes";
	}
}

/* The first obstacle of these that stands, given that. */
static const char *
first_obstacle(const SymStudy *study, int obstacles, SmtTerm *given)
{
	foreach_ptr(const SymHazard, hazard, study->hazards)
		if ((obstacles & (1 << hazard->obstacle)) && !hazard->spares_local &&
			smt_check(smt_and(given, hazard->holds), SMT_ROUGHLY, NIL, NULL) == SMT_POSSIBLE)
			return describe_hazard(hazard);
	return TOO_HARD;
}

static bool
builds_on_old_value(const SymWrite *write)
{
	foreach_member(column, write->before ? write->columns : NULL)
		if (list_member_ptr(smt_parts(sym_add_terms(NIL, write->after->values[column])),
							write->before->values[column]->type == NUMERICOID
								? write->before->values[column]->kind
								: write->before->values[column]->main))
			return true;
	return write->inserts;
}

static void
note_writes(AntVerdict *verdict, const SymRun *run)
{
	const List *relations = run->call->procedure->relations;

	foreach_ptr(const SymWrite, write, run->writes)
	{
		bool generates = false;

		verdict->accumulates |= builds_on_old_value(write);
		for (int i = 0; write->effect->kind == ANT_EFFECT_INSERT && i < write->relation->ncolumns;
			 i++)
			generates |= write->after->values[i]->generated;
		for (int place = 0; generates && place < list_length(relations); place++)
			if (((const AntRelation *) list_nth(relations, place))->relid == write->relation->relid)
				verdict->fresh = bms_add_member(verdict->fresh, place);
	}
}

/* Local calls of one procedure must be independent of each other too. */
static void
judge_twins(AntVerdict *verdict, SymCall *call)
{
	const SymStudy *study =
		sym_study_pair(sym_begin_pair(call, sym_call(ANT_AHEAD_OF, call->procedure)));
	const AntCondition *alone = verdict->local;

	verdict->local =
		sym_rule_out_between_twins(study, sym_hazard(study, SYM_ANY_OBSTACLE, true), alone);
	if (verdict->local != alone)
		verdict->obstacle = first_obstacle(
			study, SYM_ANY_OBSTACLE,
			sym_condition(study->calls, ant_condition_and(alone, ant_condition_swap(alone))));
}

char *
ant_judge(const AntProcedure *procedure)
{
	MemoryContext caller = begin_problem();
	const SymStudy *study = sym_study_call(sym_call(ANT_CALL, procedure));
	AntCondition *only_weak =
		sym_rule_out(study, sym_hazard(study, SYM_OBSTACLE(STRONG_WRITE), false));
	AntVerdict verdict = {.obstacle = ""};

	verdict.permissible = sym_rule_out(study, sym_hazard(study, SYM_OBSTACLE(WEAK_FAILURE), false));
	verdict.local = ant_condition_and(only_weak, verdict.permissible);
	if (!ant_condition_is(verdict.local, true))
		verdict.obstacle = first_obstacle(
			study,
			ant_condition_is(only_weak, true) ? SYM_ANY_OBSTACLE : SYM_OBSTACLE(STRONG_WRITE),
			smt_bool(true));
	if (!ant_condition_is(verdict.local, false) && procedure->writes)
		judge_twins(&verdict, study->calls[ANT_CALL]);
	foreach_ptr(const SymRun, run, study->runs)
		note_writes(&verdict, run);

	/* Runs that were cut short may have missed an INSERT. */
	if (smt_overgrown())
	{
		verdict = *ant_worst_verdict("it is too large to analyse");
		verdict.fresh = bms_add_range(NULL, 0, list_length(procedure->relations) - 1);
	}
	return end_problem(caller, ant_write_verdict(&verdict));
}

/* Two calls aren't said to commute merely because one order always fails. */
static AntCondition *
judge_commuting(const SymStudy *study, AntCondition *independent)
{
	bool has_loops = sym_count_segments(study->calls[ANT_CALL]->procedure) > 1 ||
					 sym_count_segments(study->calls[ANT_AHEAD_OF]->procedure) > 1;

	/* Steps swap places through states in which neither order would have had to succeed. */
	SmtTerm *hazard =
		has_loops ? sym_hazard(study, ~SYM_OBSTACLE(STRONG_READ), false) : study->effects_differ;

	if (ant_condition_is(independent, true))
		return independent;
	return ant_condition_or(sym_rule_out_by_keys(study, hazard), independent);
}

static SymStudy *
begin_pair(const AntProcedure *const procedures[ANT_SIDES])
{
	return sym_begin_pair(sym_call(ANT_CALL, procedures[ANT_CALL]),
						  sym_call(ANT_AHEAD_OF, procedures[ANT_AHEAD_OF]));
}

static AntPairVerdict
judge_effects(const SymStudy *study, const AntCondition *both_local)
{
	SmtTerm *hazard = sym_hazard(study, SYM_ANY_OBSTACLE, false);
	AntPairVerdict verdict = {.interleave = ant_condition_constant(true)};

	verdict.both_local =
		ant_condition_is(both_local, false) ||
		smt_refutes(smt_and(smt_abbreviate(sym_hazard(study, SYM_ANY_OBSTACLE, true)),
							sym_condition(study->calls, both_local)));
	if (verdict.both_local && ant_condition_is(both_local, true))
		hazard = sym_hazard(study, SYM_OBSTACLE(STRONG_READ), false);
	verdict.independent = sym_rule_out(study, hazard);
	verdict.commute = judge_commuting(study, verdict.independent);
	return verdict;
}

/* This is a problem of its own, so that it is solved even where the other was too hard. */
static AntCondition *
judge_apart(const AntProcedure *const procedures[ANT_SIDES])
{
	const SymStudy *study;

	smt_begin_problem();
	study = begin_pair(procedures);
	return sym_rule_out_by_keys(study, sym_meeting(study));
}

char *
ant_judge_pair(const AntProcedure *const procedures[ANT_SIDES],
			   const AntVerdict *const verdicts[ANT_SIDES])
{
	MemoryContext caller = begin_problem();
	AntPairVerdict verdict =
		judge_effects(sym_study_pair(begin_pair(procedures)),
					  ant_condition_and(verdicts[ANT_CALL]->local,
										ant_condition_swap(verdicts[ANT_AHEAD_OF]->local)));
	bool interleaves = ant_always_interleave(procedures[ANT_CALL], procedures[ANT_AHEAD_OF]);
	bool unproved = ant_condition_is(verdict.independent, false);
	AntCondition *apart = unproved || !interleaves ? judge_apart(procedures) : NULL;

	if (!interleaves)
		verdict.interleave = apart;
	if (unproved)
	{
		verdict.independent = apart;
		verdict.commute = ant_condition_or(verdict.commute, apart);
		verdict.both_local |= ant_condition_is(apart, true);
	}
	return end_problem(caller, ant_write_pair_verdict(&verdict));
}
