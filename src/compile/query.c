/*
 * query.c
 *		Queries that reach each of their tables by a key.
 *
 * Such a query has one row at most, and becomes a READ for each table, the test of
 * its other conditions, and its outputs.  Every other query is summarised.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "compile/draw.h"
#include "compile/emit.h"
#include "compile/lookup.h"
#include "compile/order.h"
#include "compile/summary.h"

AntRow *
ant_read_row(AntCompiler *c, const AntRelation *relation, const AntKey *key, List *values,
			 AntReadPurpose purpose)
{
	AntRow *row = ant_make_row(relation);
	AntEffect *read = ant_emit(c, ANT_EFFECT_READ);

	read->relation = relation;
	read->key = key;
	read->values = values;
	read->purpose = purpose;
	read->target =
		ant_new_variable(c, psprintf("%s.found", quote_identifier(get_rel_name(relation->relid))),
						 BOOLOID, -1, InvalidOid);
	row->read = read;
	return row;
}

/* The call in "FROM f(...)", if that is all of FROM and gives exactly one row. */
static FuncExpr *
sole_function(const Query *query)
{
	const RangeTblEntry *entry;
	FuncExpr *call;

	if (query->commandType != CMD_SELECT || list_length(query->rtable) != 1)
		return NULL;
	entry = linitial(query->rtable);
	if (entry->rtekind != RTE_FUNCTION || entry->funcordinality ||
		list_length(entry->functions) != 1)
		return NULL;
	call = (FuncExpr *) linitial_node(RangeTblFunction, entry->functions)->funcexpr;
	if (!IsA(call, FuncExpr) || call->funcretset ||
		get_expr_result_type((Node *) call, NULL, NULL) == TYPEFUNC_RECORD)
		return NULL;
	return call;
}

static AntRow *
call_function(AntCompiler *c, const AntScope *scope, FuncExpr *call)
{
	AntRow *row = palloc0_object(AntRow);
	TupleDesc shape = get_expr_result_tupdesc((Node *) call, true);

	row->whole = ant_lower(c, scope, (Node *) call);
	if (!ant_is_inlined(call->funcid))
		row->whole = ant_save(c, "row", row->whole);
	row->values = shape ? palloc0_array(Expr *, shape->natts) : &row->whole;
	for (int i = 0; shape != NULL && i < shape->natts; i++)
	{
		if (!TupleDescAttr(shape, i)->attisdropped)
			row->values[i] = ant_select_field(row->whole, shape, i);
	}
	return row;
}

bool
ant_is_keyed(AntCompiler *c, Query *query)
{
	List *conditions;

	if (query->hasAggs || query->hasWindowFuncs || query->hasTargetSRFs || query->cteList != NIL ||
		query->groupClause != NIL || query->groupingSets != NIL || query->havingQual != NULL ||
		query->setOperations != NULL || query->limitOffset != NULL ||
		(query->limitCount != NULL && ant_constant_limit(query) < 1))
		return false;
	if (query->jointree->fromlist == NIL || sole_function(query) != NULL)
		return true;

	/* Conditions may be tried on other rows too, which matters if they do anything. */
	return ant_find_lookups(query, ant_use_relation, c, &conditions) != NIL &&
		   !ant_is_volatile((Node *) conditions);
}

/* The planner orders conditions by their cost, so those that can fail may come first. */
static Expr *
test_conditions(AntCompiler *c, const AntScope *scope, List *conditions)
{
	List *safe = NIL;
	List *risky = NIL;

	foreach_ptr(Expr, condition, conditions)
	{
		if (ant_can_fail((Node *) condition) && !ant_is_volatile((Node *) conditions))
			risky = lappend(risky, condition);
		else
			safe = lappend(safe, ant_test(condition, IS_TRUE));
	}
	if (risky != NIL && list_length(conditions) > 1)
	{
		ant_begin_if(c, ant_unforeseen(c, "the planner's choice"));
		foreach_ptr(Node, condition, risky)
			ant_save(c, "tried", ant_lower(c, scope, condition));
		ant_end(c);
	}
	foreach_ptr(Expr, condition, risky)
		safe = lappend(safe, ant_test(condition, IS_TRUE));
	return ant_lower(c, scope, (Node *) make_ands_explicit(safe));
}

