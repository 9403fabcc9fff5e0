/*
 * stats.h
 *		A node's counts for each procedure, since the server started.
 */
#ifndef ANT_STATS_H
#define ANT_STATS_H

#include "port/atomics.h"

#define ANT_COUNTED_PROCEDURES 2048

typedef enum AntCounter
{
	ANT_LOCAL_CALLS,
	ANT_COORDINATED_CALLS,
	ANT_ANTICIPATIONS,
	ANT_WAITS,
	ANT_WAIT_TIME, /* in microseconds */
	ANT_REPLAYED,
	ANT_COUNTERS
} AntCounter;

typedef struct AntCounts
{
	pg_atomic_uint32 funcid;
	pg_atomic_uint64 counters[ANT_COUNTERS];
} AntCounts;

typedef struct AntStats
{
	AntCounts procedures[ANT_COUNTED_PROCEDURES];
} AntStats;

extern void ant_stats_init(AntStats *stats);
extern void ant_stats_add(AntStats *stats, Oid funcid, AntCounter counter, int64 amount);
extern int64 ant_stats_get(AntStats *stats, Oid funcid, AntCounter counter);

#endif /* ANT_STATS_H */
