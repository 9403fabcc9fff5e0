/*
 * scan.c
 *		Summarising a query: the region that it reads of each table, its inputs, and
 *		its writes.
 *
 * A region is bounded by the columns that the query equates with something known
 * before it starts, directly or through a chain of equal columns.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compile/draw.h"
#include "compile/emit.h"
#include "compile/lookup.h"
#include "compile/order.h"
#include "compile/summary.h"

/* One level of the query; its arrays are by range table index. */
typedef struct Level
{
	Query *query;
	AntRegion **regions;
	Expr ***bounds;
} Level;

typedef struct TableScan
{
	AntSummary *s;
	AntCompiler *c;
	const AntScope *outer;
	List *levels; /* innermost first */
	List *writes; /* the tables that its parts write */
} TableScan;

static bool scan_node(Node *node, TableScan *scan);
static void scan_query(TableScan *scan, Query *query, AntWant want, bool outermost);

/* Lowers a part that needs no row of the summarised query. */
static Expr *
lower_outside(TableScan *scan, Node *node)
{
	node = copyObject(node);
	IncrementVarSublevelsUp(node, -list_length(scan->levels), 0);
	return ant_lower(scan->c, scan->outer, node);
}

static bool
varies(Node *node, TableScan *scan)
{
	if (node == NULL)
		return false;
	if (IsA(node, Var))
		return (int) ((Var *) node)->varlevelsup < list_length(scan->levels);
	if (IsA(node, Param))
		return ((Param *) node)->paramkind == PARAM_MULTIEXPR;
	return IsA(node, SubLink) || IsA(node, Aggref) || IsA(node, WindowFunc) ||
		   IsA(node, GroupingFunc) || expression_returns_set(node) ||
		   expression_tree_walker(node, varies, scan);
}

static Level *
enter_level(TableScan *scan, Query *query)
{
	Level *level = palloc_object(Level);
	int size = list_length(query->rtable) + 1;

	*level = (Level){query, palloc0_array(AntRegion *, size), palloc0_array(Expr **, size)};
	scan->levels = lcons(level, scan->levels);
	return level;
}

static const Level *
level_of(const TableScan *scan, const Var *var)
{
	if (scan->levels == NIL)
		elog(ERROR, "column reference outside of any query");
	return list_nth(scan->levels, (int) var->varlevelsup);
}

/* What an expression is for every row, if that is known beforehand. */
static Expr *
known_value(TableScan *scan, Node *node)
{
	const Var *var;
	const Level *level;
	const AntRelation *relation;
	Expr *value;

	if (!varies(node, scan))
	{
		if (ant_is_volatile(node) || ant_calls_inlined(node))
			return NULL;
		ant_begin_aside(scan->c);
		value = lower_outside(scan, node);

		/* The query might never get to evaluate it. */
		return ant_end(scan->c) == NIL ? value : NULL;
	}
	while (IsA(node, RelabelType))
		node = (Node *) ((RelabelType *) node)->arg;
	if (!IsA(node, Var))
		return NULL;
	var = (Var *) node;
	level = level_of(scan, var);
	if (var->varattno <= 0 || level->bounds[var->varno] == NULL)
		return NULL;
	relation = ant_use_relation(rt_fetch(var->varno, level->query->rtable)->relid, scan->c);
	return level->bounds[var->varno][ant_column_number(relation, var->varattno)];
}

static bool
tighten(TableScan *scan, const Level *level, int rtindex, const AntRelation *relation)
{
	bool progress = false;

	foreach_ptr(Node, conjunct, ant_restrictions(level->query, rtindex))
	{
		for (int i = 0; i < relation->ncolumns; i++)
		{
			const AntColumn *column = &relation->columns[i];
			Expr *value = ant_equated_value(conjunct, rtindex, column);

			if (value == NULL || level->bounds[rtindex][i] != NULL)
				continue;
			value = known_value(scan, (Node *) value);
			if (value != NULL && ant_type_matches(exprType((Node *) value), column))
			{
				level->bounds[rtindex][i] = value;
				progress = true;
			}
		}
	}
	return progress;
}

