/*
 * interleave.h
 *		Calls that row locks alone make indivisible to each other.
 */
#ifndef ANT_INTERLEAVE_H
#define ANT_INTERLEAVE_H

#include "effect/effect.h"

/* May independent calls of the two run at once even where they meet on a row? */
extern bool ant_always_interleave(const AntProcedure *a, const AntProcedure *b);

#endif /* ANT_INTERLEAVE_H */
