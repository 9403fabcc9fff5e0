/*
 * rows.c
 *		A table's rows as text that means the same on every node.
 *
 * The text is the row type's own, under fixed settings.  Rows that are written
 * here were stored on another node, where triggers, rules and constraints have
 * had their say, so they go straight into the table and its indexes.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"

#include "catalog/relation.h"
#include "catalog/settings.h"
#include "cluster/rows.h"
#include "execute/writer.h"

#define PROGRESS_ROWS 1000000

typedef struct Fetch
{
	AntRemote *remote;
	const char *name;
	int64 rows;
} Fetch;

/* Those of ant_fix_settings() on which it depends whether a value's text can be read back. */
static const char *const fix_remote_settings =
	"SELECT set_config(name, setting, true) FROM (VALUES ('search_path', 'pg_catalog'),"
	" ('DateStyle', 'ISO'), ('IntervalStyle', 'postgres'), ('extra_float_digits', '1'),"
	" ('lc_monetary', 'C')) AS fixed (name, setting)";

/* TRUNCATE and ALTER TABLE leave nothing for an older snapshot to see. */
static const char *const is_rewritten =
	"SELECT FROM pg_class WHERE oid = $1::regclass AND relfilenode <> pg_relation_filenode(oid)";

void
ant_read_rows(Oid relid, AntRowSink sink, void *arg)
{
	Relation relation = table_open(relid, AccessShareLock);
	TupleTableSlot *slot = table_slot_create(relation, NULL);
	TableScanDesc scan = table_beginscan(relation, GetActiveSnapshot(), 0, NULL);
	MemoryContext per_row =
		AllocSetContextCreate(CurrentMemoryContext, "ant row", ALLOCSET_DEFAULT_SIZES);
	int guc_level = ant_fix_settings();
	FmgrInfo output;

	fmgr_info(F_RECORD_OUT, &output);
	while (table_scan_getnextslot(scan, ForwardScanDirection, slot))
	{
		MemoryContext caller = MemoryContextSwitchTo(per_row);
		const char *row = OutputFunctionCall(&output, ExecFetchSlotHeapTupleDatum(slot));

		MemoryContextSwitchTo(caller);
		sink(row, arg);
		MemoryContextReset(per_row);
		CHECK_FOR_INTERRUPTS();
	}

	ant_restore_settings(guc_level);
	MemoryContextDelete(per_row);
	table_endscan(scan);
	ExecDropSingleTupleTableSlot(slot);
	table_close(relation, NoLock);
}

int64
ant_write_rows(Oid relid, AntRowSource source, void *arg)
{
	Relation relation = table_open(relid, RowExclusiveLock);
	AntWriter *writer = ant_begin_writing(relation);
	int guc_level = ant_fix_settings();
	FmgrInfo input;
	const char *row;
	int64 count = 0;

	fmgr_info(F_RECORD_IN, &input);
	while ((row = source(arg)) != NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(GetPerTupleMemoryContext(writer->estate));

		ExecStoreHeapTupleDatum(
			InputFunctionCall(&input, unconstify(char *, row), relation->rd_rel->reltype, -1),
			writer->row);
		ant_insert_row(writer);
		MemoryContextSwitchTo(caller);
		ResetPerTupleExprContext(writer->estate);
		count++;
		CHECK_FOR_INTERRUPTS();
	}

	ant_restore_settings(guc_level);
	ant_end_writing(writer);
	table_close(relation, NoLock);
	CommandCounterIncrement();
	return count;
}

static const char *
next_remote_row(void *arg)
{
	Fetch *fetch = arg;

	if (++fetch->rows % PROGRESS_ROWS == 0)
		ereport(NOTICE,
				errmsg("copying table %s: " INT64_FORMAT " rows so far", fetch->name, fetch->rows));
	return ant_ask_next(fetch->remote);
}

int64
ant_fetch_rows(Oid relid, AntRemote *remote)
{
	const char *name = ant_relation_name(relid);
	int64 count;

	ant_ask(remote, "SAVEPOINT copy", NULL);
	ant_ask(remote, fix_remote_settings, NULL);
	ant_ask_begin(remote, psprintf("SELECT ROW(t.*) FROM ONLY %s AS t", name), NULL);
	count = ant_write_rows(relid, next_remote_row, &(Fetch){remote, name});
	if (ant_ask(remote, is_rewritten, ANT_PARAMS(name)) != NIL)
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("table %s was truncated or rewritten before it could be copied", name),
				errhint("Try again."));

	/* This gives up the settings and the table's lock. */
	ant_ask(remote, "ROLLBACK TO copy", NULL);
	return count;
}
