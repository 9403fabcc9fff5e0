/*
 * shared.c
 *		The nodes of this server, in shared memory.
 *
 * A database has a slot here while it should have a worker.  A backend or the
 * launcher claims the slot; the worker fills it from what is stored, and gives it
 * up if the database is no node.  A worker that fails leaves it as it is, so local
 * calls go on until the next one starts.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/ipc.h"
#include "storage/shmem.h"
#include "utils/inval.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "cluster/control.h"
#include "cluster/roster.h"
#include "cluster/shared.h"
#include "schedule/recent.h"

#define TRANCHE "ant"

/* A wait for the worker looks around this often, in milliseconds, even without news. */
#define POLL_INTERVAL 10

AntShared *ant_shared;
LWLock *ant_nodes_lock;

static shmem_request_hook_type next_request_hook;
static shmem_startup_hook_type next_startup_hook;

static void
request_memory(void)
{
	if (next_request_hook)
		next_request_hook();
	RequestAddinShmemSpace(add_size(ant_pool_size(), ant_recent_size() + sizeof(AntShared)));
	RequestNamedLWLockTranche(TRANCHE, 2);
}

static void
attach_memory(void)
{
	LWLockPadded *locks;
	bool found;

	if (next_startup_hook)
		next_startup_hook();

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	locks = GetNamedLWLockTranche(TRANCHE);
	ant_nodes_lock = &locks[0].lock;
	ant_pool_attach(&locks[1].lock);
	ant_recent_attach();
	ant_shared = ShmemInitStruct("ant nodes", sizeof(AntShared), &found);
	for (int i = 0; !found && i < ANT_NODES_PER_SERVER; i++)
	{
		AntNode *node = &ant_shared->nodes[i];

		ant_shared->launcher = NULL;
		memset(node, 0, offsetof(AntNode, queue));
		ant_queue_init(&node->queue);
		ConditionVariableInit(&node->changed);
		pg_atomic_init_u64(&node->committed, InvalidXLogRecPtr);
	}
	LWLockRelease(AddinShmemInitLock);
}

void
ant_request_shared_memory(void)
{
	next_request_hook = shmem_request_hook;
	shmem_request_hook = request_memory;
	next_startup_hook = shmem_startup_hook;
	shmem_startup_hook = attach_memory;
}

AntNode *
ant_find_node(Oid database, bool claim)
{
	AntNode *vacant = NULL;

	for (int i = ANT_NODES_PER_SERVER - 1; i >= 0; i--)
	{
		AntNode *node = &ant_shared->nodes[i];

		if (node->database == database)
			return node;
		if (!OidIsValid(node->database) && node->worker == 0 && node->queue.length == 0)
			vacant = node;
	}
	if (!claim || vacant == NULL)
		return NULL;
	vacant->database = database;
	vacant->error[0] = '\0';
	return vacant;
}

void
ant_clear_node(AntNode *node)
{
	dlist_mutable_iter iter;

	node->cluster_id = 0;
	node->serial = 0;
	node->nsamples = 0;
	memset(node->peers, 0, sizeof(node->peers));
	for (AntPeer *peer = node->peers; peer < node->peers + ANT_MAX_NODES; peer++)
	{
		pg_atomic_init_u32(&peer->serial, 0);
		pg_atomic_init_u64(&peer->delivered, InvalidXLogRecPtr);
	}

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	dlist_foreach_modify(iter, &node->queue.lists[ANT_RESERVATIONS])
		ant_queue_remove(ant_listed(iter));
	dlist_foreach_modify(iter, &node->queue.lists[ANT_UNAPPLIED])
		ant_queue_remove(ant_listed(iter));
	LWLockRelease(ant_queue_lock);
}

