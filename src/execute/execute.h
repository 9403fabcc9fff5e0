/*
 * execute.h
 *		Running a call so that it can be run again to the same effect.
 *
 * A call's tape is what its replay needs besides the arguments: the values drawn
 * at the origin, the settings it depended on, and which rows were missing.  It
 * is empty for most calls, holds no OID, and means the same on every node.
 */
#ifndef ANT_EXECUTE_H
#define ANT_EXECUTE_H

#include "fmgr.h"
#include "lib/stringinfo.h"
#include "nodes/execnodes.h"

#include "analysis/table.h"

/* Runs the body, and appends its tape to tape unless that is NULL. */
extern Datum ant_execute(FunctionCallInfo fcinfo, const AntEntry *entry, StringInfo tape);

/* Runs a call again, as the current user and in the current transaction. */
extern void ant_execute_replay(const AntEntry *entry, const NullableDatum *args, StringInfo tape);

/* For the executor's hook, once a statement has started.  Acts only in a call. */
extern void ant_adapt_statement(EState *estate);

/* Is a call being taped or replayed?  What it calls and writes is part of it. */
extern bool ant_executing(void);

/*
 * Runs a body as PL/pgSQL would, and no more: for a nested call, for one whose rows
 * are shipped instead, and wherever nothing is replicated.
 */
extern Datum ant_execute_body(FunctionCallInfo fcinfo);

/* Is any body running, by whichever of these ways? */
extern bool ant_inside_plant(void);

/* A stamp from the source, unless the running call has one already. */
extern int64 ant_call_stamp(int64 (*source)(void));

/* Repeats, as the current user, what plain SQL did to a table on another node. */
extern void ant_apply_rows(Oid relid, StringInfo images);

/* The input arguments in a form that no setting changes, and back. */
extern void ant_encode_arguments(const AntEntry *entry, const NullableDatum *args, StringInfo out);
extern void ant_decode_arguments(const AntEntry *entry, StringInfo in, NullableDatum *args);

/* As in "deposit(3, 20)". */
extern char *ant_format_call(const AntEntry *entry, const NullableDatum *args);

#endif /* ANT_EXECUTE_H */
