/*
 * verdict.h
 *		What the analysis has proved of one procedure, or of two.
 *
 * A verdict depends on the procedures' definitions and on nothing else, so it can
 * be stored under their hashes and is never stale.
 */
#ifndef ANT_VERDICT_H
#define ANT_VERDICT_H

#include "effect/condition.h"

typedef struct AntVerdict
{
	AntCondition *permissible; /* no weak value decides whether the call fails */

	/* That, and it writes no strong field, and any two such calls are independent. */
	AntCondition *local;
	const char *obstacle; /* why the other calls aren't local; empty if there are none */

	bool accumulates; /* adds to what is there, rather than overwriting or only reading */
	Bitmapset *fresh; /* places in its relations where it inserts under a generated key */
} AntVerdict;

typedef struct AntPairVerdict
{
	AntCondition *commute;
	AntCondition *independent;
	AntCondition *interleave; /* see ant_may_interleave() */
	bool both_local;		  /* calls that AntVerdict.local admits are independent */
} AntPairVerdict;

/* What holds of anything: every call waits. */
extern AntVerdict *ant_worst_verdict(const char *obstacle);
extern AntPairVerdict *ant_uniform_pair_verdict(bool independent);

extern AntPairVerdict *ant_swap_pair_verdict(const AntPairVerdict *verdict);

/* The stored form. */
extern char *ant_write_verdict(const AntVerdict *verdict);
extern char *ant_write_pair_verdict(const AntPairVerdict *verdict);
extern AntVerdict *ant_read_verdict(const char *text);
extern AntPairVerdict *ant_read_pair_verdict(const char *text);

#endif /* ANT_VERDICT_H */
