/*
 * queue.c
 *		The queue's entries, and its index.
 *
 * Nothing is kept in order, since the rules only ever ask whether some entry is in
 * another's way.  To answer that without looking at all, calls are grouped by
 * procedure and hashed by their keys.  Where the table says that two procedures
 * meet on equal keys only, a search skips the group and looks in the hash buckets.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "port/pg_bitutils.h"
#include "storage/shmem.h"
#include "utils/timestamp.h"

#include "schedule/queue.h"

typedef struct Pool
{
	dlist_head free;
	int touched; /* entries from here on have never been used, and take no memory */
	int used;
	int own;
	int parked;
	AntQueued entries[FLEXIBLE_ARRAY_MEMBER];
} Pool;

typedef struct Search
{
	const AntTable *table;
	const AntQueued *entry;
	AntQueueTest test;
} Search;

int ant_queue_size = 16384;
LWLock *ant_queue_lock;

static Pool *pool;
static dlist_head *buckets;
static uint32 nbuckets;

static Size
entries_size(void)
{
	return MAXALIGN(add_size(offsetof(Pool, entries), mul_size(ant_queue_size, sizeof(AntQueued))));
}

Size
ant_pool_size(void)
{
	return add_size(entries_size(), mul_size(pg_nextpower2_32(ant_queue_size), sizeof(dlist_head)));
}

void
ant_pool_attach(LWLock *lock)
{
	bool found;

	ant_queue_lock = lock;
	pool = ShmemInitStruct("ant queue", ant_pool_size(), &found);
	buckets = (dlist_head *) ((char *) pool + entries_size());
	nbuckets = pg_nextpower2_32(ant_queue_size);
	if (found)
		return;
	memset(pool, 0, offsetof(Pool, entries));
	dlist_init(&pool->free);
	for (uint32 i = 0; i < nbuckets; i++)
		dlist_init(&buckets[i]);
}

void
ant_queue_init(AntQueue *queue)
{
	memset(queue, 0, sizeof(AntQueue));
	for (int i = 0; i < ANT_QUEUE_LISTS; i++)
		dlist_init(&queue->lists[i]);
	dlist_init(&queue->ungrouped);
}

/*
 * Should more entries in this state be added?  The shares leave room for every
 * backend's first call, and for several peers' shares of reservations.
 */
bool
ant_queue_has_room(AntQueuedState state)
{
	int eighth = ant_queue_size / 8;

	if (state == ANT_WAITING)
		return pool->own < eighth;
	if (state == ANT_PARKED)
		return pool->parked < 2 * eighth && pool->used < 5 * eighth;
	return pool->used < 7 * eighth;
}

void
ant_ticket_describe(AntTicket *ticket, const char *detail, size_t length)
{
	ticket->detail_length = length <= ANT_DETAIL_LENGTH ? (int16) length : -1;
	if (ticket->detail_length > 0)
		memcpy(ticket->detail, detail, length);
}

static dlist_head *
bucket_of(uint64 value)
{
	return &buckets[murmurhash32((uint32) (value ^ (value >> 32))) & (nbuckets - 1)];
}

/* The list for the calls of a procedure; NULL if there are too many procedures. */
static dlist_head *
group_for(AntQueue *queue, const AntTicket *ticket)
{
	AntGroup *vacant = NULL;

	for (AntGroup *group = queue->groups; group < queue->groups + queue->ngroups; group++)
	{
		if (group->subject == ticket->facts.subject && group->version == ticket->version)
			return &group->entries;
		if (dlist_is_empty(&group->entries))
			vacant = group;
	}
	if (vacant == NULL && queue->ngroups == ANT_QUEUE_GROUPS)
		return NULL;
	if (vacant == NULL)
		vacant = &queue->groups[queue->ngroups++];
	vacant->subject = ticket->facts.subject;
	vacant->version = ticket->version;
	dlist_init(&vacant->entries);
	return &vacant->entries;
}

static bool
has_all_keys(const AntTable *table, const AntTicket *ticket)
{
	return ticket->facts.kind == ANT_FACTS_CALL && ticket->version == table->version &&
		   ant_facts_complete(table, &ticket->facts);
}

static void
index_entry(const AntTable *table, AntQueued *entry)
{
	const AntTicket *ticket = &entry->ticket;
	dlist_head *group = has_all_keys(table, ticket) ? group_for(entry->queue, ticket) : NULL;

	dlist_push_head(group ? group : &entry->queue->ungrouped, &entry->in_group);
	entry->nlinks = group ? ticket->facts.start[ANT_MAX_OPERANDS] : -1;
	for (int i = 0; i < entry->nlinks; i++)
	{
		entry->links[i].entry = entry;
		dlist_push_head(bucket_of(ticket->facts.values[i]), &entry->links[i].in_bucket);
	}
}

static void
unindex_entry(AntQueued *entry)
{
	dlist_delete(&entry->in_group);
	for (int i = 0; i < entry->nlinks; i++)
		dlist_delete(&entry->links[i].in_bucket);
}

