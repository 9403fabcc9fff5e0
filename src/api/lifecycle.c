/*
 * lifecycle.c
 *		Dropping the extension, and dropping or copying a node's database.
 *
 * A node that vanished would leave its peers keeping WAL and awaiting grants for ever,
 * so one that has peers can't be dropped.  Its slots tell that from any database.
 *
 * DROP DATABASE and CREATE DATABASE want no session in the database.  We end ant's own
 * once it is locked, so that they wait at the lock when they come back.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_database.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_seclabel.h"
#include "commands/dbcommands.h"
#include "commands/defrem.h"
#include "commands/extension.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "tcop/utility.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"

#include "api/lifecycle.h"
#include "catalog/annotation.h"
#include "catalog/compat.h"
#include "cluster/control.h"
#include "cluster/slots.h"

static object_access_hook_type next_object_access;
static ProcessUtility_hook_type next_process_utility;

static void
refuse_if_peers(Oid database, const char *what)
{
	if (ant_database_has_slots(database))
		ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
				errmsg("cannot drop %s while it is part of a cluster", what),
				errhint("First remove the node, with CALL ant_leave(name) in database \"%s\".",
						get_database_name(database)));
}

static void
drop_database(Oid database)
{
	refuse_if_peers(database, psprintf("database \"%s\"", get_database_name(database)));
	ant_stop_worker_of(database);
	ant_drop_origins(database);
}

/* With no provider, they could be neither removed nor restored from a dump. */
static void
remove_labels(void)
{
	Relation catalog = table_open(SecLabelRelationId, RowExclusiveLock);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_seclabel_provider, BTEqualStrategyNumber, F_TEXTEQ,
				CStringGetTextDatum(ANT_LABEL_PROVIDER));
	scan = systable_beginscan(catalog, InvalidOid, false, NULL, 1, &key);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		CatalogTupleDelete(catalog, &tuple->t_self);
	systable_endscan(scan);
	table_close(catalog, RowExclusiveLock);
	CommandCounterIncrement();
}

static void
drop_extension(void)
{
	refuse_if_peers(MyDatabaseId, "extension \"ant\"");
	ant_stop_worker_of(MyDatabaseId);
	ant_drop_origins(MyDatabaseId);
	remove_labels();
}

/* By now the command has checked privileges and locked the object. */
static void
on_object_access(ObjectAccessType access, Oid catalog, Oid oid, int subid, void *arg)
{
	if (next_object_access != NULL)
		next_object_access(access, catalog, oid, subid, arg);
	if (access == OAT_DROP && catalog == DatabaseRelationId)
		drop_database(oid);
	else if (access == OAT_DROP && catalog == ExtensionRelationId &&
			 oid == get_extension_oid("ant", true))
		drop_extension();
}

static bool
may_copy(Oid database)
{
	return pg_database_ownercheck(database, GetUserId()) && have_createdb_privilege();
}

static void
prepare_template(const CreatedbStmt *statement)
{
	foreach_ptr(DefElem, option, statement->options)
	{
		Oid database;

		if (strcmp(option->defname, "template") != 0 || option->arg == NULL)
			continue;
		database = get_database_oid(defGetString(option), true);
		if (!OidIsValid(database) || !may_copy(database))
			continue;
		LockSharedObject(DatabaseRelationId, database, 0, ShareLock);
		ant_stop_worker_of(database);
		ant_stop_senders(database);
	}
}

static void
on_utility(PlannedStmt *plan, const char *text, bool read_only_tree, ProcessUtilityContext context,
		   ParamListInfo params, QueryEnvironment *environment, DestReceiver *destination,
		   QueryCompletion *completion)
{
	if (IsA(plan->utilityStmt, CreatedbStmt) && !IsTransactionBlock())
		prepare_template((const CreatedbStmt *) plan->utilityStmt);
	(next_process_utility ? next_process_utility : standard_ProcessUtility)(
		plan, text, read_only_tree, context, params, environment, destination, completion);
}

void
ant_install_lifecycle_hooks(void)
{
	next_object_access = object_access_hook;
	object_access_hook = on_object_access;
	next_process_utility = ProcessUtility_hook;
	ProcessUtility_hook = on_utility;
}
