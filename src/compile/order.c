/*
 * order.c
 *		Giving a query's rows the same order on every node.
 *
 * All rests on one inference: from the columns that are known, by sorting or by an
 * equality, a key determines its row; and that makes its other columns known.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "parser/parse_clause.h"
#include "parser/parse_oper.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/compat.h"
#include "compile/draw.h"
#include "compile/order.h"

typedef struct Inference
{
	Query *query;
	AntDescriber describe;
	void *context;
	List *sorted;		   /* expressions in which two rows are known to tie */
	Bitmapset *determined; /* range table indexes */
} Inference;

int64
ant_constant_limit(const Query *query)
{
	const Node *node = query->limitCount;
	const Const *limit;

	if (node != NULL && IsA(node, FuncExpr) && ((const FuncExpr *) node)->funcid == F_INT8_INT4)
		node = linitial(((const FuncExpr *) node)->args);
	limit = (const Const *) node;
	if (node == NULL || !IsA(node, Const) || limit->constisnull)
		return -1;
	return limit->consttype == INT4OID ? DatumGetInt32(limit->constvalue)
									   : DatumGetInt64(limit->constvalue);
}

static bool
is_sorted_by(const Inference *in, int rtindex, AttrNumber attnum)
{
	foreach_ptr(Var, var, in->sorted)
	{
		while (IsA(var, RelabelType))
			var = (Var *) ((RelabelType *) var)->arg;
		if (IsA(var, Var) && var->varlevelsup == 0 && var->varno == rtindex &&
			var->varattno == attnum)
			return true;
	}
	return false;
}

static bool
is_known(const Inference *in, Node *value)
{
	foreach_ptr(Var, var, pull_vars_of_level(value, 0))
	{
		if (!bms_is_member(var->varno, in->determined) &&
			!is_sorted_by(in, var->varno, var->varattno))
			return false;
	}
	return true;
}

/* Rows tie in a NULL too, and a key allows many of those. */
static bool
is_fixed(const Inference *in, int rtindex, const AntColumn *column)
{
	foreach_ptr(Node, conjunct, ant_restrictions(in->query, rtindex))
	{
		Expr *value = ant_equated_value(conjunct, rtindex, column);

		if (value != NULL && is_known(in, (Node *) value))
			return true;
	}
	return column->not_null && is_sorted_by(in, rtindex, column->attnum);
}

static bool
has_fixed_key(const Inference *in, int rtindex, const AntRelation *relation)
{
	foreach_ptr(const AntKey, key, relation ? relation->keys : NIL)
	{
		bool fixed = true;

		foreach_int(column, key->columns)
			fixed = fixed && is_fixed(in, rtindex, &relation->columns[column]);
		if (fixed)
			return true;
	}
	return false;
}

/* What a subquery groups by is its key. */
static bool
is_subquery_determined(const Inference *in, int rtindex, Query *subquery)
{
	List *key = subquery->distinctClause ? subquery->distinctClause : subquery->groupClause;

	if (ant_has_one_row(subquery, in->describe, in->context))
		return true;
	foreach_ptr(SortGroupClause, clause, key)
	{
		const TargetEntry *entry = get_sortgroupclause_tle(clause, subquery->targetList);
		AntColumn column = {.attnum = entry->resno,
							.type = exprType((Node *) entry->expr),
							.collation = exprCollation((Node *) entry->expr),
							.not_null = true};

		if (!is_fixed(in, rtindex, &column))
			return false;
	}
	return key != NIL && subquery->groupingSets == NIL && !subquery->hasTargetSRFs;
}

static bool
is_determined(const Inference *in, int rtindex)
{
	const RangeTblEntry *entry = rt_fetch(rtindex, in->query->rtable);

	if (entry->rtekind == RTE_RELATION)
		return has_fixed_key(in, rtindex, in->describe(entry->relid, in->context));
	if (entry->rtekind == RTE_SUBQUERY)
		return (!entry->lateral ||
				bms_is_subset(pull_varnos_of_level(NULL, (Node *) entry->subquery, 1),
							  in->determined)) &&
			   is_subquery_determined(in, rtindex, entry->subquery);
	if (entry->rtekind == RTE_FUNCTION)
		return is_known(in, (Node *) entry->functions) &&
			   (!expression_returns_set((Node *) entry->functions) ||
				(entry->funcordinality &&
				 is_sorted_by(in, rtindex, (AttrNumber) list_length(entry->eref->colnames))));
	if (entry->rtekind != RTE_CTE || entry->ctelevelsup > 0)
		return false;
	foreach_ptr(CommonTableExpr, part, in->query->cteList)
	{
		if (strcmp(part->ctename, entry->ctename) == 0 && !part->cterecursive)
			return is_subquery_determined(in, rtindex, castNode(Query, part->ctequery));
	}
	return false;
}

