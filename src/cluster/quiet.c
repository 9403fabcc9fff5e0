/*
 * quiet.c
 *		Bringing the cluster to rest, for an administrative step.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/timestamp.h"

#include "catalog/compat.h"
#include "cluster/control.h"
#include "cluster/quiet.h"
#include "cluster/roster.h"
#include "cluster/slots.h"

int
ant_patience(void)
{
	return pg_strtoint32(GetConfigOption("ant.lock_timeout", false, false));
}

static const AntMember *
find_joiner(void)
{
	const AntCluster *cluster;

	AcceptInvalidationMessages();
	cluster = ant_require_node();
	ant_require_active(cluster);
	foreach_peer(peer, cluster) if (peer->state == ANT_MEMBER_JOINING) return peer;
	return NULL;
}

void
ant_fence_settled(void)
{
	TimestampTz start = GetCurrentTimestamp();
	const AntMember *joiner;

	/* Wait outside the fence, which would keep a join from ending. */
	while (find_joiner() != NULL &&
		   (ant_patience() == 0 ||
			!TimestampDifferenceExceeds(start, GetCurrentTimestamp(), ant_patience())))
		ant_pause();
	if (find_joiner() == NULL)
		ant_fence();

	joiner = find_joiner();
	if (joiner != NULL)
		ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
				errmsg("node \"%s\" is still joining", joiner->name),
				errhint("Try again when it has joined.  If its join was given up, remove it with "
						"CALL ant_leave(%s).",
						quote_literal_cstr(joiner->name)));
}

void
ant_await_applied(const List *remotes)
{
	const char *token = ant_first_value(ant_query("SELECT ant_token()", NULL));
	const char *timeout = psprintf("%d ms", ant_patience() > 0 ? ant_patience() : PG_INT32_MAX);

	foreach_ptr(AntRemote, remote, remotes)
		ant_ask_begin(remote, "SELECT ant_wait($1, $2)", ANT_PARAMS(token, timeout));
	foreach_ptr(AntRemote, remote, remotes)
		ant_ask_finish(remote);
}

void
ant_settle(void)
{
	ant_refresh_worker();
	ant_drop_stale_slots();
}
