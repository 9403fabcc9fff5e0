/*
 * tape.h
 *		What the running call learns from its surroundings.
 */
#ifndef ANT_TAPE_H
#define ANT_TAPE_H

#include "lib/stringinfo.h"

#include "analysis/table.h"

/* How often the draw at one site yields a new value. */
typedef enum AntCadence
{
	ANT_ONCE_PER_CALL,
	ANT_ONCE_PER_STATEMENT,
	ANT_EVERY_TIME
} AntCadence;

/* Each lasts until ant_tape_stop().  Playing changes settings, at the current GUC level. */
extern void ant_tape_record(const AntEntry *entry, StringInfo out);
extern void ant_tape_play(const AntEntry *entry, StringInfo in);
extern void ant_tape_stop(bool succeeded);

/* If the tape settles what a draw yields now, sets *value to that.  Draws are never NULL. */
extern bool ant_tape_recall(uint64 site, AntCadence cadence, Oid type, Datum *value);

/* Otherwise the value is drawn, and reported here. */
extern void ant_tape_note(uint64 site, Oid type, Datum value);

/* The site of all draws with this label that are constant in a call. */
extern uint64 ant_constant_site(const char *label);

/* Does the call see this row, which a lookup in a unique index of relid has come upon? */
extern bool ant_tape_sees(Oid relid, Oid index, TransactionId xmin, const NullableDatum *key);

#endif /* ANT_TAPE_H */
