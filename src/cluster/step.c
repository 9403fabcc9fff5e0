/*
 * step.c
 *		The worker's transactions.
 *
 * They commit without waiting for the disk.  Whatever rests on one, be it a grant, a
 * report or a client's commit, comes later in the same WAL.
 */
#include "postgres.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"
#include "replication/origin.h"
#include "utils/snapmgr.h"

#include "cluster/progress.h"

static MemoryContext outside;

void
ant_begin_step(void)
{
	outside = CurrentMemoryContext;
	SetCurrentStatementStartTimestamp();
	StartTransactionCommand();
	PushActiveSnapshot(GetTransactionSnapshot());
	ant_worker.table = ant_table();
}

void
ant_commit_step(void)
{
	ant_worker.table = NULL;
	PopActiveSnapshot();
	CommitTransactionCommand();
	MemoryContextSwitchTo(outside);
}

static void
leave_origin(void)
{
	if (replorigin_session_origin != InvalidRepOriginId)
		replorigin_session_reset();
	replorigin_session_origin = InvalidRepOriginId;
	replorigin_session_origin_lsn = InvalidXLogRecPtr;
	replorigin_session_origin_timestamp = 0;
}

void
ant_commit_step_at(AntStream *stream, XLogRecPtr lsn)
{
	/* Without an XID there would be no commit record. */
	(void) GetTopTransactionId();

	replorigin_session_setup(stream->origin);
	replorigin_session_origin = stream->origin;
	replorigin_session_origin_lsn = lsn;
	ant_commit_step();
	leave_origin();
	stream->stored_at = XactLastCommitEnd;
	ant_note_progress();
}

ErrorData *
ant_catch(void (*action)(void *), void *arg)
{
	MemoryContext caller = CurrentMemoryContext;
	ErrorData *volatile error = NULL;

	PG_TRY();
	{
		action(arg);
	}
	PG_CATCH();
	{
		HOLD_INTERRUPTS();
		MemoryContextSwitchTo(caller);
		error = CopyErrorData();
		FlushErrorState();
		AbortOutOfAnyTransaction();
		leave_origin();
		RESUME_INTERRUPTS();
	}
	PG_END_TRY();
	MemoryContextSwitchTo(caller);
	return error;
}
