/*
 * node.c
 *		Reading the node catalog.
 *
 * The catalog is two ordinary tables, so every copy of a node's database holds
 * it too.  A copy that took itself for the node would use up the node's streams.
 * So the identity records where it was made, and counts nowhere else.
 *
 * Like a system catalog, it is read with the latest snapshot, whatever the
 * isolation level, and cached until its relcache entry is invalidated.
 */
#include "postgres.h"

#include <sys/stat.h>

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xlog.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/compat.h"
#include "catalog/extension.h"
#include "cluster/node.h"

typedef enum MemberColumn
{
	MEMBER_SERIAL,
	MEMBER_NUMBER,
	MEMBER_NAME,
	MEMBER_DSN,
	MEMBER_STATE,
	MEMBER_COLUMNS
} MemberColumn;

typedef enum IdentityColumn
{
	IDENTITY_SERIAL,
	IDENTITY_CLUSTER_ID,
	IDENTITY_SECRET,
	IDENTITY_HOME,
	IDENTITY_INODE,
	IDENTITY_COLUMNS
} IdentityColumn;

static const char *const state_names[] = {
	[ANT_MEMBER_JOINING] = "joining",
	[ANT_MEMBER_ACTIVE] = "active",
	[ANT_MEMBER_LEAVING] = "leaving",
	[ANT_MEMBER_LEFT] = "left",
};

static AntCluster *cached;
static MemoryContext cached_context;
static Oid cached_relid;
static bool cache_valid;

const char *
ant_member_state_name(AntMemberState state)
{
	return state_names[state];
}

AntMemberState
ant_member_state_named(const char *name)
{
	for (size_t i = 0; i < lengthof(state_names); i++)
		if (strcmp(name, state_names[i]) == 0)
			return (AntMemberState) i;
	elog(ERROR, "unrecognized member state \"%s\"", name);
}

/*
 * Where this database lives.  pg_upgrade changes the first part, a promotion or
 * a recovery to a point in time the second, and a template's copy the third.
 */
char *
ant_home(void)
{
	return psprintf(UINT64_FORMAT "/%u/%u", GetSystemIdentifier(), GetWALInsertionTimeLine(),
					MyDatabaseId);
}

/* What tells a data directory from a copy of its files. */
int64
ant_home_inode(void)
{
	struct stat status;

	if (stat("PG_VERSION", &status) != 0)
		ereport(ERROR, errcode_for_file_access(),
				errmsg("could not stat file \"%s\": %m", "PG_VERSION"));
	return (int64) status.st_ino;
}

/* The rows of one of our tables, each as an array of its columns, none of which is NULL. */
static List *
read_rows(Oid relid, int ncolumns)
{
	Relation relation = table_open(relid, AccessShareLock);
	Snapshot snapshot;
	SysScanDesc scan;
	HeapTuple tuple;
	List *rows = NIL;

	if (RelationGetDescr(relation)->natts != ncolumns)
		elog(ERROR, "table \"%s\" has been altered", RelationGetRelationName(relation));

	InvalidateCatalogSnapshot();
	snapshot = RegisterSnapshot(GetCatalogSnapshot(relid));
	scan = systable_beginscan(relation, InvalidOid, false, snapshot, 0, NULL);
	while ((tuple = systable_getnext(scan)) != NULL)
	{
		Datum *values = palloc(ncolumns * sizeof(Datum));
		bool *nulls = palloc(ncolumns * sizeof(bool));

		heap_deform_tuple(heap_copytuple(tuple), RelationGetDescr(relation), values, nulls);
		rows = lappend(rows, values);
	}
	systable_endscan(scan);
	UnregisterSnapshot(snapshot);
	table_close(relation, AccessShareLock);
	return rows;
}

static void
read_members(AntCluster *cluster, int32 own_serial)
{
	foreach_ptr(Datum, row, read_rows(cached_relid, MEMBER_COLUMNS))
	{
		AntMember *member = palloc(sizeof(AntMember));

		member->number = DatumGetInt32(row[MEMBER_NUMBER]);
		member->serial = DatumGetInt32(row[MEMBER_SERIAL]);
		member->state = ant_member_state_named(TextDatumGetCString(row[MEMBER_STATE]));
		member->name = TextDatumGetCString(row[MEMBER_NAME]);
		member->dsn = TextDatumGetCString(row[MEMBER_DSN]);
		if (member->number < 0 || member->number >= ANT_MAX_NODES)
			elog(ERROR, "node \"%s\" has the invalid number %d", member->name, member->number);

		if (member->serial == own_serial)
			cluster->self = member;
		if (member->serial == own_serial || member->state != ANT_MEMBER_LEFT)
			cluster->members[member->number] = member;
	}
	if (cluster->self == NULL)
		elog(ERROR, "this node is missing from ant_member");
}

