/*
 * launcher.c
 *		The process that starts a worker for each database that is a node.
 *
 * It is connected to no database, so it can't tell which are.  When it starts, it sends
 * a worker into each, and the worker ends if it finds no node.  Those with slots of ours
 * go first, and the others one at a time.  Later, backends ask for the workers they need.
 */
#include "postgres.h"

#include <signal.h>

#include "access/heapam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "postmaster/bgworker.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "catalog/compat.h"
#include "cluster/control.h"
#include "cluster/launcher.h"
#include "cluster/shared.h"
#include "cluster/slots.h"

/* In milliseconds. */
#define RESTART_INTERVAL 100
#define RESTART_INTERVAL_AFTER_ERROR 1000
#define WORKER_TIMEOUT 60000

typedef struct Launch
{
	BackgroundWorkerHandle *handle;
	Oid database;
	TimestampTz time;
} Launch;

static Launch launches[ANT_NODES_PER_SERVER];

/* The OIDs of the databases that no worker has looked into yet. */
static List *unvisited;

/* Has this backend stopped a worker in its current transaction? */
static bool is_stopper;

static BackgroundWorker
describe_process(const char *type, const char *function)
{
	BackgroundWorker process = {
		.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION,
		.bgw_start_time = BgWorkerStart_RecoveryFinished,
		.bgw_library_name = "ant",
	};

	strlcpy(process.bgw_name, type, BGW_MAXLEN);
	strlcpy(process.bgw_type, type, BGW_MAXLEN);
	strlcpy(process.bgw_function_name, function, BGW_MAXLEN);
	return process;
}

void
ant_register_launcher(void)
{
	BackgroundWorker launcher = describe_process("ant launcher", "ant_launcher_main");

	launcher.bgw_restart_time = 1;
	RegisterBackgroundWorker(&launcher);
}

static bool
is_running(Launch *launch)
{
	pid_t pid;

	if (launch->handle != NULL && GetBackgroundWorkerPid(launch->handle, &pid) == BGWH_STOPPED)
	{
		pfree(launch->handle);
		launch->handle = NULL;
	}
	return launch->handle != NULL;
}

static void
start_worker(AntNode *node, Launch *launch)
{
	BackgroundWorker worker = describe_process("ant worker", "ant_worker_main");
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	worker.bgw_restart_time = BGW_NEVER_RESTART;
	worker.bgw_main_arg = ObjectIdGetDatum(node->database);
	worker.bgw_notify_pid = MyProcPid;
	launch->database = node->database;
	launch->time = GetCurrentTimestamp();
	if (!RegisterDynamicBackgroundWorker(&worker, &launch->handle))
		strlcpy(node->error, "all of max_worker_processes are in use", sizeof(node->error));
	MemoryContextSwitchTo(caller);
}

/* False if it is too soon after the last start. */
static bool
tend_node(AntNode *node, Launch *launch, const List *databases)
{
	if (!OidIsValid(node->database) || node->worker != 0 || node->stopper != 0 ||
		is_running(launch))
		return true;
	if (launch->database == node->database &&
		!TimestampDifferenceExceeds(launch->time, GetCurrentTimestamp(),
									node->error[0] ? RESTART_INTERVAL_AFTER_ERROR
												   : RESTART_INTERVAL))
		return false;
	if (list_member_oid(databases, node->database))
	{
		start_worker(node, launch);
		return launch->handle != NULL;
	}
	ant_clear_node(node);
	node->database = InvalidOid;
	return true;
}

static List *
list_databases(bool with_templates)
{
	Relation catalog = table_open(DatabaseRelationId, AccessShareLock);
	TableScanDesc scan = table_beginscan_catalog(catalog, 0, NULL);
	List *databases = NIL;
	HeapTuple tuple;

	while ((tuple = heap_getnext(scan, ForwardScanDirection)) != NULL)
	{
		Form_pg_database database = (Form_pg_database) GETSTRUCT(tuple);

		if (database->datconnlimit >= -1 &&
			(with_templates || !database->datistemplate || ant_database_has_slots(database->oid)))
			databases = lappend_oid(databases, database->oid);
	}
	table_endscan(scan);
	table_close(catalog, AccessShareLock);
	return databases;
}

static void
plan_visits(void)
{
	foreach_oid(database, list_databases(false))
	{
		bool urgent = ant_database_has_slots(database);
		MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

		LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
		if (!urgent || ant_find_node(database, true) == NULL)
			unvisited = lappend_oid(unvisited, database);
		LWLockRelease(ant_nodes_lock);
		MemoryContextSwitchTo(caller);
	}
}

