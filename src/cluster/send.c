/*
 * send.c
 *		Writing messages into this node's stream, which is its WAL.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "replication/message.h"

#include "cluster/send.h"

void
ant_sender_init(AntSender *sender, AntNode *node, const AntCluster *cluster)
{
	sender->node = node;
	sender->serial = cluster->self->serial;
	memcpy(sender->secret, cluster->secret, ANT_SECRET_LENGTH);
}

static XLogRecPtr
emit(const AntSender *sender, AntMessage *message, TransactionId xid)
{
	char small[ANT_SEAL_LENGTH + (2 * ANT_MAX_HEADER)];
	const AntSealKey key = {sender->secret, sender->serial, xid};
	AntBytes body = message->body;
	char *sealed = body.length <= ANT_MAX_HEADER ? small : palloc(sizeof(small) + body.length);
	size_t length = ANT_SEAL_LENGTH + ant_encode_header(message, sealed + ANT_SEAL_LENGTH);
	XLogRecPtr end;

	if (body.length > 0)
		memcpy(sealed + length, body.data, body.length);
	length += body.length;
	ant_wire_seal(&key, sealed, length);
	end = LogLogicalMessage(ANT_WIRE_PREFIX, sealed, length, TransactionIdIsValid(xid));
	if (sealed != small)
		pfree(sealed);
	return end;
}

XLogRecPtr
ant_send(const AntSender *sender, AntMessage *message)
{
	message->clock = ant_clock_draw(&sender->node->clock);
	return emit(sender, message, InvalidTransactionId);
}

void
ant_send_transaction(const AntSender *sender, AntMessage *message, AntSpool *body)
{
	TransactionId xid = GetTopTransactionId();

	message->type = ANT_MESSAGE_TRANSACTION;
	message->clock = ant_clock_draw(&sender->node->clock);
	message->body_length = ant_spool_length(body);
	for (uint64 start = 0; start < message->body_length; start += ANT_PIECE)
	{
		CHECK_FOR_INTERRUPTS();
		message->body.length = Min(message->body_length - start, ANT_PIECE);
		message->body.data = ant_spool_read(body, start, message->body.length);
		emit(sender, message, xid);
		message->type = ANT_MESSAGE_CONTINUE;
	}
}
