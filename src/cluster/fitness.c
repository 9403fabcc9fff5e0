/*
 * fitness.c
 *		Can this database be a node?
 */
#include "postgres.h"

#include "access/xlog.h"
#include "replication/slot.h"
#include "replication/walsender.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/guc.h"

#include "catalog/compat.h"
#include "cluster/shared.h"
#include "cluster/fitness.h"
#include "cluster/standing.h"

/* Each row is a property on which the outcome of a call can depend, and its value. */
static const char *const properties =
	"SELECT property.* FROM pg_database, LATERAL (VALUES"
	" ('encoding', pg_encoding_to_char(encoding)::text COLLATE \"C\"),"
	" ('collation', datcollate), ('character classification', datctype),"
	" ('ICU locale', coalesce(daticulocale, 'none')),"
	" ('collation version', coalesce(pg_database_collation_actual_version(oid), 'none'))"
	") AS property WHERE datname = current_database()";

static const char *const extension_schema =
	"SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'ant'";

/* Roles that own something or were granted something.  The first superuser is never listed. */
static const char *const roles_in_use =
	"SELECT rolname FROM pg_roles WHERE oid IN ("
	" SELECT refobjid FROM pg_shdepend JOIN pg_database d ON d.oid = dbid"
	"  WHERE datname = current_database() AND refclassid = 'pg_authid'::regclass"
	" UNION SELECT relowner FROM pg_class WHERE oid IN (SELECT relation FROM ant_columns)"
	") ORDER BY 1";

static const char *const own_object =
	"SELECT pg_describe_object(tableoid, oid, 0) FROM ("
	" SELECT tableoid, oid FROM pg_class WHERE relkind IN ('r', 'p') AND relpersistence <> 't'"
	"  AND relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)"
	" UNION ALL SELECT tableoid, oid FROM pg_proc"
	"  WHERE prolang = (SELECT oid FROM pg_language WHERE lanname = 'plant')) AS object"
	" WHERE NOT EXISTS (SELECT FROM pg_depend"
	"  WHERE classid = object.tableoid AND objid = object.oid AND deptype = 'e') LIMIT 1";

static void
check_settings(void)
{
	if (ant_shared == NULL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("a node needs ant in shared_preload_libraries"),
				errhint("Set shared_preload_libraries = 'ant' and wal_level = logical, and restart "
						"the server."));
	if (wal_level < WAL_LEVEL_LOGICAL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("a node needs wal_level = logical"),
				errhint("Set wal_level = logical, and restart the server."));
	if (max_replication_slots == 0 || max_wal_senders == 0)
		ereport(ERROR, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
				errmsg("a node needs max_replication_slots and max_wal_senders above 0"),
				errhint("Set both to at least the number of nodes, and restart the server."));
}

void
ant_check_candidate(const char *name, const char *dsn)
{
	AntRemote *self;

	check_settings();
	if (name[0] == '\0' || strlen(name) >= NAMEDATALEN)
		ereport(ERROR, errcode(ERRCODE_INVALID_NAME), errmsg("invalid node name \"%s\"", name),
				errhint("A name has from 1 to %d bytes.", NAMEDATALEN - 1));

	self = ant_connect(psprintf("node \"%s\"", name), dsn);
	if (strcmp(ant_whereabouts(self), ant_whereabouts(NULL)) != 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("the connection string for node \"%s\" reaches another database", name),
				errhint("It says where peers find this very database.  Check its host, port and "
						"dbname."));
	ant_disconnect(self);
}

void
ant_check_name_is_free(const List *roster, const char *name)
{
	foreach_ptr(AntMember, member, roster)
		if ((member->state == ANT_MEMBER_ACTIVE || member->state == ANT_MEMBER_LEAVING) &&
			strcmp(member->name, name) == 0)
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
					errmsg("the cluster already has a node \"%s\"", name),
					errhint("Choose another name.  If that node is gone for good, remove it first "
							"with CALL ant_leave(%s, force => true).",
							quote_literal_cstr(name)));
}

static void
check_properties(AntRemote *other)
{
	List *theirs = ant_ask(other, properties, NULL);
	List *ours = ant_query(properties, NULL);

	for (int i = 0; i < list_length(ours); i++)
	{
		const AntRow *our = list_nth(ours, i);
		const AntRow *their = list_nth(theirs, i);

		if (strcmp(our[1], their[1]) != 0)
			ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					errmsg("this database's %s is %s, but the cluster's is %s", our[0], our[1],
						   their[1]),
					errhint("Join from a database with the cluster's encoding and locale, on the "
							"same release of the operating system."));
	}
}

static void
check_extension_schema(AntRemote *other)
{
	const char *theirs = ant_first_value(ant_ask(other, extension_schema, NULL));
	const char *ours = ant_first_value(ant_query(extension_schema, NULL));

	if (strcmp(ours, theirs) != 0)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("the extension is in schema %s here, but in schema %s in the cluster", ours,
					   theirs),
				errhint("Drop it here, and run CREATE EXTENSION ant SCHEMA %s.", theirs));
}

static void
check_roles(AntRemote *other)
{
	foreach_ptr(AntRow, row, ant_ask(other, roles_in_use, NULL))
		if (!OidIsValid(get_role_oid(row[0], true)))
			ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
					errmsg("role \"%s\" of the cluster does not exist on this server", row[0]),
					errhint("Create the cluster's roles here first; pg_dumpall --roles-only prints "
							"them."));
}

void
ant_check_likeness(AntRemote *other)
{
	const char *object = ant_first_value(ant_query(own_object, NULL));

	if (object != NULL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("cannot join from a database that is not empty"),
				errdetail("It holds %s.", object),
				errhint("Join from a new database that holds only the extension."));
	check_properties(other);
	check_extension_schema(other);
	check_roles(other);
}
