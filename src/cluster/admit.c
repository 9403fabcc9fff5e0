/*
 * admit.c
 *		Bringing one of this node's calls to the point where it may start.
 *
 * The call joins the queue, sends a reservation unless it is local, and sleeps
 * until nothing is in its way.  If the table or the members have changed by then,
 * its facts or its grants may be worthless, so it starts afresh.
 *
 * A transaction holds a bounded number of entries, however many calls it makes.  A
 * call needs none if an earlier one covers it.  Past the bound, a coordinated call
 * reserves its whole procedure, and a local one is merged into an earlier entry.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"
#include "utils/inval.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "catalog/compat.h"
#include "cluster/admit.h"
#include "cluster/call.h"
#include "cluster/control.h"
#include "cluster/describe.h"
#include "cluster/fence.h"
#include "cluster/roster.h"
#include "cluster/transaction.h"
#include "compile/compile.h"
#include "execute/execute.h"
#include "schedule/recent.h"
#include "schedule/rules.h"

#define EXACT_ENTRIES 64

/* A waiting call looks for what nothing would wake it for this often, in milliseconds. */
#define RECHECK_INTERVAL 100

typedef struct Admission
{
	AntFactsKind kind;
	Oid object; /* the procedure or table */
	const NullableDatum *args;
	AntCall *call;

	const AntCluster *cluster;
	const AntTable *table;
	AntTransaction *transaction;
	AntTicket ticket;
	bool writes;
	bool coordinated;
	bool anticipated;
	TimestampTz waiting_since; /* 0 unless it has had to sleep */
} Admission;

bool ant_anticipate = true;
bool ant_coordinate_all = false;
bool ant_repair = false;
int ant_lock_timeout = 10000;

int64
ant_next_stamp(void)
{
	return ant_clock_draw(&ant_node(ant_require_node())->clock);
}

static bool
same_members(const AntCluster *a, const AntCluster *b)
{
	for (int number = 0; a != b && number < ANT_MAX_NODES; number++)
	{
		const AntMember *one = a->members[number];
		const AntMember *other = b->members[number];

		if (one == NULL || other == NULL
				? one != other
				: one->serial != other->serial || one->state != other->state)
			return false;
	}
	return true;
}

static bool
is_outdated(const Admission *admission)
{
	AcceptInvalidationMessages();
	return ant_table()->version != admission->table->version ||
		   !same_members(admission->cluster, ant_require_node());
}

static const AntEntry *
find_entry(const AntTable *table, Oid funcid)
{
	static int guess;
	const AntEntry *entry = guess < table->nentries && table->entries[guess].oid == funcid
								? &table->entries[guess]
								: ant_table_entry(table, funcid);

	if (entry == NULL)
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
			errmsg("the function with OID %u was dropped or replaced while it was called", funcid));
	if (entry->procedure == NULL)
		ReThrowError(entry->error);
	guess = entry->number;
	return entry;
}

static int
count_replicated(const AntProcedure *procedure)
{
	int count = 0;

	foreach_ptr(const AntRelation, relation, procedure->relations)
		count += relation->replicated;
	return count;
}

/* One that uses tables of both kinds may write only those that are this node's own. */
static bool
is_shipped(const AntProcedure *procedure)
{
	if (!procedure->writes)
		return false;
	ant_check_replicable(procedure);
	return count_replicated(procedure) == list_length(procedure->relations);
}

static void
write_ticket(Admission *admission)
{
	AntTicket *ticket = &admission->ticket;
	AntCall *call = admission->call;

	ticket->version = admission->table->version;
	ticket->origin = admission->cluster->self->serial;
	ticket->pid = MyProcPid;
	ticket->role = GetUserId();
	ticket->repairs = ant_repair;
	ticket->detail_length = 0;
	admission->writes = true;

	if (admission->kind == ANT_FACTS_CALL)
	{
		call->entry = find_entry(admission->table, admission->object);
		call->role = ticket->role;
		initStringInfo(&call->arguments);
		ant_encode_arguments(call->entry, admission->args, &call->arguments);
		ant_ticket_describe(ticket, call->arguments.data, call->arguments.len);
		ant_facts_of_call(admission->table, call->entry, admission->args, &ticket->facts);
		admission->writes = call->shipped = is_shipped(call->entry->procedure);
	}
	else if (admission->kind == ANT_FACTS_RELATION)
		ant_facts_of_relation(admission->table, admission->object, &ticket->facts);
	else
		ant_facts_of_everything(&ticket->facts);

	admission->coordinated = !ticket->facts.local || (ant_coordinate_all && admission->writes);
}

