/*
 * park.c
 *		Transactions that have been delivered, and can't be applied now.
 *
 * A parked transaction is stored in the same commit that moves its stream past it,
 * and removed in the same commit that applies it.  Meanwhile its calls stand in the
 * queue, where they do what its reservations did, and keep later transactions that
 * depend on them from being applied.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "cluster/park.h"
#include "cluster/progress.h"
#include "cluster/shelf.h"
#include "schedule/rules.h"

/* The streams get their turn after this many milliseconds of retrying. */
#define RETRY_SLICE 10

dlist_head ant_parked = DLIST_STATIC_INIT(ant_parked);

static AntSpool spool;

static AntShelfKey
key_of(const AntParked *parked)
{
	return (AntShelfKey){parked->sender, parked->lsn};
}

static void
fetch(AntShelfKey key, AntFrame *frame)
{
	ant_spool_truncate(&spool, 0);
	ant_shelf_get(ANT_SHELF_PARKED, key, &spool);
	ant_frame_read(&spool, 0, frame);
}

/* Tells ant_queue. */
static void
show_obstacle(const AntParked *parked)
{
	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	for (int i = 0; i < parked->calls.count; i++)
		parked->calls.entries[i]->holder = parked->obstacle.holder;
	LWLockRelease(ant_queue_lock);
}

static AntParked *
remember(const AntFrame *frame, int32 sender)
{
	AntParked *parked = MemoryContextAllocZero(TopMemoryContext, sizeof(AntParked));

	parked->sender = sender;
	parked->lsn = frame->lsn;
	parked->obstacle.owner = frame->message.ticket.owner;
	ant_enqueue_parked(frame, sender, &parked->calls);
	dlist_push_tail(&ant_parked, &parked->node);
	return parked;
}

void
ant_park(const AntFrame *frame, int32 sender, const AntObstacle *obstacle)
{
	AntParked *parked = remember(frame, sender);

	parked->obstacle = *obstacle;
	show_obstacle(parked);
	ant_shelf_put(ANT_SHELF_PARKED, key_of(parked), frame->spool, frame->start, frame->end);
}

void
ant_restore_parked(void)
{
	for (AntShelfKey key = {0}; ant_shelf_seek(ANT_SHELF_PARKED, &key); key.position++)
	{
		AntFrame frame;

		fetch(key, &frame);
		remember(&frame, key.sender);
	}
	ant_spool_truncate(&spool, 0);
}

/* Is an earlier parked transaction in its way?  If so, its end will wake the worker. */
static bool
waits_in_line(AntParked *parked)
{
	bool clear = true;

	for (int i = 0; i < parked->calls.count; i++)
		if (parked->calls.entries[i]->blocker != NULL)
			return true;

	ant_begin_step();
	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	for (int i = 0; clear && i < parked->calls.count; i++)
		clear = ant_way_is_clear(ant_worker.table, parked->calls.entries[i]);
	LWLockRelease(ant_queue_lock);
	ant_commit_step();
	if (!clear)
		parked->obstacle = (AntObstacle){.owner = parked->obstacle.owner};
	return !clear;
}

static void
apply(void *arg)
{
	AntParked *parked = arg;
	AntFrame frame;
	TransactionId xid;

	ant_begin_step();
	fetch(key_of(parked), &frame);
	ant_replay(&frame, parked->sender);
	ant_stop_watching();
	ant_shelf_remove(ANT_SHELF_PARKED, key_of(parked), parked->lsn);
	xid = GetTopTransactionId();

	HOLD_INTERRUPTS();
	ant_commit_step();
	ant_end_replay(xid);
	ant_dequeue(&parked->calls);
	RESUME_INTERRUPTS();
}

static void
retry(AntParked *parked)
{
	if (ant_attempt(apply, parked, &parked->obstacle))
	{
		dlist_delete(&parked->node);
		pfree(parked);
	}
	else
		show_obstacle(parked);
	ant_spool_truncate(&spool, 0);
	ant_note_progress();
}

bool
ant_retry_parked(TimestampTz now)
{
	dlist_mutable_iter iter;

	dlist_foreach_modify(iter, &ant_parked)
	{
		AntParked *parked = ant_parked_at(iter);

		if (!ant_retry_is_due(&parked->obstacle, now) || waits_in_line(parked))
			continue;
		retry(parked);
		if (TimestampDifferenceExceeds(now, GetCurrentTimestamp(), RETRY_SLICE))
			return true;
	}
	return false;
}
