/*
 * link.h
 *		The connection over which a peer's stream arrives.  Nothing here blocks.
 */
#ifndef ANT_LINK_H
#define ANT_LINK_H

#include "libpq-fe.h"

#include "cluster/inbox.h"

typedef enum AntLinkPhase
{
	ANT_LINK_DOWN,
	ANT_LINK_CONNECTING,
	ANT_LINK_STARTING,
	ANT_LINK_STREAMING
} AntLinkPhase;

typedef struct AntLink
{
	char *name; /* these three are the link's own copies */
	char *dsn;
	char *slot;

	AntLinkPhase phase;
	PGconn *conn;
	int awaited; /* the socket events that it waits for, */
	bool ready;	 /* and whether one has occurred */

	TimestampTz heard_at; /* or else when it went down, or began to connect */
	TimestampTz spoke_at;
	TimestampTz streaming_since;
	int backoff_ms;

	/* The sender may forget up to acknowledged, and up to candidate once that is flushed. */
	XLogRecPtr acknowledged;
	XLogRecPtr candidate;
	XLogRecPtr candidate_stored_at;
} AntLink;

/* Goes up whenever a link has another socket, or awaits other events on it. */
extern uint64 ant_links_changed;

/*
 * Connects if it is time to, and moves what has arrived into the inbox.  After an
 * error, close the link.  ERRCODE_UNDEFINED_OBJECT says that the peer has no slot.
 */
extern void ant_link_pump(AntLink *link, AntInbox *inbox, TimestampTz now);

/* All up to position is delivered, and is safe once the WAL is flushed up to stored_at. */
extern void ant_link_acknowledge(AntLink *link, const AntInbox *inbox, XLogRecPtr position,
								 XLogRecPtr stored_at, TimestampTz now);

extern void ant_link_close(AntLink *link, AntInbox *inbox);

/* Has the stream been arriving for long enough to forget any earlier failure? */
extern bool ant_link_is_sound(const AntLink *link, TimestampTz now);

/* Is it connected to a peer that should have said something by now? */
extern bool ant_link_is_silent(const AntLink *link, TimestampTz now);

#endif /* ANT_LINK_H */
