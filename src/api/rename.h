/*
 * rename.h
 *		Making plant functions follow what is renamed or moved.
 */
#ifndef ANT_RENAME_H
#define ANT_RENAME_H

#include "nodes/nodes.h"

typedef struct AntRenaming AntRenaming;

/* Before the statement runs.  NULL if it changes no name that a function can use. */
extern AntRenaming *ant_begin_renaming(const Node *statement);

/* After it: rewrites the functions that it broke, or raises an error. */
extern void ant_finish_renaming(const AntRenaming *renaming);

#endif /* ANT_RENAME_H */
