/*
 * grant.c
 *		The peers' reservations, and grants in both directions.
 *
 * A reservation is stored when it is delivered.  Its grant follows that commit in the
 * WAL, so no peer gets a grant for which a restart wouldn't find the reservation.
 * Whether it was granted needn't be stored: a node that starts has no calls of its
 * own, so it grants them all again.
 */
#include "postgres.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "utils/acl.h"

#include "cluster/grant.h"
#include "cluster/shelf.h"
#include "schedule/rules.h"

#define GRANTS_AT_ONCE 256

void
ant_store_reservation(const AntFrame *frame, int32 sender)
{
	const AntTicket *ticket = &frame->message.ticket;

	ant_shelf_put(ANT_SHELF_RESERVATIONS, (AntShelfKey){sender, ticket->owner, ticket->sequence},
				  frame->spool, frame->start, frame->end);
}

void
ant_queue_reservation(const AntFrame *frame, int32 sender)
{
	AntQueue *queue = &ant_worker.node->queue;
	AntTicket ticket = frame->message.ticket;
	AntBytes role = frame->message.role;

	ticket.repairs = false;
	ticket.origin = sender;
	ticket.role = get_role_oid(pnstrdup(role.data, role.length), true);

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	ant_queue_add(queue, ant_worker.table, ANT_RESERVED, &ticket)->since =
		GetCurrentStatementStartTimestamp();
	queue->grants_due = true;
	LWLockRelease(ant_queue_lock);
}

void
ant_unstore_reservations(AntClaim claim)
{
	ant_shelf_remove(ANT_SHELF_RESERVATIONS,
					 (AntShelfKey){claim.sender, claim.owner, claim.sequence},
					 claim.owner != 0 ? (uint64) claim.owner : ANT_LAST_POSITION);
}

void
ant_release_reservations(AntClaim claim)
{
	dlist_mutable_iter iter;

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	dlist_foreach_modify(iter, &ant_worker.node->queue.lists[ANT_RESERVATIONS])
	{
		const AntTicket *ticket = &ant_listed(iter)->ticket;

		if (ticket->origin == claim.sender && ticket->sequence >= claim.sequence &&
			(claim.owner == 0 || ticket->owner == claim.owner))
			ant_queue_remove(ant_listed(iter));
	}
	LWLockRelease(ant_queue_lock);
}

/* Takes over what an earlier worker has queued, which may not have sent the grant. */
static bool
adopt(int64 stamp)
{
	AntQueue *queue = &ant_worker.node->queue;
	bool found = false;
	dlist_iter iter;

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	dlist_foreach(iter, &queue->lists[ANT_RESERVATIONS])
	{
		AntQueued *entry = ant_listed(iter);

		if (entry->ticket.stamp != stamp)
			continue;
		entry->stale = entry->announced = false;
		found = queue->grants_due = true;
	}
	LWLockRelease(ant_queue_lock);
	return found;
}

void
ant_restore_reservations(void)
{
	static AntSpool spool;

	for (AntShelfKey key = {0}; ant_shelf_seek(ANT_SHELF_RESERVATIONS, &key); key.position++)
	{
		AntFrame frame;

		ant_shelf_get(ANT_SHELF_RESERVATIONS, key, &spool);
		for (uint64 start = 0; start < ant_spool_length(&spool); start = frame.end)
		{
			ant_frame_read(&spool, start, &frame);
			if (!adopt(frame.message.ticket.stamp))
				ant_queue_reservation(&frame, key.sender);
		}
		ant_spool_truncate(&spool, 0);
	}
}

/* Grants what may be, oldest first, and returns the stamps of some that aren't sent yet. */
static int
decide_grants(AntQueue *queue, int64 stamps[GRANTS_AT_ONCE])
{
	int count = 0;
	dlist_iter iter;

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	dlist_reverse_foreach(iter, &queue->lists[ANT_RESERVATIONS])
	{
		AntQueued *entry = ant_listed(iter);

		if (entry->state == ANT_RESERVED && entry->blocker == NULL &&
			ant_may_grant(ant_worker.table, entry))
			entry->state = ANT_GRANTED;
		if (entry->state == ANT_GRANTED && !entry->announced && count < GRANTS_AT_ONCE)
		{
			entry->announced = true;
			stamps[count++] = entry->ticket.stamp;
		}
	}
	queue->grants_due = count == GRANTS_AT_ONCE;
	LWLockRelease(ant_queue_lock);
	return count;
}

void
ant_send_grants(void)
{
	AntQueue *queue = &ant_worker.node->queue;
	XLogRecPtr end = InvalidXLogRecPtr;

	while (queue->grants_due)
	{
		int64 stamps[GRANTS_AT_ONCE];
		int count = decide_grants(queue, stamps);

		for (int i = 0; i < count; i++)
		{
			AntMessage grant = {.type = ANT_MESSAGE_GRANT, .ticket.stamp = stamps[i]};

			end = ant_send(&ant_worker.sender, &grant);
		}
	}
	if (end != InvalidXLogRecPtr)
		XLogFlush(end);
}

void
ant_receive_grant(const AntStream *stream, int64 stamp)
{
	AntNode *node = ant_worker.node;
	uint32 grantors = 0;
	dlist_iter iter;

	if (ANT_STAMP_NODE(stamp) != node->clock.number)
		return;
	foreach_stream(other) grantors |= (uint32) (other->state != ANT_MEMBER_JOINING)
									  << other->number;

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	dlist_foreach(iter, &node->queue.lists[ANT_OWN_CALLS])
	{
		AntQueued *call = ant_listed(iter);

		if (call->ticket.stamp != stamp)
			continue;
		call->grants |= 1U << stream->number;
		if (ant_has_grants(call, grantors))
			SetLatch(call->latch);
		break;
	}
	LWLockRelease(ant_queue_lock);
}
