/*
 * quiet.h
 *		Bringing the cluster to rest, for an administrative step.
 */
#ifndef ANT_QUIET_H
#define ANT_QUIET_H

#include "nodes/pg_list.h"

/* How long a step waits for the peers to apply what it has committed. */
#define ANT_SYNC_TIMEOUT_MS 60000

/* ant.lock_timeout in milliseconds; 0 is for ever. */
extern int ant_patience(void);

/* ant_fence(), at a time when no member is joining. */
extern void ant_fence_settled(void);

/* Waits until these nodes (AntRemote) have applied all that this one has, patience allowing. */
extern void ant_await_applied(const List *remotes);

/* Makes the worker and the slots of this node agree with the catalog as last committed. */
extern void ant_settle(void);

#endif /* ANT_QUIET_H */
