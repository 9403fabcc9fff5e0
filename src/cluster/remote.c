/*
 * remote.c
 *		Administrative SQL in a peer's database.
 *
 * Every wait can be cancelled.  Nothing is sent to stop the other side: it sees
 * the connection close, and rolls back.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "storage/latch.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "cluster/query.h"

#define CONNECT_TIMEOUT_MS 10000

/* Whatever the role or the database there has set, our statements run like this. */
static const char *const session_setup =
	"SELECT pg_catalog.set_config(name, setting, false) FROM (VALUES"
	" ('search_path', 'pg_catalog'), ('statement_timeout', '0'), ('lock_timeout', '0'),"
	" ('idle_in_transaction_session_timeout', '0'), ('idle_session_timeout', '0'),"
	" ('default_transaction_isolation', 'read committed'), ('synchronous_commit', 'on'),"
	" ('client_connection_check_interval', '200'), ('row_security', 'off'),"
	" ('default_transaction_read_only', 'off'), ('check_function_bodies', 'on')"
	") AS wanted (name, setting)";

static const char *const find_extension =
	"SELECT extversion, set_config('search_path', format('pg_catalog, %s, pg_temp',"
	" extnamespace::regnamespace), false) FROM pg_extension WHERE extname = 'ant'";

void
ant_disconnect(AntRemote *remote)
{
	PQclear(remote->result);
	PQfinish(remote->conn);
	remote->result = NULL;
	remote->conn = NULL;
}

static void
close_with_context(void *remote)
{
	ant_disconnect(remote);
}

static void
ignore_notice(void *arg, const char *message)
{
}

/* Returns whether the socket is ready. */
static bool
await_socket(const AntRemote *remote, int event)
{
	int occurred =
		WaitLatchOrSocket(MyLatch, event | WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH,
						  PQsocket(remote->conn), 1000, PG_WAIT_EXTENSION);

	ResetLatch(MyLatch);
	CHECK_FOR_INTERRUPTS();
	return (occurred & event) != 0;
}

static void
complete_connection(const AntRemote *remote)
{
	TimestampTz start = GetCurrentTimestamp();
	PostgresPollingStatusType status = PGRES_POLLING_WRITING;

	while (status != PGRES_POLLING_OK && PQstatus(remote->conn) != CONNECTION_BAD &&
		   !TimestampDifferenceExceeds(start, GetCurrentTimestamp(), CONNECT_TIMEOUT_MS))
	{
		if (await_socket(remote, status == PGRES_POLLING_READING ? WL_SOCKET_READABLE
																 : WL_SOCKET_WRITEABLE))
			status = PQconnectPoll(remote->conn);
	}
	if (status != PGRES_POLLING_OK)
		ereport(ERROR, errcode(ERRCODE_SQLCLIENT_UNABLE_TO_ESTABLISH_SQLCONNECTION),
				errmsg("could not connect to %s", remote->label),
				errdetail_internal("%s", PQstatus(remote->conn) == CONNECTION_BAD
											 ? pchomp(PQerrorMessage(remote->conn))
											 : "The connection timed out."),
				errhint("Check the connection string, that the server is running, and its "
						"listen_addresses and pg_hba.conf."));
}

static void
check_syntax(const char *label, const char *dsn)
{
	PQconninfoOption *options = PQconninfoParse(dsn, NULL);

	/* libpq's own message would quote the string, password and all. */
	if (options == NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("invalid connection string for %s", label),
				errhint("Write it like \"host=db1 port=5432 dbname=bank user=postgres\"."));
	PQconninfoFree(options);
}

static void
prepare_session(AntRemote *remote)
{
	const char *superuser = PQparameterStatus(remote->conn, "is_superuser");
	const char *version;

	if (superuser == NULL || strcmp(superuser, "on") != 0)
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("role \"%s\" is no superuser on %s", PQuser(remote->conn), remote->label),
				errhint("Name a superuser in the connection string."));
	ant_ask(remote, session_setup, NULL);
	version = ant_first_value(ant_ask(remote, find_extension, NULL));
	if (version == NULL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("the connection string for %s reaches database \"%s\", which lacks the "
					   "extension ant",
					   remote->label, PQdb(remote->conn)),
				errhint("Check its host, port and dbname."));
	if (strcmp(version, ANT_VERSION) != 0)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("%s has version %s of ant, and this server has %s", remote->label, version,
					   ANT_VERSION),
				errhint("Install the same version on both."));
}

