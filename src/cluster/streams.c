/*
 * streams.c
 *		Keeping the worker's streams open, and in line with the members.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "replication/origin.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "cluster/grant.h"
#include "cluster/origin.h"
#include "cluster/progress.h"
#include "cluster/standing.h"
#include "cluster/streams.h"

typedef struct Visit
{
	AntStream *stream;
	TimestampTz now;
} Visit;

AntStream *
ant_next_stream(AntStream *after)
{
	AntStream *end = ant_worker.streams + ANT_MAX_NODES;

	for (AntStream *stream = after ? after + 1 : ant_worker.streams; stream < end; stream++)
		if (stream->serial != 0)
			return stream;
	return NULL;
}

AntStream *
ant_stream_of(int32 serial)
{
	foreach_stream(stream) if (stream->serial == serial) return stream;
	return NULL;
}

/* Tells ant_nodes, and the log if it is news. */
static void
show_link(const AntStream *stream, bool connected, const char *error)
{
	AntPeer *peer = stream->peer;

	if (peer->connected == connected && strcmp(peer->stream_error, error) == 0)
		return;
	if (connected)
		ereport(LOG, errmsg("receiving the stream of node \"%s\"", stream->link.name));
	else if (error[0] != '\0')
		ereport(LOG, errmsg_internal("%s", error));

	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	peer->connected = connected;
	strlcpy(peer->stream_error, error, sizeof(peer->stream_error));
	LWLockRelease(ant_nodes_lock);
}

/* What an earlier worker knew of the same member stays. */
static void
assign_peer(int number, int32 serial)
{
	AntPeer *peers = ant_worker.node->peers;
	AntPeer *peer = &peers[number];

	if (pg_atomic_read_u32(&peer->serial) == (uint32) serial)
		return;
	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	pg_atomic_write_u64(&peer->delivered, InvalidXLogRecPtr);
	pg_atomic_write_u32(&peer->serial, serial);
	memset(&peer->position, 0, sizeof(AntPeer) - offsetof(AntPeer, position));
	for (int other = 0; other < ANT_MAX_NODES; other++)
		peers[other].reported[number] = InvalidXLogRecPtr;
	LWLockRelease(ant_nodes_lock);
}

static void
open_stream(AntStream *stream, const AntCluster *cluster, const AntMember *member)
{
	AntLink *link = &stream->link;

	stream->serial = member->serial;
	stream->number = member->number;
	stream->state = member->state;
	stream->peer = &ant_worker.node->peers[member->number];
	stream->origin = ant_origin_of(cluster, member);
	stream->position = replorigin_get_progress(stream->origin, true);
	stream->inbox.key = (AntSealKey){ant_worker.sender.secret, member->serial};
	stream->inbox.received = stream->position;

	link->name = MemoryContextStrdup(TopMemoryContext, member->name);
	link->dsn = MemoryContextStrdup(TopMemoryContext, member->dsn);
	link->slot =
		MemoryContextStrdup(TopMemoryContext, ant_slot_name(cluster, member, cluster->self));

	assign_peer(member->number, member->serial);
	ant_atomic_raise(&stream->peer->delivered, stream->position);
	ant_publish_position(stream);
}

static void
stop_reading(AntStream *stream)
{
	ant_link_close(&stream->link, &stream->inbox);
	ant_inbox_reset(&stream->inbox, stream->position);
	stream->obstacle = (AntObstacle){0};
	show_link(stream, false, "");
}

static void
close_stream(AntStream *stream)
{
	AntSpool empty;

	stop_reading(stream);
	ant_release_reservations((AntClaim){stream->serial});
	pfree(stream->link.name);
	pfree(stream->link.dsn);
	pfree(stream->link.slot);
	empty = stream->inbox.frames;
	*stream = (AntStream){.inbox.frames = empty};
}