/* The caller holds the lock. */
static void
visit_next(void)
{
	for (const AntNode *node = ant_shared->nodes; node < ant_shared->nodes + ANT_NODES_PER_SERVER;
		 node++)
		if (OidIsValid(node->database) && node->serial == 0 && node->error[0] == '\0')
			return;
	if (ant_find_node(linitial_oid(unvisited), true) != NULL)
		unvisited = list_delete_first(unvisited);
}

/* False if there is more to do soon. */
static bool
tend_nodes(bool starting)
{
	List *databases;
	bool done = true;

	StartTransactionCommand();
	(void) GetTransactionSnapshot();
	if (starting)
		plan_visits();
	databases = list_databases(true);

	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	if (unvisited != NIL)
		visit_next();
	for (int i = 0; i < ANT_NODES_PER_SERVER; i++)
		done &= tend_node(&ant_shared->nodes[i], &launches[i], databases);
	LWLockRelease(ant_nodes_lock);
	CommitTransactionCommand();
	return done && unvisited == NIL;
}

static void
detach(int code, Datum arg)
{
	ant_shared->launcher = NULL;
}

void
ant_launcher_main(Datum arg)
{
	pqsignal(SIGHUP, SignalHandlerForConfigReload);
	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();
	BackgroundWorkerInitializeConnection(NULL, NULL, 0);
	on_shmem_exit(detach, 0);
	ant_shared->launcher = MyLatch;

	/* Only the launcher that started a worker is told of its end, so we look now and then. */
	for (bool starting = true;; starting = false)
	{
		int nap = tend_nodes(starting) ? RESTART_INTERVAL_AFTER_ERROR : RESTART_INTERVAL / 4;

		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, nap,
						 PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
		if (ConfigReloadPending)
		{
			ConfigReloadPending = false;
			ProcessConfigFile(PGC_SIGHUP);
		}
	}
}

static bool
needs_worker(void)
{
	const AntCluster *cluster;

	AcceptInvalidationMessages();
	cluster = ant_cluster();
	return cluster != NULL && cluster->self->state != ANT_MEMBER_LEFT;
}

void
ant_refresh_worker(void)
{
	TimestampTz start = GetCurrentTimestamp();
	AntNode *node = NULL;
	uint64 asked = 0;

	for (;;)
	{
		AntNode *found = needs_worker() ? ant_claim_node() : NULL;
		bool done;

		if (ant_shared == NULL)
			return;
		LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
		if (found == NULL)
			found = ant_find_node(MyDatabaseId, false);
		if (found != NULL && found != node)
			asked = ++found->refreshes_asked;
		node = found;
		done = node == NULL || node->refreshes_done >= asked;
		LWLockRelease(ant_nodes_lock);
		if (done)
			break;
		ant_wake_worker(node);
		if (!ant_await_news(node, start, WORKER_TIMEOUT))
			ant_raise_worker_missing(node);
	}
	ConditionVariableCancelSleep();
}

static void
let_workers_start(XactEvent event, void *arg)
{
	if (!is_stopper ||
		(event != XACT_EVENT_COMMIT && event != XACT_EVENT_ABORT && event != XACT_EVENT_PREPARE))
		return;
	is_stopper = false;
	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	for (int i = 0; i < ANT_NODES_PER_SERVER; i++)
		if (ant_shared->nodes[i].stopper == MyProcPid)
			ant_shared->nodes[i].stopper = 0;
	LWLockRelease(ant_nodes_lock);
	ant_wake_launcher();
}

void
ant_stop_worker_of(Oid database)
{
	static bool registered;
	TimestampTz start = GetCurrentTimestamp();
	AntNode *node;

	if (ant_shared == NULL)
		return;
	if (!registered)
		RegisterXactCallback(let_workers_start, NULL);
	registered = is_stopper = true;

	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	node = ant_find_node(database, false);
	if (node != NULL)
		node->stopper = MyProcPid;
	if (node != NULL && node->worker != 0)
		kill(node->worker, SIGTERM);
	LWLockRelease(ant_nodes_lock);

	while (node != NULL && node->worker != 0)
		if (!ant_await_news(node, start, WORKER_TIMEOUT))
			ant_raise_worker_missing(node);
	ConditionVariableCancelSleep();
}
