/*
 * link.c
 *		The connection over which a peer's stream arrives.
 *
 * This is the client's side of the streaming replication protocol.  One worker
 * serves all peers, so each function does what can be done without waiting.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "libpq/pqformat.h"
#include "mb/pg_wchar.h"
#include "storage/latch.h"
#include "utils/timestamp.h"

#include "cluster/link.h"

/* All in milliseconds. */
#define FIRST_BACKOFF 50
#define LAST_BACKOFF 1000
#define PROBATION 200
#define ACKNOWLEDGE_INTERVAL 100
#define HEARTBEAT_INTERVAL 1000
#define SILENCE 5000
#define CONNECT_TIMEOUT 10000
#define RECEIVE_TIMEOUT 30000

/* A sender that can't hear us holds its slot, and any shutdown of its server, for this long. */
#define SENDER_OPTIONS "-c wal_sender_timeout=10s"

uint64 ant_links_changed;

/* What libpq has handed us last.  Kept here, so that an error doesn't leak it. */
static PGresult *result;
static char *packet;

static void
await_events(AntLink *link, int events)
{
	if (link->awaited != events || link->phase == ANT_LINK_CONNECTING)
		ant_links_changed++;
	link->awaited = events;
}

void
ant_link_close(AntLink *link, AntInbox *inbox)
{
	if (link->phase == ANT_LINK_STREAMING &&
		TimestampDifferenceExceeds(link->streaming_since, GetCurrentTimestamp(), LAST_BACKOFF))
		link->backoff_ms = 0;
	PQfinish(link->conn);
	link->conn = NULL;
	link->phase = ANT_LINK_DOWN;
	link->ready = false;
	link->heard_at = GetCurrentTimestamp();
	link->backoff_ms = Min(Max(2 * link->backoff_ms, FIRST_BACKOFF), LAST_BACKOFF);
	await_events(link, 0);
	ant_inbox_break_off(inbox);
}

static void raise_failure(const AntLink *link, const char *reason) pg_attribute_noreturn();

static void
raise_failure(const AntLink *link, const char *reason)
{
	if (reason == NULL)
		reason = pchomp(PQerrorMessage(link->conn));
	ereport(ERROR, errcode(ERRCODE_CONNECTION_FAILURE),
			link->phase == ANT_LINK_CONNECTING
				? errmsg("could not connect to node \"%s\": %s", link->name, reason)
				: errmsg("lost the connection to node \"%s\": %s", link->name, reason));
}

/* The sender has answered with something other than its stream. */
static void
raise_refusal(const AntLink *link)
{
	const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
	const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
	int code = state != NULL && strlen(state) == 5
				   ? MAKE_SQLSTATE(state[0], state[1], state[2], state[3], state[4])
				   : ERRCODE_CONNECTION_FAILURE;

	if (code == ERRCODE_UNDEFINED_OBJECT || code == ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE)
		ereport(ERROR, errcode(code),
				errmsg("node \"%s\" cannot send its stream: %s", link->name, message),
				errhint("If the slot is gone or lost, remove one of the two nodes with "
						"ant_leave(..., force => true) and join it again."));
	raise_failure(link, message ? message : "it ended the stream");
}

static void
ignore_notice(void *arg, const char *message)
{
}

static void
begin_connecting(AntLink *link, TimestampTz now)
{
	const char *const keys[] = {"options",		   "dbname",		   "replication",
								"client_encoding", "application_name", NULL};
	const char *const values[] = {SENDER_OPTIONS, link->dsn, "database", GetDatabaseEncodingName(),
								  link->slot,	  NULL};

	link->phase = ANT_LINK_CONNECTING;
	link->heard_at = now;
	link->conn = PQconnectStartParams(keys, values, true);
	if (PQstatus(link->conn) == CONNECTION_BAD)
		raise_failure(link, NULL);
	PQsetNoticeProcessor(link->conn, ignore_notice, NULL);
	await_events(link, WL_SOCKET_WRITEABLE);
}

static void
go_on_connecting(AntLink *link, const AntInbox *inbox)
{
	PostgresPollingStatusType status = PQconnectPoll(link->conn);

	if (status == PGRES_POLLING_FAILED)
		raise_failure(link, NULL);
	await_events(link, status == PGRES_POLLING_WRITING ? WL_SOCKET_WRITEABLE : WL_SOCKET_READABLE);
	if (status != PGRES_POLLING_OK)
		return;

	if (!PQsendQuery(link->conn,
					 psprintf("START_REPLICATION SLOT %s LOGICAL %X/%X (proto_version '1',"
							  " publication_names '" ANT_PUBLICATION "', messages 'true')",
							  link->slot, LSN_FORMAT_ARGS(inbox->received))) ||
		PQsetnonblocking(link->conn, true) != 0)
		raise_failure(link, NULL);
	link->phase = ANT_LINK_STARTING;
}

static ExecStatusType
fetch_result(const AntLink *link)
{
	PQclear(result);
	result = PQgetResult(link->conn);
	return PQresultStatus(result);
}

