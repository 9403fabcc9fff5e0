/*
 * progress.c
 *		Telling the backends and the peers how far the worker has got.
 *
 * A report goes down this node's stream, behind the commits that it speaks of.  So
 * what a peer reads there has been flushed, and survives a crash here.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "utils/timestamp.h"

#include "cluster/park.h"
#include "cluster/progress.h"

/* In milliseconds. */
#define REPORT_INTERVAL 200

static bool has_news;
static bool is_asked;
static TimestampTz reported_at;

void
ant_note_progress(void)
{
	has_news = true;
}

void
ant_publish_position(AntStream *stream)
{
	AntPeer *peer = stream->peer;
	XLogRecPtr applied = stream->position;
	const char *error = "";
	dlist_iter iter;

	dlist_foreach(iter, &ant_parked)
	{
		const AntParked *parked = ant_parked_at(iter);

		if (parked->sender != stream->serial)
			continue;
		applied = Min(applied, parked->lsn - 1);
		error = parked->obstacle.error;
		if (error[0] != '\0')
			break;
	}
	if (error[0] == '\0')
		error = stream->obstacle.error;

	/* Only this process writes these. */
	if (peer->position == stream->position && peer->applied == applied &&
		strcmp(peer->replay_error, error) == 0)
		return;
	has_news |= strcmp(peer->replay_error, error) != 0;
	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	peer->position = stream->position;
	peer->applied = applied;
	strlcpy(peer->replay_error, error, sizeof(peer->replay_error));
	LWLockRelease(ant_nodes_lock);
	ConditionVariableBroadcast(&ant_worker.node->changed);
}

void
ant_report_progress(TimestampTz now)
{
	AntMessage report;
	XLogRecPtr end;

	if (!is_asked && !(has_news && TimestampDifferenceExceeds(reported_at, now, REPORT_INTERVAL)))
		return;

	report = (AntMessage){.type = ANT_MESSAGE_PROGRESS};
	report.positions[report.npositions++] =
		(AntPosition){ant_worker.sender.serial, pg_atomic_read_u64(&ant_worker.node->committed)};
	foreach_stream(stream) report.positions[report.npositions++] = (AntPosition){
		stream->serial, stream->peer->applied, stream->ping, stream->peer->replay_error[0] != '\0'};

	end = ant_send(&ant_worker.sender, &report);
	if (is_asked)
		XLogFlush(end);
	else
		XLogSetAsyncXactLSN(end);
	has_news = is_asked = false;
	reported_at = now;
}

void
ant_receive_ping(AntStream *stream, int64 stamp)
{
	stream->ping = Max(stream->ping, stamp);
	is_asked = true;
}

void
ant_receive_progress(const AntStream *stream, const AntMessage *message)
{
	AntNode *node = ant_worker.node;
	AntPeer *peer = stream->peer;

	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	for (int i = 0; i < message->npositions; i++)
	{
		const AntPosition *position = &message->positions[i];
		const AntStream *subject = ant_stream_of(position->serial);
		int number = subject ? subject->number : node->clock.number;

		if (position->serial == ant_worker.sender.serial)
		{
			peer->answered = Max(peer->answered, position->ping);
			peer->failing = position->failing;
		}
		else if (subject == NULL)
			continue;
		peer->reported[number] = Max(peer->reported[number], position->lsn);
	}
	LWLockRelease(ant_nodes_lock);
	ConditionVariableBroadcast(&node->changed);
}

/* Keeps the samples that some peer hasn't passed, or every other one if they are too many. */
static void
drop_samples(AntNode *node)
{
	XLogRecPtr passed = PG_UINT64_MAX;
	int stride = node->nsamples == ANT_LAG_SAMPLES ? 2 : 1;
	int kept = 0;

	foreach_stream(stream) passed = Min(passed, stream->peer->reported[node->clock.number]);
	for (int i = 0; i < node->nsamples; i += stride)
		if (node->samples[i].lsn > passed)
			node->samples[kept++] = node->samples[i];
	node->nsamples = kept;
}

void
ant_sample_commits(TimestampTz now)
{
	static XLogRecPtr sampled;
	AntNode *node = ant_worker.node;
	XLogRecPtr committed = pg_atomic_read_u64(&node->committed);

	if (committed == sampled)
		return;
	sampled = committed;
	LWLockAcquire(ant_nodes_lock, LW_EXCLUSIVE);
	drop_samples(node);
	node->samples[node->nsamples++] = (AntLagSample){committed, now};
	LWLockRelease(ant_nodes_lock);
}
