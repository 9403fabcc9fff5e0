/*
 * invariant.c
 *		The constraints on one written row, as READ and REQUIRE steps.
 */
#include "postgres.h"

#include "access/genam.h"
#include "commands/trigger.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "catalog/definition.h"
#include "compile/draw.h"
#include "compile/emit.h"
#include "compile/lookup.h"
#include "compile/summary.h"

Bitmapset *
ant_columns_of(const AntRelation *relation, const Bitmapset *attnums)
{
	Bitmapset *columns = NULL;

	for (int i = 0; i < relation->ncolumns; i++)
	{
		if (bms_is_member(relation->columns[i].attnum, attnums))
			columns = bms_add_member(columns, i);
	}
	return columns;
}

List *
ant_column_list(const AntRelation *relation, List *attnums)
{
	List *columns = NIL;

	foreach_int(attnum, attnums)
		columns = lappend_int(columns, ant_column_number(relation, (AttrNumber) attnum));
	return columns;
}

List *
ant_key_values(AntCompiler *c, AntRow *row, List *columns)
{
	List *values = NIL;

	foreach_int(column, columns)
		values = lappend(values, ant_column_value(c, row, column));
	return values;
}

void
ant_set_column(AntCompiler *c, AntRow *row, int column, Expr *value)
{
	const char *name = quote_identifier(row->relation->columns[column].name);

	row->values[column] = ant_save(c, psprintf("new.%s", name), value);
}

static bool
uses_changed(AntCompiler *c, const AntWrite *write, Node *expression)
{
	Relation table = ant_open_table(c, write->relation->relid);

	return write->command == CMD_INSERT ||
		   bms_overlap(write->changed,
					   ant_columns_of(write->relation, ant_expression_attnums(table, expression)));
}

static void
generate_columns(AntCompiler *c, AntWrite *write)
{
	Relation table = ant_open_table(c, write->relation->relid);

	for (int i = 0; i < write->relation->ncolumns; i++)
	{
		AttrNumber attnum = write->relation->columns[i].attnum;
		Node *expression;

		if (!TupleDescAttr(RelationGetDescr(table), attnum - 1)->attgenerated)
			continue;
		expression = ant_canonical_expression(build_column_default(table, attnum));
		if (!uses_changed(c, write, expression) && !bms_is_member(i, write->changed))
			continue;
		ant_set_column(c, write->new, i, ant_lower_over(c, write->new, expression));
		write->changed = bms_add_member(write->changed, i);
	}
}

/* Computes the generated columns, and checks all that needs no other row. */
void
ant_complete_row(AntCompiler *c, AntWrite *write)
{
	const AntRelation *relation = write->relation;

	generate_columns(c, write);
	foreach_member(i, write->changed)
	{
		if (relation->columns[i].not_null)
			ant_require(
				c, ANT_REQUIRE_INVARIANT,
				psprintf("NOT NULL of %s", quote_qualified_identifier(get_rel_name(relation->relid),
																	  relation->columns[i].name)),
				ant_is_not_null(ant_column_value(c, write->new, i)));
	}
	foreach_ptr(AntCheck, check, ant_table_checks(ant_open_table(c, relation->relid)))
	{
		Node *condition = ant_canonical_expression((Node *) check->condition);

		/* What held for the old row and is about the same values still holds. */
		if (check->validated && !contain_mutable_functions(condition) &&
			!uses_changed(c, write, condition))
			continue;
		c->procedure->checks_draw |= ant_contains_draw(condition);
		ant_require(c, ANT_REQUIRE_INVARIANT, psprintf("constraint %s", check->name),
					ant_test(ant_lower_over(c, write->new, condition), IS_NOT_FALSE));
	}
}

/* Whether an UPDATE leaves these columns equal to what they were, and not NULL. */
static Expr *
unchanged(AntCompiler *c, const AntWrite *write, List *columns)
{
	Expr *same = ant_boolean(write->command == CMD_UPDATE);

	foreach_int(i, write->command == CMD_UPDATE ? columns : NIL)
	{
		const AntColumn *column = &write->relation->columns[i];
		Expr *equality;

		if (!bms_is_member(i, write->changed))
			continue;
		equality = make_opclause(lookup_type_cache(column->type, TYPECACHE_EQ_OPR)->eq_opr, BOOLOID,
								 false, ant_column_value(c, write->old, i),
								 ant_column_value(c, write->new, i), InvalidOid, column->collation);
		set_opfuncid((OpExpr *) equality);
		same = ant_and(same, ant_test(equality, IS_TRUE));
	}
	return same;
}

/* The columns that decide whether and where a row is in an index. */
Bitmapset *
ant_index_columns(AntCompiler *c, const AntRelation *relation, Relation index)
{
	Relation table = ant_open_table(c, relation->relid);

	return ant_columns_of(
		relation,
		bms_join(ant_index_attnums(index),
				 ant_expression_attnums(table, (Node *) RelationGetIndexPredicate(index))));
}