/* Returns the entries of FROM whose rows are left open. */
static Bitmapset *
infer(Inference *in)
{
	Bitmapset *open = bms_difference(ant_joined_entries(in->query), in->determined);
	bool progress = true;

	check_stack_depth();
	while (progress)
	{
		progress = false;
		foreach_member(rtindex, open)
		{
			if (is_determined(in, rtindex))
			{
				in->determined = bms_add_member(in->determined, rtindex);
				open = bms_del_member(open, rtindex);
				progress = true;
			}
		}
	}
	return open;
}

bool
ant_determines_rows(Query *query, List *expressions, AntDescriber describe, void *context)
{
	Inference in = {query, describe, context, expressions};

	return bms_is_empty(infer(&in));
}

bool
ant_target_determines_rows(Query *query, AntDescriber describe, void *context)
{
	Inference in = {query, describe, context, NIL, bms_make_singleton(query->resultRelation)};

	return bms_is_empty(infer(&in));
}

bool
ant_has_one_row(Query *query, AntDescriber describe, void *context)
{
	int64 limit = ant_constant_limit(query);

	if (limit >= 0 && limit <= 1 && query->limitOption != LIMIT_OPTION_WITH_TIES)
		return true;
	if (query->hasTargetSRFs || query->setOperations != NULL || query->groupingSets != NIL)
		return false;
	return (query->hasAggs && query->groupClause == NIL) ||
		   ant_determines_rows(query, NIL, describe, context);
}

bool
ant_picks_rows(const Query *query)
{
	return query->hasDistinctOn || ((query->limitCount != NULL || query->limitOffset != NULL) &&
									query->limitOption != LIMIT_OPTION_WITH_TIES);
}

/* The only entry of FROM, if the query hands its rows on in their order. */
static RangeTblEntry *
passes_through(const Query *query)
{
	int rtindex;

	if (query->sortClause != NIL || query->groupClause != NIL || query->groupingSets != NIL ||
		query->distinctClause != NIL || query->hasWindowFuncs ||
		checkExprHasSubLink(query->jointree->quals) ||
		!bms_get_singleton_member(ant_joined_entries(query), &rtindex))
		return NULL;
	return rt_fetch(rtindex, query->rtable);
}

bool
ant_has_natural_order(const Query *query)
{
	const RangeTblEntry *source = passes_through(query);

	if (source == NULL)
		return query->jointree->fromlist == NIL && query->setOperations == NULL &&
			   query->sortClause == NIL && query->distinctClause == NIL;
	if (source->rtekind == RTE_SUBQUERY)
		return ant_has_natural_order(source->subquery);
	return source->rtekind == RTE_FUNCTION || source->rtekind == RTE_VALUES;
}

static bool
sort_by_entry(Query *query, TargetEntry *entry)
{
	SortGroupClause *clause = makeNode(SortGroupClause);
	Oid type = exprType((Node *) entry->expr);

	if (targetIsInSortList(entry, InvalidOid, query->sortClause))
		return true;
	get_sort_group_operators(type, false, false, false, &clause->sortop, &clause->eqop, NULL,
							 &clause->hashable);
	if (!OidIsValid(clause->sortop) || ant_is_volatile((Node *) entry->expr) ||
		(type_is_collatable(type) && !OidIsValid(exprCollation((Node *) entry->expr))))
		return false;
	clause->tleSortGroupRef = assignSortGroupRef(entry, query->targetList);
	query->sortClause = lappend(query->sortClause, clause);
	return true;
}

static bool
sort_by(Query *query, Var *var)
{
	TargetEntry *entry = tlist_member((Expr *) var, query->targetList);

	if (entry == NULL)
	{
		entry = makeTargetEntry((Expr *) copyObject(var),
								(AttrNumber) (list_length(query->targetList) + 1), NULL, true);
		query->targetList = lappend(query->targetList, entry);
	}
	return sort_by_entry(query, entry);
}