/* True if it had to be changed. */
static bool
follow_member(AntStream *stream, const AntCluster *cluster, const AntMember *member)
{
	if (member == NULL ? stream->serial == 0
					   : stream->serial == member->serial && stream->state == member->state)
		return false;

	if (stream->serial != 0 && (member == NULL || member->serial != stream->serial))
		close_stream(stream);
	if (member == NULL)
		return true;
	if (stream->serial == 0)
		open_stream(stream, cluster, member);
	else if (member->state == ANT_MEMBER_LEAVING)
		stop_reading(stream);
	stream->state = member->state;
	return true;
}

void
ant_follow_members(const AntCluster *cluster)
{
	static bool followed;
	bool changed = !followed;

	for (int number = 0; number < ANT_MAX_NODES; number++)
	{
		const AntMember *member = cluster->members[number];

		changed |= follow_member(&ant_worker.streams[number], cluster,
								 member == cluster->self ? NULL : member);
		if (member == NULL)
			assign_peer(number, 0);
	}
	if (changed)
	{
		ant_forget_former_members(cluster);
		ant_note_progress();
	}
	followed = true;
}

static void
exchange(void *arg)
{
	const Visit *visit = arg;
	AntStream *stream = visit->stream;
	AntLink *link = &stream->link;

	ant_link_pump(link, &stream->inbox, visit->now);
	ant_link_acknowledge(link, &stream->inbox, stream->position, stream->stored_at, visit->now);
	if (ant_link_is_silent(link, visit->now))
		show_link(stream, false, psprintf("node \"%s\" does not answer", link->name));
	else if (ant_link_is_sound(link, visit->now))
		show_link(stream, true, "");
}

static void
check_standing(void *arg)
{
	const AntStream *stream = arg;
	const AntMember *member;

	ant_begin_step();
	member = ant_member_with_serial(ant_cluster(), stream->serial);
	if (member != NULL)
		ant_check_standing(member);
	ant_commit_step();
}

void
ant_tend_stream(AntStream *stream, TimestampTz now)
{
	Visit visit = {stream, now};
	const ErrorData *error;
	char text[ANT_ERROR_LENGTH];

	if (stream->state != ANT_MEMBER_ACTIVE || (error = ant_catch(exchange, &visit)) == NULL)
		return;
	ant_link_close(&stream->link, &stream->inbox);
	ant_word_error(error, text);
	show_link(stream, false, text);

	/* If it can't tell us why it has no slot for us, we shall ask again. */
	if (error->sqlerrcode == ERRCODE_UNDEFINED_OBJECT)
		(void) ant_catch(check_standing, stream);
}

static WaitEventSet *
make_event_set(void)
{
	WaitEventSet *set = CreateWaitEventSet(TopMemoryContext, ANT_MAX_NODES + 2);

	AddWaitEventToSet(set, WL_LATCH_SET, PGINVALID_SOCKET, MyLatch, NULL);
	AddWaitEventToSet(set, WL_EXIT_ON_PM_DEATH, PGINVALID_SOCKET, NULL, NULL);
	foreach_stream(stream) if (stream->link.awaited != 0) AddWaitEventToSet(
		set, stream->link.awaited, PQsocket(stream->link.conn), NULL, &stream->link);
	return set;
}

void
ant_await_streams(int timeout_ms)
{
	static WaitEventSet *set;
	static uint64 set_made_at;
	WaitEvent events[ANT_MAX_NODES + 2];
	int count;

	if (set == NULL || set_made_at != ant_links_changed)
	{
		if (set != NULL)
			FreeWaitEventSet(set);
		set = make_event_set();
		set_made_at = ant_links_changed;
	}

	/* A latch that is set would hide the sockets, and a busy node sets it all the time. */
	if (MyLatch->is_set)
	{
		ResetLatch(MyLatch);
		timeout_ms = 0;
	}
	count = WaitEventSetWait(set, timeout_ms, events, lengthof(events), PG_WAIT_EXTENSION);
	ResetLatch(MyLatch);
	for (int i = 0; i < count; i++)
		if (events[i].user_data != NULL)
			((AntLink *) events[i].user_data)->ready = true;
}
