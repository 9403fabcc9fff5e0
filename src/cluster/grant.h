/*
 * grant.h
 *		The peers' reservations, and grants in both directions.  For the worker.
 */
#ifndef ANT_GRANT_H
#define ANT_GRANT_H

#include "cluster/worker.h"

/* Some of one peer's reservations. */
typedef struct AntClaim
{
	int32 sender;
	int64 owner;	/* of this transaction, or with 0 of all, */
	int32 sequence; /* and from this one on */
} AntClaim;

/* In a step: stores the reservation in a frame.  It counts only once it is queued. */
extern void ant_store_reservation(const AntFrame *frame, int32 sender);
extern void ant_queue_reservation(const AntFrame *frame, int32 sender);

/* The opposites: the first in a step, the second after its commit. */
extern void ant_unstore_reservations(AntClaim claim);
extern void ant_release_reservations(AntClaim claim);

/* In a step of a worker that starts: queues those that are stored, unless they are. */
extern void ant_restore_reservations(void);

/* In a step, after the commit of all that has been stored. */
extern void ant_send_grants(void);

extern void ant_receive_grant(const AntStream *stream, int64 stamp);

#endif /* ANT_GRANT_H */
