/*
 * replay.h
 *		Running a peer's transaction again.  All of this is for a step of the worker.
 */
#ifndef ANT_REPLAY_H
#define ANT_REPLAY_H

#include "cluster/frame.h"

/* The entries that stand for some transactions in the queue.  All zeros is none. */
typedef struct AntEntries
{
	int count;
	int capacity;
	AntQueued **entries;
} AntEntries;

/* Within ant_attempt().  Its calls stay in the queue until ant_end_replay(). */
extern void ant_replay(const AntFrame *frame, int32 sender);

/* Should the step commit before it replays another? */
extern bool ant_replay_should_end(void);

/* After the step has committed, as xid, or else has been rolled back. */
extern void ant_end_replay(TransactionId xid);

/* Puts a transaction's calls into the queue as parked, and runs none. */
extern void ant_enqueue_parked(const AntFrame *frame, int32 sender, AntEntries *parked);

/* Takes them out again.  Takes the lock. */
extern void ant_dequeue(AntEntries *entries);

#endif /* ANT_REPLAY_H */
