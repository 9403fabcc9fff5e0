/*
 * walk.c
 *		Visiting the effects of a list, and the variables of an effect.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "catalog/compat.h"
#include "effect/walk.h"

bool
ant_any_effect(List *effects, bool (*visit)(AntEffect *, void *), void *context)
{
	check_stack_depth();
	foreach_ptr(AntEffect, effect, effects)
	{
		if (visit(effect, context) || ant_any_effect(effect->body, visit, context) ||
			ant_any_effect(effect->otherwise, visit, context))
			return true;
	}
	return false;
}

static bool
collect_variables(Node *node, Bitmapset **set)
{
	if (node != NULL && IsA(node, Param))
		*set = bms_add_member(*set, ((Param *) node)->paramid);
	return expression_tree_walker(node, collect_variables, set);
}

Bitmapset *
ant_add_expression_variables(Bitmapset *set, Node *expression)
{
	collect_variables(expression, &set);
	return set;
}

Bitmapset *
ant_add_used_variables(Bitmapset *set, const AntEffect *effect)
{
	collect_variables((Node *) effect->value, &set);
	collect_variables((Node *) effect->position, &set);
	collect_variables((Node *) effect->values, &set);
	foreach_ptr(const AntRegion, region, effect->regions)
		collect_variables((Node *) region->values, &set);
	return set;
}

Bitmapset *
ant_add_assigned_variables(Bitmapset *set, const AntEffect *effect)
{
	if (effect->target != ANT_NO_VARIABLE)
		set = bms_add_member(set, effect->target);
	foreach_int(target, effect->targets)
		set = bms_add_member(set, target);
	return set;
}
