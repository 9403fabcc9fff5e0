/*
 * summary.c
 *		Building a SUMMARY effect.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "compile/emit.h"
#include "compile/summary.h"
#include "effect/walk.h"

AntSummary *
ant_begin_summary(AntCompiler *c, const char *label)
{
	AntSummary *s = palloc_object(AntSummary);

	*s = (AntSummary){.c = c, .label = label};
	return s;
}

/* The value may be a list. */
void
ant_summary_input(AntSummary *s, Expr *value)
{
	s->inputs = ant_add_expression_variables(s->inputs, (Node *) value);
}

Expr *
ant_summary_target(AntSummary *s, const char *name, const Expr *like, bool never_null)
{
	int variable = ant_variable_like(s->c, name, like);

	((AntVariable *) llast(s->c->procedure->variables))->never_null = never_null;
	s->targets = lappend_int(s->targets, variable);
	return ant_value_of(s->c, variable);
}

/* Says what a target is of the statement, and returns it. */
Expr *
ant_summary_output(AntSummary *s, int output, Expr *target)
{
	((AntVariable *) list_nth(s->c->procedure->variables, ant_variable_in(target)))->output =
		output;
	return target;
}

static Node *
number_inputs(Node *node, AntSummary *s)
{
	if (node != NULL && IsA(node, Param))
	{
		Param *param = copyObject((Param *) node);

		param->paramkind = PARAM_EXTERN;
		param->paramid = 1 + bms_member_index(s->inputs, param->paramid);
		if (param->paramid == 0)
			s->kind = ANT_SUMMARY_OTHER;
		return (Node *) param;
	}
	return expression_tree_mutator(node, number_inputs, s);
}

static Node *
bind_variables(Node *node, AntSummary *s)
{
	if (node != NULL && IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, bind_variables, s, 0);
	if (node != NULL && IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN)
		return number_inputs((Node *) ant_load_datum(s->c, ((Param *) node)->paramid - 1), s);
	return expression_tree_mutator(node, bind_variables, s);
}

/* Keeps the query, if it needs nothing but the inputs, which must all have been named. */
void
ant_summary_query(AntSummary *s, const Query *query)
{
	Node *node = (Node *) copyObject(query);

	if (s->draws || contain_vars_of_level(node, 1))
		return;
	s->kind = ANT_SUMMARY_QUERY;
	ant_begin_aside(s->c);
	s->query = (Query *) bind_variables(node, s);
	if (ant_end(s->c) != NIL)
		s->kind = ANT_SUMMARY_OTHER;
}

/* A replay hands out the drawn values in their order, so the rows must keep theirs. */
void
ant_summary_draw(AntSummary *s, const char *source)
{
	s->draws = true;
	if (!s->ordered)
		ant_hazard(s->c, psprintf("drawing %s for rows that have no order", source),
				   "Draw the value once, into a variable, or write the rows one by one in a FOR "
				   "loop.");
}

AntRegion *
ant_add_region(AntSummary *s, const AntRelation *relation, Expr **bounds)
{
	AntRegion *region = palloc0_object(AntRegion);

	region->relation = relation;
	for (int i = 0; bounds != NULL && i < relation->ncolumns; i++)
	{
		if (bounds[i] != NULL)
		{
			region->columns = lappend_int(region->columns, i);
			region->values = lappend(region->values, bounds[i]);
		}
	}
	s->regions = lappend(s->regions, region);
	return region;
}

static void
widen(AntRegion *region, const AntRegion *other)
{
	region->reads = bms_add_members(region->reads, other->reads);
	region->writes = bms_add_members(region->writes, other->writes);
	region->inserts |= other->inserts;
	region->deletes |= other->deletes;
}

static List *
merge_regions(List *regions)
{
	List *merged = NIL;

	foreach_ptr(AntRegion, region, regions)
	{
		AntRegion *same = NULL;

		foreach_ptr(AntRegion, earlier, merged)
		{
			if (earlier->relation == region->relation && equal(earlier->columns, region->columns) &&
				equal(earlier->values, region->values))
				same = earlier;
		}
		if (same != NULL)
			widen(same, region);
		else
			merged = lappend(merged, region);
	}
	return merged;
}

