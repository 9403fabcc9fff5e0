/*
 * inbox.h
 *		What has been received of a stream, and is yet to be delivered.
 */
#ifndef ANT_INBOX_H
#define ANT_INBOX_H

#include "cluster/frame.h"

typedef struct AntInbox
{
	AntSpool frames;
	uint64 next;		 /* the frames before this offset have been delivered, */
	uint64 complete;	 /* and those before this one received in full */
	XLogRecPtr received; /* how far that goes in the stream */

	AntSealKey key; /* its xid is that of the transaction that is arriving */
	uint64 missing; /* bytes of that which are still to come */
} AntInbox;

static inline bool
ant_inbox_is_empty(const AntInbox *inbox)
{
	return inbox->next == inbox->complete;
}

/* Should reading pause? */
extern bool ant_inbox_is_full(const AntInbox *inbox);

/* Takes one message of pgoutput's. */
extern void ant_inbox_receive(AntInbox *inbox, StringInfo message);

/* The sender has nothing more before lsn. */
extern void ant_inbox_skip_to(AntInbox *inbox, XLogRecPtr lsn);

/* The frames before this offset have been delivered. */
extern void ant_inbox_consume(AntInbox *inbox, uint64 offset);

/* Forgets a transaction that has arrived in part. */
extern void ant_inbox_break_off(AntInbox *inbox);

/* Forgets all, so that what follows position is received again. */
extern void ant_inbox_reset(AntInbox *inbox, XLogRecPtr position);

#endif /* ANT_INBOX_H */
