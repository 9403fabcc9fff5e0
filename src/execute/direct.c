/*
 * direct.c
 *		Running a call's effects straight on the indexes and tables.
 *
 * Most of the time of a small call goes into starting and ending the executor.  For
 * the calls that program.c allows, we follow the effects instead.
 *
 * Nothing is written until the last effect has passed.  So wherever there is doubt, and
 * wherever the call would fail, we can simply hand it to PL/pgSQL, whose errors are
 * then the ones that the client gets.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "commands/trigger.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/datum.h"
#include "utils/expandeddatum.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/compat.h"
#include "execute/direct.h"
#include "execute/program.h"
#include "execute/writer.h"

typedef enum Outcome
{
	GO_ON,
	LEAVING, /* the block that Run.left names */
	GIVE_UP,
	OVERTAKEN /* a row was changed between reading and writing it */
} Outcome;

/* A row that the call has found. */
typedef struct Row
{
	Relation table;
	ItemPointerData seen;	 /* the version that the snapshot shows */
	TupleTableSlot *stored;	 /* that, or once it is locked, the latest */
	TupleTableSlot *changed; /* NULL, or what it is to become */
	bool locked;
} Row;

typedef struct Run
{
	const AntEntry *entry;
	const AntProgram *program;
	Relation *tables;
	Snapshot snapshot;
	bool locks; /* rows are locked when they are read for an update */

	ExprContext context; /* holds the variables */
	List *rows;
	Row **found; /* by each READ */
	const AntEffect *left;
	NullableDatum result;
} Run;

bool ant_direct_execution = true;

static NullableDatum
evaluate(Run *run, ExprState *expression)
{
	NullableDatum result;

	result.value = ExecEvalExpr(expression, &run->context, &result.isnull);
	return result;
}

static bool
holds(Run *run, ExprState *condition)
{
	NullableDatum result = evaluate(run, condition);

	return !result.isnull && DatumGetBool(result.value);
}

static void
assign(Run *run, int variable, NullableDatum value)
{
	if (variable != ANT_NO_VARIABLE)
		run->context.ecxt_param_exec_vals[variable] =
			(ParamExecData){.value = value.value, .isnull = value.isnull};
}

/* Otherwise array_append() and its kin would change a variable's array in place. */
static NullableDatum
read_only(NullableDatum datum, int16 length)
{
	datum.value = MakeExpandedObjectReadOnly(datum.value, datum.isnull, length);
	return datum;
}

/* False if a part of the key is NULL. */
static bool
aim(Run *run, const AntStep *read, ScanKeyData *keys)
{
	bool complete = true;

	for (int i = 0; i < list_length(read->values); i++)
	{
		NullableDatum value = evaluate(run, list_nth(read->values, i));

		keys[i] = read->keys[i];
		keys[i].sk_argument = value.value;
		complete &= !value.isnull;
	}
	return complete;
}

static Row *
remember(Run *run, Relation table, TupleTableSlot *slot)
{
	Row *row;

	foreach_ptr(Row, known, run->rows)
	{
		if (known->table == table && ItemPointerEquals(&known->seen, &slot->tts_tid))
		{
			ExecDropSingleTupleTableSlot(slot);
			return known;
		}
	}
	row = palloc_object(Row);
	*row = (Row){table, slot->tts_tid, slot};
	run->rows = lappend(run->rows, row);
	return row;
}

static Row *
look_up(Run *run, const AntStep *read)
{
	Relation table = run->tables[read->table];
	int nkeys = list_length(read->values);
	ScanKeyData keys[INDEX_MAX_KEYS];
	TupleTableSlot *slot;
	Relation index;
	IndexScanDesc scan;
	bool found;

	if (!aim(run, read, keys))
		return NULL;
	slot = table_slot_create(table, NULL);
	index = index_open(read->effect->key->index, AccessShareLock);
	scan = index_beginscan(table, index, run->snapshot, nkeys, 0);
	index_rescan(scan, keys, nkeys, NULL, 0);
	found = index_getnext_slot(scan, ForwardScanDirection, slot);
	index_endscan(scan);
	index_close(index, NoLock);

	if (found)
		return remember(run, table, slot);
	ExecDropSingleTupleTableSlot(slot);
	return NULL;
}

/* The queue lets nothing that could change the row's key run beside this call. */
static bool
lock_row(Run *run, Row *row)
{
	ItemPointerData tid = row->seen;
	TM_FailureData failure;

	row->locked = true;
	return table_tuple_lock(row->table, &tid, run->snapshot, row->stored, GetCurrentCommandId(true),
							LockTupleNoKeyExclusive, LockWaitBlock,
							TUPLE_LOCK_FLAG_FIND_LAST_VERSION, &failure) == TM_Ok;
}

static bool
has_index(Relation table, Oid index)
{
	return list_member_oid(table->rd_indexvalid ? table->rd_indexlist : RelationGetIndexList(table),
						   index);
}

