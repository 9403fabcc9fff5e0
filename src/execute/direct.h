/*
 * direct.h
 *		Running a call's effects straight on the indexes and tables.
 */
#ifndef ANT_DIRECT_H
#define ANT_DIRECT_H

#include "analysis/table.h"

extern bool ant_direct_execution;

/*
 * Makes a writing call just as PL/pgSQL would, with an empty tape.  If it can't, or
 * the call would fail, it writes nothing and returns false.  The right to call the
 * function itself is not checked.
 */
extern bool ant_run_directly(const AntEntry *entry, const NullableDatum *args,
							 NullableDatum *result);

#endif /* ANT_DIRECT_H */
