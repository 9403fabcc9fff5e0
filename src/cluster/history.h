/*
 * history.h
 *		Keeping a peer's transactions until every node has them.  For a step of the worker.
 */
#ifndef ANT_HISTORY_H
#define ANT_HISTORY_H

#include "cluster/worker.h"

/* Keeps the frames from the inbox's next up to this offset.  The last of them is at lsn. */
extern void ant_keep_history(AntStream *stream, uint64 end, XLogRecPtr lsn);

extern void ant_trim_history(AntStream *stream);

/* Fills the empty inbox of a member that is leaving from what survivors have passed on. */
extern void ant_receive_relayed(AntStream *stream);

#endif /* ANT_HISTORY_H */
