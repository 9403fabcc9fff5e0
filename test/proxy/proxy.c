/*
 * proxy.c
 *		Slow and faulty links between servers on one machine.
 *
 * Each line of the standard input makes or changes a link, and is answered:
 *
 *		ADDRESS PORT OUTWARD BACK
 *
 * Connections to the loopback ADDRESS and PORT are passed on to the same port of
 * 127.0.0.1.  OUTWARD says what becomes of the client's bytes, and BACK of the
 * server's: a delay in microseconds, "hold" or "cut".  The proxy ends with its input.
 *
 * Bytes are stamped as they arrive and the proxy sleeps until the first are due, so a
 * delay neither limits the throughput nor costs processor time.
 */
#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <time.h>
#include <unistd.h>

#define MAX_LINKS 256
#define MAX_CONNECTIONS 2048
#define MAX_BYTES_IN_FLIGHT ((size_t) 16 * 1024 * 1024)
#define MICROS_PER_SECOND 1000000
#define NEVER INT64_MAX

/* In place of a delay. */
#define HOLD (-1)
#define CUT (-2)

typedef int64_t Micros;

typedef enum Side
{
	CLIENT,
	SERVER,
	SIDES
} Side;

typedef struct Link
{
	struct sockaddr_in address;
	int listener;
	Micros delay[SIDES]; /* of what that side sends */
} Link;

/* What one read returned.  An empty packet is the end of the stream. */
typedef struct Packet
{
	STAILQ_ENTRY(Packet) next;
	Micros arrival;
	size_t length;
	size_t sent;
	char bytes[];
} Packet;

/* One side of a connection, and what it has sent that the other hasn't got. */
typedef struct End
{
	int socket;
	STAILQ_HEAD(, Packet) packets;
	size_t in_flight;
	bool closed;
} End;

typedef struct Connection
{
	const Link *link;
	End ends[SIDES];
} Connection;

static Link links[MAX_LINKS];
static int nlinks;
static Connection *connections[MAX_CONNECTIONS];
static int nconnections;

static Micros
now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * MICROS_PER_SECOND + time.tv_nsec / 1000;
}

static void *
allocate(size_t size)
{
	void *memory = calloc(1, size);

	if (memory == NULL)
		err(EXIT_FAILURE, "out of memory");
	return memory;
}

static Side
opposite(Side side)
{
	return side == CLIENT ? SERVER : CLIENT;
}

static void
enable(int socket, int level, int option)
{
	const int on = 1;

	if (setsockopt(socket, level, option, &on, sizeof(on)) != 0)
		err(EXIT_FAILURE, "could not set a socket option");
}

static bool
is_cut(const Link *link)
{
	return link->delay[CLIENT] == CUT || link->delay[SERVER] == CUT;
}

static Link *
link_at(const struct sockaddr_in *address)
{
	Link *link;

	for (link = links; link < links + nlinks; link++)
		if (link->address.sin_addr.s_addr == address->sin_addr.s_addr &&
			link->address.sin_port == address->sin_port)
			return link;

	if (nlinks++ == MAX_LINKS)
		errx(EXIT_FAILURE, "too many links");
	link->address = *address;
	link->listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
	enable(link->listener, SOL_SOCKET, SO_REUSEADDR);
	if (bind(link->listener, (const struct sockaddr *) address, sizeof(*address)) != 0 ||
		listen(link->listener, SOMAXCONN) != 0)
		err(EXIT_FAILURE, "could not listen on port %d", ntohs(address->sin_port));
	return link;
}

static int64_t
parse_number(const char *word, int64_t limit)
{
	char *end;
	int64_t number = strtoll(word, &end, 10);

	if (*end != '\0' || number < 0 || number > limit)
		errx(EXIT_FAILURE, "invalid number \"%s\"", word);
	return number;
}