static bool
is_covered(const Admission *admission)
{
	const AntTransaction *transaction = admission->transaction;

	for (int i = transaction->nheld - 1; i >= 0; i--)
	{
		const AntQueued *held = transaction->held[i];

		if (held->ticket.facts.kind == ANT_FACTS_EVERYTHING ||
			(!held->widened && held->coordinated >= admission->coordinated &&
			 held->ticket.version == admission->ticket.version &&
			 ant_facts_cover(&held->ticket.facts, &admission->ticket.facts)))
			return true;
	}
	return false;
}

static bool
holds_too_many(int nheld)
{
	return nheld >= EXACT_ENTRIES || (nheld > 0 && !ant_queue_has_room(ANT_WAITING));
}

/* The caller holds the queue's lock. */
static bool
try_to_start(Admission *admission, AntQueued *entry)
{
	entry->in_line = ant_missing_grants(admission->cluster, entry) == 0;
	if (!ant_way_is_clear(admission->table, entry) || !entry->in_line)
		return false;
	entry->state = ANT_RUNNING;
	admission->anticipated = !entry->coordinated && ant_has_anticipated(entry);
	return true;
}

/* The stamp is drawn under the lock, so that it is later than all that is queued. */
static AntQueued *
enqueue(Admission *admission)
{
	AntTransaction *transaction = admission->transaction;
	AntNode *node = transaction->sender.node;
	AntTicket *ticket = &admission->ticket;
	AntQueued *entry;

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	ticket->stamp = ant_clock_tick(&node->clock);
	if (transaction->owner == 0)
		transaction->owner = ticket->stamp;
	if (transaction->nheld == 0)
		transaction->version = ticket->version;
	ticket->owner = transaction->owner;
	ticket->sequence = transaction->nheld;

	entry = ant_queue_add(&node->queue, admission->table, ANT_WAITING, ticket);
	ant_transaction_hold(entry);
	entry->latch = MyLatch;
	entry->coordinated = admission->coordinated;
	entry->writes = admission->writes;
	entry->patient = !ant_anticipate;
	ant_rank_call(entry);
	if (!try_to_start(admission, entry))
		entry->since = GetCurrentTimestamp();
	else
		entry->since = GetCurrentStatementStartTimestamp();
	LWLockRelease(ant_queue_lock);
	return entry;
}

static void
reserve(const Admission *admission, const AntQueued *entry)
{
	const char *role = GetUserNameFromId(entry->ticket.role, false);
	AntMessage message = {
		.type = ANT_MESSAGE_RESERVE, .ticket = entry->ticket, .role = {role, strlen(role)}};

	XLogFlush(ant_send(&admission->transaction->sender, &message));
}

/* What a call was waiting for, as it completes "waited for". */
static char *
describe_wait(const Admission *admission, const AntQueued *entry)
{
	AntQueued blocker;
	bool blocked;
	uint32 missing;

	LWLockAcquire(ant_queue_lock, LW_SHARED);
	blocked = entry->blocker != NULL;
	if (blocked)
		blocker = *entry->blocker;
	missing = ant_missing_grants(admission->cluster, entry);
	LWLockRelease(ant_queue_lock);

	return ant_describe_wait(admission->cluster, admission->table, blocked ? &blocker : NULL,
							 missing);
}

static void
sleep_in_queue(Admission *admission, const AntQueued *entry)
{
	int64 waited;
	int64 nap = RECHECK_INTERVAL;

	if (admission->waiting_since == 0)
		admission->waiting_since = entry->since;
	waited = TimestampDifferenceMilliseconds(admission->waiting_since, GetCurrentTimestamp());

	if (entry->deadlocked ||
		(waited >= RECHECK_INTERVAL && ant_holds_up_fence(admission->transaction->sender.node)))
		ereport(
			ERROR, errcode(ERRCODE_T_R_DEADLOCK_DETECTED), errmsg("deadlock detected"),
			errdetail("The transaction waited for %s, which in turn was waiting for it.",
					  describe_wait(admission, entry)),
			errhint("Retry the transaction.  Calls made as one plant function don't deadlock."));
	if (ant_lock_timeout > 0 && waited >= ant_lock_timeout)
		ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
				errmsg("timed out waiting for %s", describe_wait(admission, entry)),
				errdetail("ant.lock_timeout is %d ms.", ant_lock_timeout),
				errhint("Look at ant_queue and ant_nodes.  A node that is gone for good must be "
						"removed with ant_leave."));

	if (ant_lock_timeout > 0)
		nap = Min(nap, ant_lock_timeout - waited);
	(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, nap,
					 PG_WAIT_EXTENSION);
	ResetLatch(MyLatch);
	CHECK_FOR_INTERRUPTS();
}

