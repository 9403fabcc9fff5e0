/*
 * replay.c
 *		Running a peer's transaction again.
 *
 * Each call joins the queue before it runs, and stays until the worker commits.  So
 * it passes a parked transaction, or meets a running one, only as the table allows.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/memutils.h"
#include "utils/regproc.h"

#include "catalog/compat.h"
#include "cluster/order.h"
#include "cluster/replay.h"
#include "cluster/worker.h"
#include "execute/execute.h"
#include "schedule/recent.h"
#include "schedule/rules.h"

/* A transaction's further calls are merged into its earlier entries. */
#define EXACT_ENTRIES 64

#define BATCH_ENTRIES 256

/* Walks through the items of a transaction. */
typedef struct Reader
{
	const AntFrame *frame;
	uint64 offset;
	MemoryContext caller;

	/* The current item. */
	AntItemKind kind;
	StringInfoData data;
	StringInfoData tape;
	char role[NAMEDATALEN];
	const AntEntry *entry;
	Oid relid;
	NullableDatum args[FUNC_MAX_ARGS];
	AntTicket ticket;
} Reader;

static MemoryContext item_context;
static AntEntries replaying;

/* The calls of each procedure in this step, for the statistics. */
typedef struct Tally
{
	Oid funcid;
	int64 calls;
} Tally;

static List *tallies;

static void
begin_reading(Reader *reader, const AntFrame *frame, int32 sender)
{
	AntTicket *ticket = &reader->ticket;

	if (item_context == NULL)
		item_context =
			AllocSetContextCreate(TopMemoryContext, "ant replay", ALLOCSET_DEFAULT_SIZES);
	reader->caller = MemoryContextSwitchTo(item_context);
	reader->frame = frame;
	reader->offset = frame->body;
	reader->entry = NULL;
	reader->role[0] = '\0';

	/* The sender's clock orders a transaction after all that it can have seen. */
	ticket->stamp = ticket->rank = frame->message.clock;
	ticket->owner = frame->message.ticket.owner;
	ticket->version = frame->message.ticket.version;
	ticket->repairs = frame->message.ticket.repairs;
	ticket->origin = sender;
	ticket->role = InvalidOid;
	ticket->sequence = ticket->pid = ticket->detail_length = 0;
	ant_facts_of_everything(&ticket->facts);
}

static void
end_reading(const Reader *reader)
{
	MemoryContextSwitchTo(reader->caller);
}

static StringInfoData
copy_bytes(AntBytes bytes)
{
	StringInfoData copy = {palloc(bytes.length + 1), (int) bytes.length, (int) bytes.length + 1};

	memcpy(copy.data, bytes.data, bytes.length);
	copy.data[bytes.length] = '\0';
	return copy;
}

static const AntEntry *
find_procedure(AntBytes signature)
{
	static int last;
	const AntTable *table = ant_worker.table;

	for (int i = 0; i < table->nentries; i++)
	{
		const AntEntry *entry = &table->entries[(last + i) % table->nentries];

		if (strncmp(entry->signature, signature.data, signature.length) != 0 ||
			strlen(entry->signature) != signature.length)
			continue;
		if (entry->procedure == NULL)
			ReThrowError(entry->error);
		last = entry->number;
		return entry;
	}
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
			errmsg("plant function %s does not exist", copy_bytes(signature).data));
}

static void
read_call(Reader *reader, const AntItem *item)
{
	if (item->name.length > 0 || reader->entry == NULL)
		reader->entry = find_procedure(item->name);
	ant_decode_arguments(reader->entry, &reader->data, reader->args);
	ant_facts_of_call(ant_worker.table, reader->entry, reader->args, &reader->ticket.facts);
	ant_ticket_describe(&reader->ticket, reader->data.data, reader->data.len);
	reader->tape = copy_bytes(item->tape);
}

static void
read_rows(Reader *reader, const AntItem *item)
{
	StringInfoData name = copy_bytes(item->name);

	reader->relid = RangeVarGetRelid(makeRangeVarFromNameList(stringToQualifiedNameList(name.data)),
									 NoLock, false);
	ant_facts_of_relation(ant_worker.table, reader->relid, &reader->ticket.facts);
	ant_ticket_describe(&reader->ticket, name.data, name.len);
}

static bool
read_item(Reader *reader)
{
	AntItem item;

	CHECK_FOR_INTERRUPTS();
	if (reader->offset == reader->frame->end)
		return false;
	MemoryContextReset(item_context);
	MemoryContextSwitchTo(item_context);
	ant_frame_read_item(reader->frame, &reader->offset, &item);
	reader->kind = item.kind;
	reader->data = copy_bytes(item.data);
	if (item.role.length > 0)
	{
		strlcpy(reader->role, copy_bytes(item.role).data, sizeof(reader->role));
		reader->ticket.role = get_role_oid(reader->role, true);
	}

	if (item.kind == ANT_ITEM_CALL)
		read_call(reader, &item);
	else if (item.kind == ANT_ITEM_ROWS)
		read_rows(reader, &item);
	else
		reader->entry = NULL;
	return true;
}

