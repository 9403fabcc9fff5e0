/*
 * join.c
 *		Joining a cluster that goes on taking calls.
 *
 * 1. Admission.  Under a fence, every node learns of the joiner.  Nobody waits for it.
 * 2. Slots.  From now on each node keeps its stream for the joiner, and it for them.
 * 3. Copy.  Under a second fence, the node that we join through holds every committed
 *    call and no node can commit another.  Its snapshot then matches one position in
 *    each stream.  The fence ends at once, and the copy is read from the snapshot.
 * 4. Catching up.  The worker reads each stream from its position.
 * 5. Activation.  Under a third fence, every node starts to await the joiner's grants.
 *
 * The copy is one local transaction, which also makes this database a node.  A join
 * that fails before its commit leaves the database empty, and withdraws the admission;
 * if even that fails, the next join withdraws it.  One that fails later is resumed at
 * step 4 when it is called again.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "executor/spi.h"
#include "storage/standby.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "analysis/table.h"
#include "catalog/annotation.h"
#include "catalog/compat.h"
#include "catalog/relation.h"
#include "catalog/subtransaction.h"
#include "cluster/control.h"
#include "cluster/fitness.h"
#include "cluster/join.h"
#include "cluster/outcome.h"
#include "cluster/quiet.h"
#include "cluster/roster.h"
#include "cluster/rows.h"
#include "cluster/schema.h"
#include "cluster/slots.h"
#include "cluster/standing.h"

/* A joiner that is this little behind is close enough to be waited for. */
#define CAUGHT_UP_MS 500
#define MAX_CATCH_UP_ROUNDS 10

typedef struct Joiner
{
	const char *name;
	const char *dsn;
	const char *via_dsn;
	AntRemote *via;
	AntCluster cluster;	 /* self is NULL until the admission */
	List *roster;		 /* AntMember */
	List *nodes;		 /* AntRemote: the active members, */
	List *node_members;	 /* and which they are */
	AntRemote *snapshot; /* to the via node, in the transaction that the copy reads */
} Joiner;

static const char *const given_values =
	"SELECT format('%I.%I', schemaname, sequencename), last_value FROM pg_sequences"
	" WHERE last_value IS NOT NULL";

static AntRemote *
connect_via(const Joiner *join)
{
	return ant_connect("the node to join through", join->via_dsn);
}

static void
read_cluster(Joiner *join)
{
	List *rows = ant_ask(join->via,
						 "SELECT cluster_id, encode(secret, 'hex') FROM ant_identity JOIN"
						 " ant_member USING (serial) WHERE ant_is_node() AND state = 'active'",
						 NULL);
	const AntRow *row;

	if (rows == NIL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("the database to join through is not an active node"),
				errhint("Check via_dsn.  The first node of a cluster is made by ant_create_node."));
	row = linitial(rows);
	join->cluster.id = (uint32) pg_strtoint32(row[0]);
	hex_decode(row[1], Min(strlen(row[1]), 2 * ANT_SECRET_LENGTH), (char *) join->cluster.secret);
	join->roster = ant_roster_of(join->via);
}

/* Joins take turns by a lock on the oldest node, which lasts as long as its connection. */
static void
take_turn(Joiner *join)
{
	foreach_ptr(AntMember, member, join->roster)
	{
		AntRemote *oldest;

		if (member->state != ANT_MEMBER_ACTIVE)
			continue;
		oldest = ant_connect_member(&join->cluster, member);
		ant_ask(oldest, "BEGIN", NULL);
		ant_ask(oldest, "LOCK TABLE ant_identity IN SHARE UPDATE EXCLUSIVE MODE", NULL);
		return;
	}
}

static void
connect_nodes(Joiner *join)
{
	join->nodes = join->node_members = NIL;
	foreach_ptr(AntMember, member, join->roster)
	{
		if (member->state != ANT_MEMBER_ACTIVE)
			continue;
		join->nodes = lappend(join->nodes, ant_connect_member(&join->cluster, member));
		join->node_members = lappend(join->node_members, member);
	}
}

static void
check_reachable(const Joiner *join)
{
	const char *here = ant_whereabouts(NULL);

	foreach_ptr(AntRemote, node, join->nodes)
	{
		List *rows = ant_ask(node, "SELECT ant_locate($1, $2)", ANT_PARAMS(join->name, join->dsn));

		if (strcmp(ant_first_value(rows), here) != 0)
			ereport(
				ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("from %s, the connection string for node \"%s\" reaches another database",
					   node->label, join->name),
				errhint("Use a host name that means this server on every node."));
	}
}

