/*
 * key.h
 *		Finding rows through a btree index.
 */
#ifndef ANT_KEY_H
#define ANT_KEY_H

#include "access/genam.h"
#include "executor/tuptable.h"

/* An open scan that can be aimed at one key after another. */
typedef struct AntKeyScan
{
	Relation index;
	IndexScanDesc scan;
	int nkeys;
	ScanKeyData *keys;
} AntKeyScan;

/* The index must be on plain columns.  Its lock is kept until the transaction ends. */
extern AntKeyScan *ant_begin_key_scan(Relation table, Oid index, Snapshot snapshot);
extern void ant_end_key_scan(AntKeyScan *scan);

/* Starts over with the rows whose key has these values, one for each column of the index. */
extern void ant_aim_key_scan(AntKeyScan *scan, const NullableDatum *values);
extern bool ant_next_keyed_row(AntKeyScan *scan, TupleTableSlot *slot);

#endif /* ANT_KEY_H */
