/*
 * cork.c
 *		Sending a backlog in large packets.
 *
 * A WAL sender writes to its socket three times for each transaction, and that costs
 * more than replaying a small call does.  So in the senders of our streams, while they
 * are well behind, output is left in the buffer until there is enough of it.  A sender
 * that is behind doesn't sleep, and one that catches up sends all at once.
 */
#include "postgres.h"

/* The headers of Kerberos and OpenSSL are needed only for the fields of Port, which we don't use.
 */
#undef ENABLE_GSS
#undef USE_OPENSSL

#include "access/xlog.h"
#include "libpq/auth.h"
#include "libpq/libpq.h"
#include "replication/slot.h"
#include "replication/walsender.h"
#include "replication/walsender_private.h"

#include "cluster/cork.h"

#define BACKLOG ((XLogRecPtr) 64 * 1024)
#define MAX_HELD_BYTES ((size_t) 32 * 1024)
#define MAX_SKIPPED_FLUSHES 2000

static ClientAuthentication_hook_type next_authentication_hook;
static const PQcommMethods *socket_methods;
static PQcommMethods corked_methods;

static size_t held_bytes;
static int skipped_flushes;
static bool socket_is_full;

static void
put_message(char type, const char *data, size_t length)
{
	held_bytes += length;
	socket_methods->putmessage_noblock(type, data, length);
}

static bool
is_sending_our_backlog(void)
{
	return MyWalSnd != NULL && MyReplicationSlot != NULL &&
		   strncmp(NameStr(MyReplicationSlot->data.name), "ant_", strlen("ant_")) == 0 &&
		   MyWalSnd->sentPtr + BACKLOG < GetFlushRecPtr(NULL);
}

static int
flush_if_writable(void)
{
	int result;

	if (!socket_is_full && held_bytes < MAX_HELD_BYTES && skipped_flushes < MAX_SKIPPED_FLUSHES &&
		is_sending_our_backlog())
	{
		skipped_flushes++;
		return 0;
	}
	held_bytes = skipped_flushes = 0;
	result = socket_methods->flush_if_writable();
	socket_is_full = socket_methods->is_send_pending();
	return result;
}

/* The sender would otherwise wait for the socket to take what we are holding back. */
static bool
is_send_pending(void)
{
	return skipped_flushes == 0 && socket_methods->is_send_pending();
}

static void
on_authentication(Port *port, int status)
{
	if (next_authentication_hook != NULL)
		next_authentication_hook(port, status);
	if (status != STATUS_OK || !am_db_walsender)
		return;

	socket_methods = PqCommMethods;
	corked_methods = *socket_methods;
	corked_methods.putmessage_noblock = put_message;
	corked_methods.flush_if_writable = flush_if_writable;
	corked_methods.is_send_pending = is_send_pending;
	PqCommMethods = &corked_methods;
}

void
ant_install_cork(void)
{
	next_authentication_hook = ClientAuthentication_hook;
	ClientAuthentication_hook = on_authentication;
}
