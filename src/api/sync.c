/*
 * sync.c
 *		ant_sync(), ant_token() and ant_wait().
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "cluster/control.h"
#include "cluster/sync.h"

PG_FUNCTION_INFO_V1(ant_sync);
PG_FUNCTION_INFO_V1(ant_token);
PG_FUNCTION_INFO_V1(ant_wait);

static void
require_arguments(FunctionCallInfo fcinfo, const char *function)
{
	for (int i = 0; i < PG_NARGS(); i++)
		if (PG_ARGISNULL(i))
			ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
					errmsg("argument %d of %s must not be null", i + 1, function),
					errhint("Give it a value."));
}

/* At least 1, since 0 would mean no limit. */
static int64
milliseconds(const Interval *timeout)
{
	double days = ((double) timeout->month * DAYS_PER_MONTH) + timeout->day;
	double ms = (days * SECS_PER_DAY * 1000) + ((double) timeout->time / 1000);

	if (ms < 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("the timeout must not be negative"), errhint("Write it like '10 s'."));
	return (int64) Max(Min(ms, PG_INT32_MAX), 1);
}

Datum
ant_sync(PG_FUNCTION_ARGS)
{
	require_arguments(fcinfo, "ant_sync");
	ant_synchronize(milliseconds(PG_GETARG_INTERVAL_P(0)));
	PG_RETURN_VOID();
}

Datum
ant_token(PG_FUNCTION_ARGS)
{
	PG_RETURN_TEXT_P(cstring_to_text(ant_make_token()));
}

Datum
ant_wait(PG_FUNCTION_ARGS)
{
	require_arguments(fcinfo, "ant_wait");
	ant_await_token(text_to_cstring(PG_GETARG_TEXT_PP(0)), milliseconds(PG_GETARG_INTERVAL_P(1)));
	PG_RETURN_VOID();
}
