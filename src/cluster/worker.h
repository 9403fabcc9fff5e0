/*
 * worker.h
 *		The process that takes in the streams of a node's peers.
 */
#ifndef ANT_WORKER_H
#define ANT_WORKER_H

#include "cluster/link.h"
#include "cluster/obstacle.h"
#include "cluster/send.h"

/* A peer, as the worker sees it. */
typedef struct AntStream
{
	int32 serial; /* 0 if no peer has this number */
	int number;
	AntMemberState state;
	AntPeer *peer;
	RepOriginId origin;

	AntLink link;
	AntInbox inbox;
	AntObstacle obstacle; /* what keeps its next transaction from being applied or parked */

	XLogRecPtr position;  /* all up to here has been delivered */
	XLogRecPtr next_at;	  /* nor is there any other frame before here */
	XLogRecPtr stored_at; /* the end of the last commit here that had to do with it */
	XLogRecPtr trimmed;	  /* its history up to here is gone */
	int64 ping;			  /* its latest */
} AntStream;

typedef struct AntWorker
{
	AntNode *node;
	AntSender sender;
	AntStream streams[ANT_MAX_NODES];
	const AntTable *table; /* valid within a step */
} AntWorker;

extern AntWorker ant_worker;

#define foreach_stream(var)                                                                        \
	for (AntStream *var = ant_next_stream(NULL); (var) != NULL; (var) = ant_next_stream(var))

extern AntStream *ant_next_stream(AntStream *after);

/* NULL if that member is this node, or has left. */
extern AntStream *ant_stream_of(int32 serial);

/* A step is a transaction of the worker's. */
extern void ant_begin_step(void);
extern void ant_commit_step(void);

/* The same, and in one with it the stream's position moves to lsn. */
extern void ant_commit_step_at(AntStream *stream, XLogRecPtr lsn);

/* Runs what may fail.  Returns NULL, or the error, having rolled back any step. */
extern ErrorData *ant_catch(void (*action)(void *), void *arg);

#endif /* ANT_WORKER_H */
