/*
 * call.h
 *		What a transaction on a node does before and after each write.
 *
 * A call is first admitted, which waits for its turn in the queue, then run, and
 * then logged.  The log is sent at commit.  An abort, of a subtransaction too,
 * takes back what was admitted and logged in it.  All of this is for a database
 * in which ant_cluster() is not NULL, and never for a replay.
 */
#ifndef ANT_CALL_H
#define ANT_CALL_H

#include "fmgr.h"
#include "lib/stringinfo.h"

extern bool ant_anticipate;
extern bool ant_coordinate_all;
extern bool ant_repair;

/* Does all of that for a plant function, or where it doesn't apply, just runs the body. */
extern Datum ant_call(FunctionCallInfo fcinfo);

/* The first and the last step, for plain SQL.  Admitting a table again is cheap. */
extern void ant_admit_relation(Oid relid);
extern void ant_log_rows(Oid relid, const StringInfoData *rows);

/* Unique in the cluster, and later than every stamp that this node has seen. */
extern int64 ant_next_stamp(void);

/* Is this process the worker, which replays what other nodes logged? */
extern bool ant_replaying(void);

#endif /* ANT_CALL_H */
