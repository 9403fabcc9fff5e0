/*
 * transaction.c
 *		What a backend's transaction holds in the queue, and has logged.
 *
 * Both grow as stacks, so a subtransaction need only note their heights.  The log
 * goes into the WAL just before the commit record, behind a header that says what
 * the transaction may have seen.  The entries leave the queue last of all: what
 * waited for them must find the commit visible, and its catalog changes too.
 */
#include "postgres.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "cluster/log.h"
#include "cluster/transaction.h"
#include "schedule/recent.h"

/* The heights of the stacks when a subtransaction first touched them. */
typedef struct Mark
{
	SubTransactionId subxact;
	int nheld;
	uint64 logged;
	struct Mark *outer;
} Mark;

static AntTransaction current;
static int capacity;
static Mark *marks;
static TransactionId committed_xid;
static bool committed;

static void
set_mark(void)
{
	SubTransactionId subxact = GetCurrentSubTransactionId();
	Mark *mark;

	if (subxact == TopSubTransactionId || (marks != NULL && marks->subxact == subxact))
		return;
	mark = MemoryContextAlloc(TopTransactionContext, sizeof(Mark));
	*mark = (Mark){subxact, current.nheld, ant_spool_length(ant_logged()), marks};
	marks = mark;
}

void
ant_transaction_hold(AntQueued *entry)
{
	current.held[current.nheld++] = entry;
}

void
ant_transaction_forget_last(void)
{
	current.nheld--;
}

static bool
holds_reservation(int first)
{
	for (int i = first; i < current.nheld; i++)
		if (current.held[i]->coordinated)
			return true;
	return false;
}

static bool
holds_fence(void)
{
	for (int i = 0; i < current.nheld; i++)
		if (current.held[i]->ticket.facts.kind == ANT_FACTS_EVERYTHING)
			return true;
	return false;
}

static void
leave_queue(int keep, TransactionId xid)
{
	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	while (current.nheld > keep)
	{
		AntQueued *entry = current.held[--current.nheld];

		if (TransactionIdIsValid(xid) && entry->writes)
			ant_recent_add(entry, xid);
		ant_queue_remove(entry);
	}
	LWLockRelease(ant_queue_lock);
}

void
ant_transaction_release(int keep)
{
	bool reserved = holds_reservation(keep);

	if (current.nheld > keep)
		leave_queue(keep, InvalidTransactionId);
	if (reserved)
	{
		AntMessage cancel = {.type = ANT_MESSAGE_CANCEL,
							 .ticket = {.owner = current.owner, .sequence = keep}};

		XLogFlush(ant_send(&current.sender, &cancel));
	}
}

static void
send_log(void)
{
	AntNode *node = current.sender.node;
	AntMessage message;

	message.ticket.owner = current.owner;
	message.ticket.version = current.version;
	message.reserved = holds_reservation(0);
	message.fenced = holds_fence();
	message.ticket.repairs = true;
	for (int i = 0; i < current.nheld; i++)
	{
		current.held[i]->committing = true;
		message.ticket.repairs &= current.held[i]->ticket.repairs;
	}

	message.npositions = 0;
	for (AntPeer *peer = node->peers; peer < node->peers + ANT_MAX_NODES; peer++)
	{
		AntPosition seen = {(int32) pg_atomic_read_u32(&peer->serial),
							pg_atomic_read_u64(&peer->delivered)};

		if (seen.serial != 0 && seen.lsn != InvalidXLogRecPtr)
			message.positions[message.npositions++] = seen;
	}
	ant_send_transaction(&current.sender, &message, ant_logged());
}

static void
reset(void)
{
	current.owner = 0;
	committed = false;
	marks = NULL;
	ant_unlog(0);
}

static void
after_commit(void)
{
	bool reserved = holds_reservation(0);
	bool fenced = holds_fence();

	if (ant_spool_length(ant_logged()) == 0)
		ant_transaction_release(0);
	else
	{
		ant_atomic_raise(&current.sender.node->committed, XactLastCommitEnd);
		leave_queue(0, committed_xid);

		/* Peers are waiting for it, whatever synchronous_commit says. */
		if (reserved)
			XLogFlush(XactLastCommitEnd);

		/* The members or the table may have changed. */
		if (fenced)
			ant_wake_worker(current.sender.node);
	}
	reset();
}

static void
on_transaction_event(XactEvent event, void *arg)
{
	if (current.owner == 0)
	{
		marks = event == XACT_EVENT_PRE_COMMIT ? marks : NULL;
		return;
	}
	switch (event)
	{
		case XACT_EVENT_PRE_COMMIT:
			if (ant_spool_length(ant_logged()) > 0)
				send_log();
			break;
		case XACT_EVENT_PRE_PREPARE:
			if (ant_spool_length(ant_logged()) > 0)
				ereport(
					ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("cannot PREPARE a transaction that has written to replicated tables"),
					errhint("End it with COMMIT."));
			break;
		case XACT_EVENT_COMMIT:
			committed = true;
			committed_xid = GetTopTransactionIdIfAny();
			break;
		case XACT_EVENT_PREPARE:
		case XACT_EVENT_ABORT:
		case XACT_EVENT_PARALLEL_COMMIT:
		case XACT_EVENT_PARALLEL_ABORT:
			ant_transaction_release(0);
			reset();
			break;
		case XACT_EVENT_PARALLEL_PRE_COMMIT:
			break;
	}
}

/* No transaction event comes after the invalidations have been sent, but this does. */
static void
on_release(ResourceReleasePhase phase, bool is_commit, bool is_top_level, void *arg)
{
	if (committed && phase == RESOURCE_RELEASE_AFTER_LOCKS)
		after_commit();
}

static void
on_subtransaction_event(SubXactEvent event, SubTransactionId subxact, SubTransactionId parent,
						void *arg)
{
	Mark *mark = marks;

	if (mark == NULL || mark->subxact != subxact ||
		(event != SUBXACT_EVENT_ABORT_SUB && event != SUBXACT_EVENT_COMMIT_SUB))
		return;

	if (event == SUBXACT_EVENT_ABORT_SUB)
	{
		ant_unlog(mark->logged);
		ant_transaction_release(mark->nheld);
	}
	else if (parent != TopSubTransactionId &&
			 (mark->outer == NULL || mark->outer->subxact != parent))
	{
		mark->subxact = parent;
		return;
	}
	marks = mark->outer;
	pfree(mark);
}

AntTransaction *
ant_transaction(const AntCluster *cluster)
{
	if (capacity == 0)
	{
		current.held = MemoryContextAlloc(TopMemoryContext, sizeof(AntQueued *));
		capacity = 1;
		RegisterXactCallback(on_transaction_event, NULL);
		RegisterSubXactCallback(on_subtransaction_event, NULL);
		RegisterResourceReleaseCallback(on_release, NULL);
	}
	if (current.nheld == capacity)
	{
		current.held = repalloc(current.held, 2 * sizeof(AntQueued *) * capacity);
		capacity *= 2;
	}
	if (current.owner == 0)
		ant_sender_init(&current.sender, ant_node(cluster), cluster);
	set_mark();
	return &current;
}

void
ant_transaction_writes(void)
{
	if (current.nheld == 0)
		elog(ERROR, "a write was not admitted");
	set_mark();
}
