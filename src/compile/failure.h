/*
 * failure.h
 *		Which expressions can fail.
 */
#ifndef ANT_FAILURE_H
#define ANT_FAILURE_H

#include "effect/effect.h"

extern bool ant_node_can_fail(Node *node);
extern bool ant_can_fail(Node *expression);

/* Does this DRAW stand for what nothing foresees, such as a plan, and not for a shipped value? */
extern bool ant_is_unforeseen(const AntEffect *draw);

#endif /* ANT_FAILURE_H */
