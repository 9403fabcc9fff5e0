/*
 * enrol.c
 *		The cluster's side of gaining a member.  See join.c for the whole.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "utils/builtins.h"

#include "analysis/table.h"
#include "cluster/control.h"
#include "cluster/ddl.h"
#include "cluster/fitness.h"
#include "cluster/join.h"
#include "cluster/order.h"
#include "cluster/roster.h"

void
ant_found_cluster(const char *name, const char *dsn)
{
	AntMember self = {.serial = 1, .state = ANT_MEMBER_ACTIVE, .name = name, .dsn = dsn};
	AntCluster cluster = {.self = &self};

	ant_require_standalone();
	ant_check_candidate(name, dsn);
	ant_table_analyse();
	if (!pg_strong_random(&cluster.id, sizeof(cluster.id)) ||
		!pg_strong_random(cluster.secret, sizeof(cluster.secret)))
		elog(ERROR, "could not generate the cluster's secret");

	ant_roster_install(&cluster, list_make1(&self));
	ant_set_stream_position(ant_cluster(), ant_cluster()->self, InvalidXLogRecPtr);
}

/* The numbers go round, so that one is given again as late as can be. */
static int
free_number(const AntCluster *cluster, int32 serial)
{
	for (int i = 0; i < ANT_MAX_NODES; i++)
	{
		int number = (serial - 1 + i) % ANT_MAX_NODES;

		if (cluster->members[number] == NULL)
			return number;
	}
	ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			errmsg("a cluster cannot have more than %d nodes", ANT_MAX_NODES),
			errhint("Remove one with ant_leave first."));
}

int32
ant_admit_joiner(const char *name, const char *dsn)
{
	AntMember joiner = {.name = name, .dsn = dsn};
	const AntCluster *cluster = ant_require_node();

	/* A node that was alone may have taken DDL that left verdicts to be found. */
	if (ant_next_peer(cluster, NULL) == NULL)
	{
		ant_roster_lock();
		ant_check_schema();
		ant_table_analyse();
	}
	ant_fence();

	/* Joins take turns, so any other joiner has given up. */
	cluster = ant_cluster();
	foreach_peer(peer, cluster) if (peer->state == ANT_MEMBER_JOINING)
		ant_order_member(peer, ANT_MEMBER_LEFT);

	ant_check_name_is_free(ant_roster_of(NULL), name);
	joiner.serial =
		pg_strtoint32(ant_first_value(ant_query("SELECT max(serial) + 1 FROM ant_member", NULL)));
	joiner.number = free_number(ant_cluster(), joiner.serial);
	ant_order_member(&joiner, ANT_MEMBER_JOINING);
	return joiner.serial;
}

void
ant_activate_joiner(int32 serial)
{
	const AntCluster *cluster;

	ant_fence();
	cluster = ant_require_node();
	foreach_peer(peer, cluster)
	{
		if (peer->serial == serial && peer->state <= ANT_MEMBER_ACTIVE)
		{
			ant_order_member(peer, ANT_MEMBER_ACTIVE);
			return;
		}
	}
	ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("the joining node has been removed"),
			errhint("Join again from an empty database."));
}
