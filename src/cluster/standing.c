/*
 * standing.c
 *		Is each end of a connection who it takes itself for?
 */
#include "postgres.h"

#include "cluster/roster.h"
#include "cluster/slots.h"
#include "cluster/standing.h"

char *
ant_whereabouts(AntRemote *remote)
{
	const char *sql = "SELECT concat_ws('/', system_identifier, current_database(),"
					  " extract(epoch FROM pg_postmaster_start_time())) FROM pg_control_system()";

	return ant_first_value(ant_ask_or_query(remote, sql));
}

AntRemote *
ant_connect_member(const AntCluster *cluster, const AntMember *member)
{
	AntRemote *remote = ant_connect(psprintf("node \"%s\"", member->name), member->dsn);
	List *identity =
		ant_ask(remote,
				"SELECT FROM ant_identity WHERE cluster_id = $1 AND serial = $2"
				" AND ant_is_node()",
				ANT_PARAMS(ant_int_param((int32) cluster->id), ant_int_param(member->serial)));

	if (identity == NIL)
		ereport(ERROR, errcode(ERRCODE_SQLCLIENT_UNABLE_TO_ESTABLISH_SQLCONNECTION),
				errmsg("the database at the address of node \"%s\" is not that node", member->name),
				errhint("If the node was wiped, restored or upgraded, remove it with "
						"ant_leave(..., force => true) and let it join again."));
	return remote;
}

/* Files that are not the ones we knew were moved or copied.  Our own address tells which. */
bool
ant_check_files(void)
{
	const AntCluster *cluster = ant_require_node();
	const char *inode = ant_int_param(ant_home_inode());
	bool moved = true;

	if (ant_query("SELECT FROM ant_identity WHERE inode = $1::bigint", ANT_PARAMS(inode)) != NIL)
		return true;
	if (ant_next_peer(cluster, NULL) != NULL)
	{
		AntRemote *remote = ant_connect_member(cluster, cluster->self);

		moved = strcmp(ant_whereabouts(remote), ant_whereabouts(NULL)) == 0;
		ant_disconnect(remote);
	}
	if (moved)
		ant_query("UPDATE ant_identity SET inode = $1::bigint", ANT_PARAMS(inode));
	else
	{
		ereport(LOG, errmsg("this copy of node \"%s\" is now a standalone database",
							cluster->self->name));
		ant_roster_clear();
		ant_drop_stale_slots();
	}
	return moved;
}

void
ant_check_standing(const AntMember *peer)
{
	const AntCluster *cluster = ant_require_node();
	AntRemote *remote = ant_connect_member(cluster, peer);
	List *removed =
		ant_ask(remote, "SELECT FROM ant_member WHERE serial = $1 AND state IN ('leaving', 'left')",
				ANT_PARAMS(ant_int_param(cluster->self->serial)));

	ant_disconnect(remote);
	if (removed == NIL)
		return;
	ereport(LOG, errmsg("node \"%s\" has been removed from its cluster, says node \"%s\"",
						cluster->self->name, peer->name));
	ant_roster_note(cluster->self, ANT_MEMBER_LEFT);
	ant_drop_stale_slots();
}
