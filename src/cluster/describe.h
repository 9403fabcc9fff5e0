/*
 * describe.h
 *		The queue's entries in words.
 *
 * These take copies of entries, since they read the catalog.  They show arguments
 * only to those who have the privileges of the caller or of pg_read_all_stats.
 */
#ifndef ANT_DESCRIBE_H
#define ANT_DESCRIBE_H

#include "cluster/shared.h"

/* As in "deposit(3, 20)". */
extern char *ant_describe_call(const AntTable *table, const AntTicket *ticket);

/* The blocker, which may be NULL, and the nodes whose grants are missing.  Empty for nothing. */
extern char *ant_describe_wait(const AntCluster *cluster, const AntTable *table,
							   const AntQueued *blocker, uint32 missing_grants);

#endif /* ANT_DESCRIBE_H */
