/*
 * expel.c
 *		Removing a node without its help.
 *
 * A fence would need its grant, so each survivor is told directly, in three rounds.
 *
 * 1. Leaving.  The survivor stops reading the node.  It keeps the node's reservations
 *    and still awaits its grants, so no call can pass one that is yet to be relayed.
 * 2. Relay.  What each survivor has of the node's stream is now fixed.  The one that
 *    has the most gives it to the others.
 * 3. Left.  The reservations are released, and the slots dropped.
 *
 * No survivor enters a round before all have finished the one before, and each round
 * can be repeated.  So after a failure, any node can start again from the top.  That is
 * also how several dead nodes go: the call for the last of them finishes all.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "catalog/compat.h"
#include "catalog/subtransaction.h"
#include "cluster/leave.h"
#include "cluster/roster.h"
#include "cluster/standing.h"

typedef struct Survivor
{
	const AntCluster *cluster;
	AntMember *member;
	AntRemote *remote;
	ErrorData *failure; /* why there is no connection */
} Survivor;

typedef struct Expulsion
{
	const AntCluster *cluster;
	int32 serial;	 /* of the member to go */
	List *roster;	 /* AntMember, each in the furthest state that anyone knows it in */
	List *survivors; /* Survivor */
} Expulsion;

static AntMember *
find_member(const List *roster, int32 serial)
{
	foreach_ptr(AntMember, member, roster)
		if (member->serial == serial)
			return member;
	return NULL;
}

/* That a node takes itself to be leaving is not yet its peers' business. */
static void
merge_roster(Expulsion *expulsion, const List *roster, int32 source)
{
	foreach_ptr(AntMember, news, roster)
	{
		AntMember *known = find_member(expulsion->roster, news->serial);

		if (known == NULL)
			expulsion->roster = lappend(expulsion->roster, news);
		else if (news->serial != source || news->state == ANT_MEMBER_LEFT)
			known->state = Max(known->state, news->state);
	}
}

static void
connect_survivor(void *arg)
{
	Survivor *survivor = arg;

	survivor->remote = ant_connect_member(survivor->cluster, survivor->member);
}

static AntMember *
next_to_ask(const Expulsion *expulsion)
{
	foreach_ptr(AntMember, member, expulsion->roster)
	{
		bool asked = false;

		foreach_ptr(Survivor, survivor, expulsion->survivors)
			asked |= survivor->member == member;
		if (!asked && member->state == ANT_MEMBER_ACTIVE && member->serial != expulsion->serial)
			return member;
	}
	return NULL;
}

static void
gather_survivors(Expulsion *expulsion)
{
	AntMember *member;
	ListCell *cell;

	while ((member = next_to_ask(expulsion)) != NULL)
	{
		Survivor *survivor = palloc_object(Survivor);

		*survivor = (Survivor){expulsion->cluster, member};
		survivor->failure = ant_try(connect_survivor, survivor);
		if (survivor->failure == NULL)
			merge_roster(expulsion, ant_roster_of(survivor->remote), member->serial);
		else if (survivor->failure->sqlerrcode == ERRCODE_QUERY_CANCELED)
			ReThrowError(survivor->failure);
		expulsion->survivors = lappend(expulsion->survivors, survivor);
	}
	foreach(cell, expulsion->survivors)
		if (((Survivor *) lfirst(cell))->member->state != ANT_MEMBER_ACTIVE)
			expulsion->survivors = foreach_delete_current(expulsion->survivors, cell);
}

/* A node that has been removed, and hasn't heard yet, must not remove others. */
static void
check_own_standing(const Expulsion *expulsion)
{
	AntCluster known = *expulsion->cluster;

	known.self = find_member(expulsion->roster, known.self->serial);
	if (known.self->serial != expulsion->serial)
		ant_require_active(&known);
}

