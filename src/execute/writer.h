/*
 * writer.h
 *		Writing rows straight into a table and its indexes.
 *
 * No trigger fires, and no constraint is checked but those that indexes enforce.
 */
#ifndef ANT_WRITER_H
#define ANT_WRITER_H

#include "nodes/execnodes.h"

typedef struct AntWriter
{
	Relation table;
	EState *estate; /* the caller resets its per-tuple context */
	ResultRelInfo *info;
	TupleTableSlot *row;
} AntWriter;

/* The caller has opened the table, with RowExclusiveLock. */
extern AntWriter *ant_begin_writing(Relation table);
extern void ant_end_writing(AntWriter *writer);

/* Starts the row that is to be written, for the caller to fill in: like old, or all NULL. */
extern TupleTableSlot *ant_new_row(AntWriter *writer, TupleTableSlot *old);

/* The same for any virtual slot. */
extern TupleTableSlot *ant_fill_row(TupleTableSlot *row, TupleTableSlot *old);

/* Enters a row that the caller has stored in the indexes. */
extern void ant_index_row(AntWriter *writer, TupleTableSlot *row);

extern void ant_insert_row(AntWriter *writer);
extern void ant_update_row(AntWriter *writer, ItemPointer tid);

/* Needs no writer. */
extern void ant_delete_all(Relation table);

#endif /* ANT_WRITER_H */
