/*
 * recent.c
 *		The calls that have committed lately.
 *
 * Under REPEATABLE READ a call may start in its turn and yet not see the calls
 * that went before it, which its replay would see.  PostgreSQL notices only if it
 * writes the same rows.  So a ring remembers what has committed, and a snapshot
 * that is older than the ring counts as stale.
 */
#include "postgres.h"

#include "access/transam.h"
#include "storage/shmem.h"
#include "utils/snapmgr.h"

#include "schedule/recent.h"
#include "schedule/rules.h"

#define RING_LENGTH 8192

typedef struct Commit
{
	const AntQueue *queue;
	TransactionId xid;
	TransactionId horizon; /* a snapshot whose xmax is past this sees all up to here */
	uint64 version;
	AntFacts facts;
} Commit;

typedef struct Ring
{
	uint64 count;
	Commit commits[RING_LENGTH];
} Ring;

static Ring *ring;

Size
ant_recent_size(void)
{
	return sizeof(Ring);
}

void
ant_recent_attach(void)
{
	bool found;

	ring = ShmemInitStruct("ant recent calls", sizeof(Ring), &found);
	if (!found)
		ring->count = 0;
}

void
ant_recent_add(const AntQueued *entry, TransactionId xid)
{
	Commit *commit = &ring->commits[ring->count++ % RING_LENGTH];
	FullTransactionId completed = ShmemVariableCache->latestCompletedXid;

	FullTransactionIdAdvance(&completed);
	commit->queue = entry->queue;
	commit->xid = xid;
	commit->horizon = XidFromFullTransactionId(completed);
	commit->version = entry->ticket.version;
	commit->facts = entry->ticket.facts;
}

static bool
is_stale(const AntTable *table, const AntQueued *entry, Snapshot snapshot)
{
	uint64 oldest = ring->count > RING_LENGTH ? ring->count - RING_LENGTH : 0;

	for (uint64 i = ring->count; i > oldest; i--)
	{
		const Commit *commit = &ring->commits[(i - 1) % RING_LENGTH];

		if (TransactionIdFollows(snapshot->xmax, commit->horizon) ||
			TransactionIdFollowsOrEquals(snapshot->xmin, commit->horizon))
			return false;
		if (commit->queue == entry->queue && XidInMVCCSnapshot(commit->xid, snapshot) &&
			(commit->version != table->version ||
			 ant_must_take_turns(table, &entry->ticket.facts, &commit->facts)))
			return true;
	}
	return oldest > 0;
}

bool
ant_snapshot_is_stale(const AntTable *table, const AntQueued *entry, Snapshot snapshot)
{
	bool stale;

	LWLockAcquire(ant_queue_lock, LW_SHARED);
	stale = is_stale(table, entry, snapshot);
	LWLockRelease(ant_queue_lock);
	return stale;
}
