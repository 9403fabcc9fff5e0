/*
 * sequence.c
 *		Keeping the nodes' copies of a sequence from giving the same value.
 *
 * A sequence's values are dealt into lanes, and a node skips those that aren't in
 * its own.  That takes no change to the sequence, and no setval() can upset it.
 *
 * Each copy also follows the values that it sees the others give.  This covers COPY,
 * which evaluates defaults without a plan and so keeps to no lane, but has its table
 * to itself.  It also leaves any node's dump with sequences that are past its keys.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_sequence.h"
#include "commands/sequence.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/fmgrprotos.h"
#include "utils/syscache.h"

#include "analysis/table.h"
#include "catalog/compat.h"
#include "execute/sequence.h"

/* So many steps are worth a try for a lock, to take them in one leap. */
#define FAR_STEPS 1024

bool
ant_is_shared_sequence(Oid sequence)
{
	const AntTable *table = ant_table();

	foreach_ptr(const AntRelation, relation, table->relations)
	{
		if (list_member_oid(relation->sequences, sequence))
			return true;
	}
	for (int i = 0; i < table->nentries; i++)
	{
		const AntProcedure *procedure = table->entries[i].procedure;

		if (procedure != NULL && list_member_oid(procedure->sequences, sequence))
			return true;
	}
	return false;
}

/* Zero for a sequence that cycles, which promises no unique values. */
static int64
step_of(Oid sequence)
{
	HeapTuple tuple = SearchSysCache1(SEQRELID, ObjectIdGetDatum(sequence));
	Form_pg_sequence form;
	int64 step;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for sequence %u", sequence);
	form = (Form_pg_sequence) GETSTRUCT(tuple);
	step = form->seqcycle ? 0 : form->seqincrement;
	ReleaseSysCache(tuple);
	return step;
}

static uint64
magnitude(int64 value)
{
	return value < 0 ? -(uint64) value : (uint64) value;
}

int64
ant_draw_into_lane(Oid sequence, int64 value, int lane, int nlanes)
{
	uint64 step = magnitude(step_of(sequence));

	while (step != 0 && magnitude(value) / step % nlanes != (uint64) lane)
		value = nextval_internal(sequence, false);
	return value;
}

static NullableDatum
call_as_superuser(PGFunction function, Oid sequence, int64 value)
{
	LOCAL_FCINFO(fcinfo, 2);
	Oid user;
	int security;
	Datum result;

	InitFunctionCallInfoData(*fcinfo, NULL, 2, InvalidOid, NULL, NULL);
	fcinfo->args[0] = (NullableDatum){ObjectIdGetDatum(sequence)};
	fcinfo->args[1] = (NullableDatum){Int64GetDatum(value)};
	GetUserIdAndSecContext(&user, &security);
	SetUserIdAndSecContext(BOOTSTRAP_SUPERUSERID, security | SECURITY_LOCAL_USERID_CHANGE);
	result = function(fcinfo);
	SetUserIdAndSecContext(user, security);
	return (NullableDatum){result, fcinfo->isnull};
}

NullableDatum
ant_sequence_position(Oid sequence)
{
	return call_as_superuser(pg_sequence_last_value, sequence, 0);
}

void
ant_set_sequence_position(Oid sequence, int64 value)
{
	(void) call_as_superuser(setval_oid, sequence, value);
}

/* How many draws it takes from position to reach value, or to pass it. */
static uint64
steps_to(int64 value, int64 position, int64 step)
{
	if (step > 0 ? position >= value : position <= value)
		return 0;
	return ((uint64) Max(value, position) - (uint64) Min(value, position) - 1) / magnitude(step) +
		   1;
}

/*
 * A setval() that raced with nextval() could move the sequence back, so it needs a lock.
 * We can't wait for that: whoever has drawn may be waiting for this very transaction.
 */
static bool
leap(Oid sequence, int64 value, int64 step)
{
	if (!ConditionalLockRelationOid(sequence, ShareRowExclusiveLock))
		return false;
	if (steps_to(value, DatumGetInt64(ant_sequence_position(sequence).value), step) > 0)
		ant_set_sequence_position(sequence, value);
	UnlockRelationOid(sequence, ShareRowExclusiveLock);
	return true;
}

void
ant_follow_sequence(Oid sequence, int64 value)
{
	int64 step = step_of(sequence);
	NullableDatum last;
	int64 position;

	if (step == 0)
		return;
	last = ant_sequence_position(sequence);
	position = last.isnull ? nextval_internal(sequence, false) : DatumGetInt64(last.value);
	for (uint64 left; (left = steps_to(value, position, step)) > 0;)
	{
		if (left > FAR_STEPS && leap(sequence, value, step))
			return;

		/* Following is worth no more than a second or so. */
		if (left > FAR_STEPS * FAR_STEPS * 8)
			return;
		for (left = Min(left, FAR_STEPS); left > 0 && steps_to(value, position, step) > 0; left--)
			position = nextval_internal(sequence, false);
		CHECK_FOR_INTERRUPTS();
	}
}
