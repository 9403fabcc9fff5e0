/*
 * progress.h
 *		Telling the backends and the peers how far the worker has got.
 */
#ifndef ANT_PROGRESS_H
#define ANT_PROGRESS_H

#include "cluster/worker.h"

/* Tells the backends now, if there is news. */
extern void ant_publish_position(AntStream *stream);

/* The peers are to be told before long. */
extern void ant_note_progress(void);

/* Tells them if it is time, or if one has asked. */
extern void ant_report_progress(TimestampTz now);

/* Notes how far this node has committed by now, for the lag in ant_nodes. */
extern void ant_sample_commits(TimestampTz now);

extern void ant_receive_ping(AntStream *stream, int64 stamp);
extern void ant_receive_progress(const AntStream *stream, const AntMessage *message);

#endif /* ANT_PROGRESS_H */