static void
admit(Joiner *join)
{
	List *rows = ant_ask(join->via, "SELECT ant_admit($1, $2)", ANT_PARAMS(join->name, join->dsn));
	int32 serial = pg_strtoint32(ant_first_value(rows));

	join->roster = ant_roster_of(join->via);
	foreach_ptr(AntMember, member, join->roster)
		if (member->serial == serial)
			join->cluster.self = member;
	ant_ask(join->via, "SELECT ant_settle()", NULL);
}

static void
create_slots(const Joiner *join)
{
	const char *create = "SELECT FROM pg_create_logical_replication_slot($1, 'pgoutput')";
	const AntCluster *cluster = &join->cluster;
	AntRemote *self = ant_connect("this node", join->dsn);

	ant_ask(self, "SELECT ant_publish()", NULL);
	ereport(NOTICE, errmsg("creating replication slots"),
			errdetail("This waits for the transactions that are open on any node."));
	for (int i = 0; i < list_length(join->nodes); i++)
	{
		const AntMember *peer = list_nth(join->node_members, i);

		ant_ask(list_nth(join->nodes, i), create,
				ANT_PARAMS(ant_slot_name(cluster, peer, cluster->self)));
		ant_ask(self, create, ANT_PARAMS(ant_slot_name(cluster, cluster->self, peer)));
	}
	ant_disconnect(self);
}

static void
copy_rows(AntRemote *source)
{
	List *relations = ant_replicated_relations();
	int done = 0;

	foreach_oid(relid, relations)
	{
		int64 count = ant_fetch_rows(relid, source);

		ereport(NOTICE, errmsg("copied table %s (%d of %d): " INT64_FORMAT " rows",
							   ant_relation_name(relid), ++done, list_length(relations), count));
	}
	foreach_ptr(AntRow, row, ant_ask(source, given_values, NULL))
		ant_advance_sequence(row[0], row[1]);
}

static void
copy_verdicts(const char *version, const char *verdicts)
{
	ant_table_invalidate();
	ant_verdicts_import(verdicts);
	if (strcmp(version, ant_int_param((int64) ant_table()->version)) != 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("the copy of the schema differs from the cluster's"),
				errhint("Check that all nodes have the same versions of their extensions."));
}

/* Rows of serial and position.  The joiner's own is where its clock starts. */
static void
set_positions(const List *positions)
{
	const AntCluster *cluster = ant_cluster();

	foreach_ptr(AntRow, row, positions)
		for (int number = 0; number < ANT_MAX_NODES; number++)
		{
			const AntMember *member = cluster->members[number];

			if (member != NULL && member->serial == pg_strtoint32(row[0]))
				ant_set_stream_position(cluster, member, strtou64(row[1], NULL, 10));
		}
}

static void
copy_database(Joiner *join)
{
	AntRemote *source = connect_via(join);
	List *positions;
	const AntRow *start;

	ant_ask(join->via, "BEGIN", NULL);
	positions = ant_ask(join->via, "SELECT * FROM ant_hold()", NULL);
	ant_ask(source, "BEGIN ISOLATION LEVEL REPEATABLE READ", NULL);
	start = linitial(ant_ask(
		source, "SELECT pg_export_snapshot(), ant_table_version(), ant_export_verdicts()", NULL));
	ant_ask(join->via, "ROLLBACK", NULL);

	ereport(NOTICE, errmsg("copying the schema"));
	PushActiveSnapshot(GetTransactionSnapshot());
	ant_copy_schema(join->via_dsn, start[0], ANT_BEFORE_ROWS);
	copy_rows(source);
	ereport(NOTICE, errmsg("building indexes and constraints"));
	ant_copy_schema(join->via_dsn, start[0], ANT_AFTER_ROWS);
	copy_verdicts(start[1], start[2]);

	ant_roster_install(&join->cluster, ant_roster_of(source));
	set_positions(positions);
	PopActiveSnapshot();
	ant_disconnect(source);
}

static void
enter(void *arg)
{
	Joiner *join = arg;

	admit(join);
	create_slots(join);
	copy_database(join);
}

