/*
 * call.c
 *		Calling a plant function on a node.
 */
#include "postgres.h"

#include "commands/trigger.h"

#include "cluster/admit.h"
#include "cluster/call.h"
#include "cluster/log.h"
#include "cluster/node.h"
#include "cluster/script.h"
#include "execute/execute.h"

/* The others are part of a call, or of plain SQL or a script, whose rows are shipped. */
static bool
is_call_of_its_own(FunctionCallInfo fcinfo)
{
	return !ant_replaying() && !ant_inside_plant() && !CALLED_AS_TRIGGER(fcinfo) &&
		   !ant_in_script() && ant_cluster() != NULL;
}

Datum
ant_call(FunctionCallInfo fcinfo)
{
	AntCall call;
	StringInfoData tape;
	Datum result;

	if (!is_call_of_its_own(fcinfo) || !ant_admit_call(&call, fcinfo->flinfo->fn_oid, fcinfo->args))
		return ant_execute_body(fcinfo);
	if (!call.shipped)
		return ant_execute(fcinfo, call.entry, NULL);

	initStringInfo(&tape);
	result = ant_execute(fcinfo, call.entry, &tape);
	ant_log_call(&call, &tape);
	return result;
}
