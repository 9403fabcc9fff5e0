/*
 * monitor.c
 *		The views ant_nodes, ant_queue and ant_stats.
 *
 * Each copies what it needs out of shared memory, and only then reads the catalog.
 * An error's text may quote anyone's values, so it is for pg_read_all_stats.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "catalog/pg_authid.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "replication/slot.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "catalog/compat.h"
#include "cluster/describe.h"
#include "schedule/rules.h"

PG_FUNCTION_INFO_V1(ant_list_nodes);
PG_FUNCTION_INFO_V1(ant_list_queue);
PG_FUNCTION_INFO_V1(ant_list_stats);

#define MAX_COLUMNS 7

typedef struct Row
{
	int count;
	Datum values[MAX_COLUMNS];
	bool nulls[MAX_COLUMNS];
} Row;

/* What this node knows of a peer. */
typedef struct PeerView
{
	AntPeer peer;
	XLogRecPtr committed;
	XLogRecPtr applied;		 /* of our stream, over there */
	TimestampTz lacks_since; /* 0 if it lacks nothing */
	XLogRecPtr retained_from;
	bool has_slot;
} PeerView;

typedef struct EntryView
{
	AntQueued entry;
	AntQueued blocker; /* if entry.blocker isn't NULL */
} EntryView;

static const char *const state_names[] = {
	[ANT_WAITING] = "waiting", [ANT_RUNNING] = "running",	  [ANT_RESERVED] = "reserved",
	[ANT_GRANTED] = "granted", [ANT_REPLAYING] = "replaying", [ANT_PARKED] = "parked",
};

static void
add_value(Row *row, Datum value, bool present)
{
	row->values[row->count] = value;
	row->nulls[row->count++] = !present;
}

static void
add_text(Row *row, const char *text)
{
	bool present = text != NULL && text[0] != '\0';

	add_value(row, present ? CStringGetTextDatum(text) : 0, present);
}

static void
add_duration(Row *row, int64 microseconds)
{
	Interval *interval = palloc0_object(Interval);

	interval->time = microseconds;
	add_value(row, IntervalPGetDatum(interval), true);
}

static void
return_row(FunctionCallInfo fcinfo, Row *row)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	tuplestore_putvalues(result->setResult, result->setDesc, row->values, row->nulls);
}

static const char *
censor(const char *error)
{
	if (error[0] == '\0' || has_privs_of_role(GetUserId(), ROLE_PG_READ_ALL_STATS))
		return error;
	return "an error that only members of pg_read_all_stats may see";
}

static void
view_slot(PeerView *view, const char *name)
{
	ReplicationSlot *slot;

	LWLockAcquire(ReplicationSlotControlLock, LW_SHARED);
	slot = SearchNamedReplicationSlot(name, false);
	view->has_slot = slot != NULL;
	if (slot != NULL)
	{
		SpinLockAcquire(&slot->mutex);
		view->retained_from = slot->data.restart_lsn;
		view->applied = slot->data.confirmed_flush;
		SpinLockRelease(&slot->mutex);
	}
	LWLockRelease(ReplicationSlotControlLock);
}

/* Until the peer has reported, what it has acknowledged is all that we know. */
static void
view_peer(PeerView *view, const AntCluster *cluster, const AntMember *member)
{
	AntNode *node = ant_node_if_ready(cluster);
	XLogRecPtr reported;

	view_slot(view, ant_slot_name(cluster, cluster->self, member));
	if (node == NULL)
		return;

	LWLockAcquire(ant_nodes_lock, LW_SHARED);
	if (pg_atomic_read_u32(&node->peers[member->number].serial) == (uint32) member->serial)
		view->peer = node->peers[member->number];
	reported = view->peer.reported[cluster->self->number];
	if (reported != InvalidXLogRecPtr)
		view->applied = reported;
	view->committed = pg_atomic_read_u64(&node->committed);
	for (int i = node->nsamples - 1; i >= 0 && node->samples[i].lsn > view->applied; i--)
		view->lacks_since = node->samples[i].time;
	LWLockRelease(ant_nodes_lock);
}

static const char *
peer_error(const PeerView *view, const AntMember *member)
{
	if (member->state == ANT_MEMBER_ACTIVE && view->retained_from == InvalidXLogRecPtr)
		return psprintf("the slot that kept this node's stream for it is %s.  Remove it with "
						"CALL ant_leave(%s, force => true), and join it again.",
						view->has_slot ? "lost" : "missing", quote_literal_cstr(member->name));
	if (view->peer.replay_error[0] != '\0')
		return psprintf("cannot replay its transaction: %s", censor(view->peer.replay_error));
	if (view->peer.stream_error[0] != '\0')
		return censor(view->peer.stream_error);
	if (view->peer.failing)
		return "it cannot replay a transaction of this node; see ant_nodes there";
	return NULL;
}

static void
describe_peer(Row *row, const AntCluster *cluster, const AntMember *member)
{
	PeerView *view = palloc0_object(PeerView);
	bool unreachable;

	view_peer(view, cluster, member);
	unreachable = member->state == ANT_MEMBER_ACTIVE && view->peer.stream_error[0] != '\0';
	add_text(row, unreachable ? "unreachable" : ant_member_state_name(member->state));
	add_value(row, Int64GetDatum(view->committed - Min(view->applied, view->committed)),
			  view->applied != InvalidXLogRecPtr);
	add_duration(row, view->lacks_since ? GetCurrentTimestamp() - view->lacks_since : 0);
	add_value(row, Int64GetDatum(GetXLogInsertRecPtr() - view->retained_from),
			  view->retained_from != InvalidXLogRecPtr);
	add_text(row, peer_error(view, member));
}

