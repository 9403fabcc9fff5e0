/*
 * peers.c
 *		The SQL functions that nodes call on each other.  Only superusers may.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/builtins.h"

#include "analysis/table.h"
#include "cluster/call.h"
#include "cluster/control.h"
#include "cluster/join.h"
#include "cluster/order.h"
#include "cluster/quiet.h"
#include "cluster/roster.h"
#include "cluster/standing.h"
#include "cluster/verify.h"

PG_FUNCTION_INFO_V1(ant_is_node);
PG_FUNCTION_INFO_V1(ant_locate);
PG_FUNCTION_INFO_V1(ant_admit);
PG_FUNCTION_INFO_V1(ant_publish);
PG_FUNCTION_INFO_V1(ant_hold);
PG_FUNCTION_INFO_V1(ant_table_version);
PG_FUNCTION_INFO_V1(ant_export_verdicts);
PG_FUNCTION_INFO_V1(ant_activate);
PG_FUNCTION_INFO_V1(ant_note_member);
PG_FUNCTION_INFO_V1(ant_settle_node);
PG_FUNCTION_INFO_V1(ant_rehearse);
PG_FUNCTION_INFO_V1(ant_checksum);

#define PG_GETARG_STRING(n) text_to_cstring(PG_GETARG_TEXT_PP(n))

Datum
ant_is_node(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(ant_cluster() != NULL);
}

Datum
ant_locate(PG_FUNCTION_ARGS)
{
	AntRemote *remote =
		ant_connect(psprintf("node \"%s\"", PG_GETARG_STRING(0)), PG_GETARG_STRING(1));

	PG_RETURN_TEXT_P(cstring_to_text(ant_whereabouts(remote)));
}

Datum
ant_admit(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT32(ant_admit_joiner(PG_GETARG_STRING(0), PG_GETARG_STRING(1)));
}

Datum
ant_publish(PG_FUNCTION_ARGS)
{
	ant_create_publication();
	PG_RETURN_VOID();
}

Datum
ant_hold(PG_FUNCTION_ARGS)
{
	const ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	const AntCluster *cluster;

	InitMaterializedSRF(fcinfo, 0);
	ant_fence();
	cluster = ant_require_node();
	for (int number = 0; number < ANT_MAX_NODES; number++)
	{
		const AntMember *member = cluster->members[number];
		Datum values[2];
		bool nulls[2] = {0};

		if (member == NULL)
			continue;
		values[0] = Int32GetDatum(member->serial);
		values[1] = Int64GetDatum(member->state == ANT_MEMBER_JOINING
									  ? ant_next_stamp()
									  : (int64) ant_stream_position(member));
		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	PG_RETURN_VOID();
}

Datum
ant_table_version(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64((int64) ant_table()->version);
}

Datum
ant_export_verdicts(PG_FUNCTION_ARGS)
{
	PG_RETURN_TEXT_P(cstring_to_text(ant_verdicts_export()));
}

Datum
ant_activate(PG_FUNCTION_ARGS)
{
	ant_activate_joiner(PG_GETARG_INT32(0));
	PG_RETURN_VOID();
}

Datum
ant_note_member(PG_FUNCTION_ARGS)
{
	AntRow row[ANT_MEMBER_FIELDS];
	const AntMember *member;

	for (int i = 0; i < ANT_MEMBER_FIELDS; i++)
		row[i] = PG_GETARG_STRING(i);
	member = ant_member_from_row(row);
	ant_roster_note(member, member->state);
	PG_RETURN_VOID();
}

Datum
ant_settle_node(PG_FUNCTION_ARGS)
{
	ant_settle();
	PG_RETURN_VOID();
}

Datum
ant_rehearse(PG_FUNCTION_ARGS)
{
	ant_act_for_fence();
	for (int i = 0; i < PG_NARGS(); i++)
	{
		const bytea *bytes = PG_GETARG_BYTEA_PP(i);
		StringInfo order = makeStringInfo();

		appendBinaryStringInfo(order, VARDATA_ANY(bytes), VARSIZE_ANY_EXHDR(bytes));
		ant_order_apply(order, 0);
	}
	PG_RETURN_VOID();
}

Datum
ant_checksum(PG_FUNCTION_ARGS)
{
	AntChecksum checksum = ant_checksum_table(PG_GETARG_OID(0));
	Datum values[] = {Int64GetDatum(checksum.rows), Int64GetDatum((int64) checksum.sum)};
	bool nulls[lengthof(values)] = {0};
	TupleDesc columns;

	get_call_result_type(fcinfo, NULL, &columns);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(columns), values, nulls)));
}
