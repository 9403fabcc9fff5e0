/*
 * key.c
 *		Finding rows through a btree index.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "access/stratnum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "execute/key.h"

AntKeyScan *
ant_begin_key_scan(Relation table, Oid index, Snapshot snapshot)
{
	AntKeyScan *scan = palloc_object(AntKeyScan);

	scan->index = index_open(index, AccessShareLock);
	scan->nkeys = IndexRelationGetNumberOfKeyAttributes(scan->index);
	scan->keys = palloc_array(ScanKeyData, scan->nkeys);
	for (int i = 0; i < scan->nkeys; i++)
	{
		Oid type = scan->index->rd_opcintype[i];
		Oid equality =
			get_opfamily_member(scan->index->rd_opfamily[i], type, type, BTEqualStrategyNumber);

		ScanKeyEntryInitialize(&scan->keys[i], 0, (AttrNumber) (i + 1), BTEqualStrategyNumber,
							   InvalidOid, scan->index->rd_indcollation[i], get_opcode(equality),
							   (Datum) 0);
	}
	scan->scan = index_beginscan(table, scan->index, snapshot, scan->nkeys, 0);
	return scan;
}

void
ant_end_key_scan(AntKeyScan *scan)
{
	index_endscan(scan->scan);
	index_close(scan->index, NoLock);
}

void
ant_aim_key_scan(AntKeyScan *scan, const NullableDatum *values)
{
	for (int i = 0; i < scan->nkeys; i++)
	{
		scan->keys[i].sk_argument = values[i].value;
		scan->keys[i].sk_flags = values[i].isnull ? SK_ISNULL | SK_SEARCHNULL : 0;
	}
	index_rescan(scan->scan, scan->keys, scan->nkeys, NULL, 0);
}

bool
ant_next_keyed_row(AntKeyScan *scan, TupleTableSlot *slot)
{
	return index_getnext_slot(scan->scan, ForwardScanDirection, slot);
}
