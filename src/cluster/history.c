/*
 * history.c
 *		Keeping a peer's transactions until every node has them.
 *
 * If the peer is lost for good, its last transactions may have reached only some of
 * the survivors.  expel.c then copies the longest history into the others' ant_relayed,
 * which stands in for the stream.
 */
#include "postgres.h"

#include "cluster/history.h"
#include "cluster/shelf.h"

/* How far all the other peers are known to have got in a stream. */
static XLogRecPtr
known_everywhere(const AntStream *stream)
{
	XLogRecPtr least = ANT_LAST_POSITION;

	foreach_stream(other) if (other != stream) least =
		Min(least, other->peer->reported[stream->number]);
	return least;
}

void
ant_keep_history(AntStream *stream, uint64 end, XLogRecPtr lsn)
{
	if (lsn > known_everywhere(stream))
		ant_shelf_put(ANT_SHELF_HISTORY, (AntShelfKey){stream->serial, lsn}, &stream->inbox.frames,
					  stream->inbox.next, end);
}

void
ant_trim_history(AntStream *stream)
{
	XLogRecPtr last = Min(known_everywhere(stream), stream->position);

	if (last <= stream->trimmed)
		return;
	ant_shelf_remove(ANT_SHELF_HISTORY, (AntShelfKey){stream->serial, stream->trimmed}, last);
	stream->trimmed = last;
}

void
ant_receive_relayed(AntStream *stream)
{
	AntInbox *inbox = &stream->inbox;
	AntShelfKey key = {stream->serial};

	ant_shelf_remove(ANT_SHELF_RELAYED, key, stream->position);
	if (!ant_shelf_seek(ANT_SHELF_RELAYED, &key) || key.sender != stream->serial)
		return;
	ant_shelf_get(ANT_SHELF_RELAYED, key, &inbox->frames);
	inbox->complete = ant_spool_length(&inbox->frames);
	ant_inbox_skip_to(inbox, key.position);
}
