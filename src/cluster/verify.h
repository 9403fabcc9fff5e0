/*
 * verify.h
 *		Comparing the nodes' rows at one point among the calls.
 */
#ifndef ANT_VERIFY_H
#define ANT_VERIFY_H

#include "nodes/pg_list.h"

typedef struct AntChecksum
{
	int64 rows;
	uint64 sum; /* of the rows' hashes, so their order has no say */
} AntChecksum;

typedef struct AntComparison
{
	Oid relid;
	const char *node;
	AntChecksum checksum;
	bool matches; /* this node's */
} AntComparison;

/* Of the rows that the active snapshot sees. */
extern AntChecksum ant_checksum_table(Oid relid);

/* AntComparison, by table and node.  InvalidOid stands for all replicated tables. */
extern List *ant_compare_nodes(Oid relid);

#endif /* ANT_VERIFY_H */
