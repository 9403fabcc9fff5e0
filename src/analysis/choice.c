/*
 * choice.c
 *		Choosing among procedures that could each be local, but not together.
 *
 * Those that yield are a least vertex cover of the graph of such conflicts.  Among
 * covers of one size, the best spares the procedures that accumulate, as they tend
 * to be the frequent ones, and then those whose names come first.  The search is
 * exact until it has spent its steps; then it keeps the best cover it has.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "analysis/choice.h"
#include "catalog/compat.h"

#define MAX_STEPS 20000

typedef struct Search
{
	const AntTable *table;
	Bitmapset **rivals; /* by entry */
	Bitmapset *best;
	int best_cost;
	int steps;
} Search;

static bool
is_candidate(const AntEntry *entry)
{
	return !entry->pinned && !ant_condition_is(entry->verdict->local, false);
}

static Bitmapset *
rivals_of(const AntTable *table, const AntEntry *entry, const AntEntry *absent)
{
	Bitmapset *rivals = NULL;

	if (entry == absent || !is_candidate(entry))
		return NULL;
	for (int i = 0; i < table->nentries; i++)
	{
		const AntPair *pair = ant_table_pair(table, entry->number, i);

		if (pair != NULL && !pair->verdict->both_local && &table->entries[i] != absent &&
			is_candidate(&table->entries[i]))
			rivals = bms_add_member(rivals, i);
	}
	return rivals;
}

static int
cover_cost(const AntTable *table, const Bitmapset *cover)
{
	int cost = 0;

	foreach_member(i, cover)
		cost += table->nentries + table->entries[i].verdict->accumulates;
	return cost;
}

/* The member with the most conflicts that the cover leaves; -1 if it leaves none. */
static int
most_contested(const Search *search, const Bitmapset *members, const Bitmapset *cover)
{
	int chosen = -1;
	int most = 1;

	foreach_member(i, members)
	{
		int conflicts = 0;

		foreach_member(rival, bms_is_member(i, cover) ? NULL : search->rivals[i])
			conflicts += !bms_is_member(rival, cover);
		if (conflicts >= most)
		{
			most = conflicts;
			chosen = i;
		}
	}
	return chosen;
}

static void
extend_cover(Search *search, const Bitmapset *members, Bitmapset *cover)
{
	int cost = cover_cost(search->table, cover);
	int next;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (cost >= search->best_cost || (search->steps++ > MAX_STEPS && search->best != NULL))
		return;
	next = most_contested(search, members, cover);
	if (next < 0)
	{
		search->best = cover;
		search->best_cost = cost;
		return;
	}
	extend_cover(search, members, bms_add_member(bms_copy(cover), next));
	extend_cover(search, members, bms_union(cover, search->rivals[next]));
}

static Bitmapset *
add_connected(Bitmapset *const *rivals, Bitmapset *members, int entry)
{
	members = bms_add_member(members, entry);
	foreach_member(rival, rivals[entry])
		if (!bms_is_member(rival, members))
			members = add_connected(rivals, members, rival);
	return members;
}

Bitmapset *
ant_yielding_without(const AntTable *table, const AntEntry *absent)
{
	Bitmapset **rivals = palloc(table->nentries * sizeof(Bitmapset *));
	Bitmapset *settled = NULL;
	Bitmapset *yielding = NULL;

	for (int i = 0; i < table->nentries; i++)
		rivals[i] = rivals_of(table, &table->entries[i], absent);
	for (int i = 0; i < table->nentries; i++)
		if (rivals[i] != NULL && !bms_is_member(i, settled))
		{
			Search search = {.table = table, .rivals = rivals, .best_cost = PG_INT32_MAX};
			Bitmapset *members = add_connected(rivals, NULL, i);

			extend_cover(&search, members, NULL);
			yielding = bms_add_members(yielding, search.best);
			settled = bms_add_members(settled, members);
		}
	return yielding;
}

void
ant_choose_local(AntTable *table)
{
	Bitmapset *yielding = ant_yielding_without(table, NULL);

	for (int i = 0; i < table->nentries; i++)
	{
		AntEntry *entry = &table->entries[i];

		if (bms_is_member(i, yielding))
		{
			Bitmapset *rivals = rivals_of(table, entry, NULL);
			int winner = bms_next_member(bms_difference(rivals, yielding), -1);

			entry->yields_to = &table->entries[winner >= 0 ? winner : bms_next_member(rivals, -1)];
		}
		entry->local = entry->pinned || entry->yields_to ? ant_condition_constant(false)
														 : entry->verdict->local;
	}
}
