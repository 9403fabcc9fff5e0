/*
 * park.h
 *		Transactions that have been delivered, and can't be applied now.
 */
#ifndef ANT_PARK_H
#define ANT_PARK_H

#include "cluster/replay.h"
#include "cluster/worker.h"

typedef struct AntParked
{
	dlist_node node;
	int32 sender;
	XLogRecPtr lsn;
	AntEntries calls;
	AntObstacle obstacle;
} AntParked;

/* In the order of their delivery, for each sender. */
extern dlist_head ant_parked;

#define ant_parked_at(iter) dlist_container(AntParked, node, (iter).cur)

/* In a step, which must then commit. */
extern void ant_park(const AntFrame *frame, int32 sender, const AntObstacle *obstacle);

/* In a step of a worker that starts. */
extern void ant_restore_parked(void);

/* Tries some of those whose obstacle may be gone.  True if there may be more. */
extern bool ant_retry_parked(TimestampTz now);

#endif /* ANT_PARK_H */
