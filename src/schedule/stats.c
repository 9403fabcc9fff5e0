/*
 * stats.c
 *		A node's counts for each procedure, in a hash table that takes no lock.
 */
#include "postgres.h"

#include "schedule/stats.h"

void
ant_stats_init(AntStats *stats)
{
	for (int i = 0; i < ANT_COUNTED_PROCEDURES; i++)
	{
		pg_atomic_init_u32(&stats->procedures[i].funcid, InvalidOid);
		for (int counter = 0; counter < ANT_COUNTERS; counter++)
			pg_atomic_init_u64(&stats->procedures[i].counters[counter], 0);
	}
}

/* A procedure's place, or the vacant one that would be it.  NULL if all are taken. */
static AntCounts *
find_counts(AntStats *stats, Oid funcid, bool claim)
{
	for (uint32 probe = 0; probe < ANT_COUNTED_PROCEDURES; probe++)
	{
		AntCounts *counts = &stats->procedures[(funcid + probe) % ANT_COUNTED_PROCEDURES];
		uint32 holder = pg_atomic_read_u32(&counts->funcid);

		if (holder == InvalidOid &&
			(!claim || pg_atomic_compare_exchange_u32(&counts->funcid, &holder, funcid)))
			return counts;
		if (holder == funcid)
			return counts;
	}
	return NULL;
}

void
ant_stats_add(AntStats *stats, Oid funcid, AntCounter counter, int64 amount)
{
	AntCounts *counts = find_counts(stats, funcid, true);

	if (counts != NULL)
		pg_atomic_fetch_add_u64(&counts->counters[counter], amount);
}

int64
ant_stats_get(AntStats *stats, Oid funcid, AntCounter counter)
{
	AntCounts *counts = find_counts(stats, funcid, false);

	return counts ? (int64) pg_atomic_read_u64(&counts->counters[counter]) : 0;
}
