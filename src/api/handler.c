/*
 * handler.c
 *		The call handler of LANGUAGE plant.
 */
#include "postgres.h"

#include "fmgr.h"

#include "cluster/call.h"

PG_FUNCTION_INFO_V1(plant_call_handler);

Datum
plant_call_handler(PG_FUNCTION_ARGS)
{
	return ant_call(fcinfo);
}
