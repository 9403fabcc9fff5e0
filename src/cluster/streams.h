/*
 * streams.h
 *		Keeping the worker's streams open, and in line with the members.
 */
#ifndef ANT_STREAMS_H
#define ANT_STREAMS_H

#include "cluster/worker.h"

/* In a step, which must then commit.  Cheap unless the members have changed. */
extern void ant_follow_members(const AntCluster *cluster);

/* Receives what has arrived, and acknowledges what is safe. */
extern void ant_tend_stream(AntStream *stream, TimestampTz now);

/* Sleeps until the latch is set or some link has something to do. */
extern void ant_await_streams(int timeout_ms);

#endif /* ANT_STREAMS_H */
