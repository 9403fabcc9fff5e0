/*
 * relevance.h
 *		Telling at a glance that a DDL statement is nothing to ant.
 */
#ifndef ANT_RELEVANCE_H
#define ANT_RELEVANCE_H

#include "nodes/nodes.h"

/* True only if it can't affect a plant function or a replicated table.  Ask before it runs. */
extern bool ant_is_unrelated(const Node *statement);

/* Does it commit before it ends, and change what is unique in a replicated table? */
extern bool ant_changes_key_concurrently(const Node *statement);

#endif /* ANT_RELEVANCE_H */
