/*
 * property.h
 *		The paper's relations, as formulas that hold where they are violated.
 */
#ifndef ANT_PROPERTY_H
#define ANT_PROPERTY_H

#include "analysis/run.h"

typedef enum AntObstacle
{
	/* Why a call isn't local by itself. */
	ANT_OBSTACLE_STRONG_WRITE, /* it writes a strong field */
	ANT_OBSTACLE_WEAK_FAILURE, /* it fails on rows, and succeeds on other_rows */

	/* Why two calls aren't independent. */
	ANT_OBSTACLE_ORDER,			 /* the two orders leave different rows */
	ANT_OBSTACLE_PERMISSIBILITY, /* whether side fails depends on the other's running first */
	ANT_OBSTACLE_STRONG_READ,	 /* side reads a strong field that the other writes */
	ANT_OBSTACLE_COURSE /* side draws other values, or its loop goes otherwise, after the other */
} AntObstacle;

typedef struct SymHazard
{
	AntObstacle obstacle;
	AntSide side;
	const char *detail;
	bool spares_local; /* it can't stand between two local calls, or doesn't count there */
	SmtTerm *holds;
} SymHazard;

/* What can go wrong with a call by itself, or between two. */
typedef struct SymStudy
{
	SymCall *calls[ANT_SIDES]; /* the second may be NULL */
	List *hazards;
	SmtTerm *ordinary;		 /* the calls succeed, and do something */
	SmtTerm *effects_differ; /* the orders would leave different rows, if nothing stopped them */
	List *steps[ANT_SIDES];	 /* of a pair: SymRun, each from the start */
	List *runs;				 /* all that were made */

	/* Where the runs start: a call by itself from both, which differ in weak values alone. */
	SymState states[2];
	SmtTerm *differing_row;
} SymStudy;

extern SymStudy *sym_study_call(SymCall *call);

/* A pair is studied in two stages.  The first is cheap. */
extern SymStudy *sym_begin_pair(SymCall *call, SymCall *ahead_of);
extern SymStudy *sym_study_pair(SymStudy *study);

/*
 * On some path, one writes a row that the other writes, or what the other reads.  Calls that
 * don't meet are independent.  This needs only the first stage.
 */
extern SmtTerm *sym_meeting(const SymStudy *study);

#define SYM_OBSTACLE(name) (1 << ANT_OBSTACLE_##name)
#define SYM_ANY_OBSTACLE (~0)

/* One of these obstacles stands. */
extern SmtTerm *sym_hazard(const SymStudy *study, int obstacles, bool between_local_calls);

#endif /* ANT_PROPERTY_H */
