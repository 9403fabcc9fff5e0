/*
 * sync.c
 *		Waiting until nodes have applied what others have committed.
 *
 * What is waited for is a cut: a position in the stream of each member.  A token is a
 * cut as text: a version, the cluster's id, and for each member its serial and position.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "utils/inval.h"
#include "utils/timestamp.h"

#include "cluster/control.h"
#include "cluster/roster.h"
#include "cluster/send.h"
#include "cluster/sync.h"

#define TOKEN_PREFIX "ant1"

/* A peer that is behind is asked again after this many milliseconds, one that is mute later. */
#define PING_INTERVAL 10
#define PING_TIMEOUT 1000

typedef struct Cut
{
	int count;
	AntPosition positions[ANT_MAX_NODES];
} Cut;

typedef struct Wait
{
	AntNode *node;
	const AntCluster *cluster;
	TimestampTz start;
	int64 timeout_ms;
	int64 ping; /* the latest that we sent */
	TimestampTz pinged_at;
} Wait;

/* Who has yet to apply whose transactions.  With no sender, it has yet to answer. */
typedef struct Laggard
{
	const AntMember *member;
	const AntMember *sender;
} Laggard;

/* The worker may not have heard of a new member yet. */
static const AntPeer *
peer_of(const Wait *wait, const AntMember *member)
{
	static const AntPeer unknown;
	AntPeer *peer = &wait->node->peers[member->number];

	return pg_atomic_read_u32(&peer->serial) == (uint32) member->serial ? peer : &unknown;
}

/* The caller holds the lock. */
static const AntMember *
find_unapplied(const Wait *wait, const AntMember *member, const Cut *cut)
{
	for (int i = 0; i < cut->count; i++)
	{
		const AntMember *sender = ant_member_with_serial(wait->cluster, cut->positions[i].serial);

		if (sender != NULL && sender != member &&
			cut->positions[i].lsn > (member == wait->cluster->self
										 ? peer_of(wait, sender)->applied
										 : peer_of(wait, member)->reported[sender->number]))
			return sender;
	}
	return NULL;
}

static void raise_timeout(Laggard laggard) pg_attribute_noreturn();

static void
raise_timeout(Laggard laggard)
{
	ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE),
			laggard.sender == NULL
				? errmsg("timed out waiting for node \"%s\" to answer", laggard.member->name)
				: errmsg("timed out waiting for node \"%s\" to apply the calls of node \"%s\"",
						 laggard.member->name, laggard.sender->name),
			errhint("Look at ant_nodes and ant_queue, on both nodes."));
}

/* True if the members have changed. */
static bool
reread_members(Wait *wait)
{
	const AntCluster *before = wait->cluster;

	AcceptInvalidationMessages();
	wait->cluster = ant_require_node();
	if (wait->cluster->self->state == ANT_MEMBER_LEFT)
		ant_require_active(wait->cluster);
	return wait->cluster != before;
}

static void
sleep_or_fail(Wait *wait, Laggard laggard)
{
	if (!ant_await_news(wait->node, wait->start, wait->timeout_ms))
		raise_timeout(laggard);
	reread_members(wait);
}

static Wait
begin_wait(const AntCluster *cluster, int64 timeout_ms)
{
	TimestampTz start = GetCurrentTimestamp();

	return (Wait){ant_node(cluster), cluster, start, timeout_ms};
}

static void
await_here(Wait *wait, const Cut *cut)
{
	for (;;)
	{
		Laggard laggard = {wait->cluster->self};

		LWLockAcquire(ant_nodes_lock, LW_SHARED);
		laggard.sender = find_unapplied(wait, laggard.member, cut);
		LWLockRelease(ant_nodes_lock);

		/* What has just been applied may have admitted a member that the cut names. */
		if (laggard.sender != NULL)
			sleep_or_fail(wait, laggard);
		else if (!reread_members(wait))
			break;
	}
	ConditionVariableCancelSleep();
}

static void
ping(Wait *wait)
{
	AntMessage message = {.type = ANT_MESSAGE_PING};
	AntSender sender;

	ant_sender_init(&sender, wait->node, wait->cluster);
	wait->ping = message.ticket.stamp = ant_clock_draw(&wait->node->clock);
	wait->pinged_at = GetCurrentTimestamp();
	XLogFlush(ant_send(&sender, &message));
}

/* A peer that hasn't answered the first ping, or has yet to apply the cut. */
static Laggard
find_laggard(const Wait *wait, int64 first_ping, const Cut *cut, bool *has_answered)
{
	Laggard laggard = {0};

	LWLockAcquire(ant_nodes_lock, LW_SHARED);
	foreach_peer(peer, wait->cluster)
	{
		int64 answered = peer_of(wait, peer)->answered;
		const AntMember *sender = answered < first_ping ? NULL : find_unapplied(wait, peer, cut);

		/* A node that is away holds up the others, so it is the one to name. */
		if (peer->state == ANT_MEMBER_ACTIVE && (answered < first_ping || sender != NULL) &&
			(laggard.member == NULL || !peer_of(wait, peer)->connected))
		{
			laggard = (Laggard){peer, sender};
			*has_answered = answered >= wait->ping;
		}
	}
	LWLockRelease(ant_nodes_lock);
	return laggard;
}

