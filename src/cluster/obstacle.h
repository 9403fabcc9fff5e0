/*
 * obstacle.h
 *		What keeps a transaction from being replayed, and when to try again.
 */
#ifndef ANT_OBSTACLE_H
#define ANT_OBSTACLE_H

#include "storage/lock.h"

#include "cluster/shared.h"

/* All zeros is no obstacle.  With neither holder nor error, it is a parked transaction. */
typedef struct AntObstacle
{
	int64 owner; /* the transaction that it is in the way of */

	int holder; /* the process that has a row or a table, */
	VirtualTransactionId holding;
	char error[ANT_ERROR_LENGTH];

	TimestampTz retry_at;
	int backoff_ms;
} AntObstacle;

/*
 * Runs a step that replays.  If that fails, or has to wait for longer than the worker
 * can afford, it is rolled back, and obstacle says why.
 */
extern bool ant_attempt(void (*step)(void *), void *arg, AntObstacle *obstacle);

/* Within an attempt: waits until no entry is in this one's way, or gives up. */
extern void ant_await_clear_way(AntQueued *entry);

/* Within an attempt: a fence is up, so there is nothing better to do than to wait. */
extern void ant_be_patient(void);

/* Within an attempt: the waits from here on aren't for users, and take their time. */
extern void ant_stop_watching(void);

extern bool ant_retry_is_due(const AntObstacle *obstacle, TimestampTz now);

/* An error's message and hint, as one line. */
extern void ant_word_error(const ErrorData *error, char text[ANT_ERROR_LENGTH]);

#endif /* ANT_OBSTACLE_H */
