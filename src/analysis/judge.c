/*
 * judge.c
 *		Reaching verdicts.
 */
#include "postgres.h"

#include "analysis/judge.h"

AntSolver *
ant_solver_create(void)
{
	return NULL;
}

char *
ant_judge(AntSolver *solver, const AntProcedure *procedure)
{
	return ant_write_verdict(ant_worst_verdict("nothing is proved of it"));
}

char *
ant_judge_pair(AntSolver *solver, const AntProcedure *const procedures[ANT_SIDES],
			   const AntVerdict *const verdicts[ANT_SIDES])
{
	return ant_write_pair_verdict(ant_uniform_pair_verdict(false));
}

void
ant_solver_destroy(AntSolver *solver)
{
}
