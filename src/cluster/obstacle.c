/*
 * obstacle.c
 *		Replaying without waiting for long.
 *
 * While the worker waits, no grant is sent and nothing else is applied.  And a wait
 * for a row may be half of a deadlock, which must not end in the client's error.  So
 * the worker gives up well within deadlock_timeout.  lock_timeout would see to that,
 * but doesn't tell who had the lock, which we need for retrying at the right time and
 * for finding deadlocks across nodes.  So a timer looks at what we are waiting for.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "storage/proc.h"
#include "storage/procarray.h"
#include "storage/sinvaladt.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "cluster/replay.h"
#include "cluster/worker.h"
#include "schedule/rules.h"

/* All in milliseconds.  After one wait in vain, more are likely, and we are hasty. */
#define PATIENCE 20
#define HASTY_PATIENCE 2
#define FENCE_PATIENCE 2000
#define HASTY_PERIOD 100
#define FIRST_BACKOFF 100
#define LAST_BACKOFF 1000

typedef enum Reason
{
	FAILED,
	LOCKED,
	QUEUED
} Reason;

static TimeoutId timer;
static int patience;
static TimestampTz hasty_until;

static volatile sig_atomic_t reason;
static int blocking_pid;

/* What the timer saw when it last looked. */
static bool was_waiting;
static LOCKTAG awaited_tag;
static LOCKMODE awaited_mode;

/* A signal handler, which may run while the process exits. */
static void
look_at_wait(void)
{
	const LOCK *lock = MyProc != NULL ? MyProc->waitLock : NULL;

	if (lock != NULL && was_waiting && memcmp(&lock->tag, &awaited_tag, sizeof(LOCKTAG)) == 0)
	{
		reason = LOCKED;
		QueryCancelPending = true;
		InterruptPending = true;
	}
	was_waiting = lock != NULL;
	if (lock != NULL)
	{
		awaited_tag = lock->tag;
		awaited_mode = MyProc->waitLockMode;
	}
}

static void
start_watching(int ms)
{
	TimestampTz now = GetCurrentTimestamp();

	if (timer == 0)
		timer = RegisterTimeout(USER_TIMEOUT, look_at_wait);
	reason = FAILED;
	was_waiting = false;
	patience = now < hasty_until ? Min(ms, HASTY_PATIENCE) : ms;
	enable_timeout_every(timer, TimestampTzPlusMilliseconds(now, patience / 2), patience / 2);
}

void
ant_be_patient(void)
{
	hasty_until = 0;
	start_watching(FENCE_PATIENCE);
}

void
ant_stop_watching(void)
{
	disable_timeout(timer, false);
	QueryCancelPending = false;
}

void
ant_await_clear_way(AntQueued *entry)
{
	TimestampTz start = GetCurrentTimestamp();

	for (;;)
	{
		bool clear;

		LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
		clear = ant_way_is_clear(ant_worker.table, entry);
		blocking_pid = clear ? 0 : entry->blocker->ticket.pid;
		LWLockRelease(ant_queue_lock);
		if (clear)
			break;
		if (blocking_pid == 0 || TimestampDifferenceExceeds(start, GetCurrentTimestamp(), patience))
		{
			reason = QUEUED;
			ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE), errmsg("a call is in the way"));
		}
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, patience,
						 PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}

	/* The main loop may have been meant too. */
	SetLatch(MyLatch);
}

void
ant_word_error(const ErrorData *error, char text[ANT_ERROR_LENGTH])
{
	char *line = error->hint ? psprintf("%s.  %s", error->message, error->hint) : error->message;

	strlcpy(text, line, pg_mbcliplen(line, (int) strlen(line), ANT_ERROR_LENGTH - 1) + 1);
}

/* NULL if it has let go meanwhile, or is a prepared transaction. */
static const PGPROC *
find_holder(void)
{
	int count;
	const VirtualTransactionId *holders;

	if (reason == QUEUED)
		return BackendPidGetProc(blocking_pid);
	holders = GetLockConflicts(&awaited_tag, awaited_mode, &count);
	return count > 0 ? BackendIdGetProc(holders[0].backendId) : NULL;
}

static void
note_obstacle(AntObstacle *obstacle, const ErrorData *error)
{
	const PGPROC *holder = reason == FAILED ? NULL : find_holder();
	TimestampTz now = GetCurrentTimestamp();
	char text[ANT_ERROR_LENGTH] = "";

	if (reason == FAILED)
		ant_word_error(error, text);
	else if (reason == LOCKED || blocking_pid != 0)
		hasty_until = TimestampTzPlusMilliseconds(now, HASTY_PERIOD);
	if (reason == FAILED && strcmp(text, obstacle->error) != 0)
		ereport(LOG, errcode(error->sqlerrcode),
				errmsg("could not replay a transaction, which will be retried: %s", error->message),
				error->detail ? errdetail_internal("%s", error->detail) : 0,
				error->context ? errcontext("%s", error->context) : 0);
	strlcpy(obstacle->error, text, sizeof(obstacle->error));

	obstacle->holder = holder ? holder->pid : 0;
	if (holder != NULL)
		GET_VXID_FROM_PGPROC(obstacle->holding, *holder);

	/* A holder's end is noticed at once, but not its rollback to a savepoint. */
	obstacle->backoff_ms =
		holder ? LAST_BACKOFF : Min(Max(2 * obstacle->backoff_ms, FIRST_BACKOFF), LAST_BACKOFF);
	obstacle->retry_at = TimestampTzPlusMilliseconds(now, obstacle->backoff_ms);
	if (reason == QUEUED && blocking_pid == 0)
		obstacle->retry_at = now;
}

bool
ant_attempt(void (*step)(void *), void *arg, AntObstacle *obstacle)
{
	const ErrorData *error;

	start_watching(PATIENCE);
	error = ant_catch(step, arg);
	ant_stop_watching();
	if (error == NULL)
		return true;
	ant_end_replay(InvalidTransactionId);
	note_obstacle(obstacle, error);
	return false;
}

bool
ant_retry_is_due(const AntObstacle *obstacle, TimestampTz now)
{
	const PGPROC *holder;

	if (now >= obstacle->retry_at)
		return true;
	if (obstacle->holder == 0)
		return false;
	holder = BackendIdGetProc(obstacle->holding.backendId);
	return holder == NULL || holder->lxid != obstacle->holding.localTransactionId ||
		   !LocalTransactionIdIsValid(holder->lxid);
}
