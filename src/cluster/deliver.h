/*
 * deliver.h
 *		Acting on the frames in a stream's inbox, in their order.
 */
#ifndef ANT_DELIVER_H
#define ANT_DELIVER_H

#include "cluster/worker.h"

/*
 * Delivers some.  True if the stream has moved.  After a fence, *fenced is set, and
 * the members must be read again before any stream is touched.
 */
extern bool ant_deliver(AntStream *stream, TimestampTz now, bool *fenced);

#endif /* ANT_DELIVER_H */
