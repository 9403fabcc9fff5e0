/*
 * clock.c
 *		A node's Lamport clock.
 *
 * The clock never falls behind the time of day, so that of two unrelated writes
 * the later one usually has the later stamp.  Safety doesn't rest on that.
 *
 * It must not go back in a crash, so it runs under a ceiling, which is raised a
 * second at a time.  The ceiling is stored as the position of a replication
 * origin: a number that only grows, that no rollback undoes, and that is in the
 * WAL ahead of every commit or message which uses a stamp beneath it.
 */
#include "postgres.h"

#include "replication/origin.h"
#include "utils/timestamp.h"

#include "schedule/clock.h"

#define HEADROOM ANT_STAMP_MS(1000)

void
ant_atomic_raise(pg_atomic_uint64 *counter, uint64 value)
{
	uint64 seen = pg_atomic_read_u64(counter);

	while (seen < value && !pg_atomic_compare_exchange_u64(counter, &seen, value))
		;
}

void
ant_clock_resume(AntClock *clock, int number, RepOriginId origin)
{
	uint64 ceiling = replorigin_get_progress(origin, false);

	clock->number = number;
	clock->origin = origin;
	pg_atomic_init_u64(&clock->latest, ceiling);
	pg_atomic_init_u64(&clock->ceiling, ceiling);
}

int64
ant_clock_tick(AntClock *clock)
{
	int64 now = GetCurrentTimestamp();
	uint64 latest = pg_atomic_read_u64(&clock->latest);
	uint64 stamp;

	do
	{
		int64 time = Max(now, (int64) (latest >> ANT_NODE_BITS) + 1);

		stamp = (time << ANT_NODE_BITS) | clock->number;
	} while (!pg_atomic_compare_exchange_u64(&clock->latest, &latest, stamp));
	return (int64) stamp;
}

void
ant_clock_observe(AntClock *clock, int64 stamp)
{
	ant_atomic_raise(&clock->latest, stamp);
	if ((uint64) stamp > pg_atomic_read_u64(&clock->ceiling))
	{
		replorigin_advance(clock->origin, stamp + HEADROOM, InvalidXLogRecPtr, false, true);
		ant_atomic_raise(&clock->ceiling, stamp + HEADROOM);
	}
}

int64
ant_clock_draw(AntClock *clock)
{
	int64 stamp = ant_clock_tick(clock);

	ant_clock_observe(clock, stamp);
	return stamp;
}
