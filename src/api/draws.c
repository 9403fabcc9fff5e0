/*
 * draws.c
 *		The functions that draw values, and those by which a plan uses a call's tape.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "commands/sequence.h"
#include "fmgr.h"
#include "storage/lmgr.h"
#include "utils/timestamp.h"

#include "catalog/extension.h"
#include "cluster/call.h"
#include "cluster/node.h"
#include "execute/execute.h"
#include "execute/sequence.h"
#include "execute/tape.h"

PG_FUNCTION_INFO_V1(ant_id);
PG_FUNCTION_INFO_V1(ant_stamp);
PG_FUNCTION_INFO_V1(ant_nextval);
PG_FUNCTION_INFO_V1(ant_tape_draw);
PG_FUNCTION_INFO_V1(ant_tape_replay);
PG_FUNCTION_INFO_V1(ant_tape_sights);

/*
 * A stock server has no shared memory for a clock, so a sequence stands in.  Its stamps
 * have the form of a node's, and stay in order when a database joins or leaves a cluster.
 */
static int64
standalone_stamp(void)
{
	Oid clock = ant_extension_relation("ant_clock");
	NullableDatum last;
	int64 stamp;

	LockDatabaseObject(RelationRelationId, clock, 0, ExclusiveLock);
	last = ant_sequence_position(clock);
	stamp = GetCurrentTimestamp() * ANT_MAX_NODES;
	if (!last.isnull)
		stamp = Max(stamp, DatumGetInt64(last.value) + ANT_MAX_NODES);
	ant_set_sequence_position(clock, stamp);
	UnlockDatabaseObject(RelationRelationId, clock, 0, ExclusiveLock);
	return stamp;
}

static int64
new_stamp(void)
{
	return ant_cluster() != NULL ? ant_next_stamp() : standalone_stamp();
}

Datum
ant_id(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(new_stamp());
}

Datum
ant_stamp(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(ant_call_stamp(new_stamp));
}

Datum
ant_nextval(PG_FUNCTION_ARGS)
{
	Oid sequence = PG_GETARG_OID(1);
	const AntCluster *cluster;
	int64 value;

	if (PG_ARGISNULL(1))
		PG_RETURN_NULL();
	value = nextval_internal(sequence, PG_GETARG_BOOL(2));
	cluster = ant_cluster();
	if (cluster != NULL && ant_is_shared_sequence(sequence))
		value = ant_draw_into_lane(sequence, value, cluster->self->number, ANT_MAX_NODES);
	PG_RETURN_INT64(value);
}

Datum
ant_tape_draw(PG_FUNCTION_ARGS)
{
	uint64 site = PG_GETARG_INT64(1);
	Oid type = get_fn_expr_rettype(fcinfo->flinfo);
	Datum value;

	if (ant_tape_recall(site, PG_GETARG_INT32(2), type, &value))
		return value;
	if (PG_ARGISNULL(4))
		PG_RETURN_NULL();
	ant_tape_note(site, type, PG_GETARG_DATUM(4));
	return PG_GETARG_DATUM(4);
}

Datum
ant_tape_replay(PG_FUNCTION_ARGS)
{
	Oid sequence = PG_GETARG_OID(3);
	Oid type = get_fn_expr_rettype(fcinfo->flinfo);
	Datum value;

	if (!ant_tape_recall(PG_GETARG_INT64(1), PG_GETARG_INT32(2), type, &value))
		PG_RETURN_NULL();
	if (OidIsValid(sequence))
		ant_follow_sequence(sequence, type == INT2OID	? DatumGetInt16(value)
									  : type == INT4OID ? DatumGetInt32(value)
														: DatumGetInt64(value));
	return value;
}

Datum
ant_tape_sights(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(ant_tape_sees(PG_GETARG_OID(1), PG_GETARG_OID(2), PG_GETARG_TRANSACTIONID(3),
								 &fcinfo->args[4]));
}