static Micros
parse_delay(const char *word)
{
	if (strcmp(word, "hold") == 0)
		return HOLD;
	if (strcmp(word, "cut") == 0)
		return CUT;
	return parse_number(word, INT32_MAX);
}

static void
obey_command(void)
{
	char line[128];
	char words[4][32];
	struct sockaddr_in address = {.sin_family = AF_INET};
	Link *link;

	if (fgets(line, sizeof(line), stdin) == NULL)
		exit(EXIT_SUCCESS);
	if (sscanf(line, "%31s %31s %31s %31s", words[0], words[1], words[2], words[3]) != 4)
		errx(EXIT_FAILURE, "expected ADDRESS PORT OUTWARD BACK");
	if (inet_pton(AF_INET, words[0], &address.sin_addr) != 1 ||
		ntohl(address.sin_addr.s_addr) >> IN_CLASSA_NSHIFT != IN_LOOPBACKNET)
		errx(EXIT_FAILURE, "\"%s\" is not a loopback address", words[0]);
	address.sin_port = htons((uint16_t) parse_number(words[1], UINT16_MAX));

	link = link_at(&address);
	link->delay[CLIENT] = parse_delay(words[2]);
	link->delay[SERVER] = parse_delay(words[3]);
	if (puts("ok") == EOF || fflush(stdout) == EOF)
		err(EXIT_FAILURE, "could not answer");
}

/* Returns a socket, or -1 if the server is down. */
static int
dial_server(const Link *link)
{
	struct sockaddr_in address = link->address;
	int server = socket(AF_INET, SOCK_STREAM, 0);

	address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
	if (server < 0 || connect(server, (const struct sockaddr *) &address, sizeof(address)) == 0)
		return server;
	close(server);
	return -1;
}

static void
accept_client(const Link *link)
{
	int sockets[SIDES] = {[CLIENT] = accept(link->listener, NULL, NULL)};
	Connection *connection;

	if (sockets[CLIENT] < 0)
		return;
	sockets[SERVER] = is_cut(link) || nconnections == MAX_CONNECTIONS ? -1 : dial_server(link);
	if (sockets[SERVER] < 0)
	{
		close(sockets[CLIENT]);
		return;
	}

	connection = allocate(sizeof(Connection));
	connection->link = link;
	for (Side side = CLIENT; side < SIDES; side++)
	{
		enable(sockets[side], IPPROTO_TCP, TCP_NODELAY);
		connection->ends[side].socket = sockets[side];
		STAILQ_INIT(&connection->ends[side].packets);
	}
	connections[nconnections++] = connection;
}

static bool
can_receive(const End *end)
{
	return !end->closed && end->in_flight < MAX_BYTES_IN_FLIGHT;
}

static void
receive(End *end)
{
	static char buffer[128 * 1024];
	ssize_t count = recv(end->socket, buffer, sizeof(buffer), MSG_DONTWAIT);
	size_t length = count > 0 ? (size_t) count : 0;
	Packet *packet;

	if (count < 0 && errno == EAGAIN)
		return;
	packet = allocate(sizeof(Packet) + length);
	packet->arrival = now();
	packet->length = length;
	memcpy(packet->bytes, buffer, length);
	STAILQ_INSERT_TAIL(&end->packets, packet, next);
	end->in_flight += length;
	end->closed = length == 0;
}

static void
drop_packet(End *end)
{
	Packet *packet = STAILQ_FIRST(&end->packets);

	STAILQ_REMOVE_HEAD(&end->packets, next);
	end->in_flight -= packet->length;
	free(packet);
}

/* When the oldest packet from a side is to be delivered. */
static Micros
due(const Connection *connection, Side from)
{
	const Packet *packet = STAILQ_FIRST(&connection->ends[from].packets);
	Micros delay = connection->link->delay[from];

	return packet == NULL || delay == HOLD ? NEVER : packet->arrival + delay;
}

