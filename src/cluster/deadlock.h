/*
 * deadlock.h
 *		Finding transactions that wait for each other, on any nodes.  For the worker.
 */
#ifndef ANT_DEADLOCK_H
#define ANT_DEADLOCK_H

#include "cluster/worker.h"

/* In a step.  Does nothing if it has been called lately. */
extern void ant_check_for_deadlocks(TimestampTz now);

extern void ant_receive_waits(const AntStream *stream, AntBytes edges, TimestampTz now);

#endif /* ANT_DEADLOCK_H */
