/*
 * relation.c
 *		A table as the analysis sees it: columns, keys and invariants.
 *
 * Whatever is left out here, such as a partial index or a constraint that isn't
 * validated, is only a fact that the analysis can't lean on.  The compiler still
 * sees that writes obey it.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "commands/trigger.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "catalog/annotation.h"
#include "catalog/compat.h"
#include "catalog/constraint.h"
#include "catalog/definition.h"
#include "catalog/relation.h"
#include "catalog/settings.h"

typedef struct CheckRewriter
{
	const AntRelation *relation;
	int domain_column; /* what VALUE stands for */
	bool usable;
} CheckRewriter;

char *
ant_relation_name(Oid relid)
{
	char *name = get_rel_name(relid);

	/* It has just been dropped. */
	if (name == NULL)
		return psprintf("%u", relid);
	return quote_qualified_identifier(get_namespace_name(get_rel_namespace(relid)), name);
}

int
ant_column_number(const AntRelation *relation, AttrNumber attnum)
{
	for (int i = Min(attnum, relation->ncolumns) - 1; i >= 0; i--)
	{
		if (relation->columns[i].attnum == attnum)
			return i;
	}
	elog(ERROR, "table %s has no attribute %d", relation->name, attnum);
}

const AntKey *
ant_key_of_index(const AntRelation *relation, Oid index)
{
	foreach_ptr(const AntKey, key, relation->keys)
	{
		if (key->index == index)
			return key;
	}
	return NULL;
}

static void
describe_columns(AntRelation *relation, Relation table)
{
	TupleDesc descriptor = RelationGetDescr(table);
	Bitmapset *in_keys = ant_key_attnums(table);

	relation->columns = palloc0_array(AntColumn, descriptor->natts);
	for (int i = 0; i < descriptor->natts; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(descriptor, i);
		AntColumn *column;

		if (attribute->attisdropped)
			continue;
		column = &relation->columns[relation->ncolumns++];
		column->name = pstrdup(NameStr(attribute->attname));
		column->attnum = attribute->attnum;
		column->typmod = attribute->atttypmod;
		column->type = getBaseTypeAndTypmod(attribute->atttypid, &column->typmod);
		column->collation = attribute->attcollation;
		column->weak = relation->replicated && !bms_is_member(column->attnum, in_keys) &&
					   ant_is_weak(relation->relid, column->attnum);

		/* A domain's NOT NULL doesn't count: an outer join or an empty subquery evades it. */
		column->not_null = attribute->attnotnull;
	}
}

static AntKey *
describe_key(const AntRelation *relation, Relation index)
{
	Form_pg_index form = index->rd_index;
	AntKey *key = palloc0_object(AntKey);

	if (!form->indisunique || !form->indimmediate || !form->indisvalid ||
		form->indnullsnotdistinct || RelationGetIndexExpressions(index) != NIL ||
		RelationGetIndexPredicate(index) != NIL)
		return NULL;
	key->index = RelationGetRelid(index);
	for (int i = 0; i < form->indnkeyatts; i++)
	{
		int number = ant_column_number(relation, form->indkey.values[i]);
		const AntColumn *column = &relation->columns[number];

		if (index->rd_indcollation[i] != column->collation ||
			index->rd_opfamily[i] !=
				lookup_type_cache(column->type, TYPECACHE_BTREE_OPFAMILY)->btree_opf)
			return NULL;
		key->columns = list_append_unique_int(key->columns, number);
	}
	return key;
}

static bool
has_no_nulls(const AntRelation *relation, const AntKey *key)
{
	foreach_int(column, key->columns)
	{
		if (!relation->columns[column].not_null)
			return false;
	}
	return true;
}

/* The identity comes first, so that a lookup prefers it. */
static void
describe_keys(AntRelation *relation, Relation table)
{
	foreach_oid(oid, ant_table_indexes(table))
	{
		Relation index = index_open(oid, AccessShareLock);
		AntKey *key = describe_key(relation, index);

		if (key != NULL && (index->rd_index->indisprimary ||
							(relation->identity == NULL && has_no_nulls(relation, key))))
		{
			relation->identity = key;
			relation->keys = lcons(key, relation->keys);
		}
		else if (key != NULL)
			relation->keys = lappend(relation->keys, key);
		index_close(index, AccessShareLock);
	}
}