static const AntRelation *
relation_at(TableScan *scan, const Query *query, int rtindex)
{
	return ant_use_relation(rt_fetch(rtindex, query->rtable)->relid, scan->c);
}

static void
find_regions(TableScan *scan, const Level *level)
{
	Query *query = level->query;
	Bitmapset *tables = NULL;
	bool progress = true;

	foreach_member(i, ant_joined_entries(query))
	{
		if (rt_fetch(i, query->rtable)->rtekind == RTE_RELATION)
			tables = bms_add_member(tables, i);
	}
	if (query->commandType == CMD_MERGE)
		tables = bms_add_member(tables, query->resultRelation);
	foreach_member(i, tables)
		level->bounds[i] = ant_no_bounds(relation_at(scan, query, i));
	while (progress && query->commandType != CMD_MERGE)
	{
		progress = false;
		foreach_member(i, tables)
			progress |= tighten(scan, level, i, relation_at(scan, query, i));
	}
	foreach_member(i, tables)
	{
		ant_note_read(scan->c, relation_at(scan, query, i));
		level->regions[i] = ant_add_region(scan->s, relation_at(scan, query, i), level->bounds[i]);
	}
}

static void
scan_var(TableScan *scan, Var *var)
{
	const Level *level = level_of(scan, var);
	const RangeTblEntry *entry = rt_fetch(var->varno, level->query->rtable);
	AntRegion *region = level->regions[var->varno];

	if (entry->rtekind == RTE_JOIN)
	{
		Node *alias = copyObject(var->varattno > 0
									 ? (Node *) list_nth(entry->joinaliasvars, var->varattno - 1)
									 : (Node *) entry->joinaliasvars);

		IncrementVarSublevelsUp(alias, (int) var->varlevelsup, 0);
		scan_node(alias, scan);
	}
	else if (region != NULL && var->varattno == InvalidAttrNumber)
		region->reads = bms_add_range(region->reads, 0, region->relation->ncolumns - 1);
	else if (region != NULL && var->varattno > 0)
		region->reads =
			bms_add_member(region->reads, ant_column_number(region->relation, var->varattno));
}

/* Compiles a node over unknown arguments, and absorbs what it does. */
static void
absorb_over_unknowns(TableScan *scan, Node *node)
{
	AntCompiler *c = scan->c;
	Node *stand_in = copyObject(node);
	Expr *value;
	List *effects;
	ListCell *cell;

	if (IsA(node, CoerceToDomain))
		((CoerceToDomain *) stand_in)->arg =
			ant_value_of(c, ant_variable_like(c, "unknown", ((CoerceToDomain *) node)->arg));
	foreach(cell, IsA(node, FuncExpr) ? ((FuncExpr *) stand_in)->args : NIL)
	{
		NamedArgExpr *named = lfirst(cell);

		value = ant_value_of(c, ant_variable_like(c, "unknown", lfirst(cell)));
		if (IsA(named, NamedArgExpr))
			named->arg = value;
		else
			lfirst(cell) = value;
	}
	ant_begin_aside(c);
	ant_emit_result(c, ant_lower(c, NULL, stand_in));
	effects = ant_end(c);
	if (ant_is_volatile(stand_in))
		ant_note_peeks(scan->s, effects);
	ant_absorb(scan->s, effects, NULL);
}

static void
scan_sublink(TableScan *scan, SubLink *link)
{
	Query *query = castNode(Query, link->subselect);
	SubLinkType type = link->subLinkType;
	bool is_set = type == ANY_SUBLINK || type == ALL_SUBLINK;

	scan_node(link->testexpr, scan);
	if (type == EXISTS_SUBLINK || type == ARRAY_SUBLINK)
	{
		scan_query(scan, query, type == ARRAY_SUBLINK ? ANT_WANT_ROWS : ANT_WANT_EXISTENCE, false);
		return;
	}
	scan->s->may_fail |= !is_set && !ant_has_one_row(query, ant_use_relation, scan->c);
	scan_query(scan, query, ANT_WANT_ONLY_ROW, false);
}