static AntCluster *
read_cluster(void)
{
	List *rows;
	const Datum *identity;
	const bytea *secret;
	AntCluster *cluster;

	cached_relid = ant_extension_relation("ant_member");
	if (!OidIsValid(cached_relid))
		return NULL;
	rows = read_rows(ant_extension_relation("ant_identity"), IDENTITY_COLUMNS);
	if (rows == NIL)
		return NULL;
	identity = linitial(rows);
	if (strcmp(TextDatumGetCString(identity[IDENTITY_HOME]), ant_home()) != 0)
		return NULL;

	cluster = palloc0(sizeof(AntCluster));
	cluster->id = DatumGetUInt32(identity[IDENTITY_CLUSTER_ID]);
	secret = DatumGetByteaPP(identity[IDENTITY_SECRET]);
	memcpy(cluster->secret, VARDATA_ANY(secret), Min(VARSIZE_ANY_EXHDR(secret), ANT_SECRET_LENGTH));
	read_members(cluster, DatumGetInt32(identity[IDENTITY_SERIAL]));
	return cluster;
}

static void
forget_cluster(Datum arg, Oid relid)
{
	if (relid == cached_relid || !OidIsValid(relid) || !OidIsValid(cached_relid))
		cache_valid = false;
}

static void
reload_cluster(void)
{
	static bool registered;
	MemoryContext caller;

	if (!registered)
		CacheRegisterRelcacheCallback(forget_cluster, (Datum) 0);
	registered = true;

	/* Callers may still point into the old one. */
	if (cached_context != NULL)
		MemoryContextSetParent(cached_context, TopTransactionContext);
	cached = NULL;
	cached_context = NULL;
	cached_context = AllocSetContextCreate(CacheMemoryContext, "ant cluster", ALLOCSET_SMALL_SIZES);

	/* Set first, so that an invalidation that arrives meanwhile isn't lost. */
	cache_valid = true;
	caller = MemoryContextSwitchTo(cached_context);
	PG_TRY();
	{
		cached = read_cluster();
	}
	PG_CATCH();
	{
		cache_valid = false;
		PG_RE_THROW();
	}
	PG_END_TRY();
	MemoryContextSwitchTo(caller);
}

const AntCluster *
ant_cluster(void)
{
	if (RecoveryInProgress())
		return NULL;
	while (!cache_valid)
		reload_cluster();
	return cached;
}

const AntMember *
ant_next_peer(const AntCluster *cluster, const AntMember *after)
{
	for (int number = after ? after->number + 1 : 0; number < ANT_MAX_NODES; number++)
		if (cluster->members[number] != NULL && cluster->members[number] != cluster->self)
			return cluster->members[number];
	return NULL;
}

const AntMember *
ant_member_named(const AntCluster *cluster, const char *name)
{
	for (int number = 0; number < ANT_MAX_NODES; number++)
		if (cluster->members[number] != NULL && strcmp(cluster->members[number]->name, name) == 0)
			return cluster->members[number];
	return NULL;
}

void
ant_require_active(const AntCluster *cluster)
{
	const AntMember *self = cluster->self;

	if (self->state == ANT_MEMBER_JOINING)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("node \"%s\" has not finished joining", self->name),
				errhint("Wait for ant_join to return, or call it again if it failed."));
	if (self->state != ANT_MEMBER_ACTIVE)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("node \"%s\" has been removed from its cluster", self->name),
				errhint("Join again from an empty database, or keep this one as a standalone "
						"database with CALL ant_leave(%s).",
						quote_literal_cstr(self->name)));
}

char *
ant_slot_name(const AntCluster *cluster, const AntMember *sender, const AntMember *reader)
{
	return psprintf("ant_%08x_%d_to_%d", cluster->id, sender->serial, reader->serial);
}

/* Origins belong to the whole server, so the name says whose this one is. */
char *
ant_origin_name(const AntCluster *cluster, const AntMember *sender)
{
	return psprintf("ant_%u_%08x_%d", MyDatabaseId, cluster->id, sender->serial);
}
