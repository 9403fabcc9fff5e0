/*
 * schema.c
 *		Copying a peer's schema, with pg_dump.
 *
 * The script runs in our own transaction, so a join that fails leaves the
 * database as empty as it was.  Any user of the machine can read a command line,
 * so the connection string reaches pg_dump through its environment.
 */
#include "postgres.h"

#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "catalog/namespace.h"
#include "executor/spi.h"
#include "libpq-fe.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "parser/parser.h"
#include "storage/fd.h"
#include "storage/ipc.h"
#include "utils/guc.h"
#include "utils/wait_event.h"

#include "catalog/compat.h"
#include "catalog/settings.h"
#include "cluster/query.h"
#include "cluster/schema.h"

/* The server's environment, with the connection string's options in place of its own. */
static char **
environment_for(const char *dsn)
{
	PQconninfoOption *options = PQconninfoParse(dsn, NULL);
	List *entries = NIL;
	char **environment;
	int count = 0;

	for (const PQconninfoOption *option = options; option && option->keyword; option++)
		if (option->envvar != NULL && option->val != NULL)
			entries = lappend(entries, psprintf("%s=%s", option->envvar, option->val));
	PQconninfoFree(options);

	/* Of two entries with one name, getenv() finds the first. */
	for (char **entry = environ; *entry != NULL; entry++)
		entries = lappend(entries, *entry);

	environment = palloc0((list_length(entries) + 1) * sizeof(char *));
	foreach_ptr(char, entry, entries)
		environment[count++] = entry;
	return environment;
}

static pid_t
spawn(char *const *arguments, char *const *environment, File output, File errors)
{
	posix_spawn_file_actions_t actions;
	pid_t child;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, FileGetRawDesc(output), STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, FileGetRawDesc(errors), STDERR_FILENO);
	errno = posix_spawn(&child, arguments[0], &actions, NULL, arguments, environment);
	if (errno != 0)
		ereport(ERROR, errcode_for_file_access(), errmsg("could not run \"%s\": %m", arguments[0]),
				errhint("Install PostgreSQL's client programs on this server."));
	posix_spawn_file_actions_destroy(&actions);
	return child;
}

static void
kill_child(int code, Datum child)
{
	kill(DatumGetInt32(child), SIGKILL);
	waitpid(DatumGetInt32(child), NULL, 0);
}

/* Returns the child's status. */
static int
await_child(pid_t child)
{
	int status = -1;

	PG_ENSURE_ERROR_CLEANUP(kill_child, Int32GetDatum(child));
	while (waitpid(child, &status, WNOHANG) == 0)
		ant_pause();
	PG_END_ENSURE_ERROR_CLEANUP(kill_child, Int32GetDatum(child));
	return status;
}

static char *
read_and_close(File file)
{
	off_t size = FileSize(file);
	char *text = palloc0(size + 1);

	if (FileRead(file, text, (int) size, 0, PG_WAIT_EXTENSION) != size)
		ereport(ERROR, errcode_for_file_access(), errmsg("could not read pg_dump's output: %m"));
	FileClose(file);
	return text;
}

static char *
program_beside_server(const char *name)
{
	char *folder = pstrdup(my_exec_path);

	get_parent_directory(folder);
	return psprintf("%s/%s", folder, name);
}

static char *
run_pg_dump(const char *dsn, const char *snapshot, AntSchemaPart part)
{
	char *const arguments[] = {program_beside_server("pg_dump"),
							   part == ANT_BEFORE_ROWS ? "--section=pre-data"
													   : "--section=post-data",
							   psprintf("--snapshot=%s", snapshot),
							   psprintf("--encoding=%s", GetDatabaseEncodingName()),
							   "--no-password",
							   "--no-publications",
							   "--no-subscriptions",
							   "--no-tablespaces",
							   "--schema-only",
							   NULL};
	File output = OpenTemporaryFile(false);
	File errors = OpenTemporaryFile(false);
	int status = await_child(spawn(arguments, environment_for(dsn), output, errors));
	const char *complaint = pchomp(read_and_close(errors));

	if (status != 0)
		ereport(ERROR, errcode(ERRCODE_EXTERNAL_ROUTINE_EXCEPTION),
				errmsg("could not copy the schema: %s", wait_result_to_str(status)),
				errdetail_internal("%s", complaint));
	return read_and_close(output);
}

/*
 * Newer pg_dumps wrap the script in two psql commands that carry one random key.
 * They become comments.
 */
static void
disarm_psql_commands(char *script)
{
	const char *opening = "\n\\restrict ";
	char *first = strstr(script, opening);
	const char *key;
	char *last;

	if (first == NULL)
		return;
	key = first + strlen(opening);
	last = strstr(key, psprintf("\n\\unrestrict %.*s\n", (int) strcspn(key, "\n"), key));
	if (last != NULL)
		first[1] = first[2] = last[1] = last[2] = '-';
}

/* The extension's schema is the one thing that is here already. */
static bool
is_needless(const Node *statement)
{
	return IsA(statement, CreateSchemaStmt) &&
		   OidIsValid(get_namespace_oid(((const CreateSchemaStmt *) statement)->schemaname, true));
}

void
ant_copy_schema(const char *dsn, const char *snapshot, AntSchemaPart part)
{
	char *script = run_pg_dump(dsn, snapshot, part);
	int guc_level = NewGUCNestLevel();

	disarm_psql_commands(script);
	ant_set_setting("standard_conforming_strings",
					strstr(script, "\nSET standard_conforming_strings = off;\n") ? "off" : "on");
	SPI_connect();
	foreach_ptr(RawStmt, statement, raw_parser(script, RAW_PARSE_DEFAULT))
	{
		const char *sql = pnstrdup(script + statement->stmt_location, statement->stmt_len);

		if (!is_needless(statement->stmt) && SPI_execute(sql, false, 0) < 0)
			elog(ERROR, "could not run \"%s\"", sql);
	}
	SPI_finish();

	/* As if on an abort, which undoes the script's own SETs too. */
	AtEOXact_GUC(false, guc_level);
}
