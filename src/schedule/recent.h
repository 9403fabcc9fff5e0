/*
 * recent.h
 *		The calls that have committed lately.
 */
#ifndef ANT_RECENT_H
#define ANT_RECENT_H

#include "utils/snapshot.h"

#include "schedule/queue.h"

extern Size ant_recent_size(void);
extern void ant_recent_attach(void);

/* The caller holds the queue's lock, and the commit of xid is visible. */
extern void ant_recent_add(const AntQueued *entry, TransactionId xid);

/* Might the snapshot lack a committed call that this one has to see?  Takes the lock. */
extern bool ant_snapshot_is_stale(const AntTable *table, const AntQueued *entry, Snapshot snapshot);

#endif /* ANT_RECENT_H */
