/*
 * deliver.c
 *		Acting on the frames in a stream's inbox, in their order.
 *
 * A frame that changes what is stored is delivered by a commit that also moves the
 * stream's replication origin, so that happens exactly once.  The other frames can
 * be delivered twice without harm.
 *
 * A run of transactions is replayed in one commit.  If one of them meets an obstacle,
 * those before it are replayed again without it; it is then tried by itself, and parked
 * if it fails again.  Where it can't be parked, the stream stands still behind it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"

#include "cluster/deadlock.h"
#include "cluster/deliver.h"
#include "cluster/grant.h"
#include "cluster/history.h"
#include "cluster/park.h"
#include "cluster/progress.h"

/* The other streams get their turn after this many steps. */
#define STEPS_AT_ONCE 32

typedef struct Batch
{
	AntStream *stream;
	int limit;
	int count;	   /* how many transactions have been replayed, */
	AntFrame last; /* and the last of them */
} Batch;

/* The rule Deliver.  A member that has left has nothing more to deliver. */
static bool
blocks_delivery(const AntMessage *transaction)
{
	for (int i = 0; i < transaction->npositions; i++)
	{
		const AntStream *seen = ant_stream_of(transaction->positions[i].serial);
		XLogRecPtr lsn = transaction->positions[i].lsn;

		if (seen != NULL && lsn > seen->position && lsn >= seen->next_at)
			return true;
	}
	return false;
}

static void
pass(AntStream *stream, const AntFrame *frame)
{
	stream->position = Max(stream->position, frame->lsn);
	ant_inbox_consume(&stream->inbox, frame->end);
}

/*
 * Ends the step that has replayed or parked the transactions up to last.  A call that
 * sees their effects must carry the new position, and one that follows a fence must
 * find the position published.
 */
static void
commit_transactions(AntStream *stream, const AntFrame *last)
{
	AntClaim claim = {stream->serial, last->message.ticket.owner};
	TransactionId xid = GetTopTransactionId();

	if (last->message.reserved)
		ant_unstore_reservations(claim);
	ant_keep_history(stream, last->end, last->lsn);
	ant_atomic_raise(&stream->peer->delivered, last->lsn);

	HOLD_INTERRUPTS();
	ant_commit_step_at(stream, last->lsn);
	pass(stream, last);
	stream->obstacle = (AntObstacle){0};
	ant_publish_position(stream);
	ant_end_replay(xid);
	if (last->message.reserved)
		ant_release_reservations(claim);
	RESUME_INTERRUPTS();
}

/* Others are waiting for a transaction that holds reservations, so it ends a batch. */
static bool
extend_batch(const Batch *batch, AntFrame *next)
{
	AntInbox *inbox = &batch->stream->inbox;

	if (batch->count == batch->limit || batch->last.message.reserved || ant_replay_should_end() ||
		batch->last.end == inbox->complete)
		return false;
	ant_frame_read(&inbox->frames, batch->last.end, next);
	return next->message.type == ANT_MESSAGE_TRANSACTION && !next->message.fenced &&
		   !blocks_delivery(&next->message);
}

static void
replay_batch(void *arg)
{
	Batch *batch = arg;
	AntStream *stream = batch->stream;
	AntFrame next;

	batch->count = 0;
	ant_begin_step();
	ant_frame_read(&stream->inbox.frames, stream->inbox.next, &batch->last);
	for (;;)
	{
		ant_clock_observe(&ant_worker.node->clock, batch->last.message.clock);
		ant_replay(&batch->last, stream->serial);
		batch->count++;
		if (!extend_batch(batch, &next))
			break;
		batch->last = next;
	}
	ant_stop_watching();
	commit_transactions(stream, &batch->last);
}

/*
 * All that follows a fence, or comes from another table, is unintelligible until that
 * has been mended, so nothing would be gained by parking it.
 */
