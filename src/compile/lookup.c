/*
 * lookup.c
 *		Recognising the queries that reach each of their tables by a key.
 *
 * An equality counts only if it is the one that the key's index enforces: an
 * operator of the type's default btree family, under the column's collation.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/prep.h"
#include "parser/parse_coerce.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "catalog/compat.h"
#include "compile/draw.h"
#include "compile/lookup.h"

List *
ant_conjuncts(Node *condition)
{
	List *conjuncts = NIL;

	if (condition == NULL)
		return NIL;
	if (!is_andclause(condition))
		return list_make1(condition);
	foreach_ptr(Node, argument, ((BoolExpr *) condition)->args)
		conjuncts = list_concat(conjuncts, ant_conjuncts(argument));
	return conjuncts;
}

Bitmapset *
ant_joined_entries(const Query *query)
{
	return get_relids_in_jointree((Node *) query->jointree, false);
}

/* The condition of an outer join doesn't restrict the side whose rows are kept. */
static List *
restrictions_within(Node *node, int rtindex)
{
	const JoinExpr *join = (JoinExpr *) node;
	bool on_left;
	List *inner;

	if (!IsA(node, JoinExpr) || !bms_is_member(rtindex, get_relids_in_jointree(node, false)))
		return NIL;
	on_left = bms_is_member(rtindex, get_relids_in_jointree(join->larg, false));
	inner = restrictions_within(on_left ? join->larg : join->rarg, rtindex);
	if (join->jointype == JOIN_INNER || join->jointype == (on_left ? JOIN_RIGHT : JOIN_LEFT))
		return list_concat(inner, ant_conjuncts(join->quals));
	return inner;
}

List *
ant_restrictions(const Query *query, int rtindex)
{
	List *conjuncts = ant_conjuncts(query->jointree->quals);

	foreach_ptr(Node, item, query->jointree->fromlist)
		conjuncts = list_concat(conjuncts, restrictions_within(item, rtindex));
	return conjuncts;
}

bool
ant_is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

bool
ant_type_matches(Oid type, const AntColumn *column)
{
	type = getBaseType(type);
	return IsBinaryCoercible(type, column->type) ||
		   (ant_is_integer(type) && ant_is_integer(column->type));
}

static bool
is_column(Node *node, int rtindex, const AntColumn *column)
{
	const Var *var;

	while (IsA(node, RelabelType))
		node = (Node *) ((RelabelType *) node)->arg;
	var = (const Var *) node;
	return IsA(node, Var) && var->varlevelsup == 0 && var->varno == rtindex &&
		   var->varattno == column->attnum;
}

Expr *
ant_equated_value(Node *conjunct, int rtindex, const AntColumn *column)
{
	const OpExpr *equality = (const OpExpr *) conjunct;
	Node *value;
	Oid family;

	if (!IsA(conjunct, OpExpr) || list_length(equality->args) != 2)
		return NULL;
	if (is_column(linitial(equality->args), rtindex, column))
		value = lsecond(equality->args);
	else if (is_column(lsecond(equality->args), rtindex, column))
		value = linitial(equality->args);
	else
		return NULL;

	family = lookup_type_cache(column->type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	if (get_op_opfamily_strategy(equality->opno, family) != BTEqualStrategyNumber ||
		equality->inputcollid != column->collation || !ant_type_matches(exprType(value), column) ||
		ant_is_volatile(value))
		return NULL;
	return (Expr *) value;
}

/* Lists the tables and conjuncts of an inner join; false if it is anything else. */
static bool
flatten_join(const Query *query, Node *node, List **tables, List **conjuncts)
{
	if (IsA(node, RangeTblRef))
	{
		int rtindex = ((RangeTblRef *) node)->rtindex;
		const RangeTblEntry *entry = rt_fetch(rtindex, query->rtable);

		*tables = lappend_int(*tables, rtindex);
		return entry->rtekind == RTE_RELATION && entry->tablesample == NULL;
	}
	if (IsA(node, JoinExpr))
	{
		JoinExpr *join = (JoinExpr *) node;

		*conjuncts = list_concat(*conjuncts, ant_conjuncts(join->quals));
		return join->jointype == JOIN_INNER && flatten_join(query, join->larg, tables, conjuncts) &&
			   flatten_join(query, join->rarg, tables, conjuncts);
	}
	*conjuncts = list_concat(*conjuncts, ant_conjuncts(castNode(FromExpr, node)->quals));
	foreach_ptr(Node, item, castNode(FromExpr, node)->fromlist)
	{
		if (!flatten_join(query, item, tables, conjuncts))
			return false;
	}
	return true;
}

/* Fixes one more column of a lookup's key, by a value that needs only the known tables. */
static bool
fix_column(AntLookup *lookup, int column, List *conjuncts, const Bitmapset *known)
{
	foreach_ptr(Node, conjunct, conjuncts)
	{
		Expr *value =
			ant_equated_value(conjunct, lookup->rtindex, &lookup->relation->columns[column]);

		if (value != NULL && bms_is_subset(pull_varnos(NULL, (Node *) value), known))
		{
			lookup->equalities = lappend(lookup->equalities, conjunct);
			lookup->values = lappend(lookup->values, value);
			return true;
		}
	}
	return false;
}

static AntLookup *
find_lookup(int rtindex, const AntRelation *relation, List *conjuncts, const Bitmapset *known)
{
	foreach_ptr(const AntKey, key, relation->keys)
	{
		AntLookup *lookup = palloc_object(AntLookup);
		bool fixed = true;

		*lookup = (AntLookup){.rtindex = rtindex, .relation = relation, .key = key};
		foreach_int(column, key->columns)
			fixed = fixed && fix_column(lookup, column, conjuncts, known);
		if (fixed)
			return lookup;
	}
	return NULL;
}

List *
ant_find_lookups(Query *query, AntDescriber describe, void *context, List **conditions)
{
	List *tables = NIL;
	List *lookups = NIL;
	Bitmapset *known = NULL;
	int before;

	*conditions = NIL;
	if (query->commandType != CMD_SELECT && query->commandType != CMD_UPDATE &&
		query->commandType != CMD_DELETE)
		return NIL;
	if (!flatten_join(query, (Node *) query->jointree, &tables, conditions))
		return NIL;
	do
	{
		before = list_length(lookups);
		foreach_int(rtindex, tables)
		{
			const AntRelation *relation;
			AntLookup *lookup;

			if (bms_is_member(rtindex, known))
				continue;
			relation = describe(rt_fetch(rtindex, query->rtable)->relid, context);
			lookup = relation ? find_lookup(rtindex, relation, *conditions, known) : NULL;
			if (lookup == NULL)
				continue;
			lookups = lappend(lookups, lookup);
			known = bms_add_member(known, rtindex);
			*conditions = list_difference_ptr(*conditions, lookup->equalities);
		}
	} while (list_length(lookups) > before);
	return list_length(lookups) == list_length(tables) ? lookups : NIL;
}