static bool
scan_node(Node *node, TableScan *scan)
{
	AntDrawKind kind;

	if (node == NULL)
		return false;
	if (ant_is_draw(node, &kind) && (kind == ANT_DRAW_ANY || kind == ANT_DRAW_UNIQUE))
		ant_summary_draw(scan->s, ant_draw_label(node));
	else if (ant_is_draw(node, &kind) || (IsA(node, Var) && !varies(node, scan)) ||
			 (IsA(node, Param) && ((Param *) node)->paramkind <= PARAM_EXEC))
		ant_summary_input(scan->s, lower_outside(scan, node));
	else if (IsA(node, Query))
		scan_query(scan, (Query *) node, ANT_WANT_ONLY_ROW, false);
	else if (IsA(node, SubLink))
		scan_sublink(scan, (SubLink *) node);
	else
	{
		ant_vet_node(scan->c, node);
		if (IsA(node, Var))
			scan_var(scan, (Var *) node);
		else if (IsA(node, CoerceToDomain) ||
				 (IsA(node, FuncExpr) && ant_is_inlined(((FuncExpr *) node)->funcid)))
			absorb_over_unknowns(scan, node);
		else
			scan->s->may_fail |= ant_node_can_fail(node);
		if (IsA(node, Aggref) || IsA(node, WindowFunc))
			ant_vet_aggregate(scan->c, ((Level *) linitial(scan->levels))->query, node);
		return expression_tree_walker(node, scan_node, scan);
	}
	return false;
}

/* The value that INSERT ... SELECT gives a column in every row, if there is one. */
static Expr *
inserted_value(TableScan *scan, const Query *query, Node *node)
{
	const Var *var = (Var *) node;
	const RangeTblEntry *source;
	Expr *value;

	if (!IsA(node, Var) || query->commandType != CMD_INSERT)
		return varies(node, scan) ? NULL : known_value(scan, node);
	source = rt_fetch(var->varno, query->rtable);
	if (source->rtekind != RTE_SUBQUERY || source->subquery->groupingSets != NIL)
		return NULL;
	enter_level(scan, source->subquery);
	value = known_value(
		scan, (Node *) get_tle_by_resno(source->subquery->targetList, var->varattno)->expr);
	scan->levels = list_delete_first(scan->levels);
	return value;
}

static bool
is_fresh(Node *value)
{
	AntDrawKind kind;

	/* A serial column narrows its bigint. */
	if (IsA(value, FuncExpr) && ((FuncExpr *) value)->funcid == F_INT4_INT8)
		value = linitial(((FuncExpr *) value)->args);
	return ant_is_draw(value, &kind) && kind == ANT_DRAW_UNIQUE;
}

static Expr **
scan_write(TableScan *scan, const Level *level, CmdType command, List *entries, Expr **before)
{
	const Query *query = level->query;
	AntWrite write = {command, relation_at(scan, query, query->resultRelation)};
	Expr **set = ant_no_bounds(write.relation);
	Bitmapset *fresh = NULL;

	write.named = ant_named_columns(write.relation, entries);
	foreach_ptr(TargetEntry, entry, entries)
	{
		int column = entry->resjunk ? -1 : ant_column_number(write.relation, entry->resno);

		if (column < 0)
			continue;
		set[column] = inserted_value(scan, query, (Node *) entry->expr);
		if (is_fresh((Node *) entry->expr))
			fresh = bms_add_member(fresh, column);
	}
	ant_summarise_write(scan->s, &write, before ? before : ant_no_bounds(write.relation), set,
						fresh);
	return set;
}