static bool
note_peek(AntEffect *effect, void *summary)
{
	AntSummary *s = summary;

	if (effect->kind == ANT_EFFECT_READ)
		s->peeked = list_append_unique_ptr(s->peeked, unconstify(AntRelation *, effect->relation));
	foreach_ptr(const AntRegion, region, effect->regions)
		s->peeked = list_append_unique_ptr(s->peeked, unconstify(AntRelation *, region->relation));
	return false;
}

void
ant_note_peeks(AntSummary *s, List *effects)
{
	if (!s->ordered)
		ant_any_effect(effects, note_peek, s);
}

void
ant_end_summary(AntSummary *s)
{
	AntEffect *effect;

	foreach_ptr(const AntRelation, relation, s->peeked)
	{
		if (list_member_ptr(s->written, relation))
			ant_hazard(s->c,
					   psprintf("a function or trigger that reads %s while its rows are written "
								"in no order",
								relation->name),
					   "Go through the rows in a FOR loop.");
	}
	if (s->draws)
		ant_summary_input(s, ant_draw(s->c, ANT_DRAW_ANY, "the rows' own draws", ant_bigint(0)));
	effect = ant_emit(s->c, ANT_EFFECT_SUMMARY);
	effect->label = s->label;
	effect->regions = merge_regions(s->regions);
	effect->targets = s->targets;
	effect->may_fail = s->may_fail;
	effect->summary = s->kind;
	effect->query = s->query;
	foreach_member(variable, s->inputs)
		effect->values = lappend(effect->values, ant_value_of(s->c, variable));
}

static List *
derive(AntSummary *s, List *inputs, List *like, bool never_null)
{
	List *values = NIL;

	ant_summary_input(s, (Expr *) inputs);
	foreach_ptr(Expr, model, like)
		values =
			lappend(values, ant_summary_output(s, list_length(values) + 1,
											   ant_summary_target(s, "value", model, never_null)));
	ant_end_summary(s);
	return values;
}

List *
ant_derive(AntCompiler *c, const char *label, List *inputs, List *like, bool never_null)
{
	return derive(ant_begin_summary(c, label), inputs, like, never_null);
}

List *
ant_derive_row(AntCompiler *c, Expr *rows, Expr *position, List *like)
{
	AntSummary *s = ant_begin_summary(c, "the next row");

	s->kind = ANT_SUMMARY_NEXT_ROW;
	return derive(s, list_make2(rows, position), like, false);
}

static Bitmapset *
add_columns(Bitmapset *set, List *columns)
{
	foreach_int(column, columns)
		set = bms_add_member(set, column);
	return set;
}

static void
absorb_access(AntRegion *region, const AntEffect *effect)
{
	if (effect->kind == ANT_EFFECT_READ)
		region->reads = add_columns(add_columns(NULL, effect->columns), effect->key->columns);
	if (effect->kind == ANT_EFFECT_UPDATE)
		region->writes = add_columns(NULL, effect->columns);
	region->inserts = effect->kind == ANT_EFFECT_INSERT;
	region->deletes = effect->kind == ANT_EFFECT_DELETE;
}

static bool
absorb_effect(AntEffect *effect, void *summary)
{
	AntSummary *s = summary;

	s->may_fail |= effect->kind == ANT_EFFECT_REQUIRE || effect->may_fail ||
				   ant_can_fail((Node *) effect->value) || ant_can_fail((Node *) effect->values);
	if (effect->kind == ANT_EFFECT_DRAW && !ant_is_unforeseen(effect))
		ant_summary_draw(s, effect->label);
	else if (effect->kind == ANT_EFFECT_DRAW)
		s->draws = true;
	else if (effect->relation != NULL)
		absorb_access(ant_add_region(s, effect->relation, NULL), effect);
	foreach_ptr(const AntRegion, inner, effect->regions)
	{
		AntRegion *region = ant_add_region(s, inner->relation, NULL);

		widen(region, inner);
		region->reads = add_columns(region->reads, inner->columns);
	}
	return false;
}

Bitmapset *
ant_absorb(AntSummary *s, List *effects, Bitmapset *needed)
{
	effects = ant_prune(ant_simplify(effects), &needed);
	ant_any_effect(effects, absorb_effect, s);
	if (!s->ordered && !ant_is_order_free(effects))
		ant_hazard(s->c, "a function or trigger that writes for rows that have no order",
				   "Go through the rows in a FOR loop.");
	foreach_ptr(const AntEffect, constant, s->c->constants)
	{
		if (bms_is_member(constant->target, needed))
			s->inputs = bms_add_member(s->inputs, constant->target);
	}
	return needed;
}