static void
announce(const Expulsion *expulsion)
{
	foreach_ptr(Survivor, survivor, expulsion->survivors)
	{
		if (survivor->remote == NULL)
			continue;
		ant_ask(survivor->remote, "BEGIN", NULL);
		foreach_ptr(AntMember, member, expulsion->roster)
			if (member->state >= ANT_MEMBER_LEAVING)
				ant_ask(survivor->remote, "SELECT ant_note_member($1, $2, $3, $4, $5)",
						ant_member_as_params(member));
		ant_ask(survivor->remote, "COMMIT", NULL);
		ant_ask(survivor->remote, "SELECT ant_settle()", NULL);
	}
}

static void
require_all(const Expulsion *expulsion, const char *name)
{
	foreach_ptr(Survivor, survivor, expulsion->survivors)
		if (survivor->failure != NULL)
			ereport(ERROR, errcode(ERRCODE_CONNECTION_FAILURE),
					errmsg("cannot finish removing node \"%s\" without node \"%s\"", name,
						   survivor->member->name),
					errdetail_internal("%s", survivor->failure->detail
												 ? survivor->failure->detail
												 : survivor->failure->message),
					errhint("Call this again when that node is back.  If it is gone for good too, "
							"CALL ant_leave(%s, force => true) removes both.",
							quote_literal_cstr(survivor->member->name)));
}

static void
pass_history(AntRemote *from, AntRemote *to, const char *serial)
{
	const char *statement;

	ant_ask_begin(from,
				  "SELECT format('INSERT INTO ant_relayed VALUES (%s, %L, %s, decode(%L, ''hex''))"
				  " ON CONFLICT DO NOTHING', sender, position, part, encode(data, 'hex'))"
				  " FROM ant_history WHERE sender = $1",
				  ANT_PARAMS(serial));
	ant_ask(to, "BEGIN", NULL);
	while ((statement = ant_ask_next(from)) != NULL)
		ant_ask(to, statement, NULL);
	ant_ask(to, "COMMIT", NULL);
}

static void
relay(const Expulsion *expulsion, const AntMember *gone)
{
	const char *serial = ant_int_param(gone->serial);
	const Survivor *furthest = NULL;
	uint64 greatest = 0;

	foreach_ptr(Survivor, survivor, expulsion->survivors)
	{
		const char *end = ant_first_value(
			ant_ask(survivor->remote,
					"SELECT coalesce(max(position) - '0/0', 0) FROM ant_history WHERE sender = $1",
					ANT_PARAMS(serial)));

		if (strtou64(end, NULL, 10) > greatest)
		{
			greatest = strtou64(end, NULL, 10);
			furthest = survivor;
		}
	}
	foreach_ptr(Survivor, survivor, expulsion->survivors)
		if (furthest != NULL && survivor != furthest)
			pass_history(furthest->remote, survivor->remote, serial);
}

static void
await_delivery(const Expulsion *expulsion)
{
	foreach_ptr(Survivor, survivor, expulsion->survivors)
		ant_ask(survivor->remote, "SELECT ant_settle()", NULL);
	foreach_ptr(Survivor, survivor, expulsion->survivors)
		while (ant_ask(survivor->remote, "SELECT FROM ant_relayed LIMIT 1", NULL) != NIL)
			ant_pause();
}

void
ant_expel(const char *name)
{
	Expulsion expulsion = {ant_copy_cluster(ant_cluster())};

	expulsion.serial = ant_member_named(expulsion.cluster, name)->serial;
	expulsion.roster = ant_roster_of(NULL);
	gather_survivors(&expulsion);
	check_own_standing(&expulsion);

	/* A joiner is no survivor, and yet may have read more of the stream than any. */
	foreach_ptr(AntMember, member, expulsion.roster)
		if (member->serial == expulsion.serial || member->state == ANT_MEMBER_JOINING)
			member->state = Max(member->state, ANT_MEMBER_LEAVING);
	announce(&expulsion);
	require_all(&expulsion, name);

	foreach_ptr(AntMember, member, expulsion.roster)
		if (member->state == ANT_MEMBER_LEAVING)
			relay(&expulsion, member);
	await_delivery(&expulsion);

	foreach_ptr(AntMember, member, expulsion.roster)
		if (member->state == ANT_MEMBER_LEAVING)
			member->state = ANT_MEMBER_LEFT;
	announce(&expulsion);
}
