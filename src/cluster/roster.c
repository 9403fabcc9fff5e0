/*
 * roster.c
 *		Changing the node catalog.
 *
 * A member's state only moves forward, from joining to left.  So news of a member
 * may reach a node twice, and by two ways in either order, to the same effect.
 */
#include "postgres.h"

#include "commands/dbcommands.h"
#include "miscadmin.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_publication.h"
#include "commands/extension.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/builtins.h"
#include "utils/inval.h"

#include "catalog/compat.h"
#include "catalog/extension.h"
#include "cluster/roster.h"

static const char *const upsert_member =
	"INSERT INTO ant_member AS known (" ANT_MEMBER_COLUMNS ")"
	" VALUES ($1::integer, $2::integer, $3, $4, $5)"
	" ON CONFLICT (serial) DO UPDATE SET state = excluded.state"
	" WHERE array_position('{joining,active,leaving,left}', known.state)"
	"     < array_position('{joining,active,leaving,left}', excluded.state)";

/* A number is given again only after its bearer has left, though we may not have heard yet. */
static const char *const retire_former_bearers =
	"UPDATE ant_member former SET state = 'left' WHERE state <> 'left' AND EXISTS"
	" (SELECT FROM ant_member WHERE number = former.number AND serial > former.serial)";

AntMember *
ant_member_from_row(const AntRow *row)
{
	AntMember *member = palloc_object(AntMember);

	member->serial = pg_strtoint32(row[0]);
	member->number = pg_strtoint32(row[1]);
	member->name = row[2];
	member->dsn = row[3];
	member->state = ant_member_state_named(row[4]);
	return member;
}

const char *const *
ant_member_as_params(const AntMember *member)
{
	const char **params = palloc0_array(const char *, ANT_MEMBER_FIELDS + 1);

	params[0] = ant_int_param(member->serial);
	params[1] = ant_int_param(member->number);
	params[2] = member->name;
	params[3] = member->dsn;
	params[4] = ant_member_state_name(member->state);
	return params;
}

List *
ant_roster_of(AntRemote *remote)
{
	const char *sql = "SELECT " ANT_MEMBER_COLUMNS " FROM ant_member ORDER BY serial";
	List *members = NIL;

	foreach_ptr(AntRow, row, ant_ask_or_query(remote, sql))
		members = lappend(members, ant_member_from_row(row));
	return members;
}

void
ant_roster_lock(void)
{
	LockRelationOid(ant_extension_relation("ant_member"), ExclusiveLock);
}

/* The statement itself reads the members, so they are invalidated only after it. */
static void
change(const char *sql, const char *const *params)
{
	ant_roster_lock();
	ant_query(sql, params);
	CacheInvalidateRelcacheByRelid(ant_extension_relation("ant_member"));
	(void) GetCurrentCommandId(true);
	CommandCounterIncrement();
}

/* As a member of the extension, the publication stays out of dumps and can't be dropped. */
void
ant_create_publication(void)
{
	ObjectAddress publication = {PublicationRelationId};
	ObjectAddress extension = {ExtensionRelationId, get_extension_oid("ant", false)};

	if (OidIsValid(get_publication_oid(ANT_PUBLICATION, true)))
		return;
	ant_query("CREATE PUBLICATION " ANT_PUBLICATION, NULL);
	publication.objectId = get_publication_oid(ANT_PUBLICATION, false);
	recordDependencyOn(&publication, &extension, DEPENDENCY_EXTENSION);
}

void
ant_roster_install(const AntCluster *cluster, const List *members)
{
	char secret[2 * ANT_SECRET_LENGTH + 1] = {0};

	hex_encode((const char *) cluster->secret, ANT_SECRET_LENGTH, secret);
	ant_create_publication();
	ant_roster_clear();
	foreach_ptr(AntMember, member, members)
		ant_query(upsert_member, ant_member_as_params(member));
	change("INSERT INTO ant_identity"
		   " VALUES ($1::integer, $2::integer, decode($3, 'hex'), $4, $5::bigint)",
		   ANT_PARAMS(ant_int_param(cluster->self->serial), ant_int_param((int32) cluster->id),
					  secret, ant_home(), ant_int_param(ant_home_inode())));
}

void
ant_roster_note(const AntMember *member, AntMemberState state)
{
	AntMember news = *member;

	news.state = state;
	change(upsert_member, ant_member_as_params(&news));
	change(retire_former_bearers, NULL);
}

void
ant_roster_clear(void)
{
	change("WITH members AS (DELETE FROM ant_member) DELETE FROM ant_identity", NULL);
}

bool
ant_roster_has_peers(void)
{
	const AntCluster *cluster;

	if (ant_cluster() == NULL)
		return false;
	if (ant_next_peer(ant_cluster(), NULL) == NULL)
		LockRelationOid(ant_extension_relation("ant_member"), RowShareLock);
	cluster = ant_cluster();
	return cluster != NULL && ant_next_peer(cluster, NULL) != NULL;
}

const AntCluster *
ant_require_node(void)
{
	const AntCluster *cluster = ant_cluster();

	if (cluster == NULL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("database \"%s\" is not a node", get_database_name(MyDatabaseId)),
				errhint("Start a cluster with ant_create_node, or enter one with ant_join.  A "
						"standby, or a copy of a node, is not a node."));
	return cluster;
}

void
ant_require_standalone(void)
{
	const AntCluster *cluster = ant_cluster();

	if (cluster != NULL)
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("database \"%s\" is already node \"%s\"", get_database_name(MyDatabaseId),
				   cluster->self->name),
			errhint("Use another database, or take this one out of its cluster with ant_leave."));
}

AntCluster *
ant_copy_cluster(const AntCluster *cluster)
{
	AntCluster *copy = palloc_object(AntCluster);

	*copy = *cluster;
	for (int number = 0; number < ANT_MAX_NODES; number++)
	{
		AntMember *member;

		if (cluster->members[number] == NULL)
			continue;
		member = palloc_object(AntMember);
		*member = *cluster->members[number];
		member->name = pstrdup(member->name);
		member->dsn = pstrdup(member->dsn);
		copy->members[number] = member;
	}
	copy->self = copy->members[cluster->self->number];
	return copy;
}