/* False if the call has to start afresh. */
static bool
await_turn(Admission *admission, AntQueued *entry)
{
	while (!is_outdated(admission))
	{
		bool started;

		if (entry->state == ANT_RUNNING)
			return true;

		/* This comes after all that might have reset the latch. */
		LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
		started = try_to_start(admission, entry);
		LWLockRelease(ant_queue_lock);
		if (!started)
			sleep_in_queue(admission, entry);
	}
	return false;
}

static void
check_snapshot(const Admission *admission, const AntQueued *entry)
{
	if (admission->writes && IsolationUsesXactSnapshot() &&
		ant_snapshot_is_stale(admission->table, entry, GetTransactionSnapshot()))
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("could not serialize access due to a concurrent call"),
				errdetail("A call that this one has to follow is missing from the transaction's "
						  "snapshot."),
				errhint("Retry the transaction."));
}

static void
merge_last(const Admission *admission, AntQueued *entry)
{
	AntTransaction *transaction = admission->transaction;

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	if (ant_queue_merge(admission->table, entry, transaction->held, transaction->nheld - 1))
		ant_transaction_forget_last();
	LWLockRelease(ant_queue_lock);
}

/* False if the call has to start afresh. */
static bool
try_to_admit(Admission *admission)
{
	AntQueued *entry;
	bool coarse;

	admission->cluster = ant_require_node();
	admission->table = ant_table();
	write_ticket(admission);

	/* What only reads is in no one's way where no one can wait for it. */
	if (!admission->writes &&
		(admission->cluster->self->state != ANT_MEMBER_ACTIVE || IsParallelWorker()))
		return true;
	if (admission->kind != ANT_FACTS_EVERYTHING ||
		admission->cluster->self->state != ANT_MEMBER_LEAVING)
		ant_require_active(admission->cluster);

	admission->transaction = ant_transaction(admission->cluster);
	if (is_covered(admission))
		return true;

	coarse = holds_too_many(admission->transaction->nheld);
	if (coarse && admission->coordinated)
	{
		ant_facts_forget(&admission->ticket.facts);
		admission->ticket.detail_length = -1;
	}
	if (admission->kind == ANT_FACTS_RELATION)
	{
		const char *name = ant_relation_name(admission->object);

		ant_ticket_describe(&admission->ticket, name, strlen(name));
	}

	entry = enqueue(admission);
	if (entry->coordinated && ant_next_peer(admission->cluster, NULL) != NULL)
		reserve(admission, entry);
	if (!await_turn(admission, entry))
	{
		ant_transaction_release(admission->transaction->nheld - 1);
		return false;
	}

	check_snapshot(admission, entry);
	if (coarse && !entry->coordinated)
		merge_last(admission, entry);
	return true;
}

static void
admit(Admission *admission, AntFactsKind kind, Oid object)
{
	admission->kind = kind;
	admission->object = object;
	admission->transaction = NULL;
	admission->anticipated = false;
	admission->waiting_since = 0;
	while (!try_to_admit(admission))
		CHECK_FOR_INTERRUPTS();
}

bool
ant_admit_call(AntCall *call, Oid funcid, const NullableDatum *args)
{
	Admission admission;
	AntStats *stats;

	if (count_replicated(find_entry(ant_table(), funcid)->procedure) == 0)
		return false;
	admission.call = call;
	admission.args = args;
	admit(&admission, ANT_FACTS_CALL, funcid);
	if (admission.transaction == NULL)
		return true;

	stats = &admission.transaction->sender.node->stats;
	ant_stats_add(stats, funcid, admission.coordinated ? ANT_COORDINATED_CALLS : ANT_LOCAL_CALLS,
				  1);
	if (admission.anticipated)
		ant_stats_add(stats, funcid, ANT_ANTICIPATIONS, 1);
	if (admission.waiting_since != 0)
	{
		ant_stats_add(stats, funcid, ANT_WAITS, 1);
		ant_stats_add(stats, funcid, ANT_WAIT_TIME,
					  GetCurrentTimestamp() - admission.waiting_since);
	}
	return true;
}

void
ant_admit_relation(Oid relid)
{
	Admission admission = {0};

	admit(&admission, ANT_FACTS_RELATION, relid);
}

void
ant_fence(void)
{
	Admission admission = {0};

	admit(&admission, ANT_FACTS_EVERYTHING, InvalidOid);
}
