/*
 * leave.c
 *		Removing a node from its cluster.
 *
 * A node that leaves of its own accord stops taking writes, waits until its peers
 * have all that it wrote, and then has itself expelled, which now loses nothing.
 *
 * It goes on refusing writes afterwards, since a client that still finds it would
 * take them for replicated.  Removing it once more makes it a standalone database.
 */
#include "postgres.h"

#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "catalog/compat.h"
#include "catalog/subtransaction.h"
#include "cluster/control.h"
#include "cluster/leave.h"
#include "cluster/order.h"
#include "cluster/quiet.h"
#include "cluster/roster.h"
#include "cluster/slots.h"
#include "cluster/standing.h"

typedef struct Contact
{
	const AntCluster *cluster;
	const AntMember *member;
	AntRemote *remote;
} Contact;

static void
become_standalone(void)
{
	ant_stop_worker_of(MyDatabaseId);
	ant_forget_streams();
	ant_roster_clear();
	SPI_commit();
	ant_drop_stale_slots();
}

static void
set_own_state(AntMemberState state)
{
	ant_roster_note(ant_cluster()->self, state);
	SPI_commit();
}

/* Some peers may have let go of this node already, if an earlier attempt failed. */
static void
hand_over(const AntCluster *cluster)
{
	const char *serial = ant_int_param(cluster->self->serial);
	List *readers = NIL;

	foreach_peer(peer, cluster)
	{
		AntRemote *remote;

		if (peer->state != ANT_MEMBER_ACTIVE)
			continue;
		remote = ant_connect_member(cluster, peer);
		if (ant_ask(remote, "SELECT FROM ant_member WHERE serial = $1 AND state = 'active'",
					ANT_PARAMS(serial)) != NIL)
			readers = lappend(readers, remote);
	}
	ant_await_applied(readers);
}

static void
resign(bool force)
{
	const AntCluster *cluster = ant_copy_cluster(ant_cluster());
	const AntMember *self = cluster->self;

	if (self->state == ANT_MEMBER_ACTIVE)
	{
		if (force)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("node \"%s\" cannot remove itself by force", self->name),
					errhint("Leave out force, or run this on a node that stays."));
		ant_fence_settled();
		set_own_state(ANT_MEMBER_LEAVING);
		cluster = ant_copy_cluster(ant_cluster());
	}
	if (!force)
	{
		hand_over(cluster);
		ant_expel(self->name);
	}
	set_own_state(ANT_MEMBER_LEFT);
	ant_settle();
}

static void
make_contact(void *arg)
{
	Contact *contact = arg;

	contact->remote = ant_connect_member(contact->cluster, contact->member);
}

static void
ask_to_resign(const AntCluster *cluster, const AntMember *member)
{
	Contact contact = {cluster, member};
	ErrorData *failure = ant_try(make_contact, &contact);

	if (failure != NULL)
	{
		if (failure->sqlerrcode != ERRCODE_QUERY_CANCELED)
			failure->hint = psprintf("If it is gone for good, remove it with "
									 "CALL ant_leave(%s, force => true).",
									 quote_literal_cstr(member->name));
		ReThrowError(failure);
	}
	ant_ask(contact.remote, "SELECT set_config('ant.lock_timeout', $1, false)",
			ANT_PARAMS(ant_int_param(ant_patience())));
	ant_ask(contact.remote, "CALL ant_leave($1)", ANT_PARAMS(member->name));
}

/* Nobody has read a joiner's stream, so nothing has to be passed on. */
static void
turn_away(const char *name)
{
	const AntMember *joiner;

	ant_fence();
	joiner = ant_member_named(ant_require_node(), name);
	if (joiner == NULL)
		return;
	if (joiner->state != ANT_MEMBER_JOINING)
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("node \"%s\" finished joining meanwhile", name), errhint("Try again."));
	ant_order_member(joiner, ANT_MEMBER_LEFT);
	SPI_commit();
	ant_synchronize(ANT_SYNC_TIMEOUT_MS);
	ant_settle();
}

void
ant_remove_member(const char *name, bool force)
{
	const AntCluster *cluster;
	const AntMember *member;

	/* What a node that was copied or recovered to a point in time still has of its past. */
	if (ant_cluster() == NULL &&
		ant_query("SELECT FROM ant_identity JOIN ant_member USING (serial) WHERE name = $1",
				  ANT_PARAMS(name)) != NIL)
	{
		become_standalone();
		return;
	}

	cluster = ant_copy_cluster(ant_require_node());
	member = ant_member_named(cluster, name);
	if (member != cluster->self)
		ant_require_active(cluster);
	if (member == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("the cluster has no node \"%s\"", name),
				errhint("The view ant_nodes lists its nodes."));

	if (member == cluster->self)
	{
		if (member->state == ANT_MEMBER_LEFT || ant_next_peer(cluster, NULL) == NULL)
			become_standalone();
		else
			resign(force);
	}
	else if (force)
		ant_expel(name);
	else if (member->state == ANT_MEMBER_JOINING)
		turn_away(name);
	else
		ask_to_resign(cluster, member);
}
