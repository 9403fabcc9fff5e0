/*
 * rewrite.h
 *		Making a call's statements use its tape.
 */
#ifndef ANT_REWRITE_H
#define ANT_REWRITE_H

#include "nodes/execnodes.h"
#include "nodes/parsenodes.h"

#include "analysis/table.h"

/* Sees to it that no plan which is unfit for taping this procedure is used again. */
extern void ant_expect_call(const AntEntry *entry);

/* Each returns its argument, or a copy that uses the tape.  source is the statement's text. */
extern Query *ant_rewrite_query(Query *query, const char *source);
extern CallStmt *ant_rewrite_call(CallStmt *call, const char *source);

/* CHECK constraints are evaluated without a plan too. */
extern void ant_rewrite_checks(ResultRelInfo *target, EState *estate);

#endif /* ANT_REWRITE_H */
