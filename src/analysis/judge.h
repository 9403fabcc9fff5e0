/*
 * judge.h
 *		Reaching verdicts, with the solver's help.
 */
#ifndef ANT_JUDGE_H
#define ANT_JUDGE_H

#include "analysis/verdict.h"

/* Each returns its verdict in the stored form, and may leave the solver's process running. */
extern char *ant_judge(const AntProcedure *procedure);
extern char *ant_judge_pair(const AntProcedure *const procedures[ANT_SIDES],
							const AntVerdict *const verdicts[ANT_SIDES]);

#endif /* ANT_JUDGE_H */
