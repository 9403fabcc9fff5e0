/*
 * inbox.c
 *		Turning what pgoutput sends into frames.
 *
 * The publication is empty, so all that arrives is logical messages, and the begin
 * and commit around those that are transactional.  Anyone may have written them.
 * Those that don't bear our seal are dropped here, and nowhere else is it checked.
 */
#include "postgres.h"

#include "libpq/pqformat.h"
#include "replication/logicalproto.h"

#include "cluster/inbox.h"

#define FULL_LENGTH (2 * ANT_PIECE)

static bool
in_transaction(const AntInbox *inbox)
{
	return TransactionIdIsValid(inbox->key.xid);
}

static bool
has_partial_frame(const AntInbox *inbox)
{
	return ant_spool_length(&inbox->frames) > inbox->complete;
}

bool
ant_inbox_is_full(const AntInbox *inbox)
{
	return inbox->complete >= FULL_LENGTH && !in_transaction(inbox);
}

void
ant_inbox_skip_to(AntInbox *inbox, XLogRecPtr lsn)
{
	if (!in_transaction(inbox))
		inbox->received = Max(inbox->received, lsn);
}

void
ant_inbox_consume(AntInbox *inbox, uint64 offset)
{
	inbox->next = offset;
	if (offset == ant_spool_length(&inbox->frames))
	{
		inbox->next = inbox->complete = 0;
		ant_spool_truncate(&inbox->frames, 0);
	}
}

void
ant_inbox_break_off(AntInbox *inbox)
{
	inbox->key.xid = InvalidTransactionId;
	inbox->missing = 0;
	ant_spool_truncate(&inbox->frames, inbox->complete);
	ant_inbox_consume(inbox, inbox->next);
}

void
ant_inbox_reset(AntInbox *inbox, XLogRecPtr position)
{
	inbox->next = inbox->complete = 0;
	inbox->received = position;
	ant_inbox_break_off(inbox);
}

static void
require(bool condition, const char *fault, XLogRecPtr lsn)
{
	ant_check_decoded(condition ? NULL : fault, lsn);
}

/* A transaction's position is that of its commit, which is known only now. */
static void
end_frame(AntInbox *inbox, XLogRecPtr lsn)
{
	require(inbox->missing == 0, "it is truncated", lsn);
	if (has_partial_frame(inbox))
		ant_frame_place(&inbox->frames, inbox->complete, lsn);
	inbox->complete = ant_spool_length(&inbox->frames);
	inbox->key.xid = InvalidTransactionId;
	ant_inbox_skip_to(inbox, lsn);
}

static void
add_piece(AntInbox *inbox, AntBytes piece, XLogRecPtr lsn)
{
	AntMessage message;
	bool continues;
	bool opens;

	ant_check_decoded(ant_decode_message(piece, &message), lsn);
	continues = message.type == ANT_MESSAGE_CONTINUE;
	opens = message.type == ANT_MESSAGE_TRANSACTION;
	require(in_transaction(inbox) == (opens || continues) && has_partial_frame(inbox) == continues,
			"it is out of place", lsn);

	if (continues)
	{
		piece = message.body;
		require(piece.length <= inbox->missing, "it is longer than it says", lsn);
		inbox->missing -= piece.length;
	}
	else
	{
		inbox->missing = opens ? message.body_length - message.body.length : 0;
		ant_frame_begin(&inbox->frames, piece.length + inbox->missing);
	}
	ant_spool_append(&inbox->frames, piece.data, piece.length);
}

static void
receive_message(AntInbox *inbox, StringInfo in)
{
	XLogRecPtr lsn;
	const char *prefix;
	AntBytes sealed;
	AntSealState seal;

	(void) pq_getmsgbyte(in);
	lsn = pq_getmsgint64(in);
	prefix = pq_getmsgrawstring(in);
	sealed.length = pq_getmsgint(in, 4);
	sealed.data = pq_getmsgbytes(in, (int) sealed.length);

	seal = strcmp(prefix, ANT_WIRE_PREFIX) == 0 ? ant_wire_check_seal(&inbox->key, sealed)
												: ANT_SEAL_FORGED;
	if (seal == ANT_SEAL_FORGED)
		return;
	require(seal == ANT_SEAL_INTACT, "it is truncated or damaged", lsn);
	add_piece(inbox, (AntBytes){sealed.data + ANT_SEAL_LENGTH, sealed.length - ANT_SEAL_LENGTH},
			  lsn);
	if (!in_transaction(inbox))
		end_frame(inbox, lsn);
}

void
ant_inbox_receive(AntInbox *inbox, StringInfo message)
{
	LogicalRepBeginData begin;
	LogicalRepCommitData commit;

	switch (pq_getmsgbyte(message))
	{
		case LOGICAL_REP_MSG_BEGIN:
			logicalrep_read_begin(message, &begin);
			inbox->key.xid = begin.xid;
			break;
		case LOGICAL_REP_MSG_MESSAGE:
			receive_message(inbox, message);
			break;
		case LOGICAL_REP_MSG_COMMIT:
			logicalrep_read_commit(message, &commit);
			end_frame(inbox, commit.end_lsn);
			break;
		default:
			/* Someone has added a table to the publication. */
			break;
	}
}
