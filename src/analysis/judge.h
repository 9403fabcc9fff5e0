/*
 * judge.h
 *		Reaching verdicts, with the solver's help.
 */
#ifndef ANT_JUDGE_H
#define ANT_JUDGE_H

#include "analysis/verdict.h"

/* Starts no process until it is needed, and ends it when the memory context goes. */
typedef struct AntSolver AntSolver;
extern AntSolver *ant_solver_create(void);
extern void ant_solver_destroy(AntSolver *solver);

/* Each returns its verdict in the stored form. */
extern char *ant_judge(AntSolver *solver, const AntProcedure *procedure);
extern char *ant_judge_pair(AntSolver *solver, const AntProcedure *const procedures[ANT_SIDES],
							const AntVerdict *const verdicts[ANT_SIDES]);

#endif /* ANT_JUDGE_H */
