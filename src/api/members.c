/*
 * members.c
 *		The SQL procedures with which an operator runs a cluster.
 */
#include "postgres.h"

#include "access/xact.h"
#include "executor/spi.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/compat.h"
#include "catalog/subtransaction.h"
#include "cluster/control.h"
#include "cluster/ddl.h"
#include "cluster/join.h"
#include "cluster/leave.h"
#include "cluster/query.h"
#include "cluster/quiet.h"
#include "cluster/verify.h"

PG_FUNCTION_INFO_V1(ant_create_node);
PG_FUNCTION_INFO_V1(ant_join);
PG_FUNCTION_INFO_V1(ant_leave_cluster);
PG_FUNCTION_INFO_V1(ant_ddl);
PG_FUNCTION_INFO_V1(ant_verify);

static bool
may_commit(FunctionCallInfo fcinfo)
{
	return fcinfo->context != NULL && IsA(fcinfo->context, CallContext) &&
		   !castNode(CallContext, fcinfo->context)->atomic;
}

/* Checks what all the procedures ask of a call, and connects to SPI. */
static void
begin_procedure(FunctionCallInfo fcinfo)
{
	const char *name = get_func_name(fcinfo->flinfo->fn_oid);

	for (int i = 0; i < PG_NARGS(); i++)
		if (PG_ARGISNULL(i))
			ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
					errmsg("argument %d of %s must not be null", i + 1, name),
					errhint("Give it a value."));
	PreventCommandIfReadOnly(name);
	SPI_connect_ext(may_commit(fcinfo) ? SPI_OPT_NONATOMIC : 0);
}

/* A connection string makes the server connect, so EXECUTE alone is not enough. */
static void
begin_administration(FunctionCallInfo fcinfo, bool commits)
{
	const char *name = get_func_name(fcinfo->flinfo->fn_oid);

	if (!superuser())
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("must be superuser to call %s", name));
	if (commits && !may_commit(fcinfo))
		ereport(ERROR, errcode(ERRCODE_ACTIVE_SQL_TRANSACTION),
				errmsg("%s cannot run inside a transaction block", name),
				errhint("Send the CALL by itself, with autocommit on."));
	begin_procedure(fcinfo);
}

static char *
text_argument(FunctionCallInfo fcinfo, int number)
{
	return text_to_cstring(PG_GETARG_TEXT_PP(number));
}

Datum
ant_create_node(PG_FUNCTION_ARGS)
{
	begin_administration(fcinfo, false);
	ant_found_cluster(text_argument(fcinfo, 0), text_argument(fcinfo, 1));
	if (may_commit(fcinfo))
	{
		SPI_commit();
		ant_settle();
	}
	SPI_finish();
	PG_RETURN_VOID();
}

Datum
ant_join(PG_FUNCTION_ARGS)
{
	begin_administration(fcinfo, true);
	ant_join_cluster(text_argument(fcinfo, 0), text_argument(fcinfo, 1), text_argument(fcinfo, 2));
	SPI_finish();
	PG_RETURN_VOID();
}

Datum
ant_leave_cluster(PG_FUNCTION_ARGS)
{
	begin_administration(fcinfo, true);
	ant_remove_member(text_argument(fcinfo, 0), PG_GETARG_BOOL(1));
	SPI_finish();
	PG_RETURN_VOID();
}

static void
synchronize(void *arg)
{
	ant_synchronize(ANT_SYNC_TIMEOUT_MS);
}

/* The script is committed, so nothing that happens now may look like its failure. */
static void
await_peers(void)
{
	const ErrorData *failure = ant_try(synchronize, NULL);

	if (failure != NULL)
		ereport(WARNING, errmsg("the script is committed, but not every node has run it yet"),
				errdetail_internal("%s", failure->message),
				errhint("They will by themselves.  The view ant_nodes shows any error."));
}

Datum
ant_ddl(PG_FUNCTION_ARGS)
{
	begin_procedure(fcinfo);
	if (ant_run_everywhere(text_argument(fcinfo, 0)) && may_commit(fcinfo))
	{
		SPI_commit();
		await_peers();
	}
	SPI_finish();
	PG_RETURN_VOID();
}

Datum
ant_verify(PG_FUNCTION_ARGS)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	InitMaterializedSRF(fcinfo, 0);
	foreach_ptr(AntComparison, row,
				ant_compare_nodes(PG_ARGISNULL(0) ? InvalidOid : PG_GETARG_OID(0)))
	{
		const char *sum = psprintf("%016" INT64_MODIFIER "x", row->checksum.sum);
		Datum values[] = {ObjectIdGetDatum(row->relid), CStringGetTextDatum(row->node),
						  Int64GetDatum(row->checksum.rows), CStringGetTextDatum(sum),
						  BoolGetDatum(row->matches)};
		bool nulls[lengthof(values)] = {0};

		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	PG_RETURN_VOID();
}