/* Values are copied, since the row's page is let go of if a later version is locked. */
static NullableDatum
column_of(const Row *row, AttrNumber attnum)
{
	const FormData_pg_attribute *column = TupleDescAttr(RelationGetDescr(row->table), attnum - 1);
	NullableDatum result;

	result.value = slot_getattr(row->changed ? row->changed : row->stored, attnum, &result.isnull);
	if (!result.isnull)
		result.value = datumCopy(result.value, column->attbyval, column->attlen);
	return result;
}

static Outcome
run_read(Run *run, const AntStep *step)
{
	const AntEffect *read = step->effect;
	Row *row;

	if (!has_index(run->tables[step->table], read->key->index))
		return GIVE_UP;
	row = run->found[step->read] = look_up(run, step);
	if (row != NULL && step->for_update && run->locks && !row->locked && !lock_row(run, row))
		return GIVE_UP;

	assign(run, read->target, (NullableDatum){BoolGetDatum(row != NULL)});
	for (int i = 0; i < list_length(read->columns); i++)
	{
		AttrNumber attnum = read->relation->columns[list_nth_int(read->columns, i)].attnum;

		assign(run, list_nth_int(read->targets, i),
			   row ? column_of(row, attnum) : (NullableDatum){.isnull = true});
	}
	return GO_ON;
}

static Outcome
run_update(Run *run, const AntStep *step)
{
	const AntEffect *update = step->effect;
	Row *row = run->found[step->read];

	if (row == NULL)
		return GIVE_UP;
	if (row->changed == NULL)
	{
		row->changed = MakeSingleTupleTableSlot(RelationGetDescr(row->table), &TTSOpsVirtual);
		ant_fill_row(row->changed, row->stored);
	}
	for (int i = 0; i < list_length(update->columns); i++)
	{
		AttrNumber attnum = update->relation->columns[list_nth_int(update->columns, i)].attnum;
		NullableDatum value = evaluate(run, list_nth(step->values, i));

		row->changed->tts_values[attnum - 1] = value.value;
		row->changed->tts_isnull[attnum - 1] = value.isnull;
	}
	return GO_ON;
}

static Outcome run_steps(Run *run, const List *steps);

static Outcome
run_step(Run *run, const AntStep *step)
{
	const AntEffect *effect = step->effect;
	Outcome outcome;

	switch (effect->kind)
	{
		case ANT_EFFECT_ASSIGN:
			assign(run, effect->target, read_only(evaluate(run, step->value), step->length));
			return GO_ON;
		case ANT_EFFECT_RESULT:
			run->result = evaluate(run, step->value);
			return GO_ON;
		case ANT_EFFECT_REQUIRE:
			return holds(run, step->value) ? GO_ON : GIVE_UP;
		case ANT_EFFECT_IF:
			return run_steps(run, holds(run, step->value) ? step->body : step->otherwise);
		case ANT_EFFECT_BLOCK:
			outcome = run_steps(run, step->body);
			return outcome == LEAVING && run->left == effect ? GO_ON : outcome;
		case ANT_EFFECT_LEAVE:
			run->left = effect->subject;
			return LEAVING;
		case ANT_EFFECT_READ:
			return run_read(run, step);
		case ANT_EFFECT_UPDATE:
			return run_update(run, step);
		default:
			return GIVE_UP;
	}
}

static Outcome
run_steps(Run *run, const List *steps)
{
	check_stack_depth();
	foreach_ptr(const AntStep, step, steps)
	{
		Outcome outcome = run_step(run, step);

		if (outcome != GO_ON)
			return outcome;
	}
	return GO_ON;
}

/*
 * A data exception, such as an overflow, can come only from an expression.  Those call
 * nothing but built-in immutable functions, so it takes no subtransaction to catch it.
 */
static Outcome
run_effects(Run *run)
{
	MemoryContext context = CurrentMemoryContext;
	volatile Outcome outcome = GIVE_UP;

	PG_TRY();
	{
		outcome = run_steps(run, run->program->steps);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		if (ERRCODE_TO_CATEGORY(geterrcode()) != ERRCODE_DATA_EXCEPTION)
			PG_RE_THROW();
		FlushErrorState();
	}
	PG_END_TRY();
	return outcome;
}

/* Only a call that writes a single row leaves it unlocked, and so can be overtaken. */
static Outcome
write_row(const Run *run, const Row *row)
{
	ItemPointerData tid = row->stored->tts_tid;
	TM_FailureData failure;
	LockTupleMode mode;
	bool needs_indexing;

	if (table_tuple_update(row->table, &tid, row->changed, GetCurrentCommandId(true), run->snapshot,
						   InvalidSnapshot, true, &failure, &mode, &needs_indexing) != TM_Ok)
	{
		if (row->locked)
			elog(ERROR, "a locked row of \"%s\" has changed", RelationGetRelationName(row->table));
		return OVERTAKEN;
	}
	if (needs_indexing)
	{
		AntWriter *writer = ant_begin_writing(row->table);

		ant_index_row(writer, row->changed);
		ant_end_writing(writer);
	}
	return GO_ON;
}