static void
go_on_starting(AntLink *link, TimestampTz now)
{
	if (!PQconsumeInput(link->conn))
		raise_failure(link, NULL);
	if (PQisBusy(link->conn))
		return;
	if (fetch_result(link) != PGRES_COPY_BOTH)
		raise_refusal(link);
	link->phase = ANT_LINK_STREAMING;
	link->streaming_since = now;
}

static void
send_status(AntLink *link, const AntInbox *inbox, XLogRecPtr flushed, bool wants_reply,
			TimestampTz now)
{
	StringInfoData status;

	initStringInfo(&status);
	pq_sendbyte(&status, 'r');
	pq_sendint64(&status, inbox->received);
	pq_sendint64(&status, flushed);
	pq_sendint64(&status, flushed);
	pq_sendint64(&status, now);
	pq_sendbyte(&status, wants_reply);
	if (PQputCopyData(link->conn, status.data, status.len) < 0 || PQflush(link->conn) < 0)
		raise_failure(link, NULL);
	link->spoke_at = now;
}

static void
take_packet(AntLink *link, AntInbox *inbox, int length, TimestampTz now)
{
	StringInfoData in = {.data = packet, .len = length, .maxlen = length};
	int kind = pq_getmsgbyte(&in);
	XLogRecPtr lsn = pq_getmsgint64(&in);

	(void) pq_getmsgint64(&in);
	if (kind == 'w')
	{
		(void) pq_getmsgint64(&in);
		ant_inbox_receive(inbox, &in);
		return;
	}
	ant_inbox_skip_to(inbox, lsn);

	/*
	 * A sender that is shutting down waits until all is flushed here, or, if we don't
	 * say what is, until all is received.  It must not have to wait for a third node.
	 */
	if (pq_getmsgbyte(&in))
		send_status(link, inbox, InvalidXLogRecPtr, false, now);
}

static void
receive(AntLink *link, AntInbox *inbox, TimestampTz now)
{
	bool readable = link->ready;

	while (!ant_inbox_is_full(inbox))
	{
		int length;

		PQfreemem(packet);
		length = PQgetCopyData(link->conn, &packet, true);
		if (length > 0)
		{
			take_packet(link, inbox, length, now);
			link->heard_at = now;
			continue;
		}
		if (length == -1 && !PQisBusy(link->conn) && fetch_result(link) == PGRES_FATAL_ERROR)
			raise_refusal(link);
		if (length == -1)
			raise_failure(link, "it ended the stream");
		if (length < 0 || (readable && !PQconsumeInput(link->conn)))
			raise_failure(link, NULL);
		if (!readable)
			break;
		readable = false;
	}
	await_events(link, ant_inbox_is_full(inbox) ? 0 : WL_SOCKET_READABLE);
}

static bool
is_older(TimestampTz time, TimestampTz now, int ms)
{
	return TimestampDifferenceExceeds(time, now, ms);
}

void
ant_link_pump(AntLink *link, AntInbox *inbox, TimestampTz now)
{
	if (link->phase == ANT_LINK_DOWN)
	{
		if (!ant_inbox_is_full(inbox) && is_older(link->heard_at, now, link->backoff_ms))
			begin_connecting(link, now);
		return;
	}

	if (link->ready && link->phase == ANT_LINK_CONNECTING)
		go_on_connecting(link, inbox);
	else if (link->ready && link->phase == ANT_LINK_STARTING)
		go_on_starting(link, now);
	if (link->phase == ANT_LINK_STREAMING)
		receive(link, inbox, now);

	/* A sender can't shut down while it has something to send that nobody reads. */
	if (ant_inbox_is_full(inbox) && is_older(link->heard_at, now, SILENCE))
		ant_link_close(link, inbox);
	else if (!link->ready &&
			 is_older(link->heard_at, now,
					  link->phase == ANT_LINK_STREAMING ? RECEIVE_TIMEOUT : CONNECT_TIMEOUT))
		raise_failure(link, "it does not answer");
	link->ready = false;
}

void
ant_link_acknowledge(AntLink *link, const AntInbox *inbox, XLogRecPtr position,
					 XLogRecPtr stored_at, TimestampTz now)
{
	XLogRecPtr flushed = link->acknowledged;

	if (link->phase != ANT_LINK_STREAMING || !is_older(link->spoke_at, now, ACKNOWLEDGE_INTERVAL))
		return;
	if (link->candidate_stored_at <= GetFlushRecPtr(NULL))
	{
		flushed = stored_at <= GetFlushRecPtr(NULL) ? position : link->candidate;
		link->candidate = position;
		link->candidate_stored_at = stored_at;
	}
	if (flushed != link->acknowledged || is_older(link->spoke_at, now, HEARTBEAT_INTERVAL))
		send_status(link, inbox, flushed, is_older(link->heard_at, now, HEARTBEAT_INTERVAL), now);
	link->acknowledged = flushed;
}

bool
ant_link_is_sound(const AntLink *link, TimestampTz now)
{
	return link->phase == ANT_LINK_STREAMING &&
		   (link->backoff_ms == 0 || is_older(link->streaming_since, now, PROBATION));
}

bool
ant_link_is_silent(const AntLink *link, TimestampTz now)
{
	return link->awaited != 0 && is_older(link->heard_at, now, SILENCE);
}
