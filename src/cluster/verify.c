/*
 * verify.c
 *		Comparing the nodes' rows at one point among the calls.
 *
 * Under a fence nothing commits.  Each node, once it has applied what this one has,
 * takes a snapshot.  The fence then ends, and calls go on while the tables are read.
 * This node is asked like any other, so the caller's own snapshot has no say.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "utils/lsyscache.h"

#include "catalog/annotation.h"
#include "catalog/compat.h"
#include "catalog/relation.h"
#include "catalog/subtransaction.h"
#include "cluster/control.h"
#include "cluster/quiet.h"
#include "cluster/roster.h"
#include "cluster/rows.h"
#include "cluster/standing.h"
#include "cluster/verify.h"

typedef struct Verification
{
	List *members;	 /* AntMember: this node, then its active peers */
	List *remotes;	 /* AntRemote, for each */
	List *relations; /* OIDs */
} Verification;

static void
add_row(const char *row, void *arg)
{
	AntChecksum *checksum = arg;

	checksum->rows++;
	checksum->sum += hash_bytes_extended((const unsigned char *) row, (int) strlen(row), 0);
}

AntChecksum
ant_checksum_table(Oid relid)
{
	AntChecksum checksum = {0};

	ant_read_rows(relid, add_row, &checksum);
	return checksum;
}

static void
take_snapshots(void *arg)
{
	Verification *verification = arg;
	const AntCluster *cluster;

	ant_fence();
	cluster = ant_copy_cluster(ant_require_node());
	verification->members = list_make1(unconstify(AntMember *, cluster->self));
	foreach_peer(peer, cluster) if (peer->state == ANT_MEMBER_ACTIVE) verification->members =
		lappend(verification->members, unconstify(AntMember *, peer));
	foreach_ptr(AntMember, member, verification->members)
		verification->remotes = lappend(verification->remotes, ant_connect_member(cluster, member));

	ant_await_applied(verification->remotes);
	foreach_ptr(AntRemote, remote, verification->remotes)
	{
		ant_ask(remote, "BEGIN ISOLATION LEVEL REPEATABLE READ", NULL);
		ant_ask(remote, "SELECT", NULL);
	}
	verification->relations = ant_replicated_relations();
}

static List *
compare_table(const Verification *verification, Oid relid)
{
	List *comparisons = NIL;

	foreach_ptr(AntRemote, remote, verification->remotes)
		ant_ask_begin(remote, "SELECT * FROM ant_checksum($1)",
					  ANT_PARAMS(ant_relation_name(relid)));
	for (int i = 0; i < list_length(verification->remotes); i++)
	{
		const AntRow *row = linitial(ant_ask_finish(list_nth(verification->remotes, i)));
		AntComparison *comparison = palloc_object(AntComparison);
		const AntComparison *own;

		comparisons = lappend(comparisons, comparison);
		own = linitial(comparisons);
		comparison->relid = relid;
		comparison->node = ((AntMember *) list_nth(verification->members, i))->name;
		comparison->checksum.rows = strtoi64(row[0], NULL, 10);
		comparison->checksum.sum = (uint64) strtoi64(row[1], NULL, 10);
		comparison->matches = comparison->checksum.rows == own->checksum.rows &&
							  comparison->checksum.sum == own->checksum.sum;
	}
	return comparisons;
}

List *
ant_compare_nodes(Oid relid)
{
	Verification verification = {0};
	ErrorData *failure;
	List *comparisons = NIL;

	ant_require_active(ant_require_node());
	if (OidIsValid(relid) && !ant_is_replicated(relid))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" is not a replicated table", get_rel_name(relid)),
				errhint("The view ant_columns lists those that are."));

	/* Only a rollback ends a fence before its transaction does. */
	failure = ant_run_and_undo(take_snapshots, &verification);
	if (failure != NULL)
		ReThrowError(failure);
	foreach_oid(relation, OidIsValid(relid) ? list_make1_oid(relid) : verification.relations)
		comparisons = list_concat(comparisons, compare_table(&verification, relation));
	foreach_ptr(AntRemote, remote, verification.remotes)
		ant_disconnect(remote);
	return comparisons;
}
