/*
 * search_path.h
 *		The search_path that fixes what the names in a plant function mean.
 */
#ifndef ANT_SEARCH_PATH_H
#define ANT_SEARCH_PATH_H

#include "access/htup.h"

/* What a pg_proc row's SET clause gives for a setting, or NULL. */
extern char *ant_function_setting(HeapTuple function, const char *name);

/* Does this path mean the same to every role, and can no temporary table get ahead in it? */
extern bool ant_path_is_pinned(const char *path);

/* Gives a function such a path: its own made so, or else the session's. */
extern void ant_pin_search_path(Oid funcid);

#endif /* ANT_SEARCH_PATH_H */
