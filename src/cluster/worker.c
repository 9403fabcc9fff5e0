/*
 * worker.c
 *		The process that takes in the streams of a node's peers.
 *
 * A node has one worker for all its peers, since their streams must be delivered in
 * one causal order.  It never waits for anything but news; see obstacle.c.
 *
 * An error that it doesn't expect ends it, and the launcher starts another.  The queue
 * outlives it, so the next one fits that to what is stored, and never leaves a gap.
 */
#include "postgres.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "cluster/call.h"
#include "cluster/control.h"
#include "cluster/deadlock.h"
#include "cluster/deliver.h"
#include "cluster/grant.h"
#include "cluster/history.h"
#include "cluster/launcher.h"
#include "cluster/origin.h"
#include "cluster/park.h"
#include "cluster/progress.h"
#include "cluster/standing.h"
#include "cluster/streams.h"

/* In milliseconds.  What nothing announces, such as a row's release, is looked for. */
#define CHORE_INTERVAL 100
#define OBSTACLE_INTERVAL 5

AntWorker ant_worker;

/* Whatever the server or the database has set. */
static const char *const settings[][2] = {
	{"search_path", "pg_catalog, pg_temp"},
	{"synchronous_commit", "off"},
	{"session_replication_role", "origin"},
	{"default_transaction_isolation", "read committed"},
	{"default_transaction_read_only", "off"},
	{"lock_timeout", "0"},
	{"exit_on_error", "off"},
	{"role", "none"},
	{"row_security", "on"},
	{"temp_file_limit", "-1"},
	{"max_parallel_workers_per_gather", "0"},
};

bool
ant_replaying(void)
{
	return ant_worker.node != NULL;
}

static void
detach(int code, Datum arg)
{
	AntNode *node = ant_worker.node;

	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	node->worker = 0;
	node->queue.worker = NULL;
	for (int number = 0; number < ANT_MAX_NODES; number++)
		node->peers[number].connected = false;
	LWLockRelease(ant_nodes_lock);
	ConditionVariableBroadcast(&node->changed);
}

static void
attach(Oid database)
{
	AntNode *node;

	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	node = ant_find_node(database, false);
	if (node == NULL || node->worker != 0 || node->stopper != 0)
		proc_exit(0);
	ant_worker.node = node;
	node->worker = MyProcPid;
	node->queue.worker = MyLatch;
	on_shmem_exit(detach, 0);
	LWLockRelease(ant_nodes_lock);
}

static void retire(void) pg_attribute_noreturn();

/* Within a transaction.  Whoever still wants a worker will claim the slot again. */
static void
retire(void)
{
	PopActiveSnapshot();
	CommitTransactionCommand();
	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	ant_clear_node(ant_worker.node);
	ant_worker.node->database = InvalidOid;
	LWLockRelease(ant_nodes_lock);
	proc_exit(0);
}

static const AntCluster *
cluster_or_retire(void)
{
	const AntCluster *cluster = ant_cluster();

	if (cluster == NULL || cluster->self->state == ANT_MEMBER_LEFT)
		retire();
	return cluster;
}

/* Not a step, since a database that is no node may not even have a table. */
static void
check_identity(void)
{
	StartTransactionCommand();
	PushActiveSnapshot(GetTransactionSnapshot());
	cluster_or_retire();
	if (!ant_check_files())
	{
		ant_forget_streams();
		retire();
	}
	PopActiveSnapshot();
	CommitTransactionCommand();
}

/* Marks the peers' entries, or with sweep, removes those that are still marked. */
static void
visit_leftovers(bool sweep)
{
	dlist_mutable_iter iter;

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	for (int list = ANT_RESERVATIONS; list < ANT_QUEUE_LISTS; list++)
	{
		dlist_foreach_modify(iter, &ant_worker.node->queue.lists[list])
		{
			if (!sweep)
				ant_listed(iter)->stale = true;
			else if (ant_listed(iter)->stale)
				ant_queue_remove(ant_listed(iter));
		}
	}
	LWLockRelease(ant_queue_lock);
}

static void
set_up_node(const AntCluster *cluster)
{
	AntNode *node = ant_worker.node;

	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	ant_clear_node(node);
	LWLockRelease(ant_nodes_lock);
	ant_stats_init(&node->stats);
	ant_clock_resume(&node->clock, cluster->self->number, ant_origin_of(cluster, cluster->self));
}

/* No call has run yet, so every reservation of ours that a peer holds is from before. */
static void
announce_restart(void)
{
	AntMessage restart = {.type = ANT_MESSAGE_RESTART};

	pg_atomic_write_u64(&ant_worker.node->committed, ant_send(&ant_worker.sender, &restart));
}

