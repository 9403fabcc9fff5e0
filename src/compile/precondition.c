/*
 * precondition.c
 *		The paper's typing rule: a precondition doesn't depend on weak columns.
 *
 * The analysis assumes preconditions, so each must come out the same in every order
 * of the calls.  An ASSERT of the procedure's own that is computed from a weak
 * column is refused.  One that a weak column reaches in any other way (through a
 * call, a branch or a write) becomes a guard.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "compile/compiler.h"
#include "effect/walk.h"

typedef struct Taint
{
	Bitmapset *computed; /* variables computed from a weak column */
	Bitmapset *swayed;	 /* those, and all that one may have had a bearing on */
} Taint;

typedef struct Exit
{
	const AntEffect *block;
	struct Exit *outer;
	Taint taint;
	bool swayed; /* a weak column decides whether the rest of the block runs */
} Exit;

typedef struct Checker
{
	AntCompiler *c;
	Exit *exits;
	List *swayed_tables;
	const char **sources; /* by variable: a weak column that it was computed from */
	int findings;		  /* grows with all that a loop's next round should know */
} Checker;

static void check_list(Checker *k, List *effects, Taint *taint, bool swayed);

static Taint
copy_taint(const Taint *taint)
{
	return (Taint){bms_copy(taint->computed), bms_copy(taint->swayed)};
}

static void
add_taint(Taint *taint, const Taint *other)
{
	taint->computed = bms_add_members(taint->computed, other->computed);
	taint->swayed = bms_add_members(taint->swayed, other->swayed);
}

static void
set_taint(Checker *k, Taint *taint, int variable, const char *source, bool swayed)
{
	taint->computed = (source ? bms_add_member : bms_del_member)(taint->computed, variable);
	taint->swayed = (source || swayed ? bms_add_member : bms_del_member)(taint->swayed, variable);
	if (source != NULL)
		k->sources[variable] = source;
}

static const char *
weak_name(const AntRelation *relation, int column)
{
	if (!relation->columns[column].weak)
		return NULL;
	return quote_qualified_identifier(get_rel_name(relation->relid),
									  relation->columns[column].name);
}

static void
sway_table(Checker *k, const AntRelation *relation)
{
	if (!list_member_ptr(k->swayed_tables, relation))
	{
		k->swayed_tables = lappend(k->swayed_tables, unconstify(AntRelation *, relation));
		k->findings++;
	}
}

/* Weak columns are suspect anyway, so only the strong ones count, and which rows there are. */
static bool
writes_strong(const AntEffect *write)
{
	foreach_int(column, write->columns)
	{
		if (!write->relation->columns[column].weak)
			return true;
	}
	return write->kind != ANT_EFFECT_UPDATE;
}

static void
check_regions(Checker *k, const AntEffect *summary, const char **source, bool *swayed)
{
	foreach_ptr(const AntRegion, region, summary->regions)
	{
		*swayed |= list_member_ptr(k->swayed_tables, region->relation);
		foreach_member(column, region->reads)
			*source = *source ? *source : weak_name(region->relation, column);
	}
	foreach_ptr(const AntRegion, region, summary->regions)
	{
		if ((*source != NULL || *swayed) &&
			(region->inserts || region->deletes || region->writes != NULL))
			sway_table(k, region->relation);
	}
}

static void
check_assertion(const Checker *k, AntEffect *assertion, const char *source, bool swayed)
{
	if (source != NULL && list_member_ptr(k->c->asserts, assertion))
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("ASSERT depends on weak column %s", source),
				errdetail("A precondition may depend on arguments and strong columns only."),
				errhint("Write IF ... THEN RAISE instead, or make the column strong."),
				errcontext("function %s, line %d", get_func_name(k->c->procedure->oid),
						   assertion->line));
	if (source != NULL || swayed)
		assertion->requirement = ANT_REQUIRE_GUARD;
}

static void
check_loop(Checker *k, const AntEffect *loop, Taint *taint, bool swayed)
{
	Taint before;
	int findings;

	do
	{
		before = copy_taint(taint);
		findings = k->findings;
		check_list(k, loop->body, taint, swayed);
		add_taint(taint, &before);
	} while (k->findings > findings || !bms_equal(taint->computed, before.computed) ||
			 !bms_equal(taint->swayed, before.swayed));
}

static void
check_control(Checker *k, AntEffect *effect, Taint *taint, bool swayed)
{
	Exit exit = {effect, k->exits};
	Exit *target = k->exits;

	if (effect->kind == ANT_EFFECT_LOOP)
		check_loop(k, effect, taint, swayed);
	else if (effect->kind == ANT_EFFECT_LEAVE)
	{
		while (target->block != effect->subject)
			target = target->outer;
		add_taint(&target->taint, taint);
		k->findings += swayed && !target->swayed;
		target->swayed |= swayed;
	}
	else
	{
		if (effect->kind == ANT_EFFECT_IF)
			exit.taint = copy_taint(taint);
		else
			k->exits = &exit;
		check_list(k, effect->body, taint, swayed);
		check_list(k, effect->otherwise, &exit.taint, swayed);
		add_taint(taint, &exit.taint);
		k->findings -= exit.swayed;
		k->exits = exit.outer;
	}
}

static void
check_effect(Checker *k, AntEffect *effect, Taint *taint, bool swayed)
{
	Bitmapset *used = ant_add_used_variables(NULL, effect);
	int first;
	const char *source;

	swayed |= bms_overlap(used, taint->swayed);
	for (const Exit *exit = k->exits; exit != NULL; exit = exit->outer)
		swayed |= exit->swayed;
	used = bms_int_members(used, taint->computed);
	first = bms_next_member(used, -1);
	source = first >= 0 ? k->sources[first] : NULL;
	bms_free(used);

	check_regions(k, effect, &source, &swayed);
	if (effect->kind == ANT_EFFECT_REQUIRE && effect->requirement != ANT_REQUIRE_INVARIANT)
		check_assertion(k, effect, source, swayed);
	else if (effect->kind == ANT_EFFECT_READ)
		swayed |= list_member_ptr(k->swayed_tables, effect->relation);
	else if (effect->relation != NULL && swayed && writes_strong(effect))
		sway_table(k, effect->relation);
	else if (effect->kind >= ANT_EFFECT_IF && effect->kind <= ANT_EFFECT_LEAVE)
		check_control(k, effect, taint, swayed);

	if (effect->target != ANT_NO_VARIABLE)
		set_taint(k, taint, effect->target, source, swayed);
	for (int i = 0; i < list_length(effect->targets); i++)
	{
		const char *own =
			effect->relation ? weak_name(effect->relation, list_nth_int(effect->columns, i)) : NULL;

		set_taint(k, taint, list_nth_int(effect->targets, i), own ? own : source, swayed);
	}
}

static void
check_list(Checker *k, List *effects, Taint *taint, bool swayed)
{
	check_stack_depth();
	foreach_ptr(AntEffect, effect, effects)
	{
		CHECK_FOR_INTERRUPTS();
		check_effect(k, effect, taint, swayed);
	}
}

static bool
is_precondition(AntEffect *effect, void *context)
{
	return effect->kind == ANT_EFFECT_REQUIRE && effect->requirement == ANT_REQUIRE_PRECONDITION;
}

void
ant_check_preconditions(AntCompiler *c)
{
	Checker k = {c, .sources = palloc0_array(const char *, list_length(c->procedure->variables))};
	Taint taint = {0};

	if (ant_any_effect(c->procedure->effects, is_precondition, NULL))
		check_list(&k, c->procedure->effects, &taint, false);
}
