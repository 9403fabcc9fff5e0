/*
 * vet_order.c
 *		Finding what depends on an order of rows that can't be fixed.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "compile/compiler.h"
#include "compile/order.h"

static bool
is_named(Oid funcid, const char *const *names)
{
	for (; funcid < FirstNormalObjectId && *names != NULL; names++)
	{
		if (strcmp(get_func_name(funcid), *names) == 0)
			return true;
	}
	return false;
}

/* Adding floats isn't associative. */
static bool
ignores_order(Oid aggregate, Oid result)
{
	static const char *const always[] = {"count",	"min",		 "max",		"bool_and",
										 "bool_or", "every",	 "bit_and", "bit_or",
										 "bit_xor", "range_agg", NULL};
	static const char *const if_exact[] = {"sum",		 "avg",			"stddev",
										   "stddev_pop", "stddev_samp", "variance",
										   "var_pop",	 "var_samp",	NULL};

	return is_named(aggregate, always) ||
		   (is_named(aggregate, if_exact) && result != FLOAT4OID && result != FLOAT8OID);
}

static bool
is_settled_aggregate(AntCompiler *c, Query *query, const Aggref *aggregate)
{
	List *sorted = get_sortgrouplist_exprs(aggregate->aggorder, aggregate->args);
	Query input = *query;
	bool all_sorted = true;

	foreach_ptr(TargetEntry, argument, aggregate->args)
		all_sorted &= argument->ressortgroupref != 0 || !contain_var_clause((Node *) argument);
	input.sortClause = NIL;
	sorted = list_concat(sorted, get_sortgrouplist_exprs(query->groupClause, query->targetList));
	return all_sorted || ignores_order(aggregate->aggfnoid, aggregate->aggtype) ||
		   (aggregate->agglevelsup == 0 &&
			((aggregate->aggorder == NIL && ant_has_natural_order(&input)) ||
			 ant_determines_rows(query, sorted, ant_use_relation, c)));
}

static bool
is_settled_window(AntCompiler *c, Query *query, const WindowFunc *function)
{
	static const char *const ranks[] = {"rank", "dense_rank", "percent_rank", "cume_dist", NULL};
	Query input = *query;

	input.hasWindowFuncs = false;
	input.sortClause = NIL;
	foreach_ptr(WindowClause, window, query->windowClause)
	{
		List *clauses = list_concat_copy(window->partitionClause, window->orderClause);

		if (window->winref != function->winref)
			continue;
		if (is_named(function->winfnoid, ranks) ||
			(ignores_order(function->winfnoid, function->wintype) &&
			 !(window->frameOptions & FRAMEOPTION_ROWS)))
			return true;
		if (clauses == NIL && list_length(query->windowClause) == 1 &&
			ant_has_natural_order(&input))
			return true;
		return ant_determines_rows(query, get_sortgrouplist_exprs(clauses, query->targetList),
								   ant_use_relation, c);
	}
	return false;
}

/* Vets an Aggref or a WindowFunc. */
void
ant_vet_aggregate(AntCompiler *c, Query *query, Node *node)
{
	if (IsA(node, Aggref) && !is_settled_aggregate(c, query, (Aggref *) node))
		ant_hazard(c,
				   psprintf("%s() over rows that have no order",
							get_func_name(((Aggref *) node)->aggfnoid)),
				   "Put ORDER BY and a key among its arguments.");
	if (IsA(node, WindowFunc) && !is_settled_window(c, query, (WindowFunc *) node))
		ant_hazard(c,
				   psprintf("%s() over a window whose rows may tie",
							get_func_name(((WindowFunc *) node)->winfnoid)),
				   "Add a key to the window's ORDER BY.");
}

static bool
uses_other_rows(const Query *update, Node *expression)
{
	return !bms_is_subset(pull_varnos(NULL, expression),
						  bms_make_singleton(update->resultRelation));
}

/* A unique index is checked row by row, so shifting keys fails in some orders only. */
static void
vet_shifted_keys(AntCompiler *c, const Query *update)
{
	const AntRelation *relation =
		ant_use_relation(rt_fetch(update->resultRelation, update->rtable)->relid, c);

	foreach_oid(oid, ant_table_indexes(ant_open_table(c, relation->relid)))
	{
		Relation index = index_open(oid, AccessShareLock);
		Bitmapset *attnums = ant_index_attnums(index);
		bool checked = (index->rd_index->indisunique || index->rd_index->indisexclusion) &&
					   index->rd_index->indimmediate;

		foreach_ptr(TargetEntry, entry, checked ? update->targetList : NIL)
		{
			if (!entry->resjunk && bms_is_member(entry->resno, attnums) &&
				contain_var_clause((Node *) entry->expr))
				ant_hazard(c,
						   psprintf("computing unique column \"%s\" for several rows at once",
									entry->resname),
						   "Update the rows in a FOR loop, or make the constraint DEFERRABLE.");
		}
		index_close(index, AccessShareLock);
	}
}

static void
vet_change(AntCompiler *c, Query *query)
{
	if ((uses_other_rows(query, (Node *) query->targetList) ||
		 uses_other_rows(query, (Node *) query->returningList)) &&
		!ant_target_determines_rows(query, ant_use_relation, c))
		ant_hazard(c, "a join that may match the written row more than once",
				   "Join on a key, or on what a subquery groups by.");
	if (query->commandType == CMD_UPDATE && !ant_has_one_row(query, ant_use_relation, c))
		vet_shifted_keys(c, query);
}

/* Vets one level of a query, and breaks its ties as a node will.  Do its rows have an order? */
bool
ant_vet_order(AntCompiler *c, Query *query, AntWant want)
{
	bool outputs_matter =
		want >= ANT_WANT_ONLY_ROW && contain_var_clause((Node *) query->targetList);
	Query unlimited = *query;
	Query *probe = query;
	bool ordered;

	unlimited.limitCount = NULL;
	if (query->commandType == CMD_UPDATE || query->commandType == CMD_DELETE)
		vet_change(c, query);
	if (ant_picks_rows(query) && query->sortClause == NIL && outputs_matter &&
		!ant_has_natural_order(query) && !ant_has_one_row(&unlimited, ant_use_relation, c))
		ant_hazard(c,
				   query->hasDistinctOn ? "DISTINCT ON without ORDER BY" : "LIMIT without ORDER BY",
				   "Say with ORDER BY which rows are meant.");

	/* Keys that are added for nothing would count as read. */
	if (want != ANT_WANT_ROWS && query->commandType != CMD_INSERT && !ant_picks_rows(query))
		probe = copyObject(query);
	ordered = ant_break_ties(probe, ant_use_relation, c);
	if (!ordered && query->commandType != CMD_SELECT &&
		(want == ANT_WANT_ROWS || query->commandType == CMD_INSERT))
		ant_hazard(c, "using the rows of a write, which have no order",
				   query->commandType == CMD_INSERT
					   ? "Give the SELECT an ORDER BY over a key."
					   : "Put the write in WITH, and select from it with ORDER BY.");
	else if (!ordered && outputs_matter && (want == ANT_WANT_ROWS || ant_picks_rows(query)))
		ant_hazard(c, "a query whose rows can't be put in order",
				   "Give it an ORDER BY over a key.");
	return ordered;
}
