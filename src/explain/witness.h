/*
 * witness.h
 *		Counterexamples, as the solver finds them.
 *
 * The solver knows less than PostgreSQL does: of foreign keys between the rows, of
 * floats, loops, summaries and most functions.  So a witness is a proposal, to be
 * completed and tried before it is shown.
 */
#ifndef ANT_WITNESS_H
#define ANT_WITNESS_H

#include "analysis/property.h"

/* A value as its type's input function takes it. */
typedef struct AntWitnessValue
{
	bool given;		  /* false: any will do, or the solver can't name one */
	const char *text; /* NULL for NULL */
} AntWitnessValue;

typedef struct AntWitnessRow
{
	const AntRelation *relation;
	AntWitnessValue *values; /* by column number */
} AntWitnessRow;

typedef struct AntWitness
{
	AntObstacle obstacle;
	AntSide side;
	const char *detail; /* the field or the constraint, as in "column auction.won_by"; or NULL */
	bool solved;		/* false: the solver could not tell, and no values follow */
	AntWitnessValue *args[ANT_SIDES];
	List *rows;		  /* AntWitnessRow: the rows that exist at the start */
	List *other_rows; /* the same rows with other weak values */
} AntWitness;

/*
 * A witness for each obstacle that the solver can't rule out: to the call's being
 * local if ahead_of is NULL, else to the two calls' being independent.  Values are
 * small, not NULL and within the preconditions where they can be.  Each attempt,
 * counted from 0, gives other values if there are any.  No procedure is opaque.
 */
extern List *ant_find_witnesses(const AntProcedure *call, const AntProcedure *ahead_of,
								int attempt);

#endif /* ANT_WITNESS_H */