/* The rows that ON CONFLICT DO UPDATE meets agree with the new ones in the arbiter's columns. */
static void
scan_upsert(TableScan *scan, const Level *level, Expr **inserted)
{
	const Query *query = level->query;
	const AntRelation *relation = relation_at(scan, query, query->resultRelation);
	Expr **bounds = ant_no_bounds(relation);
	List *arbiters;

	if (ant_find_arbiters(scan->c, query, &arbiters))
	{
		foreach_int(column, ((AntKey *) linitial(arbiters))->columns)
			bounds[column] = inserted[column];
	}
	level->regions[query->resultRelation] = ant_add_region(scan->s, relation, bounds);
	scan->s->may_fail = true;
	scan_write(scan, level, CMD_UPDATE, query->onConflict->onConflictSet, bounds);
	scan_node((Node *) query->onConflict, scan);
	scan_node((Node *) query->returningList, scan);
}

static void
scan_writes(TableScan *scan, const Level *level)
{
	const Query *query = level->query;
	const AntRelation *relation = relation_at(scan, query, query->resultRelation);
	Expr **set;

	if (list_member_ptr(scan->writes, relation))
		ant_hazard(scan->c, psprintf("one statement that writes %s twice", relation->name),
				   "Write two statements.");
	scan->writes = lappend(scan->writes, unconstify(AntRelation *, relation));
	foreach_ptr(MergeAction, action, query->mergeActionList)
	{
		scan->s->may_fail = true;
		if (action->commandType != CMD_NOTHING)
			scan_write(scan, level, action->commandType, action->targetList, NULL);
	}
	if (query->commandType == CMD_MERGE)
		return;
	set = scan_write(scan, level, query->commandType, query->targetList,
					 level->bounds[query->resultRelation]);
	if (query->onConflict != NULL && query->onConflict->action == ONCONFLICT_UPDATE)
		scan_upsert(scan, level, set);
}

static void
scan_outputs(TableScan *scan, const Query *query, AntWant want, bool ordered)
{
	if (want == ANT_WANT_EXISTENCE && !query->hasAggs && !query->hasTargetSRFs &&
		query->groupClause == NIL && query->distinctClause == NIL && query->limitOffset == NULL)
		return;

	/* What rows are sorted or grouped by is evaluated before they are in order. */
	foreach_ptr(TargetEntry, entry, query->targetList)
	{
		scan->s->ordered = ordered && entry->ressortgroupref == 0 && !query->hasAggs;
		scan_node((Node *) entry->expr, scan);
	}
}

static void
scan_sources(TableScan *scan, Query *query, bool ordered)
{
	foreach_ptr(RangeTblEntry, entry, query->rtable)
	{
		scan->s->ordered = ordered && bms_num_members(ant_joined_entries(query)) == 1;
		if (entry->rtekind == RTE_SUBQUERY)
			scan_query(scan, entry->subquery, ANT_WANT_ONLY_ROW,
					   scan->s->ordered && query->commandType == CMD_INSERT);
		else
			range_table_entry_walker(entry, scan_node, scan, QTW_IGNORE_JOINALIASES);
	}
	foreach_ptr(CommonTableExpr, part, query->cteList)
	{
		Query *inner = castNode(Query, part->ctequery);

		scan_query(scan, inner, ANT_WANT_ONLY_ROW, inner->commandType != CMD_SELECT);
	}
}

/* Outermost says that the query runs exactly once, and to its end. */
static void
scan_query(TableScan *scan, Query *query, AntWant want, bool outermost)
{
	bool was_ordered = scan->s->ordered;
	bool ordered = ant_vet_order(scan->c, query, want) && outermost;
	const Level *level = enter_level(scan, query);
	Query rest = *query;

	check_stack_depth();
	find_regions(scan, level);
	scan_sources(scan, query, ordered);
	scan_outputs(scan, query, want, ordered);
	rest.targetList = rest.returningList = NIL;
	scan->s->ordered = outermost && query->jointree->fromlist == NIL;
	query_tree_walker(&rest, scan_node, scan, QTW_IGNORE_RANGE_TABLE | QTW_IGNORE_CTE_SUBQUERIES);
	scan->s->may_fail |=
		query->limitOffset != NULL || (query->limitCount != NULL && ant_constant_limit(query) < 0);
	scan->s->ordered = ordered;
	scan_node((Node *) query->returningList, scan);
	if (query->resultRelation > 0)
		scan_writes(scan, level);
	scan->levels = list_delete_first(scan->levels);
	scan->s->ordered = was_ordered;
}