static void
restore(void)
{
	AntNode *node = ant_worker.node;
	AntMessage ping = {.type = ANT_MESSAGE_PING};
	const AntCluster *cluster;
	bool fresh;

	ant_begin_step();
	cluster = cluster_or_retire();
	fresh = node->cluster_id != cluster->id || node->serial != cluster->self->serial;
	if (fresh)
		set_up_node(cluster);
	ant_sender_init(&ant_worker.sender, node, cluster);
	ant_follow_members(cluster);

	/* What was granted must be so again, though something has been parked since. */
	visit_leftovers(false);
	ant_restore_reservations();
	if (fresh)
		ant_send_grants();
	ant_restore_parked();
	visit_leftovers(true);
	foreach_stream(stream) ant_publish_position(stream);

	if (fresh)
		announce_restart();
	XLogFlush(ant_send(&ant_worker.sender, &ping));

	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	node->cluster_id = cluster->id;
	node->serial = cluster->self->serial;
	node->error[0] = '\0';
	LWLockRelease(ant_nodes_lock);
	ant_commit_step();
	ConditionVariableBroadcast(&node->changed);
}

static void
do_chores(TimestampTz now)
{
	static TimestampTz done_at;

	if (!TimestampDifferenceExceeds(done_at, now, CHORE_INTERVAL))
		return;
	done_at = now;
	ant_sample_commits(now);
	ant_check_for_deadlocks(now);
	foreach_stream(stream) ant_trim_history(stream);
}

/* Catches up with the catalog, and does all that needs no step of its own. */
static void
look_around(TimestampTz now)
{
	static uint64 version;
	AntNode *node = ant_worker.node;
	uint64 asked = node->refreshes_asked;
	const AntCluster *cluster;

	pg_read_barrier();
	ant_begin_step();
	cluster = cluster_or_retire();
	if (cluster->id != node->cluster_id)
		retire();
	ant_follow_members(cluster);

	if (ant_worker.table->version != version)
		node->queue.grants_due = true;
	version = ant_worker.table->version;
	ant_send_grants();

	foreach_stream(stream) if (stream->state == ANT_MEMBER_LEAVING &&
							   ant_inbox_is_empty(&stream->inbox)) ant_receive_relayed(stream);
	do_chores(now);
	ant_commit_step();

	if (asked != node->refreshes_done)
	{
		LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
		node->refreshes_done = asked;
		LWLockRelease(ant_nodes_lock);
		ConditionVariableBroadcast(&node->changed);
	}
}

/* Returns how long to sleep afterwards. */
static int
work_one_round(void)
{
	TimestampTz now = GetCurrentTimestamp();
	bool busy = false;
	bool fenced = false;
	bool obstructed;

	foreach_stream(stream)
	{
		ant_tend_stream(stream, now);
		busy |= ant_deliver(stream, now, &fenced);
	}
	busy |= ant_retry_parked(now);
	look_around(now);

	obstructed = !dlist_is_empty(&ant_parked);
	foreach_stream(stream)
	{
		ant_publish_position(stream);
		obstructed |= !ant_inbox_is_empty(&stream->inbox);
	}
	ant_report_progress(now);
	if (busy)
		return 0;
	return obstructed ? OBSTACLE_INTERVAL : CHORE_INTERVAL;
}

static void
work(void *arg)
{
	MemoryContext round =
		AllocSetContextCreate(TopMemoryContext, "ant worker", ALLOCSET_DEFAULT_SIZES);

	check_identity();
	restore();
	for (;;)
	{
		int nap;

		MemoryContextReset(round);
		MemoryContextSwitchTo(round);
		CHECK_FOR_INTERRUPTS();
		if (ConfigReloadPending)
		{
			ConfigReloadPending = false;
			ProcessConfigFile(PGC_SIGHUP);
		}
		nap = work_one_round();
		pgstat_report_stat(false);
		ant_await_streams(nap);
	}
}

void
ant_worker_main(Datum arg)
{
	Oid database = DatumGetObjectId(arg);
	ErrorData *error;

	pqsignal(SIGHUP, SignalHandlerForConfigReload);
	pqsignal(SIGTERM, die);
	attach(database);
	BackgroundWorkerUnblockSignals();
	BackgroundWorkerInitializeConnectionByOid(database, InvalidOid, BGWORKER_BYPASS_ALLOWCONN);
	for (size_t i = 0; i < lengthof(settings); i++)
		SetConfigOption(settings[i][0], settings[i][1], PGC_SUSET, PGC_S_OVERRIDE);

	error = ant_catch(work, NULL);
	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	ant_word_error(error, ant_worker.node->error);
	LWLockRelease(ant_nodes_lock);
	ReThrowError(error);
}
