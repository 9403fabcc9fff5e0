/*
 * state.h
 *		The contents of the tables, as terms.
 *
 * A state is any contents that satisfy the constraints on single rows, and a log of the
 * writes made since.  A row is named by an integer, which its identity settles.
 */
#ifndef ANT_STATE_H
#define ANT_STATE_H

#include "analysis/value.h"
#include "effect/effect.h"

typedef struct SymRow
{
	const AntRelation *relation;
	SmtTerm *id;
	SmtTerm *exists;
	const SymValue **values;
} SymRow;

/* The rows in which each of the columns equals its value, and what is read of them. */
typedef struct SymRegion
{
	const AntRelation *relation;
	List *columns;
	List *values; /* SymValue */
	Bitmapset *reads;
} SymRegion;

typedef struct SymWrite
{
	const AntEffect *effect;
	const AntRelation *relation;
	SmtTerm *guard;
	SmtTerm *found;		/* the part of the guard that says that its row is there */
	Bitmapset *columns; /* that it sets in rows which were there */
	bool inserts;
	bool deletes;

	/* Of one row. */
	const SymRow *before;
	const SymRow *after;
	const SymRow *result; /* the one or the other, as the guard says */

	/* Of a summary, whose outcome stands for all that it does. */
	const SymRegion *region;
	SmtTerm *outcome;
} SymWrite;

/* States whose strong terms are one have the same rows, but for their weak columns. */
typedef struct SymState
{
	SmtTerm *strong;
	SmtTerm *weak;
	List *log; /* SymWrite */
} SymState;

extern SymState sym_any_state(const char *strong_name, const char *weak_name);
extern void sym_log(SymState *state, SymWrite write);

extern SymRow *sym_row(const SymState *state, const AntRelation *relation, SmtTerm *id);

/* The row with this key; it exists if there is one. */
extern SymRow *sym_look_up(const SymState *state, const SymRegion *key);

/* The name of a new row.  In a table without an identity, that comes from the tag. */
extern SmtTerm *sym_new_row_id(const AntRelation *relation, const SymValue *const *values,
							   const char *tag);

/* Is the same in two states only if the region's contents are. */
extern SmtTerm *sym_digest(const SymState *state, const SymRegion *region);

/* The write changes which rows the region has, or what is read of them. */
extern SmtTerm *sym_touches(const SymWrite *write, const SymRegion *region);

/* Two states, which were one before their logs, differ in a row of this name. */
extern SmtTerm *sym_states_differ(const SymState *a, const SymState *b, SmtTerm *id);

#endif /* ANT_STATE_H */
