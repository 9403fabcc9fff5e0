/*
 * consequence.c
 *		What else a summarised write touches: by triggers, constraints and cascades.
 *
 * Triggers and the constraints on a single row are compiled as for a keyed write,
 * over a row of unknown values, and then absorbed.  Unique and foreign keys get
 * regions of their own, which keep whatever bounds the written rows have.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/stratnum.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteHandler.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "compile/emit.h"
#include "compile/lookup.h"
#include "compile/summary.h"
#include "effect/walk.h"

Expr **
ant_no_bounds(const AntRelation *relation)
{
	return palloc0_array(Expr *, relation->ncolumns);
}

/* Bounds for the other side of a foreign key.  Values may hold NULLs for what isn't known. */
Expr **
ant_carry_bounds(const AntRelation *relation, List *attnums, List *values)
{
	Expr **bounds = ant_no_bounds(relation);
	int n = 0;

	foreach_int(column, ant_column_list(relation, attnums))
	{
		Expr *value = list_nth(values, n++);

		if (value != NULL && ant_type_matches(exprType((Node *) value), &relation->columns[column]))
			bounds[column] = value;
	}
	return bounds;
}

static Bitmapset *
column_set(const AntRelation *relation, List *attnums)
{
	Bitmapset *columns = NULL;

	foreach_int(column, ant_column_list(relation, attnums))
		columns = bms_add_member(columns, column);
	return columns;
}

/* Can two rows collide in an index only if they are equal in its nth column? */
static bool
separates(Relation index, int n, const AntColumn *column)
{
	TypeCacheEntry *type = lookup_type_cache(column->type, TYPECACHE_BTREE_OPFAMILY);
	Oid *operators;
	Oid *functions;
	uint16 *strategies;

	if (index->rd_indcollation[n] != column->collation ||
		(index->rd_index->indnullsnotdistinct && !column->not_null))
		return false;
	if (!index->rd_index->indisexclusion)
		return index->rd_opfamily[n] == type->btree_opf;
	RelationGetExclusionInfo(index, &operators, &functions, &strategies);
	return get_op_opfamily_strategy(operators[n], type->btree_opf) == BTEqualStrategyNumber;
}

void
ant_summarise_index(AntSummary *s, const AntRelation *relation, Relation index, Expr **bounds)
{
	Expr **rivals = ant_no_bounds(relation);

	for (int i = 0; i < index->rd_index->indnkeyatts; i++)
	{
		AttrNumber attnum = index->rd_index->indkey.values[i];
		int column = attnum > 0 ? ant_column_number(relation, attnum) : -1;

		if (column >= 0 && separates(index, i, &relation->columns[column]))
			rivals[column] = bounds[column];
	}
	ant_add_region(s, relation, rivals)->reads = ant_index_columns(s->c, relation, index);
	s->may_fail = true;
}

void
ant_summarise_parent(AntSummary *s, const AntForeignKey *reference, List *values)
{
	const AntRelation *parent = ant_use_relation(reference->parent, s->c);
	Expr **bounds = ant_carry_bounds(parent, reference->parent_attnums, values);

	ant_add_region(s, parent, bounds)->reads = column_set(parent, reference->parent_attnums);
	s->may_fail = true;
}

static void
take_action(AntSummary *s, const AntForeignKey *reference, char action, CmdType command,
			Expr **bounds)
{
	const AntRelation *child = ant_use_relation(reference->child, s->c);
	bool deletes = action == FKCONSTR_ACTION_CASCADE && command == CMD_DELETE;
	AntWrite write = {deletes ? CMD_DELETE : CMD_UPDATE, child};
	Relation table = ant_open_table(s->c, child->relid);
	bool ordered = s->ordered;

	ant_vet_target(table, write.command);
	if (!deletes)
		write.named = column_set(child, command == CMD_DELETE ? reference->cleared_attnums
															  : reference->child_attnums);
	s->ordered = false;
	foreach_member(column, action == FKCONSTR_ACTION_SETDEFAULT ? write.named : NULL)
	{
		ant_begin_aside(s->c);
		ant_summary_input(
			s, ant_lower(s->c, NULL, build_column_default(table, child->columns[column].attnum)));
		ant_absorb(s, ant_end(s->c), NULL);
	}
	ant_summarise_write(s, &write, bounds, ant_no_bounds(child), NULL);
	s->ordered = ordered;
}