static Outcome
attempt(Run *run, const NullableDatum *args)
{
	const AntProcedure *procedure = run->entry->procedure;
	Outcome outcome;

	for (int i = 0; i < list_length(procedure->variables); i++)
		assign(run, i, i < procedure->nargs ? args[i] : (NullableDatum){.isnull = true});
	run->rows = NIL;
	run->snapshot = GetTransactionSnapshot();
	PushActiveSnapshot(run->snapshot);
	run->snapshot = GetActiveSnapshot();

	outcome = run_effects(run);
	foreach_ptr(Row, row, run->rows)
	{
		if (row->changed != NULL && outcome == GO_ON)
			outcome = write_row(run, row);
		if (row->changed != NULL)
			ExecDropSingleTupleTableSlot(row->changed);
		ExecDropSingleTupleTableSlot(row->stored);
	}
	PopActiveSnapshot();
	return outcome;
}

/* Ant's own do nothing for a call, nor do a foreign key's when no key changes. */
static bool
has_active_triggers(Relation table)
{
	for (int i = 0; table->trigdesc != NULL && i < table->trigdesc->numtriggers; i++)
		if (!table->trigdesc->triggers[i].tgisinternal)
			return true;
	return AfterTriggerPendingOnRel(RelationGetRelid(table));
}

static bool
is_plain_access(Relation table, bool written)
{
	const FormData_pg_class *form = table->rd_rel;
	AclMode rights = written ? ACL_SELECT | ACL_UPDATE : ACL_SELECT;

	return form->relkind == RELKIND_RELATION && !form->relrowsecurity && !form->relhasrules &&
		   !form->relhassubclass && !form->relispartition &&
		   pg_class_aclmask(RelationGetRelid(table), GetUserId(), rights, ACLMASK_ALL) == rights &&
		   pg_namespace_aclcheck(form->relnamespace, GetUserId(), ACL_USAGE) == ACLCHECK_OK &&
		   !(written && has_active_triggers(table));
}

static bool
may_call_helpers(const Run *run)
{
	const AntProcedure *procedure = run->entry->procedure;

	if (list_length(procedure->functions) == 1)
		return true;
	foreach_oid(funcid, procedure->functions)
		if (pg_proc_aclcheck(funcid, GetUserId(), ACL_EXECUTE) != ACLCHECK_OK)
			return false;
	foreach_oid(schema, run->program->schemas)
		if (pg_namespace_aclcheck(schema, GetUserId(), ACL_USAGE) != ACLCHECK_OK)
			return false;
	return true;
}

/* A node that is alone takes DDL with no fence, so the entry may be out of date by the end. */
static bool
open_tables(Run *run)
{
	const List *relations = run->entry->procedure->relations;

	for (int i = 0; i < list_length(relations); i++)
	{
		bool written = bms_is_member(i, run->program->written);

		run->tables[i] = try_table_open(((const AntRelation *) list_nth(relations, i))->relid,
										written ? RowExclusiveLock : AccessShareLock);
		if (run->tables[i] == NULL || !is_plain_access(run->tables[i], written))
			return false;
		if (written)
			CheckCmdReplicaIdentity(run->tables[i], CMD_UPDATE);
	}
	return ant_table()->entries == run->entry - run->entry->number;
}

static bool
run_call(Run *run, const NullableDatum *args)
{
	const AntProcedure *procedure = run->entry->procedure;
	Outcome outcome = GIVE_UP;

	run->tables = palloc0_array(Relation, list_length(procedure->relations));
	run->found = palloc_array(Row *, run->program->nreads);
	run->context.ecxt_param_exec_vals =
		palloc_array(ParamExecData, list_length(procedure->variables));
	run->context.ecxt_per_tuple_memory = CurrentMemoryContext;

	CommandCounterIncrement();
	if (open_tables(run) && may_call_helpers(run))
	{
		run->locks = run->program->nupdates > 1;
		outcome = attempt(run, args);
		run->locks = true;
		if (outcome == OVERTAKEN)
			outcome = attempt(run, args);
	}
	for (int i = 0; i < list_length(procedure->relations) && run->tables[i] != NULL; i++)
		table_close(run->tables[i], NoLock);
	CommandCounterIncrement();
	return outcome == GO_ON;
}

bool
ant_run_directly(const AntEntry *entry, const NullableDatum *args, NullableDatum *result)
{
	Run run = {entry, .context.type = T_ExprContext};
	MemoryContext context;
	MemoryContext caller;
	bool done;

	if (!ant_direct_execution || XactReadOnly || IsolationUsesXactSnapshot() || IsInParallelMode())
		return false;
	run.program = ant_program_of(entry);
	if (!run.program->runnable)
		return false;

	context = AllocSetContextCreate(CurrentMemoryContext, "ant call", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(context);
	done = run_call(&run, args);
	MemoryContextSwitchTo(caller);

	*result = run.program->result_type == VOIDOID ? (NullableDatum){0} : run.result;
	if (done && !result->isnull)
		result->value =
			datumCopy(result->value, run.program->result_by_value, run.program->result_length);
	MemoryContextDelete(context);
	return done;
}
