/*
 * rules.c
 *		Who may pass whom.
 *
 * These are the rules Start, Grant and Apply of src/cluster/README, which argues
 * that they are safe.  The table is asked nowhere else in the queue.
 */
#include "postgres.h"

#include "schedule/clock.h"
#include "schedule/rules.h"

/* A transaction's later calls go ahead of calls up to this much older than its first. */
#define HEAD_START ANT_STAMP_MS(2000)

typedef bool (*Question)(const AntTable *table, const AntFacts *a, const AntFacts *b);

/* The hook.  Facts that were drawn from another table mean nothing, so they never pass. */
static bool
may_pass(Question question, const AntTable *table, const AntQueued *a, const AntQueued *b)
{
	return a->ticket.version == table->version && b->ticket.version == table->version &&
		   question(table, &a->ticket.facts, &b->ticket.facts);
}

bool
ant_must_take_turns(const AntTable *table, const AntFacts *a, const AntFacts *b)
{
	return !ant_independent(table, a, b) || !ant_may_interleave(table, a, b);
}

static bool
may_run_together(const AntTable *table, const AntFacts *a, const AntFacts *b)
{
	return !ant_must_take_turns(table, a, b);
}

bool
ant_ranks_before(const AntTicket *a, const AntTicket *b)
{
	return a->rank != b->rank ? a->rank < b->rank : a->stamp < b->stamp;
}

static bool
yields_to(const AntQueued *call, const AntQueued *other)
{
	return other->ticket.rank <= call->yields_before &&
		   ant_ranks_before(&other->ticket, &call->ticket);
}

/* A reservation that was made under another table is never granted. */
static bool
is_foreign(const AntTable *table, const AntQueued *reservation)
{
	return reservation->ticket.version != table->version &&
		   reservation->ticket.facts.kind != ANT_FACTS_EVERYTHING;
}

/*
 * A call that is parked for an overflow can be applied only after another has made room,
 * which would have to wait for it.  Where both succeed their order leaves no trace, and
 * whether they do is then the operator's business.
 */
static bool
passes_as_repair(const AntTable *table, const AntQueued *call, const AntQueued *parked)
{
	return call->ticket.repairs && call->ticket.facts.kind == ANT_FACTS_CALL &&
		   parked->ticket.facts.kind == ANT_FACTS_CALL &&
		   may_pass(ant_commute, table, call, parked);
}

static bool
blocks_start(const AntTable *table, const AntQueued *call, const AntQueued *other)
{
	Question question = ant_independent;

	switch (other->state)
	{
		case ANT_WAITING:
			if (!yields_to(call, other))
				return false;
			if (other->in_line)
				question = may_run_together;
			break;
		case ANT_RESERVED:
			if (!yields_to(call, other) || is_foreign(table, other))
				return false;
			break;
		case ANT_GRANTED:
			/* If the other ranks later, its origin's grant settles which goes first. */
			if (call->coordinated && !yields_to(call, other))
				return false;
			break;
		case ANT_RUNNING:
		case ANT_REPLAYING:
			question = may_run_together;
			break;
		case ANT_PARKED:
			if (passes_as_repair(table, call, other))
				return false;
			break;
	}
	return (call->patient && yields_to(call, other)) || !may_pass(question, table, call, other);
}

static bool
blocks_grant(const AntTable *table, const AntQueued *reservation, const AntQueued *other)
{
	/* A fence that had to be parked here would stop the whole node. */
	if (other->state == ANT_PARKED)
		return reservation->ticket.facts.kind == ANT_FACTS_EVERYTHING;

	if (other->state == ANT_RUNNING ||
		(other->state == ANT_WAITING && ant_ranks_before(&other->ticket, &reservation->ticket)))
		return !may_pass(ant_independent, table, reservation, other);
	return false;
}

static bool
blocks_apply(const AntTable *table, const AntQueued *call, const AntQueued *other)
{
	if (other->state == ANT_PARKED)
		return ant_ranks_before(&other->ticket, &call->ticket) &&
			   !may_pass(ant_may_reorder, table, call, other) &&
			   !passes_as_repair(table, call, other);

	/* A commit is in the stream before it is visible here, so the call may rest on it. */
	if (other->state == ANT_RUNNING && call->state == ANT_REPLAYING)
		return !may_pass(ant_may_interleave, table, call, other) ||
			   (other->committing && !may_pass(ant_may_reorder, table, call, other));
	return false;
}

bool
ant_way_is_clear(const AntTable *table, AntQueued *entry)
{
	static const AntQueueTest rules[ANT_QUEUE_LISTS] = {
		[ANT_OWN_CALLS] = blocks_start,
		[ANT_RESERVATIONS] = blocks_grant,
		[ANT_UNAPPLIED] = blocks_apply,
	};
	AntQueue *queue = entry->queue;
	bool alone = entry->state >= ANT_REPLAYING && queue->nparked == 0 &&
				 dlist_is_empty(&queue->lists[ANT_OWN_CALLS]);

	ant_queue_block(
		entry,
		alone ? NULL : ant_queue_search(table, entry, rules[entry->state / 2], entry->patient));
	return entry->blocker == NULL;
}

bool
ant_has_anticipated(const AntQueued *entry)
{
	dlist_iter iter;

	for (int list = 0; list < ANT_QUEUE_LISTS; list++)
	{
		dlist_reverse_foreach(iter, &entry->queue->lists[list])
		{
			const AntQueued *other = ant_listed(iter);
			bool waits = other->state == ANT_WAITING || other->state == ANT_RESERVED;

			if (other->ticket.owner != entry->ticket.owner &&
				(!waits || ant_ranks_before(&other->ticket, &entry->ticket)))
				return true;
		}
	}
	return false;
}

bool
ant_has_grants(const AntQueued *entry, uint32 members)
{
	return !entry->coordinated || (members & ~entry->grants) == 0;
}

bool
ant_may_grant(const AntTable *table, AntQueued *reservation)
{
	return !is_foreign(table, reservation) && ant_way_is_clear(table, reservation);
}

/* The first rank among those that wait for a transaction here, or else limit. */
static int64
first_rank_held_up(AntQueue *queue, int64 owner, int64 limit)
{
	dlist_iter iter;

	dlist_foreach(iter, &queue->lists[ANT_OWN_CALLS])
	{
		AntQueued *held = ant_listed(iter);
		dlist_iter waiters;

		if (held->ticket.owner != owner)
			continue;
		dlist_foreach(waiters, &held->waiters)
		{
			const AntQueued *waiter = dlist_container(AntQueued, in_waiters, waiters.cur);

			limit = Min(limit, waiter->ticket.rank - (1 << ANT_NODE_BITS));
		}
	}
	return limit;
}

/*
 * A transaction's first call goes last.  A later one goes ahead of those that may be
 * waiting for the transaction, or else they would deadlock; but not ahead of those
 * that are much older, or else they could starve.
 */
void
ant_rank_call(AntQueued *entry)
{
	AntTicket *ticket = &entry->ticket;

	ticket->rank = ticket->stamp;
	entry->yields_before = ticket->stamp;
	if (ticket->sequence == 0)
		return;
	entry->yields_before =
		first_rank_held_up(entry->queue, ticket->owner, ticket->owner - HEAD_START);
	if (entry->coordinated)
		ticket->rank = entry->yields_before;
}