/* A cycle of foreign keys is followed once more, without bounds. */
void
ant_summarise_children(AntSummary *s, const AntForeignKey *reference, CmdType command, List *values)
{
	const AntRelation *child = ant_use_relation(reference->child, s->c);
	char action = (char) (command == CMD_DELETE ? reference->on_delete : reference->on_update);
	List *step = list_make2_oid(reference->oid, command);
	bool again = list_member(s->following, step);
	Expr **bounds =
		again ? ant_no_bounds(child) : ant_carry_bounds(child, reference->child_attnums, values);
	AntRegion *region;

	check_stack_depth();
	if (list_member(s->followed, step))
		return;
	region = ant_add_region(s, child, bounds);
	region->reads = column_set(child, reference->child_attnums);
	if (region->columns == NIL)
		s->followed = lappend(s->followed, step);
	if (action == FKCONSTR_ACTION_NOACTION || action == FKCONSTR_ACTION_RESTRICT)
	{
		s->may_fail = true;
		return;
	}
	s->following = lappend(s->following, step);
	take_action(s, reference, action, command, bounds);
	s->following = list_delete_last(s->following);
}

static AntRow *
unknown_row(AntCompiler *c, const AntRelation *relation)
{
	AntRow *row = ant_make_row(relation);

	for (int i = 0; i < relation->ncolumns; i++)
		ant_column_value(c, row, i);
	return row;
}

/*
 * Absorbs all that is done row by row.  Returns the old row's columns that this
 * reads, and forgets what set said of the columns that it changes.
 */
static Bitmapset *
absorb_row_steps(AntSummary *s, AntWrite *write, Expr **set)
{
	AntCompiler *c = s->c;
	const AntRelation *relation = write->relation;
	Expr **proposed = ant_no_bounds(relation);
	Bitmapset *needed = NULL;
	Bitmapset *reads = NULL;
	Expr *proceeds;
	List *before;

	write->old = write->command == CMD_INSERT ? NULL : unknown_row(c, relation);
	write->new = write->command == CMD_DELETE ? NULL : unknown_row(c, relation);
	for (int i = 0; write->new != NULL &&i < relation->ncolumns; i++)
	{
		if (!bms_is_member(i, write->changed))
			write->new->values[i] = write->old->values[i];
		else if (set[i] != NULL && IsA(set[i], Const))
			write->new->values[i] = set[i];
		proposed[i] = write->new->values[i];
	}
	ant_begin_aside(c);
	ant_fire_statement(c, write, TRIGGER_TYPE_BEFORE);
	ant_begin_aside(c);
	proceeds = ant_fire_before(c, write);
	before = ant_end(c);
	ant_note_peeks(s, before);
	ant_emit_all(c, before);
	if (write->new != NULL)
		ant_complete_row(c, write);
	ant_fire_after(c, write);
	ant_fire_statement(c, write, TRIGGER_TYPE_AFTER);

	needed = ant_add_expression_variables(needed, (Node *) proceeds);
	foreach_member(i, write->changed)
	{
		needed = ant_add_expression_variables(needed, (Node *) write->new->values[i]);
		if (write->new->values[i] != proposed[i])
			set[i] = NULL;
	}
	needed = ant_absorb(s, ant_end(c), needed);
	for (int i = 0; write->old != NULL && i < relation->ncolumns; i++)
	{
		if (bms_is_member(ant_variable_in(write->old->values[i]), needed))
			reads = bms_add_member(reads, i);
	}
	return reads;
}

static List *
bounds_of(Expr **bounds, List *columns)
{
	List *values = NIL;

	foreach_int(column, columns)
		values = lappend(values, bounds[column]);
	return values;
}

