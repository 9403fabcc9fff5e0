/*
 * write.c
 *		INSERT, UPDATE and DELETE of rows that can be named one by one.
 *
 * The steps come in the executor's order: BEFORE triggers, generated columns, the
 * row's own constraints, ON CONFLICT, unique keys, the write, RETURNING, and at the
 * end of the statement foreign keys and AFTER triggers.
 */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/pg_trigger.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "compile/emit.h"

/* The longest VALUES list that is spelled out row by row. */
#define MAX_UNROLLED_ROWS 16

typedef struct Statement
{
	AntCompiler *c;
	Query *query;
	AntScope *scope;
	const AntRelation *relation;
	List *outputs; /* of RETURNING */
	int done;	   /* whether the row at hand was written */
	bool several;
	List *postponed; /* what earlier rows left for the end of the statement */
} Statement;

Bitmapset *
ant_named_columns(const AntRelation *relation, List *entries)
{
	Bitmapset *columns = NULL;

	foreach_ptr(TargetEntry, entry, entries)
	{
		if (!entry->resjunk)
			columns = bms_add_member(columns, ant_column_number(relation, entry->resno));
	}
	return columns;
}

static const AntRelation *
target_of(AntCompiler *c, const Query *query)
{
	return ant_use_relation(rt_fetch(query->resultRelation, query->rtable)->relid, c);
}

/* Where an INSERT takes its rows from, or 0 for the one row of its target list. */
static int
source_index(const Query *insert)
{
	List *from = insert->jointree->fromlist;

	return from == NIL ? 0 : linitial_node(RangeTblRef, from)->rtindex;
}

static bool
may_be_arbiter(const AntRelation *relation, const OnConflictExpr *conflict, Relation index)
{
	Bitmapset *columns = NULL;

	if (OidIsValid(conflict->constraint))
		return get_constraint_index(conflict->constraint) == RelationGetRelid(index);
	if (conflict->arbiterElems == NIL)
		return index->rd_index->indisunique || index->rd_index->indisexclusion;
	foreach_ptr(InferenceElem, element, conflict->arbiterElems)
	{
		foreach_ptr(Var, var, pull_var_clause(element->expr, 0))
			columns = bms_add_member(columns, ant_column_number(relation, var->varattno));
	}
	return index->rd_index->indisunique &&
		   bms_equal(columns, ant_columns_of(relation, ant_index_attnums(index)));
}

/* The keys that ON CONFLICT watches; false if it watches an index that is no key. */
bool
ant_find_arbiters(AntCompiler *c, const Query *insert, List **keys)
{
	const AntRelation *relation = target_of(c, insert);
	const OnConflictExpr *conflict = insert->onConflict;
	bool regular = true;

	*keys = NIL;
	if (conflict == NULL)
		return true;
	foreach_oid(oid, ant_table_indexes(ant_open_table(c, relation->relid)))
	{
		Relation index = index_open(oid, AccessShareLock);
		const AntKey *key = ant_key_of_index(relation, oid);

		if (may_be_arbiter(relation, conflict, index))
		{
			regular &= key != NULL;
			*keys = lappend(*keys, unconstify(AntKey *, key));
		}
		index_close(index, AccessShareLock);
	}
	if (*keys == NIL && conflict->arbiterElems != NIL)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
			errmsg("no unique index of %s matches the columns after ON CONFLICT", relation->name),
			errhint("Create the index before the function."));
	return regular;
}

/* As in SET (a, b) = (SELECT ...), whose subquery is a junk entry. */
static bool
has_junk(List *entries)
{
	return entries != NIL && llast_node(TargetEntry, entries)->resjunk;
}

bool
ant_is_keyed_write(AntCompiler *c, Query *query)
{
	const RangeTblEntry *source;
	List *arbiters;

	if (query->commandType == CMD_MERGE || has_junk(query->targetList))
		return false;
	if (query->commandType != CMD_INSERT)
		return ant_is_keyed(c, query);
	if (query->cteList != NIL || query->hasTargetSRFs || !ant_find_arbiters(c, query, &arbiters) ||
		(query->onConflict != NULL && has_junk(query->onConflict->onConflictSet)))
		return false;
	if (source_index(query) == 0)
		return true;
	source = rt_fetch(source_index(query), query->rtable);
	if (source->rtekind == RTE_SUBQUERY)
		return ant_is_keyed(c, source->subquery);
	return list_length(source->values_lists) <= MAX_UNROLLED_ROWS &&
		   (query->onConflict == NULL || query->onConflict->action == ONCONFLICT_NOTHING);
}