static Var *
column_var(const AntRelation *relation, int number)
{
	const AntColumn *column = &relation->columns[number];

	return makeVar(1, (AttrNumber) (number + 1), column->type, column->typmod, column->collation,
				   0);
}

static Node *
rewrite_check(Node *node, CheckRewriter *rewriter)
{
	if (node == NULL)
		return NULL;
	if (IsA(node, CoerceToDomainValue))
		return (Node *) column_var(rewriter->relation, rewriter->domain_column);
	if (IsA(node, Var) && ((Var *) node)->varattno > 0)
		return (Node *) column_var(rewriter->relation,
								   ant_column_number(rewriter->relation, ((Var *) node)->varattno));
	if (IsA(node, Var) || IsA(node, CoerceToDomain))
		rewriter->usable = false;
	return expression_tree_mutator(node, rewrite_check, rewriter);
}

/* A check as an AntRelation holds it, or NULL if stored rows may break it. */
static Expr *
usable_check(const AntRelation *relation, const AntCheck *check, int domain_column)
{
	CheckRewriter rewriter = {relation, domain_column, true};
	Node *condition = rewrite_check((Node *) check->condition, &rewriter);

	if (!check->validated || !rewriter.usable || contain_mutable_functions(condition))
		return NULL;
	return (Expr *) ant_canonical_expression(condition);
}

static Expr *
unless_null(const AntRelation *relation, int column, Expr *condition)
{
	NullTest *test = makeNode(NullTest);

	test->arg = (Expr *) column_var(relation, column);
	test->nulltesttype = IS_NULL;
	test->location = -1;
	return make_orclause(list_make2(test, condition));
}

static void
describe_checks(AntRelation *relation, Relation table)
{
	foreach_ptr(AntCheck, check, ant_table_checks(table))
	{
		Expr *condition = usable_check(relation, check, -1);

		if (condition != NULL)
			relation->checks = lappend(relation->checks, condition);
	}
	for (int i = 0; i < relation->ncolumns; i++)
	{
		const AntColumn *column = &relation->columns[i];
		Oid type = TupleDescAttr(RelationGetDescr(table), column->attnum - 1)->atttypid;
		bool not_null;

		foreach_ptr(AntCheck, check, ant_domain_checks(type, &not_null))
		{
			Expr *condition = usable_check(relation, check, i);

			if (condition != NULL)
				relation->checks =
					lappend(relation->checks,
							column->not_null ? condition : unless_null(relation, i, condition));
		}
	}
}

static void
describe_neighbours(AntRelation *relation, Relation table)
{
	for (int i = 0; table->trigdesc != NULL && i < table->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &table->trigdesc->triggers[i];

		if (RI_FKey_trigger_type(trigger->tgfoid) != RI_TRIGGER_NONE)
			relation->neighbours =
				list_append_unique_oid(relation->neighbours, trigger->tgconstrrelid);
	}
}

Oid
ant_draw_sequence(const Node *draw)
{
	if (IsA(draw, NextValueExpr))
		return ((const NextValueExpr *) draw)->seqid;
	if (IsA(draw, FuncExpr) && ((const FuncExpr *) draw)->funcid == F_NEXTVAL)
	{
		const Const *argument = linitial(((const FuncExpr *) draw)->args);

		if (IsA(argument, Const) && !argument->constisnull)
			return DatumGetObjectId(argument->constvalue);
	}
	return InvalidOid;
}

static bool
collect_sequences(Node *node, List **sequences)
{
	if (node == NULL)
		return false;
	if (OidIsValid(ant_draw_sequence(node)))
		*sequences = list_append_unique_oid(*sequences, ant_draw_sequence(node));
	return expression_tree_walker(node, collect_sequences, sequences);
}

AntRelation *
ant_describe_relation(Oid relid)
{
	Relation table = table_open(relid, AccessShareLock);
	AntRelation *relation = palloc0_object(AntRelation);
	int settings = ant_fix_settings();

	relation->relid = relid;
	relation->name = ant_relation_name(relid);
	relation->replicated = ant_is_replicated(relid);
	describe_columns(relation, table);
	describe_keys(relation, table);
	describe_checks(relation, table);
	describe_neighbours(relation, table);
	for (int i = 0; i < relation->ncolumns; i++)
		collect_sequences(build_column_default(table, relation->columns[i].attnum),
						  &relation->sequences);
	relation->definition = ant_relation_definition(relation, table);
	ant_restore_settings(settings);
	table_close(table, AccessShareLock);
	return relation;
}
