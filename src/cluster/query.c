/*
 * query.c
 *		Administrative SQL in this database.
 *
 * The caller may be any role, with any search path and isolation level.  None
 * of these has a say in what the statement means or sees.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "storage/latch.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/wait_event.h"

#include "catalog/extension.h"
#include "catalog/settings.h"
#include "cluster/query.h"

#define PAUSE_MS 10

int
ant_count_params(const char *const *params)
{
	int count = 0;

	while (params != NULL && params[count] != NULL)
		count++;
	return count;
}

char *
ant_int_param(int64 value)
{
	return psprintf(INT64_FORMAT, value);
}

char *
ant_first_value(const List *rows)
{
	return rows == NIL ? NULL : ((AntRow *) linitial(rows))[0];
}

bool
ant_first_is_true(const List *rows)
{
	const char *value = ant_first_value(rows);

	return value != NULL && strcmp(value, "t") == 0;
}

static void
execute(const char *sql, const char *const *params)
{
	int nparams = ant_count_params(params);
	Oid *types = palloc(nparams * sizeof(Oid));
	Datum *values = palloc(nparams * sizeof(Datum));
	int status;

	for (int i = 0; i < nparams; i++)
	{
		types[i] = TEXTOID;
		values[i] = CStringGetTextDatum(params[i]);
	}
	status = SPI_execute_snapshot(SPI_prepare(sql, nparams, types), values, NULL,
								  GetActiveSnapshot(), InvalidSnapshot, false, true, 0);
	if (status < 0)
		elog(ERROR, "could not run \"%s\": %s", sql, SPI_result_code_string(status));
}

static List *
result_rows(void)
{
	List *rows = NIL;

	for (uint64 i = 0; SPI_tuptable != NULL && i < SPI_tuptable->numvals; i++)
	{
		TupleDesc columns = SPI_tuptable->tupdesc;
		AntRow *row = palloc(columns->natts * sizeof(AntRow));

		for (int column = 0; column < columns->natts; column++)
			row[column] = SPI_getvalue(SPI_tuptable->vals[i], columns, column + 1);
		rows = lappend(rows, row);
	}
	return rows;
}

List *
ant_query(const char *sql, const char *const *params)
{
	MemoryContext caller = CurrentMemoryContext;
	const char *schema = quote_identifier(get_namespace_name(ant_extension_schema()));
	int guc_level = NewGUCNestLevel();
	Oid user;
	int security;
	List *rows;

	GetUserIdAndSecContext(&user, &security);
	SetUserIdAndSecContext(ant_extension_owner(), security | SECURITY_LOCAL_USERID_CHANGE);
	ant_set_setting("search_path", psprintf("pg_catalog, %s, pg_temp", schema));
	PushActiveSnapshot(GetLatestSnapshot());
	SPI_connect();

	execute(sql, params);
	MemoryContextSwitchTo(caller);
	rows = result_rows();

	SPI_finish();
	PopActiveSnapshot();
	CommandCounterIncrement();
	AtEOXact_GUC(true, guc_level);
	SetUserIdAndSecContext(user, security);
	return rows;
}

void
ant_pause(void)
{
	(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, PAUSE_MS,
					 PG_WAIT_EXTENSION);
	ResetLatch(MyLatch);
	CHECK_FOR_INTERRUPTS();
}
