/*
 * send.h
 *		Writing messages into this node's stream, which is its WAL.
 */
#ifndef ANT_SEND_H
#define ANT_SEND_H

#include "cluster/shared.h"
#include "cluster/spool.h"
#include "cluster/wire.h"

/* What it takes to send, at times when the catalog can't be read. */
typedef struct AntSender
{
	AntNode *node;
	int32 serial;
	uint8 secret[ANT_SECRET_LENGTH];
} AntSender;

extern void ant_sender_init(AntSender *sender, AntNode *node, const AntCluster *cluster);

/*
 * Sends a message, whatever becomes of the current transaction.  No peer gets it
 * until the WAL is flushed up to the position returned.
 */
extern XLogRecPtr ant_send(const AntSender *sender, AntMessage *message);

/* Sends a TRANSACTION with this body, if the current transaction commits. */
extern void ant_send_transaction(const AntSender *sender, AntMessage *message, AntSpool *body);

#endif /* ANT_SEND_H */
