/*
 * compat.h
 *		Everything that depends on the version of PostgreSQL.
 */
#ifndef ANT_COMPAT_H
#define ANT_COMPAT_H

#include "nodes/bitmapset.h"
#include "nodes/pg_list.h"

#if PG_VERSION_NUM < 150000 || PG_VERSION_NUM >= 160000
#error "ant supports PostgreSQL 15"
#endif

/* List loops that declare their own variable; PostgreSQL 17 has these. */
#define ant_foreach(declaration, var, list, get)                                                   \
	for (declaration var = 0, *var##_once = (void *) 1; var##_once; var##_once = NULL)             \
		for (ForEachState var##_state = {(list), 0};                                               \
			 var##_state.i < list_length(var##_state.l) &&                                         \
			 ((var) = get(&var##_state.l->elements[var##_state.i]), true);                         \
			 var##_state.i++)
#define foreach_ptr(type, var, list) ant_foreach(type *, var, list, lfirst)
#define foreach_int(var, list) ant_foreach(int, var, list, lfirst_int)
#define foreach_oid(var, list) ant_foreach(Oid, var, list, lfirst_oid)

/* The same for the members of a Bitmapset. */
#define foreach_member(var, set) for (int var = -1; ((var) = bms_next_member(set, var)) >= 0;)

#endif /* ANT_COMPAT_H */