static void
check_index(AntCompiler *c, const AntWrite *write, Relation index)
{
	const AntKey *key = ant_key_of_index(write->relation, RelationGetRelid(index));
	const char *label = psprintf("constraint %s", RelationGetRelationName(index));
	AntSummary *summary;

	if (key != NULL)
	{
		const AntRow *other = ant_read_row(
			c, write->relation, key, ant_key_values(c, write->new, key->columns), ANT_READ_UNIQUE);

		ant_require(c, ANT_REQUIRE_INVARIANT, label,
					ant_or(ant_not(ant_value_of(c, other->read->target)),
						   unchanged(c, write, key->columns)));
		return;
	}
	summary = ant_begin_summary(c, label);
	foreach_member(column, ant_index_columns(c, write->relation, index))
		ant_summary_input(summary, ant_column_value(c, write->new, column));
	if (write->old != NULL)
		ant_summary_input(summary, (Expr *) write->old->read->values);
	summary->kind = ANT_SUMMARY_RIVALS;
	ant_summarise_index(summary, write->relation, index, write->new->values);
	ant_end_summary(summary);
}

bool
ant_index_can_fail(Relation index)
{
	return ant_can_fail((Node *) RelationGetIndexExpressions(index)) ||
		   ant_can_fail((Node *) RelationGetIndexPredicate(index));
}

static void
compute_index_entry(AntCompiler *c, const AntWrite *write, Relation index)
{
	AntSummary *summary =
		ant_begin_summary(c, psprintf("index %s", RelationGetRelationName(index)));

	foreach_member(column, ant_index_columns(c, write->relation, index))
		ant_summary_input(summary, ant_column_value(c, write->new, column));
	summary->may_fail = true;
	ant_end_summary(summary);
}

/* All that indexes can object to, but for the keys that ON CONFLICT has found free. */
void
ant_check_keys(AntCompiler *c, const AntWrite *write, List *arbiters)
{
	foreach_oid(oid, ant_table_indexes(ant_open_table(c, write->relation->relid)))
	{
		Relation index = index_open(oid, AccessShareLock);
		bool changes = bms_overlap(write->changed, ant_index_columns(c, write->relation, index));

		if (changes && ant_index_can_fail(index))
			compute_index_entry(c, write, index);
		if (changes && (index->rd_index->indisunique || index->rd_index->indisexclusion) &&
			!list_member_ptr(arbiters, ant_key_of_index(write->relation, oid)))
			check_index(c, write, index);
		index_close(index, AccessShareLock);
	}
}

/* Whether NULLs in a foreign key excuse it from having a parent. */
static Expr *
excused(const AntForeignKey *reference, List *values)
{
	Expr *result = ant_boolean(reference->match_full);

	foreach_ptr(Expr, value, values)
		result = reference->match_full ? ant_and(result, ant_is_null(value))
									   : ant_or(result, ant_is_null(value));
	return result;
}

/* Whether the parent is there.  Where it can't be looked up by its key, a summary checks. */
static Expr *
find_parent(AntCompiler *c, const AntForeignKey *reference, const char *label, List *values)
{
	const AntRelation *parent = ant_use_relation(reference->parent, c);
	const AntKey *key = ant_key_of_index(parent, reference->parent_index);
	Expr **bounds = ant_carry_bounds(parent, reference->parent_attnums, values);
	List *ordered = NIL;
	AntSummary *summary;

	foreach_int(column, key ? key->columns : NIL)
		ordered = lappend(ordered, bounds[column]);
	if (key != NULL && !list_member_ptr(ordered, NULL))
		return ant_value_of(
			c, ant_read_row(c, parent, key, ordered, ANT_READ_REFERENCE)->read->target);
	summary = ant_begin_summary(c, label);
	ant_summary_input(summary, (Expr *) values);
	ant_summarise_parent(summary, reference, values);
	ant_end_summary(summary);
	return ant_boolean(true);
}

static void
check_parent(AntCompiler *c, const AntWrite *write, const AntForeignKey *reference,
			 const char *label, List *columns)
{
	List *values = ant_key_values(c, write->new, columns);
	Expr *holds;

	if (ant_is_boolean(excused(reference, values), true))
		return;
	holds = ant_or(find_parent(c, reference, label, values), unchanged(c, write, columns));
	if (!write->relation->columns[linitial_int(columns)].not_null || list_length(columns) > 1)
		holds = ant_or(holds, excused(reference, values));
	if (reference->deferrable)
		holds = ant_or(holds, ant_unforeseen(c, "the rest of the transaction"));
	ant_require(c, ANT_REQUIRE_INVARIANT, label, holds);
}

static void
act_on_children(AntCompiler *c, const AntWrite *write, const AntForeignKey *reference,
				const char *label, List *columns)
{
	AntSummary *summary;

	ant_begin_if(c, ant_not(unchanged(c, write, columns)));
	summary = ant_begin_summary(c, label);
	if (write->new != NULL)
		ant_summary_input(summary, (Expr *) ant_key_values(c, write->new, columns));
	summary->kind = ANT_SUMMARY_CHILDREN;
	ant_summarise_children(summary, reference, write->command,
						   ant_key_values(c, write->old, columns));
	ant_end_summary(summary);
	ant_end(c);
}

/* What a trigger of a foreign key does, on either side of it. */
void
ant_check_reference(AntCompiler *c, const AntWrite *write, const Trigger *trigger)
{
	const AntForeignKey *reference = ant_foreign_key(trigger->tgconstraint);
	const char *label = psprintf("constraint %s", reference->name);
	bool is_child = RI_FKey_trigger_type(trigger->tgfoid) == RI_TRIGGER_FK;
	List *columns = ant_column_list(write->relation, is_child ? reference->child_attnums
															  : reference->parent_attnums);

	if (write->command == CMD_UPDATE && !bms_overlap_list(write->changed, columns))
		return;
	if (is_child)
		check_parent(c, write, reference, label, columns);
	else
		act_on_children(c, write, reference, label, columns);
}
