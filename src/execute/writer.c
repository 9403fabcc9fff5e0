/*
 * writer.c
 *		Writing rows straight into a table and its indexes.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/snapmgr.h"

#include "execute/writer.h"

AntWriter *
ant_begin_writing(Relation table)
{
	EState *estate = CreateExecutorState();
	MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);
	AntWriter *writer = palloc_object(AntWriter);

	writer->table = table;
	writer->estate = estate;
	writer->info = makeNode(ResultRelInfo);
	InitResultRelInfo(writer->info, table, 0, NULL, 0);
	ExecOpenIndices(writer->info, false);
	writer->row = ExecInitExtraTupleSlot(estate, RelationGetDescr(table), &TTSOpsVirtual);
	MemoryContextSwitchTo(caller);
	return writer;
}

void
ant_end_writing(AntWriter *writer)
{
	ExecCloseIndices(writer->info);
	ExecResetTupleTable(writer->estate->es_tupleTable, false);
	FreeExecutorState(writer->estate);
}

TupleTableSlot *
ant_new_row(AntWriter *writer, TupleTableSlot *old)
{
	return ant_fill_row(writer->row, old);
}

TupleTableSlot *
ant_fill_row(TupleTableSlot *row, TupleTableSlot *old)
{
	ExecStoreAllNullTuple(row);
	if (old == NULL)
		return row;
	slot_getallattrs(old);
	for (int i = 0; i < row->tts_nvalid; i++)
	{
		row->tts_values[i] = old->tts_values[i];
		row->tts_isnull[i] =
			old->tts_isnull[i] || TupleDescAttr(row->tts_tupleDescriptor, i)->attisdropped;
	}
	return row;
}

void
ant_index_row(AntWriter *writer, TupleTableSlot *row)
{
	if (writer->info->ri_NumIndices > 0)
		(void) ExecInsertIndexTuples(writer->info, row, writer->estate, false, false, NULL, NIL);
}

void
ant_insert_row(AntWriter *writer)
{
	simple_table_tuple_insert(writer->table, writer->row);
	ant_index_row(writer, writer->row);
}

void
ant_update_row(AntWriter *writer, ItemPointer tid)
{
	bool needs_indexing;

	simple_table_tuple_update(writer->table, tid, writer->row, SnapshotSelf, &needs_indexing);
	if (needs_indexing)
		ant_index_row(writer, writer->row);
}

void
ant_delete_all(Relation table)
{
	TupleTableSlot *row = table_slot_create(table, NULL);
	TableScanDesc scan = table_beginscan(table, SnapshotSelf, 0, NULL);

	while (table_scan_getnextslot(scan, ForwardScanDirection, row))
	{
		simple_table_tuple_delete(table, &row->tts_tid, SnapshotSelf);
		CHECK_FOR_INTERRUPTS();
	}
	table_endscan(scan);
	ExecDropSingleTupleTableSlot(row);
	CommandCounterIncrement();
}