static bool
try_to_park(AntStream *stream, const AntFrame *frame)
{
	if (frame->message.fenced || !ant_queue_has_room(ANT_PARKED))
		return false;
	ant_begin_step();
	if (frame->message.ticket.version != ant_worker.table->version)
	{
		ant_commit_step();
		return false;
	}
	ant_park(frame, stream->serial, &stream->obstacle);
	commit_transactions(stream, frame);
	return true;
}

static bool
deliver_transactions(AntStream *stream, const AntFrame *first, TimestampTz now)
{
	Batch batch = {stream, PG_INT32_MAX};

	if (blocks_delivery(&first->message) || !ant_retry_is_due(&stream->obstacle, now))
		return false;
	stream->obstacle.owner = first->message.ticket.owner;
	while (!ant_attempt(replay_batch, &batch, &stream->obstacle))
	{
		if (batch.count == 0 || batch.count == batch.limit)
			return try_to_park(stream, first);
		batch.limit = batch.count;
	}
	return true;
}

/* What the worker leaves in the queue if it dies before the commit, the next one removes. */
static bool
deliver_reservation(AntStream *stream, AntFrame *frame)
{
	if (!ant_queue_has_room(ANT_RESERVED))
		return false;
	ant_begin_step();
	ant_queue_reservation(frame, stream->serial);
	ant_store_reservation(frame, stream->serial);
	ant_commit_step_at(stream, frame->lsn);
	return true;
}

static void
deliver_release(AntStream *stream, const AntFrame *frame, AntClaim claim)
{
	ant_begin_step();
	ant_unstore_reservations(claim);
	ant_commit_step_at(stream, frame->lsn);
	ant_release_reservations(claim);
}

static bool
deliver_frame(AntStream *stream, AntFrame *frame, TimestampTz now)
{
	const AntMessage *message = &frame->message;

	ant_clock_observe(&ant_worker.node->clock, message->clock);
	switch (message->type)
	{
		case ANT_MESSAGE_TRANSACTION:
			return deliver_transactions(stream, frame, now);
		case ANT_MESSAGE_RESERVE:
			if (!deliver_reservation(stream, frame))
				return false;
			break;
		case ANT_MESSAGE_GRANT:
			ant_receive_grant(stream, message->ticket.stamp);
			break;
		case ANT_MESSAGE_CANCEL:
			deliver_release(
				stream, frame,
				(AntClaim){stream->serial, message->ticket.owner, message->ticket.sequence});
			break;
		case ANT_MESSAGE_RESTART:
			deliver_release(stream, frame, (AntClaim){stream->serial});
			break;
		case ANT_MESSAGE_PING:
			ant_receive_ping(stream, message->ticket.stamp);
			break;
		case ANT_MESSAGE_PROGRESS:
			ant_receive_progress(stream, message);
			break;
		case ANT_MESSAGE_WAITS:
			ant_receive_waits(stream, message->body, now);
			break;
		case ANT_MESSAGE_CONTINUE:
			ant_check_decoded("it is out of place", frame->lsn);
	}
	pass(stream, frame);
	return true;
}

bool
ant_deliver(AntStream *stream, TimestampTz now, bool *fenced)
{
	AntInbox *inbox = &stream->inbox;
	bool moved = false;

	for (int steps = 0; steps < STEPS_AT_ONCE && !*fenced && !ant_inbox_is_empty(inbox); steps++)
	{
		AntFrame frame;
		bool is_transaction;

		ant_frame_read(&inbox->frames, inbox->next, &frame);
		is_transaction = frame.message.type == ANT_MESSAGE_TRANSACTION;
		if (frame.lsn <= stream->position)
		{
			pass(stream, &frame);
			continue;
		}
		moved |= stream->next_at != frame.lsn;
		stream->next_at = frame.lsn;
		if (!deliver_frame(stream, &frame, now))
			return moved;
		moved = true;
		*fenced = is_transaction && frame.message.fenced;
	}
	if (!ant_inbox_is_empty(inbox))
		return true;
	moved |= inbox->received > stream->position;
	stream->position = Max(stream->position, inbox->received);
	return moved;
}