/* Returns the columns that the checks read. */
static Bitmapset *
follow_references(AntSummary *s, const AntWrite *write, Expr **before, Expr **after)
{
	Bitmapset *reads = NULL;

	foreach_ptr(Trigger, trigger,
				ant_triggers_of(s->c, write, TRIGGER_TYPE_ROW, TRIGGER_TYPE_AFTER))
	{
		int side = RI_FKey_trigger_type(trigger->tgfoid);
		const AntForeignKey *reference;
		List *attnums;
		List *columns;

		if (side == RI_TRIGGER_NONE)
			continue;
		reference = ant_foreign_key(trigger->tgconstraint);
		attnums = side == RI_TRIGGER_FK ? reference->child_attnums : reference->parent_attnums;
		columns = ant_column_list(write->relation, attnums);
		if (write->command == CMD_UPDATE && !bms_overlap_list(write->changed, columns))
			continue;
		reads = bms_join(reads, column_set(write->relation, attnums));
		if (side == RI_TRIGGER_FK)
			ant_summarise_parent(s, reference, bounds_of(after, columns));
		else
			ant_summarise_children(s, reference, write->command, bounds_of(before, columns));
	}
	return reads;
}

static Bitmapset *
check_indexes(AntSummary *s, const AntWrite *write, Expr **after, const Bitmapset *fresh)
{
	Bitmapset *reads = NULL;

	foreach_oid(oid, ant_table_indexes(ant_open_table(s->c, write->relation->relid)))
	{
		Relation index = index_open(oid, AccessShareLock);
		const AntKey *key = ant_key_of_index(write->relation, oid);
		Bitmapset *columns = ant_index_columns(s->c, write->relation, index);

		if (bms_overlap(write->changed, columns) && ant_index_can_fail(index))
		{
			s->may_fail = true;
			reads = bms_add_members(reads, columns);
		}
		if ((index->rd_index->indisunique || index->rd_index->indisexclusion) &&
			bms_overlap(write->changed, columns) &&
			!(key != NULL && bms_overlap_list(fresh, key->columns)))
		{
			ant_summarise_index(s, write->relation, index, after);
			reads = bms_add_members(reads, columns);
		}
		index_close(index, AccessShareLock);
	}
	return reads;
}

/*
 * Adds a write of rows within the bounds before.  Set has the values, where they are
 * the same for all rows, of the columns that it names, and fresh the columns that get
 * a value which was never drawn before.
 */
void
ant_summarise_write(AntSummary *s, AntWrite *write, Expr **before, Expr **set,
					const Bitmapset *fresh)
{
	const AntRelation *relation = write->relation;
	bool inserts = write->command == CMD_INSERT;
	Expr **after = ant_no_bounds(relation);
	Expr **throughout = ant_no_bounds(relation);
	Bitmapset *reads;
	AntRegion *region;

	write->summarised = true;
	write->changed =
		inserts ? bms_add_range(NULL, 0, relation->ncolumns - 1) : bms_copy(write->named);
	reads = absorb_row_steps(s, write, set);
	for (int i = 0; i < relation->ncolumns; i++)
	{
		after[i] = bms_is_member(i, write->changed) ? set[i] : before[i];

		/* A row with a NULL is in no region that its column bounds. */
		if (inserts ? relation->columns[i].not_null : !bms_is_member(i, write->changed))
			throughout[i] = after[i];
	}
	if (ant_triggers_of(s->c, write, TRIGGER_TYPE_ROW, TRIGGER_TYPE_BEFORE) != NIL)
		fresh = NULL;
	region = ant_add_region(s, relation, throughout);
	region->inserts = inserts;
	region->deletes = write->command == CMD_DELETE;
	region->writes = inserts ? NULL : write->changed;
	if (write->command == CMD_UPDATE && relation->identity != NULL &&
		bms_overlap_list(write->changed, relation->identity->columns))
	{
		region->inserts = region->deletes = true;
		reads = bms_add_range(reads, 0, relation->ncolumns - 1);
	}
	reads = bms_join(reads, check_indexes(s, write, after, fresh));
	reads = bms_join(reads, follow_references(s, write, before, after));
	region->reads = inserts ? NULL : reads;
	s->written = lappend(s->written, unconstify(AntRelation *, relation));
	ant_note_write(s->c, relation);
}
