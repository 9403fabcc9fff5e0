/*
 * frame.c
 *		Received messages, one after another in a spool.
 */
#include "postgres.h"

#include "port/pg_bswap.h"

#include "cluster/frame.h"

/* In network byte order, since frames are relayed. */
typedef struct Prefix
{
	uint64 lsn;
	uint64 length;
} Prefix;

void
ant_check_decoded(const char *fault, XLogRecPtr lsn)
{
	if (fault != NULL)
		ereport(ERROR, errcode(ERRCODE_PROTOCOL_VIOLATION),
				errmsg("cannot read the message at %X/%X: %s", LSN_FORMAT_ARGS(lsn), fault),
				errhint("Install the same version of ant on every node.  If it is the same, remove "
						"the sender with ant_leave and join it again."));
}

void
ant_frame_begin(AntSpool *spool, uint64 length)
{
	Prefix prefix = {InvalidXLogRecPtr, pg_hton64(length)};

	ant_spool_append(spool, &prefix, sizeof(prefix));
}

void
ant_frame_place(AntSpool *spool, uint64 start, XLogRecPtr lsn)
{
	uint64 stored = pg_hton64(lsn);

	ant_spool_overwrite(spool, start + offsetof(Prefix, lsn), &stored, sizeof(stored));
}

void
ant_frame_read(AntSpool *spool, uint64 start, AntFrame *frame)
{
	Prefix prefix;
	uint64 length;
	AntBytes bytes;

	memcpy(&prefix, ant_spool_read(spool, start, sizeof(prefix)), sizeof(prefix));
	length = pg_ntoh64(prefix.length);
	bytes.length = Min(length, ANT_PIECE);
	bytes.data = ant_spool_read(spool, start + sizeof(prefix), bytes.length);

	frame->spool = spool;
	frame->start = start;
	frame->end = start + sizeof(prefix) + length;
	frame->lsn = pg_ntoh64(prefix.lsn);
	ant_check_decoded(ant_decode_message(bytes, &frame->message), frame->lsn);
	frame->body = start + sizeof(prefix) + (frame->message.body.data - bytes.data);
}

void
ant_frame_read_item(const AntFrame *frame, uint64 *offset, AntItem *item)
{
	uint64 left = frame->end - *offset;
	AntBytes bytes = {0};

	if (left >= ANT_ITEM_PREFIX)
		bytes.length =
			ant_decode_item_length(ant_spool_read(frame->spool, *offset, ANT_ITEM_PREFIX));
	if (left < ANT_ITEM_PREFIX + bytes.length)
		ant_check_decoded("it is truncated", frame->lsn);
	bytes.data = ant_spool_read(frame->spool, *offset + ANT_ITEM_PREFIX, bytes.length);
	ant_check_decoded(ant_decode_item(bytes, item), frame->lsn);
	*offset += ANT_ITEM_PREFIX + bytes.length;
}
