/*
 * queue.h
 *		A node's queue: its own calls, its peers' reservations, and what is unapplied.
 *
 * The queues of all nodes on a server draw on one pool of entries, under one lock.
 * Unless a function says otherwise, its caller holds that lock.
 */
#ifndef ANT_QUEUE_H
#define ANT_QUEUE_H

#include "datatype/timestamp.h"
#include "lib/ilist.h"
#include "storage/latch.h"
#include "storage/lwlock.h"

#include "analysis/decide.h"

#define ANT_DETAIL_LENGTH 128
#define ANT_QUEUE_GROUPS 64

typedef enum AntQueuedState
{
	ANT_WAITING,   /* this node's call, */
	ANT_RUNNING,   /* and from its start until its transaction ends */
	ANT_RESERVED,  /* a peer's reservation, */
	ANT_GRANTED,   /* and once this node has granted it */
	ANT_REPLAYING, /* a peer's call, until the worker commits */
	ANT_PARKED	   /* a peer's call that can't be applied now */
} AntQueuedState;

/* Each of a queue's lists holds the entries of two of those states, newest first. */
typedef enum AntQueueList
{
	ANT_OWN_CALLS,
	ANT_RESERVATIONS,
	ANT_UNAPPLIED,
	ANT_QUEUE_LISTS
} AntQueueList;

/* What is known of a call when it joins a queue. */
typedef struct AntTicket
{
	int64 stamp;
	int64 rank;		/* the order of the queue; ties go by stamp */
	int64 owner;	/* its transaction, named by the stamp of its first call */
	int32 sequence; /* how many entries the transaction held before */
	uint64 version; /* of the table that the facts speak of */
	bool repairs;	/* ant.repair was on */
	AntFacts facts;

	/* For people: who calls, and the encoded arguments, a table's name, or nothing. */
	int32 origin; /* the member's serial */
	int32 pid;
	Oid role;
	int16 detail_length; /* -1 if it didn't fit */
	char detail[ANT_DETAIL_LENGTH];
} AntTicket;

typedef struct AntKeyLink
{
	dlist_node in_bucket;
	struct AntQueued *entry;
} AntKeyLink;

typedef struct AntQueued
{
	struct AntQueue *queue;
	AntQueuedState state;
	AntTicket ticket;
	TimestampTz since;
	Latch *latch; /* set when the blocker goes; NULL for the worker's */

	struct AntQueued *blocker; /* what it was last found to wait for, or NULL */
	dlist_head waiters;

	/* Of this node's calls. */
	int64 yields_before; /* it lets those that wait go first if they rank before this */
	uint32 grants;		 /* a bit for each node's number */
	int suspicions;		 /* for how many rounds it has seemed to be deadlocked */
	bool coordinated;
	bool writes;
	bool patient;	 /* it anticipates nothing */
	bool in_line;	 /* it waits for no grant */
	bool committing; /* peers may have seen its commit */
	bool deadlocked; /* it is to give up */

	int holder;		/* of a parked call: the process that has a row which it needs */
	bool widened;	/* its facts stand for more than was waited for */
	bool announced; /* its grant has been sent */
	bool stale;		/* an earlier worker left it */

	dlist_node in_list;
	dlist_node in_group;
	dlist_node in_waiters;
	int nlinks;
	AntKeyLink links[ANT_MAX_FACT_VALUES];
} AntQueued;

/* The calls of one procedure whose keys are all known. */
typedef struct AntGroup
{
	uint64 version;
	int32 subject;
	dlist_head entries;
} AntGroup;

typedef struct AntQueue
{
	dlist_head lists[ANT_QUEUE_LISTS];
	int length;
	int nparked;
	Latch *worker;		 /* or NULL */
	bool grants_due;	 /* a reservation may have become grantable */
	bool replay_awaited; /* a call waits for the worker to commit */

	dlist_head ungrouped;
	int ngroups;
	AntGroup groups[ANT_QUEUE_GROUPS];
} AntQueue;

#define ant_listed(iter) dlist_container(AntQueued, in_list, (iter).cur)

extern int ant_queue_size;
extern LWLock *ant_queue_lock;

/* These need no lock. */
extern Size ant_pool_size(void);
extern void ant_pool_attach(LWLock *lock);
extern void ant_queue_init(AntQueue *queue);
extern bool ant_queue_has_room(AntQueuedState state);
extern void ant_ticket_describe(AntTicket *ticket, const char *detail, size_t length);

extern AntQueued *ant_queue_add(AntQueue *queue, const AntTable *table, AntQueuedState state,
								const AntTicket *ticket);
extern void ant_queue_remove(AntQueued *entry);

/* Makes entry wait for blocker, or for nothing. */
extern void ant_queue_block(AntQueued *entry, AntQueued *blocker);

/*
 * Removes entry, and widens one of the others to stand for it too.  False, with
 * nothing done, if none of them is of its kind.
 */
extern bool ant_queue_merge(const AntTable *table, AntQueued *entry, AntQueued *const *others,
							int nothers);

/*
 * Some entry of another transaction that passes the test, or NULL.  Unless the search
 * is exhaustive, it skips calls which their keys show to have nothing to do with entry.
 */
typedef bool (*AntQueueTest)(const AntTable *table, const AntQueued *entry, const AntQueued *other);
extern AntQueued *ant_queue_search(const AntTable *table, const AntQueued *entry, AntQueueTest test,
								   bool exhaustive);

#endif /* ANT_QUEUE_H */