static void
describe_self(Row *row, const AntCluster *cluster)
{
	char error[ANT_ERROR_LENGTH] = "ant is not in shared_preload_libraries";

	if (ant_shared != NULL)
	{
		const AntNode *node;

		LWLockAcquire(ant_nodes_lock, LW_SHARED);
		node = ant_find_node(MyDatabaseId, false);
		strlcpy(error, node ? node->error : "", sizeof(error));
		LWLockRelease(ant_nodes_lock);
	}
	add_text(row, ant_member_state_name(cluster->self->state));
	add_value(row, Int64GetDatum(0), true);
	add_duration(row, 0);
	add_value(row, Int64GetDatum(0), true);
	add_text(row, censor(error));
}

Datum
ant_list_nodes(PG_FUNCTION_ARGS)
{
	const AntCluster *cluster = ant_cluster();

	InitMaterializedSRF(fcinfo, 0);
	for (int number = 0; cluster != NULL && number < ANT_MAX_NODES; number++)
	{
		const AntMember *member = cluster->members[number];
		Row row = {0};

		if (member == NULL || (member != cluster->self && cluster->self->state == ANT_MEMBER_LEFT))
			continue;
		add_text(&row, member->name);
		if (member == cluster->self)
			describe_self(&row, cluster);
		else
			describe_peer(&row, cluster, member);
		return_row(fcinfo, &row);
	}
	PG_RETURN_VOID();
}

static int
compare_entries(const ListCell *a, const ListCell *b)
{
	const AntTicket *one = &((const EntryView *) lfirst(a))->entry.ticket;
	const AntTicket *other = &((const EntryView *) lfirst(b))->entry.ticket;

	return (int) ant_ranks_before(other, one) - (int) ant_ranks_before(one, other);
}

static List *
view_queue(AntQueue *queue)
{
	List *views = NIL;
	dlist_iter iter;

	LWLockAcquire(ant_queue_lock, LW_SHARED);
	for (int list = 0; list < ANT_QUEUE_LISTS; list++)
	{
		dlist_reverse_foreach(iter, &queue->lists[list])
		{
			EntryView *view = palloc_object(EntryView);

			view->entry = *ant_listed(iter);
			if (view->entry.blocker != NULL)
				view->blocker = *view->entry.blocker;
			views = lappend(views, view);
		}
	}
	LWLockRelease(ant_queue_lock);
	list_sort(views, compare_entries);
	return views;
}

static const char *
describe_obstacle(const AntCluster *cluster, const AntQueued *parked)
{
	const AntMember *sender = ant_member_with_serial(cluster, parked->ticket.origin);
	PeerView *view = palloc0_object(PeerView);

	if (parked->holder != 0)
		return psprintf("the transaction of process %d", parked->holder);
	if (sender != NULL)
		view_peer(view, cluster, sender);
	if (view->peer.replay_error[0] == '\0')
		return "a retry";
	return psprintf("a retry after: %s", censor(view->peer.replay_error));
}

static const char *
describe_wait(const AntCluster *cluster, const AntTable *table, const EntryView *view)
{
	const AntQueued *entry = &view->entry;

	if (entry->state == ANT_PARKED && entry->blocker == NULL)
		return describe_obstacle(cluster, entry);
	return ant_describe_wait(cluster, table, entry->blocker ? &view->blocker : NULL,
							 ant_missing_grants(cluster, entry));
}

Datum
ant_list_queue(PG_FUNCTION_ARGS)
{
	const AntCluster *cluster = ant_cluster();
	AntNode *node = cluster ? ant_node_if_ready(cluster) : NULL;
	int position = 0;

	InitMaterializedSRF(fcinfo, 0);
	foreach_ptr(EntryView, view, node ? view_queue(&node->queue) : NIL)
	{
		const AntTicket *ticket = &view->entry.ticket;
		Row row = {0};

		add_value(&row, Int32GetDatum(++position), true);
		add_text(&row, ant_name_of_serial(cluster, ticket->origin));
		add_value(&row, Int32GetDatum(ticket->pid), ticket->pid != 0);
		add_text(&row, ant_describe_call(ant_table(), ticket));
		add_text(&row, state_names[view->entry.state]);
		add_text(&row, describe_wait(cluster, ant_table(), view));
		add_value(&row, TimestampTzGetDatum(view->entry.since), true);
		return_row(fcinfo, &row);
	}
	PG_RETURN_VOID();
}

Datum
ant_list_stats(PG_FUNCTION_ARGS)
{
	const AntCluster *cluster = ant_cluster();
	AntNode *node = cluster ? ant_node_if_ready(cluster) : NULL;
	const AntTable *table = node ? ant_table() : NULL;

	InitMaterializedSRF(fcinfo, 0);
	for (int i = 0; table != NULL && i < table->nentries; i++)
	{
		Oid funcid = table->entries[i].oid;
		Row row = {0};

		add_value(&row, ObjectIdGetDatum(funcid), true);
		for (AntCounter counter = 0; counter < ANT_COUNTERS; counter++)
		{
			int64 count = ant_stats_get(&node->stats, funcid, counter);

			if (counter == ANT_WAIT_TIME)
				add_duration(&row, count);
			else
				add_value(&row, Int64GetDatum(count), true);
		}
		return_row(fcinfo, &row);
	}
	PG_RETURN_VOID();
}