AntNode *
ant_claim_node(void)
{
	AntNode *node;

	if (ant_shared == NULL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("this database is a node, but ant is not preloaded"),
				errhint("Add ant to shared_preload_libraries, and restart the server."));

	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	node = ant_find_node(MyDatabaseId, true);
	LWLockRelease(ant_nodes_lock);
	if (node == NULL)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("no more than %d databases of a server can be nodes", ANT_NODES_PER_SERVER));
	if (node->worker == 0)
		ant_wake_launcher();
	return node;
}

static bool
is_ready(const AntNode *node, const AntCluster *cluster)
{
	return node != NULL && node->database == MyDatabaseId && node->cluster_id == cluster->id &&
		   node->serial == cluster->self->serial;
}

AntNode *
ant_node_if_ready(const AntCluster *cluster)
{
	static AntNode *node;

	if (!is_ready(node, cluster) && ant_shared != NULL)
	{
		LWLockAcquire(ant_nodes_lock, LW_SHARED);
		node = ant_find_node(MyDatabaseId, false);
		if (!is_ready(node, cluster))
			node = NULL;
		LWLockRelease(ant_nodes_lock);
	}
	return node;
}

AntNode *
ant_node(const AntCluster *cluster)
{
	AntNode *node = ant_node_if_ready(cluster);
	TimestampTz start;

	if (node != NULL)
		return node;

	start = GetCurrentTimestamp();
	while ((node = ant_node_if_ready(cluster)) == NULL)
	{
		/* The worker may find that this is only a copy of a node. */
		AcceptInvalidationMessages();
		cluster = ant_require_node();
		if (cluster->self->state == ANT_MEMBER_LEFT)
			ant_require_active(cluster);
		node = ant_claim_node();
		if (!ant_await_news(node, start, ant_lock_timeout))
			ant_raise_worker_missing(node);
	}
	ConditionVariableCancelSleep();
	return node;
}

void
ant_raise_worker_missing(AntNode *node)
{
	char error[ANT_ERROR_LENGTH];

	LWLockAcquire(ant_nodes_lock, LW_SHARED);
	strlcpy(error, node->error, sizeof(error));
	LWLockRelease(ant_nodes_lock);
	ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
			errmsg("timed out waiting for this node's worker"),
			error[0] ? errdetail("It failed: %s.", error) : 0,
			errhint("See the server's log.  Each node needs one of max_worker_processes."));
}

bool
ant_await_news(AntNode *node, TimestampTz start, int64 timeout_ms)
{
	int64 left = timeout_ms - TimestampDifferenceMilliseconds(start, GetCurrentTimestamp());

	if (timeout_ms > 0 && left <= 0)
	{
		ConditionVariableCancelSleep();
		return false;
	}
	ConditionVariableTimedSleep(&node->changed,
								timeout_ms > 0 ? Min(left, POLL_INTERVAL) : POLL_INTERVAL,
								PG_WAIT_EXTENSION);
	return true;
}

void
ant_wake_worker(AntNode *node)
{
	Latch *latch = node->queue.worker;

	if (latch != NULL)
		SetLatch(latch);
}

void
ant_wake_launcher(void)
{
	Latch *latch = ant_shared->launcher;

	if (latch != NULL)
		SetLatch(latch);
}

uint32
ant_missing_grants(const AntCluster *cluster, const AntQueued *call)
{
	uint32 grantors = 0;

	if (call->state != ANT_WAITING || !call->coordinated)
		return 0;
	foreach_peer(peer, cluster)
	{
		if (peer->state != ANT_MEMBER_JOINING)
			grantors |= 1U << peer->number;
	}
	return grantors & ~call->grants;
}

const AntMember *
ant_member_with_serial(const AntCluster *cluster, int32 serial)
{
	for (int number = 0; number < ANT_MAX_NODES; number++)
		if (cluster->members[number] != NULL && cluster->members[number]->serial == serial)
			return cluster->members[number];
	return NULL;
}

const char *
ant_name_of_serial(const AntCluster *cluster, int32 serial)
{
	const AntMember *member = ant_member_with_serial(cluster, serial);

	return member ? member->name : psprintf("former member %d", serial);
}
