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
 * settings, and none of the user's code is run.
 */
extern AntProcedure *ant_compile(Oid funcid);

#endif /* ANT_COMPILE_H */
