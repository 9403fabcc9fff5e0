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

#include "lib/stringinfo.h"

#include "analysis/table.h"

typedef struct AntCall
{
	const AntEntry *entry; /* in the table as it is after the wait */
	Oid role;
	StringInfoData arguments; /* encoded, in the current memory context */
} AntCall;

/* Fills in call.  Calls that only read are admitted too, but need not be logged. */
extern void ant_admit_call(AntCall *call, Oid funcid, const NullableDatum *args);
extern void ant_log_call(const AntCall *call, const StringInfoData *tape);

/* The same for plain SQL.  Admitting a table again is cheap. */
extern void ant_admit_relation(Oid relid);
extern void ant_log_rows(Oid relid, const StringInfoData *images);

/* Unique in the cluster, and later than every stamp that this node has seen. */
extern int64 ant_next_stamp(void);

/* Is this process the worker, which replays what other nodes logged? */
extern bool ant_replaying(void);

#endif /* ANT_CALL_H */
