/*
 * argument.h
 *		What conditions can ask of an argument's concrete value.
 */
#ifndef ANT_ARGUMENT_H
#define ANT_ARGUMENT_H

#include "effect/condition.h"

/*
 * Arguments of one kind can be told apart by their fingerprints.  The kind is
 * itself a type; InvalidOid for types of which conditions say nothing.
 */
extern Oid ant_argument_kind(Oid type);

/* Equal values of one kind have equal fingerprints, on every node. */
extern uint64 ant_fingerprint(Oid type, Datum value);

/* An atom's constant, ready for ant_passes(). */
extern Datum ant_atom_constant(const AntAtom *atom, Oid type);

/* The value is not NULL, and no array. */
extern bool ant_passes(AntTest test, Datum constant, Oid type, Datum value);

#endif /* ANT_ARGUMENT_H */
