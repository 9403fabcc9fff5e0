/*
 * compile.h
 *		From a plant function to its effects.
 */
#ifndef ANT_COMPILE_H
#define ANT_COMPILE_H

#include "effect/effect.h"

/*
 * Compiles a function in the current memory context, or raises the error that
 * says why it is no plant.  The outcome doesn't depend on the caller's role or
 * settings, and none of the user's code is run.  After an error, the transaction
 * or subtransaction must be aborted.
 */
extern AntProcedure *ant_compile(Oid funcid);

/* The same, but it takes tables' descriptions from *relations, and adds those it lacks. */
extern AntProcedure *ant_compile_sharing(Oid funcid, List **relations);

/* A trigger function is compiled as part of each write that fires it.  This checks its syntax. */
extern void ant_check_trigger_function(Oid funcid);

/*
 * Raises an error if a node can't run the procedure, because it writes a replicated
 * table and touches one that is each node's own.
 */
extern void ant_check_replicable(const AntProcedure *procedure);

#endif /* ANT_COMPILE_H */
