/*
 * run.h
 *		Running a call on terms.
 *
 * Loops cut a procedure's text into segments, and a call into steps that each stay within
 * one.  If any two steps of two calls may swap places, so may the calls.  So a run follows
 * one step, in the segment that is in focus, on a given state.  The other segments run on
 * states of which nothing is known, and a loop's variables start each turn unknown.
 * Without loops there is one segment, and the step is the whole call.
 */
#ifndef ANT_RUN_H
#define ANT_RUN_H

#include "analysis/evaluate.h"
#include "analysis/state.h"

typedef enum SymTraceKind
{
	SYM_FAILURE = 1 << 0,
	SYM_TURN = 1 << 1,		   /* a loop starts a turn */
	SYM_CARRY = 1 << 2,		   /* and a variable takes a value into it */
	SYM_STRONG_WRITE = 1 << 3, /* to a strong column, or to whether a row exists */
	SYM_WEAK_WRITE = 1 << 4,
	SYM_DRAW = 1 << 5,
	SYM_RESULT = 1 << 6
} SymTraceKind;

/* Something that happens if its guard holds.  All runs of a call have like lists of these. */
typedef struct SymTrace
{
	SymTraceKind kind;
	const AntEffect *effect;
	int segment;
	SmtTerm *guard;
	const SymValue *value;	 /* or NULL */
	const SymValue *becomes; /* SYM_CARRY: what stands for it in the turn */
} SymTrace;

typedef struct SymRead
{
	const AntEffect *effect;
	SmtTerm *guard;
	SymRegion region;
	const SymRow *row; /* NULL for a summary */
} SymRead;

typedef struct SymRun
{
	SymCall *call;
	int focus;
	List *traces;

	/* Of the step in focus. */
	SmtTerm *reached; /* nothing before it fails */
	SmtTerm *fails;
	List *reads;
	List *writes;
	SymState state; /* what it leaves, if it doesn't fail */
} SymRun;

extern int sym_count_segments(const AntProcedure *procedure);

/*
 * If the state is one that another call has changed, origin is this call's run without that.
 * A row that it found missing there stays missing, if the other generated its key.
 */
extern SymRun *sym_run(SymCall *call, int focus, const SymState *state, const SymRun *origin);

/* Does the read look for a row by a key that the write generates? */
extern bool sym_awaits_generated_key(const SymRead *read, const SymWrite *write);

#endif /* ANT_RUN_H */