/* Delivers what is due from a side.  Returns false once its end has been delivered. */
static bool
deliver(Connection *connection, Side from, Micros time)
{
	End *end = &connection->ends[from];

	while (due(connection, from) <= time)
	{
		Packet *packet = STAILQ_FIRST(&end->packets);
		ssize_t count;

		if (packet->length == 0)
			return false;
		count = send(connection->ends[opposite(from)].socket, packet->bytes + packet->sent,
					 packet->length - packet->sent, MSG_DONTWAIT | MSG_NOSIGNAL);
		if (count < 0 && errno == EAGAIN)
			break;

		/* Bytes for a side that has gone are lost; its own last ones may still be on their way. */
		packet->sent = count < 0 ? packet->length : packet->sent + (size_t) count;
		if (packet->sent == packet->length)
			drop_packet(end);
	}
	return true;
}

static void
hang_up(Connection *connection)
{
	for (End *end = connection->ends; end < connection->ends + SIDES; end++)
	{
		close(end->socket);
		while (!STAILQ_EMPTY(&end->packets))
			drop_packet(end);
	}
	free(connection);
}

static void
deliver_all(Micros time)
{
	int kept = 0;

	for (int i = 0; i < nconnections; i++)
	{
		Connection *connection = connections[i];

		if (!is_cut(connection->link) && deliver(connection, CLIENT, time) &&
			deliver(connection, SERVER, time))
			connections[kept++] = connection;
		else
			hang_up(connection);
	}
	nconnections = kept;
}

/* What to wait for on one side's socket.  Brings *wake forward to its next delivery. */
static struct pollfd
watch(const Connection *connection, Side side, Micros time, Micros *wake)
{
	const End *end = &connection->ends[side];
	Micros delivery = due(connection, opposite(side));
	short events = can_receive(end) ? POLLIN : 0;

	if (delivery <= time)
		events |= POLLOUT;
	else if (delivery < *wake)
		*wake = delivery;
	return (struct pollfd){.fd = events != 0 ? end->socket : -1, .events = events};
}

static void
sleep_until(Micros wake, struct pollfd *watched, nfds_t nwatched)
{
	Micros time = now();
	Micros left = wake > time ? wake - time : 0;
	struct timespec timeout = {left / MICROS_PER_SECOND, left % MICROS_PER_SECOND * 1000};

	if (ppoll(watched, nwatched, wake == NEVER ? NULL : &timeout, NULL) < 0 && errno != EINTR)
		err(EXIT_FAILURE, "could not poll");
}

static void
serve_once(void)
{
	static struct pollfd watched[SIDES * MAX_CONNECTIONS + MAX_LINKS + 1];
	struct pollfd *next = watched;
	Micros time = now();
	Micros wake = NEVER;

	deliver_all(time);
	for (int i = 0; i < nconnections; i++)
		for (Side side = CLIENT; side < SIDES; side++)
			*next++ = watch(connections[i], side, time, &wake);
	for (int i = 0; i < nlinks; i++)
		*next++ = (struct pollfd){.fd = links[i].listener, .events = POLLIN};
	*next++ = (struct pollfd){.fd = STDIN_FILENO, .events = POLLIN};

	sleep_until(wake, watched, (nfds_t) (next - watched));

	next = watched;
	for (int i = 0; i < nconnections; i++)
		for (End *end = connections[i]->ends; end < connections[i]->ends + SIDES; end++)
			if ((next++->revents & ~POLLOUT) != 0 && can_receive(end))
				receive(end);
	for (int i = 0; i < nlinks; i++)
		if (next++->revents != 0)
			accept_client(&links[i]);
	if (next->revents != 0)
		obey_command();
}

int
main(void)
{
	/* A line in stdio's buffer would be hidden from poll. */
	if (setvbuf(stdin, NULL, _IONBF, 0) != 0)
		err(EXIT_FAILURE, "could not unbuffer the input");
	for (;;)
		serve_once();
}
