/*
 * clock.h
 *		A node's Lamport clock.
 */
#ifndef ANT_CLOCK_H
#define ANT_CLOCK_H

#include "access/xlogdefs.h"
#include "port/atomics.h"

/* A stamp is a time in microseconds, followed by the number of the node that drew it. */
#define ANT_NODE_BITS 4
#define ANT_STAMP_NODE(stamp) ((int) ((stamp) & ((1 << ANT_NODE_BITS) - 1)))
#define ANT_STAMP_MS(ms) (((int64) (ms) *1000) << ANT_NODE_BITS)

typedef struct AntClock
{
	pg_atomic_uint64 latest;  /* drawn or seen */
	pg_atomic_uint64 ceiling; /* where the clock would resume after a crash */
	RepOriginId origin;		  /* keeps the ceiling */
	int number;
} AntClock;

extern void ant_clock_resume(AntClock *clock, int number, RepOriginId origin);

/* Takes no lock.  The stamp must be observed before it leaves the server. */
extern int64 ant_clock_tick(AntClock *clock);

/* Makes all stamps from now on later than this one, whatever befalls the server. */
extern void ant_clock_observe(AntClock *clock, int64 stamp);

/* Both of those. */
extern int64 ant_clock_draw(AntClock *clock);

/* Raises a counter to value, unless it is there already. */
extern void ant_atomic_raise(pg_atomic_uint64 *counter, uint64 value);

#endif /* ANT_CLOCK_H */