static void
await_peers(Wait *wait, int64 first_ping, const Cut *cut)
{
	bool has_answered = false;
	Laggard laggard;

	while ((laggard = find_laggard(wait, first_ping, cut, &has_answered)).member != NULL)
	{
		int interval = has_answered ? PING_INTERVAL : PING_TIMEOUT;

		if (TimestampDifferenceExceeds(wait->pinged_at, GetCurrentTimestamp(), interval))
			ping(wait);
		sleep_or_fail(wait, laggard);
	}
	ConditionVariableCancelSleep();
}

static void
add_position(Cut *cut, int32 serial, XLogRecPtr lsn)
{
	if (serial != 0 && lsn != InvalidXLogRecPtr && cut->count < ANT_MAX_NODES)
		cut->positions[cut->count++] = (AntPosition){serial, lsn};
}

/* The first answers say how far each peer has committed. */
void
ant_synchronize(int64 timeout_ms)
{
	const AntCluster *cluster = ant_cluster();
	Cut cut = {0};
	int64 first_ping;
	Wait wait;

	if (cluster == NULL)
		return;
	ant_require_active(cluster);
	wait = begin_wait(cluster, timeout_ms);
	add_position(&cut, cluster->self->serial, pg_atomic_read_u64(&wait.node->committed));
	ping(&wait);
	first_ping = wait.ping;
	await_peers(&wait, first_ping, &(Cut){0});

	LWLockAcquire(ant_nodes_lock, LW_SHARED);
	foreach_peer(peer, wait.cluster)
	{
		if (peer->state == ANT_MEMBER_ACTIVE)
			add_position(&cut, peer->serial, peer_of(&wait, peer)->reported[peer->number]);
	}
	LWLockRelease(ant_nodes_lock);
	await_here(&wait, &cut);
	await_peers(&wait, first_ping, &cut);
}

char *
ant_make_token(void)
{
	const AntCluster *cluster = ant_cluster();
	StringInfoData token;
	AntNode *node;
	XLogRecPtr committed;
	Cut cut = {0};

	if (cluster == NULL)
		return pstrdup(TOKEN_PREFIX "-0");
	node = ant_node(cluster);
	committed = pg_atomic_read_u64(&node->committed);
	if (cluster->self->state != ANT_MEMBER_JOINING)
		add_position(&cut, cluster->self->serial, committed);

	/* An asynchronous commit hasn't been sent yet. */
	XLogFlush(committed);
	for (AntPeer *peer = node->peers; peer < node->peers + ANT_MAX_NODES; peer++)
		add_position(&cut, (int32) pg_atomic_read_u32(&peer->serial),
					 pg_atomic_read_u64(&peer->delivered));

	initStringInfo(&token);
	appendStringInfo(&token, TOKEN_PREFIX "-%x", cluster->id);
	for (int i = 0; i < cut.count; i++)
		appendStringInfo(&token, "-%x-%llx", cut.positions[i].serial,
						 (unsigned long long) cut.positions[i].lsn);
	return token.data;
}

static void
check_token(bool valid)
{
	if (!valid)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("invalid token"),
				errhint("Pass the result of ant_token() unchanged."));
}

static uint64
read_number(const char **next, size_t max_digits)
{
	size_t digits = **next == '-' ? strspn(*next + 1, "0123456789abcdef") : 0;
	const char *start = *next + 1;

	check_token(digits > 0 && digits <= max_digits);
	*next = start + digits;
	return strtou64(start, NULL, 16);
}

void
ant_await_token(const char *token, int64 timeout_ms)
{
	const AntCluster *cluster = ant_cluster();
	Cut cut = {0};
	uint64 cluster_id;
	Wait wait;

	check_token(strncmp(token, TOKEN_PREFIX, strlen(TOKEN_PREFIX)) == 0);
	token += strlen(TOKEN_PREFIX);
	cluster_id = read_number(&token, 8);
	while (*token != '\0')
	{
		int32 serial = (int32) read_number(&token, 8);

		check_token(cut.count < ANT_MAX_NODES);
		add_position(&cut, serial, read_number(&token, 16));
	}
	if (cluster_id != (cluster ? cluster->id : 0))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("the token is from another cluster"),
				errhint("Check which database this connection has reached."));
	if (cluster == NULL)
		return;
	wait = begin_wait(cluster, timeout_ms);
	await_here(&wait, &cut);
}
