/*
 * fence.h
 *		Calls that wait for a fence, and hold locks which it needs.
 */
#ifndef ANT_FENCE_H
#define ANT_FENCE_H

#include "cluster/shared.h"

/* Is the work under some fence waiting for a lock of this backend's? */
extern bool ant_holds_up_fence(AntNode *node);

/* The processes that keep this one from getting a lock. */
extern List *ant_lock_holders(int pid);

#endif /* ANT_FENCE_H */
