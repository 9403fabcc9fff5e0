/*
 * commute.c
 *		Whether the order matters in which some effects run for several rows.
 *
 * A trigger runs for the rows of a statement in the order of the plan, which may
 * be another on each node.  That does no harm if it only inserts, and adds to
 * columns that it doesn't otherwise look at: the audit trail and the counter.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "compile/emit.h"
#include "effect/walk.h"

typedef struct Order
{
	List *effects;	   /* all of them, flat */
	Bitmapset *summed; /* the variables that hold a column which is added to, before or after */
	List *sums;		   /* the ASSIGNs that add */
} Order;

static bool
flatten(AntEffect *effect, void *list)
{
	*(List **) list = lappend(*(List **) list, effect);
	return false;
}

/* The one effect that assigns a variable, or NULL. */
static AntEffect *
origin_of(const Order *order, const Expr *value)
{
	AntEffect *origin = NULL;

	foreach_ptr(AntEffect, effect, IsA(value, Param) ? order->effects : NIL)
	{
		if (effect->target != ant_variable_in(value) &&
			!list_member_int(effect->targets, ant_variable_in(value)))
			continue;
		if (origin != NULL)
			return NULL;
		origin = effect;
	}
	return origin;
}

/* The variable in which a READ puts a column. */
static int
target_of(const AntEffect *read, int column)
{
	for (int i = 0; i < list_length(read->columns); i++)
	{
		if (list_nth_int(read->columns, i) == column)
			return list_nth_int(read->targets, i);
	}
	return ANT_NO_VARIABLE;
}

/* Is the value the column's old one, plus or minus something, without rounding? */
static bool
is_sum(Order *order, const AntEffect *update, int column, const Expr *value)
{
	AntEffect *assignment = origin_of(order, value);
	const OpExpr *sum = assignment ? (OpExpr *) assignment->value : NULL;
	int old = target_of(update->subject, column);
	Oid type = update->relation->columns[column].type;

	if (sum == NULL || !IsA(sum, OpExpr) || list_length(sum->args) != 2 || old == ANT_NO_VARIABLE ||
		ant_variable_in(linitial(sum->args)) != old ||
		(type != INT2OID && type != INT4OID && type != INT8OID && type != NUMERICOID) ||
		sum->opno >= FirstNormalObjectId ||
		(strcmp(get_opname(sum->opno), "+") != 0 && strcmp(get_opname(sum->opno), "-") != 0))
		return false;
	order->summed = bms_add_member(bms_add_member(order->summed, old), assignment->target);
	order->sums = lappend(order->sums, assignment);
	return true;
}

/* Does anything else fetch this column, or store in it otherwise than by adding? */
static bool
is_only_summed(const Order *order, const AntEffect *update, int column)
{
	foreach_ptr(const AntEffect, effect, order->effects)
	{
		if (effect->kind == ANT_EFFECT_READ && effect->relation == update->relation &&
			(list_member_int(effect->key->columns, column) ||
			 (list_member_int(effect->columns, column) &&
			  !bms_is_member(target_of(effect, column), order->summed))))
			return false;
		foreach_ptr(const AntRegion, region, effect->regions)
		{
			if (region->relation == update->relation &&
				(bms_is_member(column, region->reads) || list_member_int(region->columns, column)))
				return false;
		}
	}
	return true;
}

/* An insert fails in any order or in none, unless something looks for its row. */
static bool
is_looked_for(const Order *order, const AntRelation *relation)
{
	foreach_ptr(const AntEffect, effect, order->effects)
	{
		if (effect->kind == ANT_EFFECT_READ && effect->relation == relation &&
			effect->purpose != ANT_READ_UNIQUE)
			return true;
		foreach_ptr(const AntRegion, region, effect->regions)
		{
			if (region->relation == relation)
				return true;
		}
	}
	return false;
}

static bool
is_order_free(const Order *order, const AntEffect *effect)
{
	if (list_member_ptr(order->sums, effect))
		return !bms_overlap(
			ant_add_expression_variables(NULL, lsecond(((OpExpr *) effect->value)->args)),
			order->summed);
	if (effect->kind == ANT_EFFECT_UPDATE)
	{
		foreach_int(column, effect->columns)
		{
			if (!is_only_summed(order, effect, column))
				return false;
		}
		return true;
	}
	foreach_ptr(const AntRegion, region, effect->regions)
	{
		if (region->inserts || region->deletes || region->writes != NULL)
			return false;
	}
	if (effect->kind == ANT_EFFECT_DELETE ||
		(effect->kind == ANT_EFFECT_INSERT && is_looked_for(order, effect->relation)))
		return false;

	/* A sum that is NULL stays so; but a bound may be crossed in one order only. */
	return (effect->kind == ANT_EFFECT_REQUIRE && IsA(effect->value, NullTest)) ||
		   !bms_overlap(ant_add_used_variables(NULL, effect), order->summed);
}

bool
ant_is_order_free(List *effects)
{
	Order order = {0};

	ant_any_effect(effects, flatten, &order.effects);
	foreach_ptr(const AntEffect, effect, order.effects)
	{
		for (int i = 0; effect->kind == ANT_EFFECT_UPDATE && i < list_length(effect->columns); i++)
		{
			if (!is_sum(&order, effect, list_nth_int(effect->columns, i),
						list_nth(effect->values, i)))
				return false;
		}
	}
	foreach_ptr(const AntEffect, effect, order.effects)
	{
		if (!is_order_free(&order, effect))
			return false;
	}
	return true;
}
