/*
 * frame.h
 *		Received messages, one after another in a spool.
 *
 * A frame is a whole message without its seal, continuations included, behind its
 * position in the sender's stream and its length.  This is also how they are stored.
 */
#ifndef ANT_FRAME_H
#define ANT_FRAME_H

#include "cluster/spool.h"
#include "cluster/wire.h"

typedef struct AntFrame
{
	AntSpool *spool;
	uint64 start; /* these three are offsets in it */
	uint64 body;
	uint64 end;
	XLogRecPtr lsn;
	AntMessage message; /* what it points to lasts until the spool is next used */
} AntFrame;

/* The message's bytes are to be appended next, and then the frame is given its position. */
extern void ant_frame_begin(AntSpool *spool, uint64 length);
extern void ant_frame_place(AntSpool *spool, uint64 start, XLogRecPtr lsn);

extern void ant_frame_read(AntSpool *spool, uint64 start, AntFrame *frame);

/* Reads the item of a TRANSACTION at *offset, and moves that on to the next. */
extern void ant_frame_read_item(const AntFrame *frame, uint64 *offset, AntItem *item);

/* Raises an error if a decoder has found a fault. */
extern void ant_check_decoded(const char *fault, XLogRecPtr lsn);

#endif /* ANT_FRAME_H */
