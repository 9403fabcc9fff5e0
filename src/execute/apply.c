/*
 * apply.c
 *		Repeating what plain SQL did on another node.
 *
 * Whatever triggers and cascades did there has images of its own, and constraints
 * were checked there, against the same rows.  So none of them acts here.
 *
 * Rows are looked for with SnapshotSelf.  The statement's reservation keeps every
 * other writer off the table, so the latest version is the one that it saw.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_am.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "libpq/pqformat.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "storage/predicate.h"
#include "utils/acl.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "catalog/compat.h"
#include "execute/execute.h"
#include "execute/image.h"
#include "execute/key.h"
#include "execute/sandbox.h"
#include "execute/sequence.h"
#include "execute/value.h"
#include "execute/writer.h"

/* In a table without a usable index, the rows that have one hash. */
typedef struct Lookalikes
{
	uint64 hash;
	List *tids;
} Lookalikes;

typedef struct Applier
{
	const AntRelation *relation;
	List *identity;
	AntWriter *writer;
	MemoryContext context;	/* lasts for all the images */
	TupleTableSlot *wanted; /* the identity that an image names */
	TupleTableSlot *found;
	AntKeyScan *index; /* NULL if there is none to use */

	/* Then one scan serves many images, and remembers the rows that it has passed. */
	TableScanDesc scan;
	HTAB *passed;
} Applier;

static Oid
choose_index(const Applier *applier)
{
	const ResultRelInfo *info = applier->writer->info;

	if (applier->relation->identity != NULL)
		return applier->relation->identity->index;
	for (int i = 0; i < info->ri_NumIndices; i++)
	{
		Relation index = info->ri_IndexRelationDescs[i];
		const IndexInfo *about = info->ri_IndexRelationInfo[i];

		/* Any other may have too many rows under one key. */
		if (index->rd_rel->relam == BTREE_AM_OID && index->rd_index->indisvalid &&
			about->ii_Unique && about->ii_Expressions == NIL && about->ii_Predicate == NIL)
			return RelationGetRelid(index);
	}
	return InvalidOid;
}

static StringInfo
identity_of(const Applier *applier, TupleTableSlot *row)
{
	StringInfo identity = makeStringInfo();

	slot_getallattrs(row);
	ant_encode_columns(identity, applier->relation, applier->identity,
					   (AntRowValues){row->tts_values, row->tts_isnull});
	return identity;
}

static bool
are_equal(StringInfo a, StringInfo b)
{
	return a->len == b->len && memcmp(a->data, b->data, a->len) == 0;
}

static bool
find_in_index(Applier *applier, StringInfo identity)
{
	const int16 *attnums = applier->index->index->rd_index->indkey.values;
	NullableDatum key[INDEX_MAX_KEYS];

	for (int i = 0; i < applier->index->nkeys; i++)
		key[i].value = slot_getattr(applier->wanted, attnums[i], &key[i].isnull);
	ant_aim_key_scan(applier->index, key);
	while (ant_next_keyed_row(applier->index, applier->found))
	{
		if (applier->relation->identity != NULL ||
			are_equal(identity, identity_of(applier, applier->found)))
			return true;
	}
	return false;
}

static Lookalikes *
lookalikes_of(Applier *applier, StringInfo identity)
{
	uint64 hash = hash_bytes_extended((const unsigned char *) identity->data, identity->len, 0);
	bool known;
	Lookalikes *rows = hash_search(applier->passed, &hash, HASH_ENTER, &known);

	if (!known)
		rows->tids = NIL;
	return rows;
}

static bool
find_among_passed(Applier *applier, StringInfo identity)
{
	Lookalikes *rows = lookalikes_of(applier, identity);

	for (; rows->tids != NIL; rows->tids = list_delete_last(rows->tids))
	{
		if (table_tuple_fetch_row_version(applier->writer->table, llast(rows->tids), SnapshotSelf,
										  applier->found) &&
			are_equal(identity, identity_of(applier, applier->found)))
			return true;
	}
	return false;
}

