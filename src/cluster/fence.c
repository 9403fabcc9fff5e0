/*
 * fence.c
 *		Calls that wait for a fence, and hold locks which it needs.
 *
 * A statement locks its tables before any hook can make it wait.  If a fence is up,
 * and its script alters one of them, that is a deadlock.  It is common enough under
 * load, and holds up enough, that the statement looks for it itself and makes way.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/proc.h"
#include "storage/procarray.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "cluster/control.h"
#include "cluster/fence.h"

void
ant_act_for_fence(void)
{
	const AntCluster *cluster = ant_cluster();

	if (cluster != NULL)
		ant_node(cluster)->deputy = MyProcPid;
}

List *
ant_lock_holders(int pid)
{
	const PGPROC *proc = BackendPidGetProc(pid);
	List *holders = NIL;
	ArrayType *pids;

	if (proc == NULL || proc->waitLock == NULL)
		return NIL;
	pids = DatumGetArrayTypeP(DirectFunctionCall1(pg_blocking_pids, Int32GetDatum(pid)));
	for (int i = 0; i < ArrayGetNItems(ARR_NDIM(pids), ARR_DIMS(pids)); i++)
		holders = lappend_int(holders, ((const int32 *) ARR_DATA_PTR(pids))[i]);
	return holders;
}

/* The process that works under the fence on this node; 0 if no fence is up. */
static int
fence_worker(AntNode *node)
{
	int pid = 0;
	dlist_iter iter;

	LWLockAcquire(ant_queue_lock, LW_SHARED);
	dlist_foreach(iter, &node->queue.ungrouped)
	{
		const AntQueued *entry = dlist_container(AntQueued, in_group, iter.cur);

		if (entry->ticket.facts.kind != ANT_FACTS_EVERYTHING)
			continue;
		if (entry->state == ANT_RUNNING)
			pid = entry->ticket.pid;
		else if (entry->state == ANT_REPLAYING)
			pid = node->worker;
		else if (entry->state == ANT_GRANTED && pid == 0)
			pid = node->deputy;
	}
	LWLockRelease(ant_queue_lock);
	return pid;
}

bool
ant_holds_up_fence(AntNode *node)
{
	return list_member_int(ant_lock_holders(fence_worker(node)), MyProcPid);
}