static AntEffect *
emit_write(Statement *s, AntEffectKind kind, const AntWrite *write, const Bitmapset *columns)
{
	AntEffect *effect = ant_emit(s->c, kind);

	effect->relation = s->relation;
	effect->subject = kind == ANT_EFFECT_INSERT ? NULL : write->old->read;
	for (const AntFrame *frame = s->c->frame; frame != NULL; frame = frame->caller)
	{
		if (frame->trigger != NULL)
			effect->label = frame->trigger->tgname;
	}
	foreach_member(column, columns)
	{
		effect->columns = lappend_int(effect->columns, column);
		effect->values = lappend(effect->values, ant_column_value(s->c, write->new, column));
	}
	return effect;
}

static Bitmapset *
all_columns(const AntRelation *relation)
{
	return bms_add_range(NULL, 0, relation->ncolumns - 1);
}

static void
finish_row(Statement *s, AntWrite *write)
{
	AntCompiler *c = s->c;

	ant_note_write(c, s->relation);
	ant_assign(c, s->done, ant_boolean(true));
	s->scope->rows[s->query->resultRelation] = write->new ? write->new : write->old;
	ant_assign_outputs(c, s->scope, s->query->returningList, s->outputs);
	if (!s->several)
	{
		ant_fire_after(c, write);
		return;
	}
	ant_begin_aside(c);
	ant_begin_if(c, ant_value_of(c, s->done));
	ant_fire_after(c, write);
	ant_end(c);
	s->postponed = list_concat(s->postponed, ant_end(c));
}

static void
set_columns(Statement *s, AntRow *row, List *entries)
{
	foreach_ptr(TargetEntry, entry, entries)
	{
		int column = ant_column_number(s->relation, entry->resno);

		ant_set_column(s->c, row, column, ant_lower(s->c, s->scope, (Node *) entry->expr));
	}
}

static bool
changes_identity(const AntWrite *write)
{
	return write->relation->identity != NULL &&
		   bms_overlap_list(write->changed, write->relation->identity->columns);
}

static void
update_row(Statement *s, AntRow *old, List *entries)
{
	AntCompiler *c = s->c;
	AntWrite write = {CMD_UPDATE, s->relation, old, ant_make_row(s->relation)};

	write.named = ant_named_columns(s->relation, entries);
	write.changed = bms_copy(write.named);
	write.new->base = old;
	set_columns(s, write.new, entries);
	ant_begin_if(c, ant_fire_before(c, &write));
	ant_note_read(c, s->relation);
	ant_complete_row(c, &write);
	ant_check_keys(c, &write, NIL);
	if (changes_identity(&write))
	{
		emit_write(s, ANT_EFFECT_DELETE, &write, NULL);
		emit_write(s, ANT_EFFECT_INSERT, &write, all_columns(s->relation));
	}
	else
		emit_write(s, ANT_EFFECT_UPDATE, &write, write.changed);
	finish_row(s, &write);
	ant_end(c);
}

static void
delete_row(Statement *s, AntRow *old)
{
	AntWrite write = {CMD_DELETE, s->relation, old};

	ant_begin_if(s->c, ant_fire_before(s->c, &write));
	ant_note_read(s->c, s->relation);
	emit_write(s, ANT_EFFECT_DELETE, &write, NULL);
	finish_row(s, &write);
	ant_end(s->c);
}

static void
resolve_conflict(Statement *s, AntRow *existing, AntRow *excluded)
{
	const OnConflictExpr *conflict = s->query->onConflict;

	s->scope->rows[s->query->resultRelation] = existing;
	s->scope->rows[conflict->exclRelIndex] = excluded;
	ant_begin_if(s->c, conflict->onConflictWhere
						   ? ant_lower(s->c, s->scope, conflict->onConflictWhere)
						   : ant_boolean(true));
	update_row(s, existing, conflict->onConflictSet);
	ant_end(s->c);
}

/* A column that is left out and has no default is NULL, which its domain may forbid. */
static AntRow *
proposed_row(Statement *s)
{
	TupleDesc shape = RelationGetDescr(ant_open_table(s->c, s->relation->relid));
	AntRow *row = ant_make_row(s->relation);

	set_columns(s, row, s->query->targetList);
	for (int i = 0; i < s->relation->ncolumns; i++)
	{
		const AntColumn *column = &s->relation->columns[i];
		const FormData_pg_attribute *attribute = TupleDescAttr(shape, column->attnum - 1);
		Expr *null = (Expr *) makeNullConst(column->type, column->typmod, column->collation);

		if (row->values[i] == NULL)
			row->values[i] =
				attribute->attgenerated ? null : ant_coerce(s->c, null, attribute->atttypid, -1);
	}
	return row;
}