static bool
always_has_one_row(const Query *query)
{
	return query->commandType == CMD_SELECT && query->hasAggs && query->groupClause == NIL &&
		   query->groupingSets == NIL && query->havingQual == NULL && !query->hasTargetSRFs &&
		   query->limitCount == NULL && query->limitOffset == NULL;
}

static bool
is_never_null(const Expr *value)
{
	const Aggref *aggregate = (const Aggref *) value;

	if (IsA(value, CoalesceExpr))
		return is_never_null(llast(((const CoalesceExpr *) value)->args));
	if (IsA(value, Const))
		return !((const Const *) value)->constisnull;
	return IsA(value, Aggref) &&
		   (aggregate->aggfnoid == F_COUNT_ || aggregate->aggfnoid == F_COUNT_ANY);
}

static void
count_rows(TableScan *scan, Query *query, AntWant want, AntRows *rows)
{
	rows->several =
		want != ANT_WANT_EXISTENCE && !ant_has_one_row(query, ant_use_relation, scan->c);
	if (rows->several)
	{
		rows->count = ant_summary_output(scan->s, ANT_OUTPUT_COUNT,
										 ant_summary_target(scan->s, "rows", ant_bigint(0), true));
		rows->found = ant_operate(rows->count, ">", ant_bigint(0));
		return;
	}
	rows->found =
		always_has_one_row(query)
			? ant_boolean(true)
			: ant_summary_output(scan->s, ANT_OUTPUT_FOUND,
								 ant_summary_target(scan->s, "any_row", ant_boolean(true), true));
	rows->count = ant_choose(rows->found, ant_bigint(1), ant_bigint(0));
}

AntRows
ant_summarise_query(AntCompiler *c, const AntScope *outer, Query *query, AntWant want,
					Expr **contents)
{
	TableScan scan = {ant_begin_summary(c, GetCommandTagName(CreateCommandTag((Node *) query))), c,
					  outer};
	List *outputs = query->commandType == CMD_SELECT ? query->targetList : query->returningList;
	AntRows rows = {.shape = ExecCleanTypeFromTL(outputs)};

	scan_query(&scan, copyObject(query), want, true);
	count_rows(&scan, query, want, &rows);
	foreach_ptr(TargetEntry, entry, want >= ANT_WANT_ONLY_ROW ? outputs : NIL)
	{
		if (entry->resjunk)
			continue;
		rows.values =
			lappend(rows.values,
					ant_summary_target(scan.s, ant_output_name(entry), entry->expr,
									   always_has_one_row(query) && is_never_null(entry->expr)));
		ant_summary_output(scan.s, list_length(rows.values), llast(rows.values));
	}
	if (contents != NULL)
		*contents = ant_summary_output(scan.s, ANT_OUTPUT_ROWS,
									   ant_summary_target(scan.s, "contents", ant_bigint(0), true));
	ant_summary_query(scan.s, query);
	ant_end_summary(scan.s);
	return rows;
}

Expr *
ant_summarise_expression(AntCompiler *c, const AntScope *scope, Node *expression)
{
	TableScan scan = {ant_begin_summary(c, "an expression"), c, scope};
	Expr *value;

	scan_node(copyObject(expression), &scan);
	value = ant_summary_target(scan.s, "value", (Expr *) expression, false);
	ant_end_summary(scan.s);
	return value;
}
