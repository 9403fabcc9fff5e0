/*
 * failure.c
 *		Which expressions can fail, and where the plan decides whether they do.
 *
 * A plan made for the values at hand folds whatever depends on them alone, so
 * UPDATE t SET x = 1 / n fails for n = 0 even where no row matches; a generic plan
 * doesn't.  Such a failure is put under a condition that nothing foresees.
 */
#include "postgres.h"

#include "access/transam.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compile/draw.h"
#include "compile/emit.h"
#include "effect/walk.h"

/* Beside the leakproof functions.  That a sum doesn't overflow is ant's one assumption. */
static bool
is_total(Oid funcid)
{
	switch (funcid)
	{
		case F_INT2PL:
		case F_INT2MI:
		case F_INT4PL:
		case F_INT4MI:
		case F_INT8PL:
		case F_INT8MI:
		case F_INT24PL:
		case F_INT24MI:
		case F_INT42PL:
		case F_INT42MI:
		case F_INT48PL:
		case F_INT48MI:
		case F_INT84PL:
		case F_INT84MI:
		case F_NUMERIC_ADD:
		case F_NUMERIC_SUB:
		case F_NUMERIC_MUL:
		case F_NUMERIC_UMINUS:
		case F_NUMERIC_EQ:
		case F_NUMERIC_NE:
		case F_NUMERIC_LT:
		case F_NUMERIC_LE:
		case F_NUMERIC_GT:
		case F_NUMERIC_GE:
		case F_ENUM_EQ:
		case F_ENUM_NE:
		case F_TEXTCAT:
		case F_LOWER_TEXT:
		case F_UPPER_TEXT:
		case F_LENGTH_TEXT:
		case F_CARDINALITY:
		case F_ARRAY_LENGTH:
		case F_UNNEST_ANYARRAY:
		case F_RANGE_OVERLAPS:
		case F_RANGE_CONTAINS_ELEM:
		case F_GENERATE_SERIES_INT4_INT4:
			return true;
		default:
			return funcid < FirstNormalObjectId && get_func_leakproof(funcid);
	}
}

static bool
function_can_fail(Oid funcid, void *context)
{
	return !is_total(funcid);
}

static bool
aggregate_can_fail(const Aggref *aggregate)
{
	static const char *const total[] = {"count", "sum",		 "avg",		"min",
										"max",	 "bool_and", "bool_or", "string_agg"};

	for (size_t i = 0; aggregate->aggfnoid < FirstNormalObjectId && i < lengthof(total); i++)
	{
		if (strcmp(get_func_name(aggregate->aggfnoid), total[i]) == 0)
			return false;
	}
	return true;
}

/* Can this very node fail, whatever its arguments do?  In doubt it can. */
bool
ant_node_can_fail(Node *node)
{
	AntDrawKind kind;

	switch (nodeTag(node))
	{
		case T_Aggref:
			return aggregate_can_fail((Aggref *) node);
		case T_SubscriptingRef:
			return ((SubscriptingRef *) node)->refassgnexpr != NULL;
		case T_ArrayExpr:
			return ((ArrayExpr *) node)->multidims;
		case T_CoerceToDomain:
		case T_XmlExpr:
		case T_TableFunc:
			return true;
		default:
			return !ant_is_draw(node, &kind) &&
				   check_functions_in_node(node, function_can_fail, NULL);
	}
}

static bool
can_fail(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, can_fail, NULL, 0);
	return ant_node_can_fail(node) || expression_tree_walker(node, can_fail, NULL);
}

bool
ant_can_fail(Node *expression)
{
	return can_fail(expression, NULL);
}

static bool
needs_a_row(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return IsA(node, Var) || IsA(node, SubLink) || IsA(node, Aggref) || IsA(node, WindowFunc) ||
		   IsA(node, CaseTestExpr) || IsA(node, CoerceToDomain) ||
		   expression_tree_walker(node, needs_a_row, NULL);
}

static bool
find_folded(Node *node, List **folded)
{
	if (node == NULL || IsA(node, Query))
		return false;
	if (IsA(node, List) || IsA(node, TargetEntry) || IsA(node, CaseWhen) ||
		IsA(node, NamedArgExpr) || IsA(node, FromExpr) || IsA(node, JoinExpr) ||
		IsA(node, RangeTblRef) || IsA(node, OnConflictExpr) || IsA(node, InferenceElem) ||
		needs_a_row(node, NULL) || contain_mutable_functions(node) || ant_calls_inlined(node))
		return expression_tree_walker(node, find_folded, folded);

	/* What fails without any variable is noticed at the first call. */
	if (ant_can_fail(node) && ant_add_expression_variables(NULL, node) != NULL)
		*folded = lappend(*folded, node);
	return false;
}

/* For a clause that is evaluated only if there is a row. */
void
ant_fold_early(AntCompiler *c, Node *clause)
{
	List *folded = NIL;

	find_folded(clause, &folded);
	if (folded == NIL)
		return;
	ant_begin_if(c, ant_unforeseen(c, "the planner's choice"));
	foreach_ptr(Node, expression, folded)
		ant_save(c, "folded", ant_lower(c, NULL, expression));
	ant_end(c);
}