/* Without a key, rows that tie in all that is used of them are as good as one another. */
static bool
sort_by_row(Inference *in, int rtindex)
{
	Query *query = in->query;
	const RangeTblEntry *entry = rt_fetch(rtindex, query->rtable);
	const AntRelation *relation =
		entry->rtekind == RTE_RELATION ? in->describe(entry->relid, in->context) : NULL;
	bool sorted = true;

	if (relation == NULL || relation->identity == NULL)
	{
		Node *used = flatten_join_alias_vars(query, (Node *) query->targetList);

		foreach_ptr(Var, var, pull_vars_of_level(used, 0))
		{
			if (var->varno == rtindex)
				sorted = sorted && sort_by(query, makeVar(rtindex, var->varattno, var->vartype,
														  var->vartypmod, var->varcollid, 0));
		}
		return sorted;
	}
	foreach_int(number, relation->identity->columns)
	{
		const AntColumn *column = &relation->columns[number];
		Var *var = makeVar(rtindex, column->attnum, InvalidOid, -1, InvalidOid, 0);

		get_atttypetypmodcoll(entry->relid, column->attnum, &var->vartype, &var->vartypmod,
							  &var->varcollid);
		sorted = sorted && sort_by(query, var);
	}
	in->determined = bms_add_member(in->determined, rtindex);
	return sorted;
}

static bool
sort_by_clauses(Query *query, List *clauses)
{
	foreach_ptr(SortGroupClause, clause, clauses)
	{
		if (!sort_by_entry(query, get_sortgroupclause_tle(clause, query->targetList)))
			return false;
	}
	return true;
}

static bool
add_sort_keys(Query *query, AntDescriber describe, void *context)
{
	Inference in = {query, describe, context};
	bool sorted = sort_by_clauses(query, query->distinctClause);

	if (query->setOperations != NULL || query->groupingSets != NIL || query->hasTargetSRFs)
	{
		foreach_ptr(TargetEntry, entry, query->targetList)
			sorted = sorted && sort_by_entry(query, entry);
		return sorted;
	}
	if (query->distinctClause != NIL && !query->hasDistinctOn)
		return sorted;
	if (query->groupClause != NIL || query->hasAggs)
		return sorted && sort_by_clauses(query, query->groupClause);
	in.sorted = get_sortgrouplist_exprs(query->sortClause, query->targetList);
	foreach_member(rtindex, ant_joined_entries(query))
	{
		if (bms_is_member(rtindex, infer(&in)))
			sorted = sorted && sort_by_row(&in, rtindex);
	}
	return sorted;
}

bool
ant_break_ties(Query *query, AntDescriber describe, void *context)
{
	const RangeTblEntry *source = passes_through(query);
	Query unlimited = *query;

	unlimited.limitCount = NULL;
	if (ant_has_natural_order(query) || ant_has_one_row(&unlimited, describe, context))
		return true;
	if (source != NULL && source->rtekind == RTE_SUBQUERY &&
		(query->commandType == CMD_INSERT || source->subquery->sortClause != NIL))
		return ant_break_ties(source->subquery, describe, context);
	return query->commandType == CMD_SELECT && query->limitOption != LIMIT_OPTION_WITH_TIES &&
		   add_sort_keys(query, describe, context);
}

static bool
impose_within(Node *node, Inference *in)
{
	if (node == NULL)
		return false;
	if (IsA(node, SubLink) && ((SubLink *) node)->subLinkType == ARRAY_SUBLINK)
		ant_break_ties(castNode(Query, ((SubLink *) node)->subselect), in->describe, in->context);
	if (!IsA(node, Query))
		return expression_tree_walker(node, impose_within, in);
	if (ant_picks_rows((Query *) node) || ((Query *) node)->commandType == CMD_INSERT)
		ant_break_ties((Query *) node, in->describe, in->context);
	return query_tree_walker((Query *) node, impose_within, in, 0);
}

void
ant_impose_order(Query *query, AntDescriber describe, void *context)
{
	Inference in = {query, describe, context};

	if (query->commandType == CMD_SELECT)
		ant_break_ties(query, describe, context);
	impose_within((Node *) query, &in);
}
