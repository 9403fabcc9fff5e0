/*
 * options.c
 *		The settings whose names start with "ant.".
 *
 * Those that any role may set can make a call wait longer or give up sooner.  None
 * lets it pass what it otherwise couldn't.
 */
#include "postgres.h"

#include <limits.h>

#include "miscadmin.h"
#include "utils/guc.h"

#include "api/options.h"
#include "cluster/call.h"
#include "cluster/control.h"
#include "execute/direct.h"
#include "schedule/queue.h"

void
ant_define_options(void)
{
	DefineCustomBoolVariable(
		"ant.anticipate", "Lets a call pass those queued before it that it is independent of.",
		NULL, &ant_anticipate, ant_anticipate, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable("ant.coordinate_all", "Makes every writing call take the global lock.",
							 NULL, &ant_coordinate_all, ant_coordinate_all, PGC_USERSET, 0, NULL,
							 NULL, NULL);
	DefineCustomBoolVariable(
		"ant.direct_execution", "Runs simple calls on a node without PL/pgSQL, to the same effect.",
		NULL, &ant_direct_execution, ant_direct_execution, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable("ant.repair", "Lets a call pass parked ones that it commutes with.",
							 "This is for making room after a replay has overflowed.", &ant_repair,
							 ant_repair, PGC_SUSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable("ant.lock_timeout", "Sets how long a call waits for its turn.",
							"0 turns the limit off.", &ant_lock_timeout, ant_lock_timeout, 0,
							INT_MAX, PGC_USERSET, GUC_UNIT_MS, NULL, NULL, NULL);
	if (process_shared_preload_libraries_in_progress)
		DefineCustomIntVariable("ant.queue_size",
								"Sets how many entries the queues of this server's nodes can hold.",
								NULL, &ant_queue_size, ant_queue_size, 1024, 1 << 22,
								PGC_POSTMASTER, 0, NULL, NULL, NULL);
}
