/*
 * control.h
 *		What changing a cluster needs of the protocol.
 */
#ifndef ANT_CONTROL_H
#define ANT_CONTROL_H

#include "lib/stringinfo.h"

#include "cluster/node.h"

/* ant.lock_timeout, in milliseconds; 0 for none. */
extern int ant_lock_timeout;

/*
 * Reserves everything.  On return this node has applied all that any node has
 * committed, and no node starts a call until this transaction has ended there.
 * Calls that waited meanwhile start afresh if the table or the members changed.
 */
extern void ant_fence(void);

/*
 * After ant_fence(): each peer hands the payload to ant_order_apply(), exactly once,
 * in a transaction of its worker, at this point among the calls.  After an error the
 * fence stays up on that node, and the transaction is retried.
 */
extern void ant_log_fence(const StringInfoData *payload);

/* Says that this backend works for a peer's fence, so calls that wait for that must make way. */
extern void ant_act_for_fence(void);

/*
 * How far this node has taken in a member's stream.  Under a fence, a snapshot
 * holds just the transactions up to these positions.  That of this node itself
 * lies before the commit of the current transaction.
 */
extern XLogRecPtr ant_stream_position(const AntMember *member);

/*
 * Makes the stream from a member start after position.  Every new node calls it
 * for cluster->self, in the transaction that makes it a node, with the position 0
 * or else ant_next_stamp() of the node that it was copied from.  No worker may run.
 */
extern void ant_set_stream_position(const AntCluster *cluster, const AntMember *member,
									XLogRecPtr position);

/*
 * Starts this database's worker if there is none, and returns once it acts on the
 * node catalog as last committed.  It reads the streams of the active peers, and
 * forgets the reservations and origins of those that have left.  It ends by itself
 * if the database is no node, or the node has left.
 */
extern void ant_refresh_worker(void);

/* Ends a database's worker, and keeps it from starting until this transaction is over. */
extern void ant_stop_worker_of(Oid database);

/* After that: drops this database's origins, and all that it has stored of any stream. */
extern void ant_forget_streams(void);

/* Returns once every active node has applied all that any had committed. */
extern void ant_synchronize(int64 timeout_ms);

#endif /* ANT_CONTROL_H */