static void
count_entry(const AntQueued *entry, int change)
{
	pool->used += change;
	entry->queue->length += change;
	if (entry->state <= ANT_RUNNING)
		pool->own += change;
	if (entry->state == ANT_PARKED)
	{
		pool->parked += change;
		entry->queue->nparked += change;
	}
}

AntQueued *
ant_queue_add(AntQueue *queue, const AntTable *table, AntQueuedState state, const AntTicket *ticket)
{
	AntQueued *entry;

	if (pool->used == ant_queue_size)
		ereport(ERROR, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED), errmsg("the queue is full"),
				errhint("Raise ant.queue_size."));
	if (dlist_is_empty(&pool->free))
		entry = &pool->entries[pool->touched++];
	else
		entry = dlist_container(AntQueued, in_list, dlist_pop_head_node(&pool->free));

	memset(entry, 0, offsetof(AntQueued, links));
	entry->queue = queue;
	entry->state = state;
	entry->ticket = *ticket;
	dlist_init(&entry->waiters);
	dlist_push_head(&queue->lists[state / 2], &entry->in_list);
	index_entry(table, entry);
	count_entry(entry, 1);
	return entry;
}

void
ant_queue_block(AntQueued *entry, AntQueued *blocker)
{
	if (entry->blocker != NULL)
		dlist_delete(&entry->in_waiters);
	entry->blocker = blocker;
	if (blocker == NULL)
		return;
	dlist_push_tail(&blocker->waiters, &entry->in_waiters);
	if (blocker->state == ANT_REPLAYING)
		entry->queue->replay_awaited = true;
}

static void
wake_waiter(AntQueued *waiter)
{
	AntQueue *queue = waiter->queue;
	Latch *latch = waiter->latch ? waiter->latch : queue->worker;

	ant_queue_block(waiter, NULL);
	queue->grants_due |= waiter->state == ANT_RESERVED;
	if (latch != NULL)
		SetLatch(latch);
}

void
ant_queue_remove(AntQueued *entry)
{
	while (!dlist_is_empty(&entry->waiters))
		wake_waiter(dlist_head_element(AntQueued, in_waiters, &entry->waiters));
	ant_queue_block(entry, NULL);
	unindex_entry(entry);
	count_entry(entry, -1);
	dlist_delete(&entry->in_list);
	dlist_push_head(&pool->free, &entry->in_list);
}

bool
ant_queue_merge(const AntTable *table, AntQueued *entry, AntQueued *const *others, int nothers)
{
	const AntFacts *facts = &entry->ticket.facts;

	for (int i = nothers - 1; i >= 0; i--)
	{
		AntQueued *other = others[i];
		AntFacts *wide = &other->ticket.facts;

		if (other->coordinated || other->ticket.version != entry->ticket.version ||
			wide->kind != facts->kind || wide->subject != facts->subject ||
			wide->local != facts->local)
			continue;
		if (!ant_facts_cover(wide, facts))
		{
			unindex_entry(other);
			ant_facts_widen(wide, facts);
			index_entry(table, other);
			other->widened = true;
			other->ticket.detail_length = -1;
		}
		ant_queue_remove(entry);
		return true;
	}
	return false;
}

static bool
is_found(const Search *search, const AntQueued *other)
{
	return other->queue == search->entry->queue &&
		   other->ticket.owner != search->entry->ticket.owner &&
		   search->test(search->table, search->entry, other);
}

static AntQueued *
search_group(const Search *search, dlist_head *group)
{
	dlist_iter iter;

	dlist_foreach(iter, group)
	{
		AntQueued *other = dlist_container(AntQueued, in_group, iter.cur);

		if (is_found(search, other))
			return other;
	}
	return NULL;
}

static AntQueued *
search_bucket(const Search *search, uint64 value)
{
	dlist_iter iter;

	dlist_foreach(iter, bucket_of(value))
	{
		AntQueued *other = dlist_container(AntKeyLink, in_bucket, iter.cur)->entry;

		if (is_found(search, other))
			return other;
	}
	return NULL;
}

AntQueued *
ant_queue_search(const AntTable *table, const AntQueued *entry, AntQueueTest test, bool exhaustive)
{
	const Search search = {table, entry, test};
	const AntTicket *ticket = &entry->ticket;
	AntQueue *queue = entry->queue;
	bool by_key = !exhaustive && entry->nlinks >= 0 && ticket->version == table->version;
	AntQueued *found;

	if (queue->length == 1)
		return NULL;

	found = search_group(&search, &queue->ungrouped);
	for (int i = 0; by_key && found == NULL && i < entry->nlinks; i++)
		found = search_bucket(&search, ticket->facts.values[i]);
	for (int i = 0; found == NULL && i < queue->ngroups; i++)
	{
		AntGroup *group = &queue->groups[i];

		if (dlist_is_empty(&group->entries) ||
			(by_key && group->version == ticket->version &&
			 ant_keyed(table, ticket->facts.subject, group->subject)))
			continue;
		found = search_group(&search, &group->entries);
	}
	return found;
}
