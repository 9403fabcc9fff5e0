/*
 * deadlock.c
 *		Finding transactions that wait for each other, on any nodes.
 *
 * Each node tells the others who has been waiting there for a while, and for whom: in
 * the queue, for a grant, for a replay, or for one of PostgreSQL's locks.  So all see
 * much the same graph.  In each cycle they agree on one victim, which its own node
 * tells to give up.  Since the reports are of slightly different times, a cycle
 * counts only once it has been seen in several rounds.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "catalog/compat.h"
#include "cluster/deadlock.h"
#include "cluster/fence.h"
#include "cluster/park.h"

/* In milliseconds. */
#define ROUND 200
#define LONG_WAIT 200
#define REPORT_LIFETIME 3000
#define REPORT_INTERVAL 1000

#define ROUNDS_TO_CONVICT 3
#define MAX_REPORTED_EDGES 8192

typedef struct Report
{
	StringInfoData edges; /* encoded */
	TimestampTz time;
} Report;

/* A process of this server, and the name of its transaction. */
typedef struct Process
{
	int pid;
	int64 owner;
} Process;

typedef struct Graph
{
	List *edges;	 /* AntEdge */
	List *processes; /* Process */
} Graph;

/* By number, this node's own included. */
static Report reports[ANT_MAX_NODES];

static void
keep_report(int number, AntBytes edges, TimestampTz now)
{
	Report *report = &reports[number];
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	if (report->edges.data == NULL)
		initStringInfo(&report->edges);
	resetStringInfo(&report->edges);
	appendBinaryStringInfo(&report->edges, edges.data, (int) edges.length);
	report->time = now;
	MemoryContextSwitchTo(caller);
}

void
ant_receive_waits(const AntStream *stream, AntBytes edges, TimestampTz now)
{
	keep_report(stream->number, edges, now);
}

static void
add_edge(Graph *graph, AntEdge edge)
{
	graph->edges = lappend(graph->edges, memcpy(palloc_object(AntEdge), &edge, sizeof(edge)));
}

/* A transaction that has made no call has no stamp, and is named by its process. */
static int64
name_process(Graph *graph, int pid, int64 owner)
{
	Process *process;

	foreach_ptr(Process, known, graph->processes)
		if (known->pid == pid)
			return known->owner;
	process = palloc_object(Process);
	process->pid = pid;
	process->owner =
		owner != 0 ? owner : -(((int64) pid << ANT_NODE_BITS) | ant_worker.node->clock.number);
	graph->processes = lappend(graph->processes, process);
	return process->owner;
}

static void
add_queue_wait(Graph *graph, const AntQueued *entry, TimestampTz now)
{
	AntEdge edge = {entry->ticket.owner};

	if (entry->blocker == NULL || !TimestampDifferenceExceeds(entry->since, now, LONG_WAIT))
		return;
	edge.holder = entry->blocker->ticket.owner;
	if (entry->state != ANT_PARKED)
		edge.flags = ANT_EDGE_QUEUED | (entry->ticket.sequence > 0 ? ANT_EDGE_LATER : 0);
	add_edge(graph, edge);
}

static void
add_queue_waits(Graph *graph, TimestampTz now)
{
	AntQueue *queue = &ant_worker.node->queue;
	dlist_iter iter;

	LWLockAcquire(ant_queue_lock, LW_SHARED);
	for (int list = 0; list < ANT_QUEUE_LISTS; list++)
	{
		dlist_foreach(iter, &queue->lists[list])
		{
			const AntQueued *entry = ant_listed(iter);

			if (entry->state == ANT_RUNNING || entry->state == ANT_WAITING)
				name_process(graph, entry->ticket.pid, entry->ticket.owner);
			add_queue_wait(graph, entry, now);
		}
	}
	LWLockRelease(ant_queue_lock);
}

static void
add_obstacle(Graph *graph, const AntObstacle *obstacle)
{
	if (obstacle->holder != 0)
		add_edge(graph, (AntEdge){obstacle->owner, name_process(graph, obstacle->holder, 0),
								  ANT_EDGE_LOCK});
}

static void
add_own_waits(Graph *graph, TimestampTz now)
{
	dlist_iter iter;

	add_queue_waits(graph, now);
	dlist_foreach(iter, &ant_parked)
		add_obstacle(graph, &ant_parked_at(iter)->obstacle);
	foreach_stream(stream) add_obstacle(graph, &stream->obstacle);

	/* The list grows as we go. */
	for (int i = 0; i < list_length(graph->processes); i++)
	{
		const Process *process = list_nth(graph->processes, i);

		foreach_int(holder, ant_lock_holders(process->pid))
			add_edge(graph,
					 (AntEdge){process->owner, name_process(graph, holder, 0), ANT_EDGE_LOCK});
	}
}

