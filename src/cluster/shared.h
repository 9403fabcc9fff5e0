/*
 * shared.h
 *		What the backends and the worker of a node share.
 */
#ifndef ANT_SHARED_H
#define ANT_SHARED_H

#include "storage/condition_variable.h"

#include "cluster/node.h"
#include "schedule/clock.h"
#include "schedule/queue.h"
#include "schedule/stats.h"

/* So many databases of one server can be nodes. */
#define ANT_NODES_PER_SERVER 16

#define ANT_ERROR_LENGTH 512
#define ANT_LAG_SAMPLES 128

/* A peer, as this node sees it. */
typedef struct AntPeer
{
	pg_atomic_uint32 serial;	/* 0 if no peer has this number */
	pg_atomic_uint64 delivered; /* its last transaction that a call here may have seen */

	XLogRecPtr position; /* all its stream up to here is applied or parked, */
	XLogRecPtr applied;	 /* and up to here, applied */
	bool connected;
	char stream_error[ANT_ERROR_LENGTH];
	char replay_error[ANT_ERROR_LENGTH];

	/* From its latest PROGRESS. */
	int64 answered;						/* the last of our pings that it has read */
	XLogRecPtr reported[ANT_MAX_NODES]; /* how far it has applied each stream, or sent its own */
	bool failing;						/* it can't replay a transaction of ours */
} AntPeer;

/* This node had committed up to lsn by this time. */
typedef struct AntLagSample
{
	XLogRecPtr lsn;
	TimestampTz time;
} AntLagSample;

typedef struct AntNode
{
	Oid database; /* InvalidOid if this slot is vacant */
	pid_t worker;
	pid_t deputy;  /* the last backend to have worked for a peer's fence */
	pid_t stopper; /* keeps the worker from starting */

	/* A backend asks the worker to read the members again by raising the first. */
	uint64 refreshes_asked;
	uint64 refreshes_done;

	/* The rest is valid once a worker has restored the queue, and set these. */
	uint32 cluster_id;
	int32 serial;

	AntQueue queue;
	AntClock clock;
	AntStats stats;
	pg_atomic_uint64 committed; /* the end of the last transaction that this node sent */

	AntPeer peers[ANT_MAX_NODES];
	ConditionVariable changed;	  /* wakes those who wait for the worker */
	char error[ANT_ERROR_LENGTH]; /* why the worker last failed */
	int nsamples;
	AntLagSample samples[ANT_LAG_SAMPLES];
} AntNode;

typedef struct AntShared
{
	Latch *launcher;
	AntNode nodes[ANT_NODES_PER_SERVER];
} AntShared;

/* NULL unless the library was preloaded. */
extern AntShared *ant_shared;

/* Guards all of the above but the queue and the atomics.  Taken before the queue's. */
extern LWLock *ant_nodes_lock;

extern void ant_request_shared_memory(void);

/* NULL if there is none, or with claim, if there is no room.  The caller holds the lock. */
extern AntNode *ant_find_node(Oid database, bool claim);

/* Empties a slot, but for its own calls.  The caller holds the lock. */
extern void ant_clear_node(AntNode *node);

/* The state of this node; NULL until a worker has restored it. */
extern AntNode *ant_node_if_ready(const AntCluster *cluster);

/* The same, but starts the worker if need be, and waits for it. */
extern AntNode *ant_node(const AntCluster *cluster);

/* Makes sure that this database has a slot, and has the launcher look at it. */
extern AntNode *ant_claim_node(void);

extern void ant_wake_worker(AntNode *node);
extern void ant_wake_launcher(void);

/* Sleeps until the worker has news.  False once timeout_ms, unless 0, have passed since start. */
extern bool ant_await_news(AntNode *node, TimestampTz start, int64 timeout_ms);

extern void ant_raise_worker_missing(AntNode *node) pg_attribute_noreturn();

/* A bit for each peer whose grant a waiting call lacks. */
extern uint32 ant_missing_grants(const AntCluster *cluster, const AntQueued *call);

/* The name of the member that has this serial, or had it. */
extern const char *ant_name_of_serial(const AntCluster *cluster, int32 serial);

/* NULL if it has left. */
extern const AntMember *ant_member_with_serial(const AntCluster *cluster, int32 serial);

#endif /* ANT_SHARED_H */