/* Fills in the scope of a keyed query, and returns whether it has a row. */
Expr *
ant_match_rows(AntCompiler *c, AntScope *scope, Query *query)
{
	List *conditions = ant_conjuncts(query->jointree->quals);
	List *lookups = NIL;
	Expr *found = ant_boolean(true);
	int matched;

	if (sole_function(query) != NULL)
		scope->rows[1] = call_function(c, scope, sole_function(query));
	else if (query->jointree->fromlist != NIL)
		lookups = ant_find_lookups(query, ant_use_relation, c, &conditions);
	foreach_ptr(const AntLookup, lookup, lookups)
	{
		List *values = (List *) ant_lower(c, scope, (Node *) lookup->values);
		AntRow *row = ant_read_row(c, lookup->relation, lookup->key, values, ANT_READ_LOOKUP);

		ant_note_read(c, lookup->relation);
		scope->rows[lookup->rtindex] = row;
		found = ant_and(found, ant_value_of(c, row->read->target));
	}
	if (conditions == NIL)
		return found;

	if (lookups != NIL)
		ant_fold_early(c, (Node *) conditions);
	matched = ant_variable_like(c, "matched", found);
	ant_begin_if(c, found);
	ant_assign(c, matched, test_conditions(c, scope, conditions));
	ant_else(c);
	ant_assign(c, matched, ant_boolean(false));
	ant_end(c);
	return ant_value_of(c, matched);
}

const char *
ant_output_name(const TargetEntry *entry)
{
	return entry->resname == NULL || entry->resname[0] == '?' ? "output"
															  : quote_identifier(entry->resname);
}

/* Variables for the entries of a target list that aren't junk; they are NULL for now. */
List *
ant_declare_outputs(AntCompiler *c, List *entries)
{
	List *outputs = NIL;

	foreach_ptr(TargetEntry, entry, entries)
	{
		if (!entry->resjunk)
		{
			int variable = ant_variable_like(c, ant_output_name(entry), entry->expr);

			ant_reset(c, variable);
			outputs = lappend(outputs, ant_value_of(c, variable));
		}
	}
	return outputs;
}

void
ant_assign_outputs(AntCompiler *c, const AntScope *scope, List *entries, List *outputs)
{
	int n = 0;

	foreach_ptr(TargetEntry, entry, entries)
	{
		Expr *value = ant_lower(c, scope, (Node *) entry->expr);

		if (entry->resjunk)
			ant_save(c, "junk", value);
		else
			ant_assign(c, ant_variable_in(list_nth(outputs, n++)), value);
	}
}

/* Is each output NULL by itself if there is no row? */
static bool
outputs_are_columns(const Query *query)
{
	foreach_ptr(TargetEntry, entry, query->targetList)
	{
		const Var *var = (Var *) entry->expr;

		if (!IsA(var, Var) || var->varlevelsup > 0 || var->varattno <= 0 || entry->resjunk)
			return false;
	}
	return true;
}

/* A composite value stays a ROW(), so that its fields can still be told apart. */
static List *
certain_outputs(AntCompiler *c, const AntScope *scope, const Query *query)
{
	List *outputs = NIL;

	foreach_ptr(TargetEntry, entry, query->targetList)
	{
		Expr *value = ant_lower(c, scope, (Node *) entry->expr);

		if (!IsA(entry->expr, Var) && !IsA(entry->expr, SubLink) &&
			!(IsA(entry->expr, FuncExpr) && ant_is_inlined(((FuncExpr *) entry->expr)->funcid)))
			value = ant_copy(c, ant_output_name(entry), value);
		if (!entry->resjunk)
			outputs = lappend(outputs, value);
	}
	return outputs;
}

static AntRows
compile_select(AntCompiler *c, const AntScope *outer, Query *query, AntWant want)
{
	AntScope *scope = ant_make_scope(outer, query->rtable);
	AntRows rows = {.shape = ExecCleanTypeFromTL(query->targetList)};

	rows.found = ant_match_rows(c, scope, query);
	rows.count = ant_choose(rows.found, ant_bigint(1), ant_bigint(0));
	if (want == ANT_WANT_EXISTENCE)
		return rows;
	if (ant_is_boolean(rows.found, true) ||
		(list_length(query->rtable) == 1 && scope->rows[1]->read != NULL &&
		 ant_variable_in(rows.found) == scope->rows[1]->read->target && outputs_are_columns(query)))
	{
		rows.values = certain_outputs(c, scope, query);
		return rows;
	}
	ant_fold_early(c, (Node *) query->targetList);
	rows.values = ant_declare_outputs(c, query->targetList);
	ant_begin_if(c, rows.found);
	ant_assign_outputs(c, scope, query->targetList, rows.values);
	ant_end(c);
	return rows;
}

AntRows
ant_compile_query(AntCompiler *c, const AntScope *outer, Query *query, AntWant want)
{
	if (query->commandType == CMD_SELECT && ant_is_keyed(c, query))
		return compile_select(c, outer, query, want);
	if (query->commandType != CMD_SELECT && ant_is_keyed_write(c, query))
		return ant_compile_write(c, query);
	return ant_summarise_query(c, outer, query, want, NULL);
}
