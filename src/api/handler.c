/*
 * handler.c
 *		The call handler of LANGUAGE plant.
 */
#include "postgres.h"

#include "fmgr.h"

PG_FUNCTION_INFO_V1(plant_call_handler);

Datum
plant_call_handler(PG_FUNCTION_ARGS)
{
	static PGFunction plpgsql;

	if (plpgsql == NULL)
		plpgsql = (PGFunction) load_external_function("$libdir/plpgsql", "plpgsql_call_handler",
													  true, NULL);
	return plpgsql(fcinfo);
}