/* The old connections may be in the middle of a statement, or hold a fence. */
static void
withdraw(void *arg)
{
	Joiner *join = arg;

	ant_disconnect(join->via);
	foreach_ptr(AntRemote, node, join->nodes)
		ant_disconnect(node);
	ant_drop_stale_slots();
	if (join->cluster.self != NULL)
		ant_ask(connect_via(join), "CALL ant_leave($1)", ANT_PARAMS(join->name));
}

static void
enter_or_withdraw(Joiner *join)
{
	ErrorData *failure = ant_try(enter, join);

	if (failure == NULL)
		return;
	if (ant_try(withdraw, join) != NULL)
		ereport(WARNING, errmsg("node \"%s\" is still known to the cluster as joining", join->name),
				errhint("Join again, or remove it with ant_leave on another node."));
	ReThrowError(failure);
}

/*
 * Each peer would decode the WAL of the copy before it got to our first grant.  A slot
 * restarts at the snapshot before the last one that it has passed, and learns of one at a time.
 */
static void
skip_copy(void)
{
	const AntCluster *cluster = ant_require_node();

	for (int round = 0; round < 3; round++)
	{
		XLogFlush(LogStandbySnapshot());
		foreach_peer(peer, cluster)
			ant_query("SELECT pg_replication_slot_advance(slot_name, pg_current_wal_flush_lsn())"
					  " FROM pg_replication_slots WHERE slot_name = $1",
					  ANT_PARAMS(ant_slot_name(cluster, cluster->self, peer)));
	}
}

static void
await_token(void *token)
{
	ant_query("SELECT ant_wait($1, '10 s')", ANT_PARAMS(token));
}

static void
await_via(const Joiner *join)
{
	char *token = ant_first_value(ant_ask(join->via, "SELECT ant_token()", NULL));
	ErrorData *failure;

	while ((failure = ant_try(await_token, token)) != NULL)
	{
		if (failure->sqlerrcode != ERRCODE_LOCK_NOT_AVAILABLE)
			ReThrowError(failure);
		ereport(NOTICE, errmsg("still catching up: %s", failure->message),
				errhint("The view ant_nodes shows the lag and any error."));
	}
}

static void
catch_up(const Joiner *join)
{
	ereport(NOTICE, errmsg("catching up"));
	for (int round = 0; round < MAX_CATCH_UP_ROUNDS; round++)
	{
		TimestampTz start = GetCurrentTimestamp();

		await_via(join);
		if (!TimestampDifferenceExceeds(start, GetCurrentTimestamp(), CAUGHT_UP_MS))
			return;
	}
}

static void
activate(const Joiner *join)
{
	ant_ask(join->via, "SELECT ant_activate($1)",
			ANT_PARAMS(ant_int_param(ant_require_node()->self->serial)));
	await_via(join);
	AcceptInvalidationMessages();
	ant_require_active(ant_require_node());

	/* So that whichever node is asked next knows of this one. */
	ant_synchronize(ANT_SYNC_TIMEOUT_MS);
}

static bool
is_resumable(const Joiner *join)
{
	const AntCluster *cluster = ant_cluster();

	return cluster != NULL && cluster->self->state == ANT_MEMBER_JOINING &&
		   strcmp(cluster->self->name, join->name) == 0;
}

void
ant_join_cluster(const char *name, const char *dsn, const char *via_dsn)
{
	Joiner *join = palloc0_object(Joiner);
	bool resuming;

	*join = (Joiner){.name = name, .dsn = dsn, .via_dsn = via_dsn};
	resuming = is_resumable(join);
	if (!resuming)
		ant_require_standalone();
	ant_check_candidate(name, dsn);
	join->via = connect_via(join);
	read_cluster(join);
	if (!resuming)
	{
		ant_check_likeness(join->via);
		ant_check_name_is_free(join->roster, name);
	}
	else if (join->cluster.id != ant_cluster()->id)
		ant_require_standalone();
	take_turn(join);

	if (!resuming)
	{
		/* The members may have changed while we waited. */
		read_cluster(join);
		connect_nodes(join);
		check_reachable(join);
		ant_drop_stale_slots();
		enter_or_withdraw(join);
		SPI_commit();
		skip_copy();
	}
	ant_refresh_worker();
	catch_up(join);
	activate(join);
	ereport(NOTICE, errmsg("node \"%s\" has joined", name));
}
