/*
 * transaction.h
 *		What a backend's transaction holds in the queue, and has logged.
 */
#ifndef ANT_TRANSACTION_H
#define ANT_TRANSACTION_H

#include "cluster/send.h"

typedef struct AntTransaction
{
	AntSender sender;
	int64 owner;	/* the stamp of its first call; 0 before that */
	uint64 version; /* of the table at that time */

	/* Its entries, oldest first.  All are running, but for the last while that waits. */
	int nheld;
	AntQueued **held;
} AntTransaction;

/* The current transaction's, with room for one more entry. */
extern AntTransaction *ant_transaction(const AntCluster *cluster);

/* Notes that an entry has joined held, or that the last has left the queue by other means. */
extern void ant_transaction_hold(AntQueued *entry);
extern void ant_transaction_forget_last(void);

/* Gives up all entries but the first few, and cancels their reservations. */
extern void ant_transaction_release(int keep);

/* To be called before anything is logged. */
extern void ant_transaction_writes(void);

#endif /* ANT_TRANSACTION_H */