static void
make_room(AntEntries *set)
{
	Size size;

	if (set->count < set->capacity)
		return;
	size = sizeof(AntQueued *) * (2 * set->capacity + 1);
	set->entries =
		set->entries ? repalloc(set->entries, size) : MemoryContextAlloc(TopMemoryContext, size);
	set->capacity = 2 * set->capacity + 1;
}

/* The transaction's entries start at first.  They are checked exactly, and only then merged. */
static void
enqueue(AntEntries *set, int first, AntQueuedState state, const AntTicket *ticket)
{
	AntQueued *entry;
	bool clear;

	make_room(set);
	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	entry = ant_queue_add(&ant_worker.node->queue, ant_worker.table, state, ticket);
	entry->since = GetCurrentStatementStartTimestamp();
	set->entries[set->count++] = entry;
	clear = state == ANT_PARKED || ant_way_is_clear(ant_worker.table, entry);
	LWLockRelease(ant_queue_lock);

	if (!clear)
		ant_await_clear_way(entry);
	if (set->count - first <= EXACT_ENTRIES)
		return;
	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	if (ant_queue_merge(ant_worker.table, entry, set->entries + first, set->count - first - 1))
		set->count--;
	LWLockRelease(ant_queue_lock);
}

static void
count_call(Oid funcid)
{
	MemoryContext caller;
	Tally *tally;

	foreach_ptr(Tally, known, tallies)
	{
		if (known->funcid == funcid)
		{
			known->calls++;
			return;
		}
	}
	caller = MemoryContextSwitchTo(TopMemoryContext);
	tally = palloc_object(Tally);
	*tally = (Tally){funcid, 1};
	tallies = lappend(tallies, tally);
	MemoryContextSwitchTo(caller);
}

static void
run_as_caller(Reader *reader)
{
	Oid worker;
	int context;

	if (!OidIsValid(reader->ticket.role))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("role \"%s\" does not exist", reader->role),
				errhint("Create it on this node's server too."));
	GetUserIdAndSecContext(&worker, &context);
	SetUserIdAndSecContext(reader->ticket.role, context | SECURITY_LOCAL_USERID_CHANGE);
	if (reader->kind == ANT_ITEM_CALL)
	{
		ant_execute_replay(reader->entry, reader->args, &reader->tape);
		count_call(reader->entry->oid);
	}
	else
		ant_apply_rows(reader->relid, &reader->data);
	CommandCounterIncrement();
	SetUserIdAndSecContext(worker, context);
}

void
ant_replay(const AntFrame *frame, int32 sender)
{
	Reader reader;
	int first = replaying.count;

	if (frame->message.ticket.version != ant_worker.table->version)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("node \"%s\" has other replicated tables or plant functions than this node",
					   ant_name_of_serial(ant_cluster(), sender)),
				errhint("Undo what was changed without ant_ddl, or remove one of the nodes with "
						"ant_leave and join it again."));

	begin_reading(&reader, frame, sender);
	if (frame->message.fenced)
	{
		ant_be_patient();
		enqueue(&replaying, first, ANT_REPLAYING, &reader.ticket);
	}
	while (read_item(&reader))
	{
		if (!frame->message.fenced)
			enqueue(&replaying, first, ANT_REPLAYING, &reader.ticket);
		if (reader.kind != ANT_ITEM_FENCE)
			run_as_caller(&reader);
		else
		{
			ant_order_apply(&reader.data, sender);
			CommandCounterIncrement();
			ant_worker.table = ant_table();
		}
	}
	end_reading(&reader);
}

bool
ant_replay_should_end(void)
{
	return replaying.count >= BATCH_ENTRIES || ant_worker.node->queue.replay_awaited;
}

void
ant_end_replay(TransactionId xid)
{
	AntNode *node = ant_worker.node;

	foreach_ptr(Tally, tally, tallies)
		if (TransactionIdIsValid(xid))
			ant_stats_add(&node->stats, tally->funcid, ANT_REPLAYED, tally->calls);
	list_free_deep(tallies);
	tallies = NIL;

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	for (int i = 0; i < replaying.count; i++)
	{
		if (TransactionIdIsValid(xid))
			ant_recent_add(replaying.entries[i], xid);
		ant_queue_remove(replaying.entries[i]);
	}
	node->queue.replay_awaited = false;
	LWLockRelease(ant_queue_lock);
	replaying.count = 0;
}

void
ant_enqueue_parked(const AntFrame *frame, int32 sender, AntEntries *parked)
{
	Reader reader;

	begin_reading(&reader, frame, sender);
	if (reader.ticket.version != ant_worker.table->version)
		enqueue(parked, 0, ANT_PARKED, &reader.ticket);
	else
		while (read_item(&reader))
			enqueue(parked, 0, ANT_PARKED, &reader.ticket);
	end_reading(&reader);
}

void
ant_dequeue(AntEntries *entries)
{
	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	for (int i = 0; i < entries->count; i++)
		ant_queue_remove(entries->entries[i]);
	LWLockRelease(ant_queue_lock);
	if (entries->entries != NULL)
		pfree(entries->entries);
	*entries = (AntEntries){0};
}
