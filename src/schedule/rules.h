/*
 * rules.h
 *		Who may pass whom.  The caller holds the queue's lock.
 */
#ifndef ANT_RULES_H
#define ANT_RULES_H

#include "schedule/queue.h"

/*
 * Looks for what keeps an entry from starting, from being granted or from being
 * applied, as its state has it, and makes that its blocker.  True if nothing does.
 */
extern bool ant_way_is_clear(const AntTable *table, AntQueued *entry);

/* Gives one of this node's calls its place in the order. */
extern void ant_rank_call(AntQueued *entry);

/* Has a call that starts now gone ahead of anything? */
extern bool ant_has_anticipated(const AntQueued *entry);

/* Has a call all the grants that it needs?  members has a bit for each peer that counts. */
extern bool ant_has_grants(const AntQueued *entry, uint32 members);

/* May this node grant the reservation now? */
extern bool ant_may_grant(const AntTable *table, AntQueued *reservation);

extern bool ant_ranks_before(const AntTicket *a, const AntTicket *b);

/* Must one of two calls wait until the other's transaction has ended on this node? */
extern bool ant_must_take_turns(const AntTable *table, const AntFacts *a, const AntFacts *b);

#endif /* ANT_RULES_H */