static void
report_own_waits(const Graph *graph, TimestampTz now)
{
	int number = ant_worker.node->clock.number;
	const Report *last = &reports[number];
	int count = Min(list_length(graph->edges), MAX_REPORTED_EDGES);
	char *encoded = palloc((size_t) count * ANT_EDGE_LENGTH);
	AntMessage message = {.type = ANT_MESSAGE_WAITS, .body.data = encoded};
	size_t length = 0;

	for (int i = 0; i < count; i++)
		length += ant_encode_edge(list_nth(graph->edges, i), encoded + length);
	if (length == (size_t) last->edges.len &&
		(length == 0 || (memcmp(encoded, last->edges.data, length) == 0 &&
						 !TimestampDifferenceExceeds(last->time, now, REPORT_INTERVAL))))
		return;
	message.body.length = length;
	keep_report(number, message.body, now);
	XLogFlush(ant_send(&ant_worker.sender, &message));
}

static void
add_reported_waits(Graph *graph, const Report *report, TimestampTz now)
{
	if (TimestampDifferenceExceeds(report->time, now, REPORT_LIFETIME))
		return;
	for (int offset = 0; offset < report->edges.len; offset += ANT_EDGE_LENGTH)
	{
		AntEdge edge;

		if (ant_decode_edge((AntBytes){report->edges.data + offset, ANT_EDGE_LENGTH}, &edge) ==
			NULL)
			add_edge(graph, edge);
	}
}

/*
 * Which of two waiters would rather be the victim?  It must wait in a queue, since
 * nothing else can be told to give up.  A first call is spared where a later one can
 * be taken, and then the older transaction is.
 */
static bool
is_likelier_victim(const AntEdge *a, const AntEdge *b)
{
	int a_flags = a->flags & (ANT_EDGE_QUEUED | ANT_EDGE_LATER);
	int b_flags = b->flags & (ANT_EDGE_QUEUED | ANT_EDGE_LATER);

	return a_flags != b_flags ? a_flags > b_flags : a->waiter > b->waiter;
}

static int
compare_waiters(const ListCell *a, const ListCell *b)
{
	int64 one = ((const AntEdge *) lfirst(a))->waiter;
	int64 other = ((const AntEdge *) lfirst(b))->waiter;

	return (one > other) - (one < other);
}

/* Where a transaction's edges start, among those sorted by waiter. */
static int
first_edge_of(const List *edges, int64 waiter)
{
	int low = 0;
	int high = list_length(edges);

	while (low < high)
	{
		int middle = (low + high) / 2;

		if (((const AntEdge *) list_nth(edges, middle))->waiter < waiter)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Is this wait on a cycle that has no likelier victim? */
static bool
closes_cycle(const List *edges, AntEdge *wait)
{
	List *reached = list_make1(wait);
	Bitmapset *seen = NULL;

	for (int next = 0; next < list_length(reached); next++)
	{
		int64 holder = ((const AntEdge *) list_nth(reached, next))->holder;

		if (holder == wait->waiter)
			return true;
		for (int i = first_edge_of(edges, holder); i < list_length(edges); i++)
		{
			AntEdge *edge = list_nth(edges, i);

			if (edge->waiter != holder)
				break;
			if (!bms_is_member(i, seen) && !is_likelier_victim(edge, wait))
				reached = lappend(reached, edge);
			seen = bms_add_member(seen, i);
		}
	}
	return false;
}

static List *
find_suspects(Graph *graph)
{
	List *suspects = NIL;

	list_sort(graph->edges, compare_waiters);
	foreach_ptr(AntEdge, wait, graph->edges)
		if ((wait->flags & ANT_EDGE_QUEUED) &&
			ANT_STAMP_NODE(wait->waiter) == ant_worker.node->clock.number &&
			closes_cycle(graph->edges, wait))
			suspects = lappend(suspects, wait);
	return suspects;
}

static void
judge(const List *suspects)
{
	dlist_iter iter;

	LWLockAcquire(ant_queue_lock, LW_EXCLUSIVE);
	dlist_foreach(iter, &ant_worker.node->queue.lists[ANT_OWN_CALLS])
	{
		AntQueued *call = ant_listed(iter);
		bool suspected = false;

		foreach_ptr(AntEdge, wait, suspects)
			suspected |= call->state == ANT_WAITING && wait->waiter == call->ticket.owner;
		call->suspicions = suspected ? call->suspicions + 1 : 0;
		if (call->suspicions >= ROUNDS_TO_CONVICT)
		{
			call->deadlocked = true;
			SetLatch(call->latch);
		}
	}
	LWLockRelease(ant_queue_lock);
}

void
ant_check_for_deadlocks(TimestampTz now)
{
	static TimestampTz checked_at;
	Graph graph = {0};

	if (!TimestampDifferenceExceeds(checked_at, now, ROUND))
		return;
	checked_at = now;

	add_own_waits(&graph, now);
	report_own_waits(&graph, now);
	foreach_stream(stream) add_reported_waits(&graph, &reports[stream->number], now);
	judge(find_suspects(&graph));
}