static void
insert_row(Statement *s)
{
	AntCompiler *c = s->c;
	AntWrite write = {CMD_INSERT, s->relation, NULL, proposed_row(s)};
	Expr *conflicts = ant_boolean(false);
	AntRow *existing = NULL;
	List *arbiters;

	write.changed = all_columns(s->relation);
	ant_begin_if(c, ant_fire_before(c, &write));
	ant_complete_row(c, &write);
	ant_find_arbiters(c, s->query, &arbiters);
	foreach_ptr(const AntKey, key, arbiters)
	{
		AntRow *row = ant_read_row(c, s->relation, key, ant_key_values(c, write.new, key->columns),
								   ANT_READ_ARBITER);

		conflicts = ant_or(conflicts, ant_value_of(c, row->read->target));
		existing = existing ? existing : row;
	}
	ant_begin_if(c, conflicts);
	if (existing != NULL && s->query->onConflict->action == ONCONFLICT_UPDATE)
		resolve_conflict(s, existing, write.new);
	ant_else(c);
	ant_check_keys(c, &write, arbiters);
	emit_write(s, ANT_EFFECT_INSERT, &write, write.changed)->subject =
		existing ? existing->read : NULL;
	finish_row(s, &write);
	ant_end(c);
	ant_end(c);
}

static void
bind_source(Statement *s, List *values)
{
	AntRow *row = palloc0_object(AntRow);
	int n = 0;

	row->values = palloc_array(Expr *, list_length(values));
	foreach_ptr(Expr, value, values)
		row->values[n++] = value;
	s->scope->rows[source_index(s->query)] = row;
}

static void
start_row(Statement *s, AntRows *rows)
{
	Expr *count;

	s->done = ant_variable_like(s->c, "written", ant_boolean(false));
	ant_assign(s->c, s->done, ant_boolean(false));
	count = ant_choose(ant_value_of(s->c, s->done), ant_bigint(1), ant_bigint(0));
	rows->found = ant_or(rows->found, ant_value_of(s->c, s->done));
	rows->count = rows->count ? ant_operate(rows->count, "+", count) : count;
}

static void
compile_insert(Statement *s, AntRows *rows)
{
	AntCompiler *c = s->c;
	int index = source_index(s->query);
	const RangeTblEntry *source = index > 0 ? rt_fetch(index, s->query->rtable) : NULL;
	AntRows selected = {.found = ant_boolean(true)};

	if (source != NULL && source->rtekind == RTE_VALUES)
	{
		s->several = rows->several = true;
		foreach_ptr(Node, values, source->values_lists)
		{
			start_row(s, rows);
			bind_source(s, (List *) ant_lower(c, s->scope, values));
			insert_row(s);
		}
		ant_emit_all(c, s->postponed);
		return;
	}
	start_row(s, rows);
	if (source != NULL)
	{
		selected = ant_compile_query(c, s->scope, source->subquery, ANT_WANT_ONLY_ROW);
		bind_source(s, selected.values);
	}
	ant_fold_early(c, (Node *) s->query->onConflict);
	ant_begin_if(c, selected.found);
	insert_row(s);
	ant_end(c);
}

static void
compile_change(Statement *s, AntRows *rows)
{
	Expr *matched = ant_match_rows(s->c, s->scope, s->query);
	AntRow *old = s->scope->rows[s->query->resultRelation];

	start_row(s, rows);
	ant_fold_early(s->c, (Node *) list_make2(s->query->targetList, s->query->returningList));
	ant_begin_if(s->c, matched);
	if (s->query->commandType == CMD_UPDATE)
		update_row(s, old, s->query->targetList);
	else
		delete_row(s, old);
	ant_end(s->c);
}

AntRows
ant_compile_write(AntCompiler *c, Query *query)
{
	Statement s = {c, query, ant_make_scope(NULL, query->rtable), target_of(c, query)};
	AntRows rows = {.found = ant_boolean(false),
					.shape = ExecCleanTypeFromTL(query->returningList)};
	AntWrite statement = {query->commandType, s.relation};
	AntWrite upsert = {CMD_UPDATE, s.relation};
	bool upserts = query->onConflict != NULL && query->onConflict->action == ONCONFLICT_UPDATE;

	statement.named = ant_named_columns(s.relation, query->targetList);
	upsert.named = upserts ? ant_named_columns(s.relation, query->onConflict->onConflictSet) : NULL;
	rows.values = s.outputs = ant_declare_outputs(c, query->returningList);
	ant_fire_statement(c, &statement, TRIGGER_TYPE_BEFORE);
	if (upserts)
		ant_fire_statement(c, &upsert, TRIGGER_TYPE_BEFORE);
	if (query->commandType == CMD_INSERT)
		compile_insert(&s, &rows);
	else
		compile_change(&s, &rows);
	if (upserts)
		ant_fire_statement(c, &upsert, TRIGGER_TYPE_AFTER);
	ant_fire_statement(c, &statement, TRIGGER_TYPE_AFTER);
	return rows;
}
