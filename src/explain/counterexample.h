/*
 * counterexample.h
 *		Turning a witness into rows and calls that are known to show its obstacle.
 */
#ifndef ANT_COUNTEREXAMPLE_H
#define ANT_COUNTEREXAMPLE_H

#include "explain/trial.h"
#include "explain/witness.h"

/* Calls made one after the other. */
typedef struct AntHistory
{
	List *rows;		/* AntTrialRow, at the start */
	List *setup;	/* the statements that insert them */
	List *outcomes; /* AntOutcome, one for each call */
} AntHistory;

/*
 * Returns the AntHistories that show the obstacle: two orders of two calls, or one call on two
 * sets of rows, or for a strong write just one.  If there are none, *untried is NULL or names
 * what a trial could not run.  ahead_of is NULL as it was for the witness.
 */
extern List *ant_find_counterexample(const AntProcedure *call, const AntProcedure *ahead_of,
									 const AntWitness *witness, const char **untried);

#endif /* ANT_COUNTEREXAMPLE_H */