/* Goes on to the end of the table at most.  Rows are remembered while work_mem allows. */
static bool
find_ahead(Applier *applier, StringInfo identity)
{
	MemoryContext per_row =
		AllocSetContextCreate(CurrentMemoryContext, "ant passed row", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(per_row);
	bool found = false;

	while (!found && table_scan_getnextslot(applier->scan, ForwardScanDirection, applier->found))
	{
		StringInfo candidate = identity_of(applier, applier->found);

		found = are_equal(identity, candidate);
		if (!found && MemoryContextMemAllocated(applier->context, true) < work_mem * (Size) 1024)
		{
			Lookalikes *rows = lookalikes_of(applier, candidate);
			ItemPointer tid;

			MemoryContextSwitchTo(applier->context);
			tid = palloc_object(ItemPointerData);
			*tid = applier->found->tts_tid;
			rows->tids = lappend(rows->tids, tid);
			MemoryContextSwitchTo(per_row);
		}
		MemoryContextReset(per_row);
		CHECK_FOR_INTERRUPTS();
	}
	MemoryContextSwitchTo(caller);
	return found;
}

static bool
find_by_scan(Applier *applier, StringInfo identity)
{
	MemoryContext caller;

	if (find_among_passed(applier, identity) || find_ahead(applier, identity))
		return true;
	caller = MemoryContextSwitchTo(applier->context);
	table_rescan(applier->scan, NULL);
	MemoryContextSwitchTo(caller);
	return find_ahead(applier, identity);
}

static void
begin_finding(Applier *applier)
{
	MemoryContext caller = MemoryContextSwitchTo(applier->context);
	Relation table = applier->writer->table;
	Oid index = choose_index(applier);
	HASHCTL control = {
		.keysize = sizeof(uint64), .entrysize = sizeof(Lookalikes), .hcxt = applier->context};

	if (OidIsValid(index))
		applier->index = ant_begin_key_scan(table, index, SnapshotSelf);
	else
	{
		applier->scan = table_beginscan_strat(table, SnapshotSelf, 0, NULL, true, false);
		applier->passed =
			hash_create("ant passed rows", 256, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}
	MemoryContextSwitchTo(caller);
}

static void
end_finding(Applier *applier)
{
	ExecClearTuple(applier->found);
	if (applier->index != NULL)
		ant_end_key_scan(applier->index);
	if (applier->scan != NULL)
		table_endscan(applier->scan);
	applier->index = NULL;
	applier->scan = NULL;
}

static void
decode_column(StringInfo in, const AntColumn *column, TupleTableSlot *row)
{
	row->tts_values[column->attnum - 1] =
		ant_decode_value(in, column->type, &row->tts_isnull[column->attnum - 1]);
}

/* Reads an identity, and leaves its row in applier->found. */
static void
find_row(Applier *applier, StringInfo in)
{
	StringInfoData identity = {.data = in->data + in->cursor};

	ExecStoreAllNullTuple(applier->wanted);
	foreach_int(number, applier->identity)
		decode_column(in, &applier->relation->columns[number], applier->wanted);
	identity.len = (int) (in->data + in->cursor - identity.data);

	/* No command can change a row that it has written itself. */
	CommandCounterIncrement();
	if (applier->index == NULL && applier->scan == NULL)
		begin_finding(applier);
	if (applier->index != NULL ? find_in_index(applier, &identity)
							   : find_by_scan(applier, &identity))
		return;
	ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
			errmsg("a row that was changed on another node is missing from table %s",
				   applier->relation->name),
			errhint("Compare the nodes with ant_verify()."));
}

static void
apply_insert(Applier *applier, StringInfo in)
{
	TupleTableSlot *row = ant_new_row(applier->writer, NULL);

	for (int i = 0; i < applier->relation->ncolumns; i++)
		decode_column(in, &applier->relation->columns[i], row);
	ant_insert_row(applier->writer);
}

static void
apply_update(Applier *applier, StringInfo in)
{
	TupleTableSlot *row;

	find_row(applier, in);
	row = ant_new_row(applier->writer, applier->found);
	for (int i = 0; i < applier->relation->ncolumns; i++)
	{
		if (pq_getmsgbyte(in))
			decode_column(in, &applier->relation->columns[i], row);
	}
	ant_update_row(applier->writer, &applier->found->tts_tid);
}

static void
apply_sequence(const Applier *applier, StringInfo in)
{
	uint32 number = pq_getmsgint(in, 4);

	if (number >= (uint32) list_length(applier->relation->sequences))
		ereport(ERROR, errcode(ERRCODE_PROTOCOL_VIOLATION),
				errmsg("row image names a sequence that table %s lacks", applier->relation->name));
	ant_follow_sequence(list_nth_oid(applier->relation->sequences, (int) number),
						pq_getmsgint64(in));
}

static void
check_rights(Relation table, AntImageKind kind)
{
	if (!ant_may_change(RelationGetRelid(table), kind))
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_TABLE, RelationGetRelationName(table));
}

