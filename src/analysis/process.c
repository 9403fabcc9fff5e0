/*
 * process.c
 *		z3 as a child process.
 *
 * Inside a backend, libz3 would swallow interrupts, start threads and exit on errors.
 */
#include "postgres.h"

#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "access/xact.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "storage/latch.h"
#include "utils/guc.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "analysis/process.h"

/* Backstops: the solver's own count of its steps should end a query long before. */
#define DEADLINE_MS 10000
#define MEMORY_LIMIT "-memory:400"
#define EXIT_OUT_OF_MEMORY 101

#define END_OF_REPLY "end-of-reply"

static char *program;
static pid_t child = 0;
static pgsocket channel = PGINVALID_SOCKET;

/* Returns the child's exit status. */
static int
reap(void)
{
	int status = 0;

	kill(child, SIGKILL);
	while (waitpid(child, &status, 0) < 0 && errno == EINTR)
		continue;
	close(channel);
	child = 0;
	return status;
}

void
ant_process_stop(void)
{
	if (ant_process_running())
		(void) reap();
}

bool
ant_process_running(void)
{
	return child != 0;
}

static void
stop_with_transaction(XactEvent event, void *arg)
{
	ant_process_stop();
}

static void
stop_with_subtransaction(SubXactEvent event, SubTransactionId id, SubTransactionId parent,
						 void *arg)
{
	if (event == SUBXACT_EVENT_ABORT_SUB)
		ant_process_stop();
}

void
ant_process_init(void)
{
	DefineCustomStringVariable("ant.solver", "The z3 program that the analysis runs.",
							   "A name without a slash is looked for in the server's PATH.",
							   &program, "z3", PGC_SUSET, 0, NULL, NULL, NULL);
	RegisterXactCallback(stop_with_transaction, NULL);
	RegisterSubXactCallback(stop_with_subtransaction, NULL);
}

/* The child gets its end of the channel, and nothing else of the backend's. */
static int
spawn(int its_end)
{
	char *const argv[] = {program, "-in", MEMORY_LIMIT, NULL};
	posix_spawn_file_actions_t files;
	int error;

	posix_spawn_file_actions_init(&files);
	posix_spawn_file_actions_adddup2(&files, its_end, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&files, its_end, STDOUT_FILENO);
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 34
	posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
#endif
	error = posix_spawnp(&child, program, &files, NULL, argv, environ);
	posix_spawn_file_actions_destroy(&files);
	return error;
}

static void
start(void)
{
	int ends[2];
	int error;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
		ereport(ERROR, errcode_for_file_access(),
				errmsg("could not make a channel to the solver: %m"));
	error = spawn(ends[1]);
	close(ends[1]);
	channel = ends[0];
	if (error == 0)
		return;

	close(channel);
	child = 0;
	errno = error;
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_FILE),
			errmsg("could not run the solver \"%s\": %m", program),
			errhint("Install z3 on the database server, or set ant.solver to its path."));
}

static void
note_death(void)
{
	int status = reap();

	/* A cancel is sent to the backend's whole process group. */
	CHECK_FOR_INTERRUPTS();
	if (!WIFEXITED(status) || WEXITSTATUS(status) != EXIT_OUT_OF_MEMORY)
		ereport(ERROR, errcode(ERRCODE_SYSTEM_ERROR),
				errmsg("the solver \"%s\" died during the analysis", program),
				errdetail_internal("%s", wait_result_to_str(status)),
				errhint("Check that ant.solver names a working z3, and try again."));
}

/* Sends and receives what can be without waiting.  False if the child is gone. */
static bool
exchange(StringInfo request, StringInfo reply)
{
	char buffer[8192];
	ssize_t length;

	if (request->cursor < request->len)
	{
		length = send(channel, request->data + request->cursor, request->len - request->cursor,
					  MSG_DONTWAIT | MSG_NOSIGNAL);
		request->cursor += (int) Max(length, 0);
	}
	while ((length = recv(channel, buffer, sizeof(buffer), MSG_DONTWAIT)) > 0)
	{
		CHECK_FOR_INTERRUPTS();
		appendBinaryStringInfo(reply, buffer, (int) length);
	}
	return length < 0 && (errno == EAGAIN || errno == EINTR);
}

char *
ant_process_talk(const char *commands)
{
	TimestampTz deadline = TimestampTzPlusMilliseconds(GetCurrentTimestamp(), DEADLINE_MS);
	StringInfoData request;
	StringInfoData reply;

	if (!ant_process_running())
		start();
	initStringInfo(&request);
	initStringInfo(&reply);
	appendStringInfo(&request, "%s(echo \"" END_OF_REPLY "\")\n", commands);

	while (exchange(&request, &reply))
	{
		char *end = strstr(reply.data, END_OF_REPLY "\n");
		long left = TimestampDifferenceMilliseconds(GetCurrentTimestamp(), deadline);
		int events = WL_LATCH_SET | WL_EXIT_ON_PM_DEATH | WL_TIMEOUT | WL_SOCKET_READABLE;

		if (end != NULL)
		{
			*end = '\0';
			pfree(request.data);
			return reply.data;
		}
		if (left == 0)
		{
			ant_process_stop();
			return NULL;
		}
		if (request.cursor < request.len)
			events |= WL_SOCKET_WRITEABLE;
		if (WaitLatchOrSocket(MyLatch, events, channel, left, PG_WAIT_EXTENSION) & WL_LATCH_SET)
			ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
	note_death();
	return NULL;
}
