/*
 * shelf.c
 *		The tables in which a node keeps frames.
 *
 * They are read and written as system catalogs are, since only the worker's
 * transactions, and its speed, depend on them.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"
#include "utils/pg_lsn.h"
#include "utils/rel.h"

#include "catalog/extension.h"
#include "cluster/shelf.h"

typedef enum Column
{
	COLUMN_SENDER = 1,
	COLUMN_POSITION,
	COLUMN_PART,
	COLUMN_DATA
} Column;

typedef struct Cursor
{
	Relation table;
	SysScanDesc rows;
	HeapTuple row;
	int nkeys;
	ScanKeyData keys[4];
} Cursor;

static const char *const names[ANT_SHELVES] = {
	[ANT_SHELF_RESERVATIONS] = "ant_reservation",
	[ANT_SHELF_PARKED] = "ant_parked",
	[ANT_SHELF_HISTORY] = "ant_history",
	[ANT_SHELF_RELAYED] = "ant_relayed",
};

static Relation
open_shelf(AntShelf shelf)
{
	static Oid relids[ANT_SHELVES];
	Relation table =
		OidIsValid(relids[shelf]) ? try_table_open(relids[shelf], RowExclusiveLock) : NULL;

	if (table == NULL)
	{
		relids[shelf] = ant_extension_relation(names[shelf]);
		table = table_open(relids[shelf], RowExclusiveLock);
	}
	if (RelationGetDescr(table)->natts != COLUMN_DATA)
		elog(ERROR, "table \"%s\" has been altered", names[shelf]);
	return table;
}

void
ant_shelf_put(AntShelf shelf, AntShelfKey key, AntSpool *from, uint64 start, uint64 end)
{
	Relation table = open_shelf(shelf);

	for (; start < end; start += ANT_PIECE)
	{
		size_t length = Min(end - start, ANT_PIECE);
		bytea *data = palloc(VARHDRSZ + length);
		Datum values[] = {Int32GetDatum(key.sender), LSNGetDatum(key.position),
						  Int32GetDatum(key.part++), PointerGetDatum(data)};
		bool nulls[lengthof(values)] = {false};
		HeapTuple row;

		CHECK_FOR_INTERRUPTS();
		SET_VARSIZE(data, VARHDRSZ + length);
		memcpy(VARDATA(data), ant_spool_read(from, start, length), length);
		row = heap_form_tuple(RelationGetDescr(table), values, nulls);
		CatalogTupleInsert(table, row);
		heap_freetuple(row);
		pfree(data);
	}
	table_close(table, NoLock);
	CommandCounterIncrement();
}

static void
add_key(Cursor *scan, Column column, StrategyNumber strategy, RegProcedure test, Datum value)
{
	ScanKeyInit(&scan->keys[scan->nkeys++], column, strategy, test, value);
}

static void
begin_scan(Cursor *scan, AntShelf shelf)
{
	scan->table = open_shelf(shelf);
	scan->rows = systable_beginscan(scan->table, RelationGetPrimaryKeyIndex(scan->table), true,
									NULL, scan->nkeys, scan->keys);
}

static void
begin_range(Cursor *scan, AntShelf shelf, AntShelfKey key, uint64 last)
{
	scan->nkeys = 0;
	add_key(scan, COLUMN_SENDER, BTEqualStrategyNumber, F_INT4EQ, Int32GetDatum(key.sender));
	add_key(scan, COLUMN_POSITION, BTGreaterEqualStrategyNumber, F_PG_LSN_GE,
			LSNGetDatum(key.position));
	add_key(scan, COLUMN_POSITION, BTLessEqualStrategyNumber, F_PG_LSN_LE, LSNGetDatum(last));
	add_key(scan, COLUMN_PART, BTGreaterEqualStrategyNumber, F_INT4GE, Int32GetDatum(key.part));
	begin_scan(scan, shelf);
}

static bool
next_row(Cursor *scan)
{
	CHECK_FOR_INTERRUPTS();
	scan->row = systable_getnext(scan->rows);
	return scan->row != NULL;
}

static Datum
column_of(const Cursor *scan, Column column)
{
	bool is_null;

	return heap_getattr(scan->row, column, RelationGetDescr(scan->table), &is_null);
}

static void
end_scan(Cursor *scan)
{
	systable_endscan(scan->rows);
	table_close(scan->table, NoLock);
	CommandCounterIncrement();
}

void
ant_shelf_get(AntShelf shelf, AntShelfKey key, AntSpool *to)
{
	Cursor scan;

	begin_range(&scan, shelf, key, key.position);
	while (next_row(&scan))
	{
		bytea *data = DatumGetByteaPCopy(column_of(&scan, COLUMN_DATA));

		ant_spool_append(to, VARDATA(data), VARSIZE(data) - VARHDRSZ);
		pfree(data);
	}
	end_scan(&scan);
}

void
ant_shelf_remove(AntShelf shelf, AntShelfKey key, uint64 last)
{
	Cursor scan;

	begin_range(&scan, shelf, key, last);
	while (next_row(&scan))
		CatalogTupleDelete(scan.table, &scan.row->t_self);
	end_scan(&scan);
}

static bool
take_first(Cursor *scan, AntShelfKey *key)
{
	bool found = next_row(scan);

	if (found)
		*key = (AntShelfKey){DatumGetInt32(column_of(scan, COLUMN_SENDER)),
							 DatumGetLSN(column_of(scan, COLUMN_POSITION))};
	end_scan(scan);
	return found;
}

bool
ant_shelf_seek(AntShelf shelf, AntShelfKey *key)
{
	Cursor scan;

	begin_range(&scan, shelf, *key, ANT_LAST_POSITION);
	if (take_first(&scan, key))
		return true;
	scan.nkeys = 0;
	add_key(&scan, COLUMN_SENDER, BTGreaterStrategyNumber, F_INT4GT, Int32GetDatum(key->sender));
	begin_scan(&scan, shelf);
	return take_first(&scan, key);
}

void
ant_shelf_sweep(AntShelf shelf, const List *senders)
{
	for (AntShelfKey key = {0}; ant_shelf_seek(shelf, &key); key = (AntShelfKey){key.sender + 1})
		if (!list_member_int(senders, key.sender))
			ant_shelf_remove(shelf, key, ANT_LAST_POSITION);
}