/* Applies images up to the end, or to a TRUNCATE, for which nothing may be open. */
static void
apply_changes(Relation table, StringInfo in)
{
	AntWriter *writer = ant_begin_writing(table);
	MemoryContext caller = MemoryContextSwitchTo(writer->estate->es_query_cxt);
	Applier applier = {.relation = ant_replicated_relation(RelationGetRelid(table)),
					   .writer = writer,
					   .context = CurrentMemoryContext};
	int allowed = 0;

	applier.identity = ant_identity_columns(applier.relation);
	applier.wanted =
		ExecInitExtraTupleSlot(writer->estate, RelationGetDescr(table), &TTSOpsVirtual);
	applier.found = table_slot_create(table, &writer->estate->es_tupleTable);
	MemoryContextSwitchTo(GetPerTupleMemoryContext(writer->estate));

	while (in->cursor < in->len && in->data[in->cursor] != ANT_IMAGE_TRUNCATE)
	{
		int kind = pq_getmsgbyte(in);

		if (kind != allowed && kind != ANT_IMAGE_SEQUENCE)
			check_rights(table, kind);
		allowed = kind;
		if (kind == ANT_IMAGE_INSERT)
			apply_insert(&applier, in);
		else if (kind == ANT_IMAGE_UPDATE)
			apply_update(&applier, in);
		else if (kind == ANT_IMAGE_SEQUENCE)
			apply_sequence(&applier, in);
		else if (kind == ANT_IMAGE_DELETE)
		{
			find_row(&applier, in);
			simple_table_tuple_delete(table, &applier.found->tts_tid, SnapshotSelf);
		}
		else
			ereport(ERROR, errcode(ERRCODE_PROTOCOL_VIOLATION),
					errmsg("row image of unknown kind %d", kind));
		ResetPerTupleExprContext(writer->estate);
		CHECK_FOR_INTERRUPTS();
	}

	MemoryContextSwitchTo(caller);
	end_finding(&applier);
	ant_end_writing(writer);
}

static void
replace_storage(Relation relation)
{
	RelationSetNewRelfilenode(relation, relation->rd_rel->relpersistence);
	if (OidIsValid(relation->rd_rel->reltoastrelid))
	{
		Relation toast = table_open(relation->rd_rel->reltoastrelid, AccessExclusiveLock);

		replace_storage(toast);
		table_close(toast, NoLock);
	}
}

/* Whoever holds a lock on the table may be waiting for this very transaction. */
static void
apply_truncate(Relation table)
{
	ReindexParams params = {0};

	check_rights(table, ANT_IMAGE_TRUNCATE);
	CommandCounterIncrement();
	if (!ConditionalLockRelation(table, AccessExclusiveLock))
	{
		ant_delete_all(table);
		return;
	}
	CheckTableForSerializableConflictIn(table);
	replace_storage(table);
	(void) reindex_relation(RelationGetRelid(table), REINDEX_REL_PROCESS_TOAST, &params);
	pgstat_count_truncate(table);
}

void
ant_apply_rows(Oid relid, StringInfo images)
{
	AntSandbox sandbox = ant_enter_sandbox();
	Relation table = table_open(relid, RowExclusiveLock);

	while (images->cursor < images->len)
	{
		if (images->data[images->cursor] != ANT_IMAGE_TRUNCATE)
			apply_changes(table, images);
		else
		{
			images->cursor++;
			apply_truncate(table);
		}
	}
	table_close(table, NoLock);
	CommandCounterIncrement();
	ant_leave_sandbox(sandbox);
}
