/*
 * ddl.c
 *		Running a script on every node, at the same point among the calls.
 *
 * Under a fence, the origin runs the script and the analysis, and logs the script,
 * the verdicts and the outcome (outcome.c).  All that commits or aborts as one.
 *
 * A script that commits here and fails on a peer is parked there, and holds up the
 * cluster until someone repairs the cause.  So before the commit, every peer rehearses
 * it in a transaction that rolls back, and an error there is the caller's error.
 */
#include "postgres.h"

#include "access/xact.h"
#include "libpq/pqformat.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/guc.h"

#include "analysis/breakage.h"
#include "analysis/table.h"
#include "catalog/compat.h"
#include "catalog/settings.h"
#include "cluster/control.h"
#include "cluster/ddl.h"
#include "cluster/order.h"
#include "cluster/outcome.h"
#include "cluster/quiet.h"
#include "cluster/roster.h"
#include "cluster/script.h"
#include "cluster/standing.h"

/* What a script's meaning can depend on. */
static const char *const carried_settings[] = {
	"DateStyle",
	"IntervalStyle",
	"TimeZone",
	"array_nulls",
	"backslash_quote",
	"bytea_output",
	"default_table_access_method",
	"default_text_search_config",
	"default_toast_compression",
	"extra_float_digits",
	"lc_monetary",
	"quote_all_identifiers",
	"row_security",
	"search_path",
	"session_replication_role",
	"standard_conforming_strings",
	"timezone_abbreviations",
	"transform_null_equals",
	"xmloption",
};

/* A fence stops the whole cluster, so it is not for a role that has no DDL to run. */
static const char *const may_run_ddl =
	"SELECT has_database_privilege($1::oid, current_database(), 'CREATE')"
	" OR EXISTS (SELECT FROM pg_namespace WHERE nspname !~ '^pg_'"
	"  AND has_schema_privilege($1::oid, oid, 'CREATE'))"
	" OR EXISTS (SELECT FROM pg_class WHERE relpersistence <> 't'"
	"  AND pg_has_role($1::oid, relowner, 'USAGE'))"
	" OR EXISTS (SELECT FROM pg_proc WHERE NOT pg_is_other_temp_schema(pronamespace)"
	"  AND pronamespace <> pg_my_temp_schema() AND pg_has_role($1::oid, proowner, 'USAGE'))";

/* A node's own rows could refer to one that a peer deletes, or be missing on that peer. */
static const char *const half_replicated_keys =
	"SELECT conname, conrelid::regclass, confrelid::regclass FROM pg_constraint"
	" WHERE contype = 'f' AND (conrelid IN (SELECT relation FROM ant_columns))"
	" <> (confrelid IN (SELECT relation FROM ant_columns))";

static char *
schema_version(void)
{
	return psprintf(UINT64_FORMAT, ant_table_schema_version(ant_table()));
}

static StringInfo
script_order(const char *script)
{
	StringInfo order =
		ant_order_make(ANT_ORDER_SCRIPT, ANT_PARAMS(GetUserNameFromId(GetUserId(), false), script));

	for (size_t i = 0; i < lengthof(carried_settings); i++)
	{
		ant_order_add(order, carried_settings[i]);
		ant_order_add(order, GetConfigOption(carried_settings[i], false, false));
	}
	return order;
}

void
ant_apply_script(StringInfo order)
{
	Oid role = get_role_oid(pq_getmsgrawstring(order), false);
	const char *script = pq_getmsgrawstring(order);
	int guc_level = NewGUCNestLevel();
	const char *name;

	while ((name = ant_order_next(order)) != NULL)
		ant_set_setting(name, pq_getmsgrawstring(order));

	/* The origin has checked the functions, and it alone runs the solver. */
	ant_set_setting("check_function_bodies", "off");
	ant_run_script_confined(script, role);
	ant_restore_settings(guc_level);
}

void
ant_apply_verdicts(StringInfo order)
{
	ant_table_invalidate();
	if (strcmp(pq_getmsgrawstring(order), schema_version()) != 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("the script leaves another schema here than on the node that ran it first"),
				errhint("It must not depend on the time, on chance, or on objects that differ "
						"between the nodes."));
	ant_verdicts_import(pq_getmsgrawstring(order));
}

static char *
as_bytea(const StringInfoData *order)
{
	char *text = palloc0(2 * (size_t) order->len + 3);

	text[0] = '\\';
	text[1] = 'x';
	hex_encode(order->data, order->len, text + 2);
	return text;
}

static void
rehearse(const List *peers, const StringInfoData *script, const StringInfoData *verdicts)
{
	const char *const *params = ANT_PARAMS(as_bytea(script), as_bytea(verdicts));

	foreach_ptr(AntRemote, remote, peers)
		ant_ask_begin(remote, "SELECT ant_rehearse($1, $2)", params);
	foreach_ptr(AntRemote, remote, peers)
	{
		ant_ask_finish(remote);
		ant_disconnect(remote);
	}
}

/* Connections that are each in a transaction, which will never be committed. */
static List *
open_rehearsals(const AntCluster *cluster)
{
	List *peers = NIL;

	foreach_peer(peer, cluster) peers = lappend(peers, ant_connect_member(cluster, peer));
	ant_await_applied(peers);
	foreach_ptr(AntRemote, remote, peers)
	{
		ant_ask(remote, "BEGIN", NULL);
		ant_ask(remote, "SELECT set_config('lock_timeout', $1, true)",
				ANT_PARAMS(ant_int_param(ant_patience())));
	}
	return peers;
}

void
ant_check_schema(void)
{
	foreach_ptr(AntRow, row, ant_query(half_replicated_keys, NULL))
		ereport(ERROR, errcode(ERRCODE_INVALID_FOREIGN_KEY),
				errmsg("foreign key \"%s\" ties %s to %s, but only one of them is replicated",
					   row[0], row[1], row[2]),
				errhint("Put the other under ant too, with ant_replicate."));
}

static void
check_caller(void)
{
	if (!superuser() &&
		!ant_first_is_true(ant_query(may_run_ddl, ANT_PARAMS(ant_int_param(GetUserId())))))
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("permission denied to run DDL on the cluster"),
				errhint("It takes a role that owns a table or function, or may create one."));
}

bool
ant_run_everywhere(const char *script)
{
	/* A peer can't rehearse on what this transaction has written already. */
	bool can_rehearse = !TransactionIdIsValid(GetTopTransactionIdIfAny());
	StringInfo script_to_log;
	StringInfo verdicts;
	List *peers = NIL;
	List *survey;
	List *sound;
	int guc_level;

	if (ant_in_script() || !ant_roster_has_peers())
	{
		ant_run_script(script);
		return false;
	}
	check_caller();
	ant_fence_settled();
	if (can_rehearse)
		peers = open_rehearsals(ant_cluster());

	guc_level = NewGUCNestLevel();
	ant_set_setting("lock_timeout", ant_int_param(ant_patience()));
	script_to_log = script_order(script);
	sound = ant_sound_functions();
	survey = ant_survey_tables();
	ant_run_script_confined(script, GetUserId());
	ant_restore_settings(guc_level);

	ant_check_schema();
	ant_table_invalidate();
	ant_report_breakage(sound);
	ant_table_analyse();
	verdicts =
		ant_order_make(ANT_ORDER_VERDICTS, ANT_PARAMS(schema_version(), ant_verdicts_export()));
	rehearse(peers, script_to_log, verdicts);

	ant_log_fence(script_to_log);
	ant_log_fence(verdicts);
	ant_log_outcome(survey);
	return true;
}