AntRemote *
ant_connect(const char *label, const char *dsn)
{
	/* What comes before dbname is a default, which the connection string can override. */
	const char *const keys[] = {"keepalives_idle",
								"keepalives_interval",
								"keepalives_count",
								"dbname",
								"client_encoding",
								"application_name",
								NULL};
	const char *const values[] = {
		"10", "5", "4", dsn, GetDatabaseEncodingName(), "ant administration", NULL};
	AntRemote *remote = palloc0(sizeof(AntRemote));

	check_syntax(label, dsn);
	remote->label = label;
	remote->closer.func = close_with_context;
	remote->closer.arg = remote;
	MemoryContextRegisterResetCallback(CurrentMemoryContext, &remote->closer);

	remote->conn = PQconnectStartParams(keys, values, true);
	complete_connection(remote);
	PQsetNoticeProcessor(remote->conn, ignore_notice, NULL);
	PQsetnonblocking(remote->conn, true);
	prepare_session(remote);
	return remote;
}

static void
pg_attribute_noreturn() raise_failure(const AntRemote *remote)
{
	const char *state = PQresultErrorField(remote->result, PG_DIAG_SQLSTATE);
	const char *detail = PQresultErrorField(remote->result, PG_DIAG_MESSAGE_DETAIL);
	const char *hint = PQresultErrorField(remote->result, PG_DIAG_MESSAGE_HINT);

	if (state == NULL || strlen(state) != 5)
		ereport(ERROR, errcode(ERRCODE_CONNECTION_FAILURE),
				errmsg("lost the connection to %s", remote->label),
				errdetail_internal("%s", pchomp(PQerrorMessage(remote->conn))));
	ereport(ERROR, errcode(MAKE_SQLSTATE(state[0], state[1], state[2], state[3], state[4])),
			errmsg("on %s: %s", remote->label,
				   PQresultErrorField(remote->result, PG_DIAG_MESSAGE_PRIMARY)),
			detail ? errdetail_internal("%s", detail) : 0, hint ? errhint("%s", hint) : 0);
}

void
ant_ask_begin(AntRemote *remote, const char *sql, const char *const *params)
{
	int unsent;

	if (!PQsendQueryParams(remote->conn, sql, ant_count_params(params), NULL, params, NULL, NULL,
						   0))
		raise_failure(remote);
	PQsetSingleRowMode(remote->conn);
	while ((unsent = PQflush(remote->conn)) > 0)
		await_socket(remote, WL_SOCKET_WRITEABLE);
	if (unsent < 0)
		raise_failure(remote);
}

/* Leaves the next row in remote->result; false after the last. */
static bool
fetch_row(AntRemote *remote)
{
	for (;;)
	{
		ExecStatusType status;

		CHECK_FOR_INTERRUPTS();
		PQclear(remote->result);
		remote->result = NULL;
		while (PQisBusy(remote->conn))
			if (await_socket(remote, WL_SOCKET_READABLE) && !PQconsumeInput(remote->conn))
				raise_failure(remote);

		remote->result = PQgetResult(remote->conn);
		if (remote->result == NULL)
			return false;
		status = PQresultStatus(remote->result);
		if (status == PGRES_SINGLE_TUPLE)
			return true;
		if (status != PGRES_TUPLES_OK && status != PGRES_COMMAND_OK)
			raise_failure(remote);
	}
}

const char *
ant_ask_next(AntRemote *remote)
{
	return fetch_row(remote) ? PQgetvalue(remote->result, 0, 0) : NULL;
}

List *
ant_ask_finish(AntRemote *remote)
{
	List *rows = NIL;

	while (fetch_row(remote))
	{
		AntRow *row = palloc0(PQnfields(remote->result) * sizeof(AntRow));

		for (int column = 0; column < PQnfields(remote->result); column++)
			if (!PQgetisnull(remote->result, 0, column))
				row[column] = pstrdup(PQgetvalue(remote->result, 0, column));
		rows = lappend(rows, row);
	}
	return rows;
}

List *
ant_ask(AntRemote *remote, const char *sql, const char *const *params)
{
	ant_ask_begin(remote, sql, params);
	return ant_ask_finish(remote);
}

List *
ant_ask_or_query(AntRemote *remote, const char *sql)
{
	return remote != NULL ? ant_ask(remote, sql, NULL) : ant_query(sql, NULL);
}
