/*
 * wire_fuzzer.c
 *		A libFuzzer target for the decoders of the wire format.
 *
 * Whatever the bytes, a decoder must stay within them.  What it accepts must come
 * back the same when it is encoded and decoded again, and no proper prefix of a
 * header may be accepted.  A seal must hold for the bytes sealed, and for no others.
 */
#include "postgres.h"

#include "cluster/wire.h"

#define CHECK(condition) ((condition) ? (void) 0 : abort())

int LLVMFuzzerTestOneInput(const uint8 *data, size_t size);

static bool
is_within(AntBytes part, AntBytes whole)
{
	return part.length == 0 ||
		   (part.data >= whole.data && part.data + part.length <= whole.data + whole.length);
}

static bool
is_equal(AntBytes a, AntBytes b)
{
	return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

static void
try_item(AntBytes in)
{
	AntItem item;
	AntItem again;
	char *encoded;
	size_t length;

	if (ant_decode_item(in, &item) != NULL)
		return;
	CHECK(is_within(item.name, in) && is_within(item.role, in) && is_within(item.data, in) &&
		  is_within(item.tape, in));

	encoded = malloc(ant_item_space(&item));
	length = ant_encode_item(&item, encoded) - ANT_ITEM_PREFIX;
	CHECK(ant_decode_item_length(encoded) == length);
	CHECK(ant_decode_item((AntBytes){encoded + ANT_ITEM_PREFIX, length}, &again) == NULL);
	CHECK(again.kind == item.kind && is_equal(again.name, item.name) &&
		  is_equal(again.role, item.role) && is_equal(again.data, item.data) &&
		  is_equal(again.tape, item.tape));
	free(encoded);
}

static void
try_edge(AntBytes in)
{
	AntEdge edge;
	char encoded[ANT_EDGE_LENGTH];

	if (ant_decode_edge(in, &edge) == NULL)
		CHECK(memcmp(encoded, in.data, ant_encode_edge(&edge, encoded)) == 0);
}

/* What the queue relies on when it indexes by a message's fields. */
static void
check_bounds(const AntMessage *message, AntBytes in)
{
	const AntTicket *ticket = &message->ticket;

	CHECK(is_within(message->body, in) && is_within(message->role, in));
	CHECK(message->npositions >= 0 && message->npositions <= ANT_MAX_NODES);
	CHECK(ticket->detail_length <= ANT_DETAIL_LENGTH);
	for (int i = 0; i <= ANT_MAX_OPERANDS; i++)
		CHECK(ticket->facts.start[i] <= ANT_MAX_FACT_VALUES);
}

static void
try_message(AntBytes in)
{
	AntMessage message = {0};
	AntMessage again = {0};
	char first[ANT_MAX_HEADER];
	char second[ANT_MAX_HEADER];
	AntBytes header = {first, 0};

	if (ant_decode_message(in, &message) != NULL)
		return;
	check_bounds(&message, in);

	/* No role has a longer name, so no such header is ever encoded. */
	if (message.role.length >= NAMEDATALEN)
		return;

	header.length = ant_encode_header(&message, first);
	CHECK(ant_decode_message(header, &again) == NULL);
	CHECK(is_equal(header, (AntBytes){second, ant_encode_header(&again, second)}));

	header.length = (uint64) message.clock % header.length;
	CHECK(ant_decode_message(header, &again) != NULL);
}

static void
try_seal(AntBytes in)
{
	static const uint8 secret[ANT_SECRET_LENGTH] = {1};
	AntSealKey key = {secret, 1, 0};
	size_t length = ANT_SEAL_LENGTH + in.length;
	char *sealed = malloc(length);

	/* The fuzzer sees what is compared, so it can forge a seal; but only for one sender. */
	if (ant_wire_check_seal(&key, in) != ANT_SEAL_FORGED)
		CHECK(ant_wire_check_seal(&(AntSealKey){secret, 2, 0}, in) == ANT_SEAL_FORGED);

	memcpy(sealed + ANT_SEAL_LENGTH, in.data, in.length);
	ant_wire_seal(&key, sealed, length);
	CHECK(ant_wire_check_seal(&key, (AntBytes){sealed, length}) == ANT_SEAL_INTACT);
	CHECK(ant_wire_check_seal(&key, (AntBytes){sealed, length - 1}) != ANT_SEAL_INTACT);

	sealed[length - 1] ^= 1;
	CHECK(ant_wire_check_seal(&key, (AntBytes){sealed, length}) != ANT_SEAL_INTACT);
	free(sealed);
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
	AntBytes in = {(const char *) data, size};

	try_message(in);
	try_item(in);
	try_edge(in);
	try_seal(in);
	return 0;
}
