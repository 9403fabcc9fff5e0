/*
 * outcome.c
 *		Giving all nodes the rows that a script left at its origin.
 *
 * Every node runs the script, but random(), now(), sequences and tables that aren't
 * replicated make its writes differ.  We don't try to tell which did.  If the script
 * wrote a replicated table, rewrote it or began to replicate it, the origin sends all
 * its rows, and they replace what the script left on the peer.
 *
 * A column that is added with a default may cause no rewrite: the value for the older
 * rows goes into the catalog.  Then only that value is sent.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/heap.h"
#include "catalog/namespace.h"
#include "libpq/pqformat.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/annotation.h"
#include "catalog/compat.h"
#include "catalog/relation.h"
#include "catalog/settings.h"
#include "cluster/control.h"
#include "cluster/order.h"
#include "cluster/outcome.h"
#include "cluster/rows.h"
#include "execute/sequence.h"
#include "execute/writer.h"

#define ROWS_ORDER_BYTES (1024 * 1024)

typedef struct TableState
{
	Oid relid;
	Oid file;
	int nattributes;
	bool written; /* by this transaction */
} TableState;

typedef struct RowsOrder
{
	StringInfo order;
	int empty_length;
} RowsOrder;

static const char *const new_fills =
	"SELECT attname, attmissingval FROM pg_attribute"
	" WHERE attrelid = $1::oid AND attnum > $2::integer AND atthasmissing AND NOT attisdropped";

static TableState *
state_of(Oid relid)
{
	Relation table = table_open(relid, AccessShareLock);
	TableState *state = palloc_object(TableState);

	state->relid = relid;
	state->file = table->rd_node.relNode;
	state->nattributes = RelationGetNumberOfAttributes(table);
	state->written = CheckRelationLockedByMe(table, RowExclusiveLock, false);
	table_close(table, AccessShareLock);
	return state;
}

List *
ant_survey_tables(void)
{
	List *survey = NIL;

	foreach_oid(relid, ant_replicated_relations())
		survey = lappend(survey, state_of(relid));
	return survey;
}

static const TableState *
find_state(const List *survey, Oid relid)
{
	foreach_ptr(TableState, state, survey)
		if (state->relid == relid)
			return state;
	return NULL;
}

static void
flush_rows(RowsOrder *rows)
{
	if (rows->order->len > rows->empty_length)
		ant_log_fence(rows->order);
	rows->order->len = rows->empty_length;
}

static void
add_row(const char *row, void *arg)
{
	RowsOrder *rows = arg;

	ant_order_add(rows->order, row);
	if (rows->order->len >= ROWS_ORDER_BYTES)
		flush_rows(rows);
}

static void
log_rows(Oid relid)
{
	const char *name = ant_relation_name(relid);
	RowsOrder rows = {ant_order_make(ANT_ORDER_ROWS, ANT_PARAMS(name))};

	rows.empty_length = rows.order->len;
	ant_log_fence(ant_order_make(ANT_ORDER_EMPTY, ANT_PARAMS(name)));
	PushActiveSnapshot(GetLatestSnapshot());
	ant_read_rows(relid, add_row, &rows);
	PopActiveSnapshot();
	flush_rows(&rows);

	foreach_oid(sequence, ant_describe_relation(relid)->sequences)
	{
		NullableDatum position = ant_sequence_position(sequence);

		if (!position.isnull)
			ant_log_fence(ant_order_make(ANT_ORDER_SEQUENCE,
										 ANT_PARAMS(ant_relation_name(sequence),
													ant_int_param(DatumGetInt64(position.value)))));
	}
}

static void
log_fills(const TableState *before)
{
	const char *name = ant_relation_name(before->relid);
	List *fills = ant_query(
		new_fills, ANT_PARAMS(ant_int_param(before->relid), ant_int_param(before->nattributes)));

	foreach_ptr(AntRow, row, fills)
		ant_log_fence(ant_order_make(ANT_ORDER_FILL, ANT_PARAMS(name, row[0], row[1])));
}

void
ant_log_outcome(const List *survey)
{
	int guc_level = ant_fix_settings();

	foreach_ptr(TableState, now, ant_survey_tables())
	{
		const TableState *before = find_state(survey, now->relid);

		if (before == NULL || before->file != now->file || now->written)
			log_rows(now->relid);
		else
			log_fills(before);
	}
	ant_restore_settings(guc_level);
}

static Oid
read_table(StringInfo order)
{
	List *name = stringToQualifiedNameList(pq_getmsgrawstring(order));

	return RangeVarGetRelid(makeRangeVarFromNameList(name), RowExclusiveLock, false);
}

void
ant_apply_empty(StringInfo order)
{
	Relation table = table_open(read_table(order), NoLock);

	ant_delete_all(table);
	table_close(table, NoLock);
}

static const char *
next_row(void *order)
{
	return ant_order_next(order);
}

void
ant_apply_table_rows(StringInfo order)
{
	ant_write_rows(read_table(order), next_row, order);
}

void
ant_apply_fill(StringInfo order)
{
	Oid relid = read_table(order);
	char *column = pstrdup(pq_getmsgrawstring(order));
	int guc_level = ant_fix_settings();

	SetAttrMissing(relid, column, pstrdup(pq_getmsgrawstring(order)));
	CommandCounterIncrement();
	ant_restore_settings(guc_level);
}

void
ant_advance_sequence(const char *name, const char *value)
{
	ant_query("SELECT setval(seqrelid, $2::bigint) FROM pg_sequence WHERE seqrelid = $1::regclass"
			  " AND coalesce(($2::bigint > pg_sequence_last_value(seqrelid)) = (seqincrement > 0),"
			  " true)",
			  ANT_PARAMS(name, value));
}

void
ant_apply_sequence(StringInfo order)
{
	const char *name = pq_getmsgrawstring(order);

	ant_advance_sequence(name, pq_getmsgrawstring(order));
}
