/*
 * wire.c
 *		The messages that nodes exchange, and their bytes.
 *
 * A message is a seal, the format's version, its type, the sender's clock, the
 * fields of its type, and a body.  Numbers are little-endian; lengths take seven
 * bits a byte.  Each layout is written once, as a function that moves the fields
 * in whichever direction its cursor says.
 *
 * Any role can put a logical message into the WAL, so ours carry a seal, which is
 * laid out the same in every version: a tag, a digest and a length.  The digest is
 * the keyed hash of the content.  The tag is that of the digest, the length, the
 * sender and the transaction.  So a forgery, which must be ignored, can be told
 * from a truncation, which must not.  The hash is SipHash-2-4.
 */
#include "postgres.h"

#include "port/pg_bswap.h"

#include "cluster/wire.h"

typedef struct Cursor
{
	uint8 *next;
	size_t left;
	bool writing;
	const char *fault;
} Cursor;

static inline uint64
load(const void *from, size_t size)
{
	uint64 value = 0;

	memcpy(&value, from, size);
#ifdef WORDS_BIGENDIAN
	value = pg_bswap64(value);
#endif
	return value;
}

static inline void
store(void *to, size_t size, uint64 value)
{
#ifdef WORDS_BIGENDIAN
	value = pg_bswap64(value);
#endif
	memcpy(to, &value, size);
}

static inline uint64
rotate(uint64 word, int bits)
{
	return (word << bits) | (word >> (64 - bits));
}

static inline void
sip_rounds(uint64 v[4], int rounds)
{
	for (int i = 0; i < rounds; i++)
	{
		v[0] += v[1];
		v[2] += v[3];
		v[1] = rotate(v[1], 13) ^ v[0];
		v[3] = rotate(v[3], 16) ^ v[2];
		v[0] = rotate(v[0], 32) + v[3];
		v[2] += v[1];
		v[1] = rotate(v[1], 17) ^ v[2];
		v[3] = rotate(v[3], 21) ^ v[0];
		v[2] = rotate(v[2], 32);
	}
}

static inline void
sip_absorb(uint64 v[4], uint64 word)
{
	v[3] ^= word;
	sip_rounds(v, 2);
	v[0] ^= word;
}

static uint64
siphash(const uint8 key[16], const char *data, size_t length)
{
	uint64 k0 = load(key, 8);
	uint64 k1 = load(key + 8, 8);
	uint64 v[4] = {k0 ^ UINT64CONST(0x736f6d6570736575), k1 ^ UINT64CONST(0x646f72616e646f6d),
				   k0 ^ UINT64CONST(0x6c7967656e657261), k1 ^ UINT64CONST(0x7465646279746573)};
	size_t whole = length - length % 8;

	for (size_t i = 0; i < whole; i += 8)
		sip_absorb(v, load(data + i, 8));
	sip_absorb(v, load(data + whole, length - whole) | (uint64) length << 56);
	v[2] ^= 0xff;
	sip_rounds(v, 4);
	return v[0] ^ v[1] ^ v[2] ^ v[3];
}

static uint64
tag_of(const AntSealKey *key, const char *seal)
{
	char bound[20];

	memcpy(bound, seal + 8, 12);
	store(bound + 12, 4, (uint32) key->sender);
	store(bound + 16, 4, key->xid);
	return siphash(key->secret, bound, sizeof(bound));
}

static uint64
digest_of(const AntSealKey *key, const char *sealed, size_t length)
{
	return siphash(key->secret + 16, sealed + ANT_SEAL_LENGTH, length - ANT_SEAL_LENGTH);
}

void
ant_wire_seal(const AntSealKey *key, char *sealed, size_t length)
{
	store(sealed + 8, 8, digest_of(key, sealed, length));
	store(sealed + 16, 4, length);
	store(sealed, 8, tag_of(key, sealed));
}

AntSealState
ant_wire_check_seal(const AntSealKey *key, AntBytes sealed)
{
	if (sealed.length < ANT_SEAL_LENGTH || load(sealed.data, 8) != tag_of(key, sealed.data))
		return ANT_SEAL_FORGED;
	if (load(sealed.data + 16, 4) != sealed.length ||
		load(sealed.data + 8, 8) != digest_of(key, sealed.data, sealed.length))
		return ANT_SEAL_DAMAGED;
	return ANT_SEAL_INTACT;
}

static Cursor
writer(void *out, size_t space)
{
	return (Cursor){out, space, true, NULL};
}

static Cursor
reader(AntBytes in)
{
	return (Cursor){(uint8 *) in.data, in.length, false, NULL};
}

/* Notes the first fault, after which nothing more is moved. */
static inline bool
require(Cursor *cursor, bool condition, const char *fault)
{
	if (!condition && cursor->fault == NULL)
		cursor->fault = fault;
	return cursor->fault == NULL;
}

static inline uint8 *
advance(Cursor *cursor, size_t size)
{
	uint8 *start = cursor->next;

	if (!require(cursor, size <= cursor->left, "it is truncated"))
		return NULL;
	cursor->next += size;
	cursor->left -= size;
	return start;
}

/* Writes value and returns it, or returns what it reads. */
static inline uint64
move_number(Cursor *cursor, size_t size, uint64 value)
{
	uint8 *bytes = advance(cursor, size);

	if (bytes == NULL)
		return 0;
	if (cursor->writing)
		store(bytes, size, value);
	return load(bytes, size);
}

#define MOVE(cursor, size, field)                                                                  \
	((field) = move_number(cursor, size, (cursor)->writing ? (field) : 0))

static void
move_bytes(Cursor *cursor, AntBytes *bytes)
{
	uint64 length = 0;
	uint64 byte = 0x80;
	uint8 *data;

	for (int shift = 0; (byte & 0x80) && require(cursor, shift < 35, "a length is invalid");
		 shift += 7)
	{
		uint64 rest = cursor->writing ? bytes->length >> shift : 0;

		byte = move_number(cursor, 1, rest > 0x7f ? (rest & 0x7f) | 0x80 : rest);
		length |= (byte & 0x7f) << shift;
	}
	data = advance(cursor, length);
	if (!cursor->writing)
		*bytes = (AntBytes){(char *) data, data ? length : 0};
	else if (data != NULL && length > 0)
		memcpy(data, bytes->data, length);
}

static void
move_facts(Cursor *cursor, AntFacts *facts)
{
	MOVE(cursor, 1, facts->kind);
	MOVE(cursor, 4, facts->subject);
	MOVE(cursor, 8, facts->atoms);
	MOVE(cursor, 1, facts->local);
	MOVE(cursor, 1, facts->known);
	require(cursor, facts->kind <= ANT_FACTS_EVERYTHING, "a call is of an unknown kind");

	for (int i = 0; i <= ANT_MAX_OPERANDS; i++)
	{
		MOVE(cursor, 1, facts->start[i]);
		require(cursor,
				facts->start[i] <= ANT_MAX_FACT_VALUES &&
					(i == 0 || facts->start[i] >= facts->start[i - 1]),
				"a call's keys are out of bounds");
	}
	for (int i = 0; cursor->fault == NULL && i < facts->start[ANT_MAX_OPERANDS]; i++)
		MOVE(cursor, 8, facts->values[i]);
}

static void
move_reservation(Cursor *cursor, AntMessage *message)
{
	AntTicket *ticket = &message->ticket;
	bool described = cursor->writing && ticket->detail_length >= 0;
	AntBytes detail = {ticket->detail, described ? ticket->detail_length : 0};

	MOVE(cursor, 8, ticket->stamp);
	MOVE(cursor, 8, ticket->rank);
	MOVE(cursor, 8, ticket->owner);
	MOVE(cursor, 4, ticket->sequence);
	MOVE(cursor, 8, ticket->version);
	MOVE(cursor, 4, ticket->pid);
	move_facts(cursor, &ticket->facts);
	move_bytes(cursor, &message->role);
	MOVE(cursor, 1, described);
	move_bytes(cursor, &detail);

	if (cursor->writing ||
		!require(cursor, detail.length <= ANT_DETAIL_LENGTH, "a description is too long"))
		return;
	memcpy(ticket->detail, detail.data, detail.length);
	ticket->detail_length = described ? (int16) detail.length : -1;
}

static void
move_positions(Cursor *cursor, AntMessage *message)
{
	MOVE(cursor, 1, message->npositions);
	if (!require(cursor, message->npositions <= ANT_MAX_NODES, "it names too many nodes"))
		return;
	for (int i = 0; i < message->npositions; i++)
	{
		MOVE(cursor, 4, message->positions[i].serial);
		MOVE(cursor, 8, message->positions[i].lsn);
		if (message->type != ANT_MESSAGE_PROGRESS)
			continue;
		MOVE(cursor, 8, message->positions[i].ping);
		MOVE(cursor, 1, message->positions[i].failing);
	}
}

static void
move_header(Cursor *cursor, AntMessage *message)
{
	require(cursor, move_number(cursor, 1, ANT_WIRE_VERSION) == ANT_WIRE_VERSION,
			"its format is of an unknown version");
	MOVE(cursor, 1, message->type);
	MOVE(cursor, 8, message->clock);
	require(cursor, message->clock >= 0 && message->clock < PG_INT64_MAX / 2,
			"its clock is out of range");

	switch (message->type)
	{
		case ANT_MESSAGE_TRANSACTION:
			MOVE(cursor, 8, message->ticket.owner);
			MOVE(cursor, 8, message->ticket.version);
			MOVE(cursor, 1, message->ticket.repairs);
			MOVE(cursor, 1, message->reserved);
			MOVE(cursor, 1, message->fenced);
			MOVE(cursor, 6, message->body_length);
			move_positions(cursor, message);
			break;
		case ANT_MESSAGE_RESERVE:
			move_reservation(cursor, message);
			break;
		case ANT_MESSAGE_GRANT:
		case ANT_MESSAGE_PING:
			MOVE(cursor, 8, message->ticket.stamp);
			break;
		case ANT_MESSAGE_CANCEL:
			MOVE(cursor, 8, message->ticket.owner);
			MOVE(cursor, 4, message->ticket.sequence);
			break;
		case ANT_MESSAGE_PROGRESS:
			move_positions(cursor, message);
			break;
		case ANT_MESSAGE_CONTINUE:
		case ANT_MESSAGE_RESTART:
		case ANT_MESSAGE_WAITS:
			break;
		default:
			require(cursor, false, "it is of an unknown type");
	}
}

const char *
ant_decode_message(AntBytes in, AntMessage *message)
{
	Cursor cursor = reader(in);

	move_header(&cursor, message);
	message->body = (AntBytes){(char *) cursor.next, cursor.left};

	if (message->type == ANT_MESSAGE_TRANSACTION)
		require(&cursor, cursor.left <= message->body_length, "it is longer than it says");
	else if (message->type == ANT_MESSAGE_WAITS)
		require(&cursor, cursor.left % ANT_EDGE_LENGTH == 0, "it is truncated");
	else if (message->type != ANT_MESSAGE_CONTINUE)
		require(&cursor, cursor.left == 0, "it is longer than it says");
	return cursor.fault;
}

size_t
ant_encode_header(AntMessage *message, char out[ANT_MAX_HEADER])
{
	Cursor cursor = writer(out, ANT_MAX_HEADER);

	move_header(&cursor, message);
	return ANT_MAX_HEADER - cursor.left;
}

static void
move_item(Cursor *cursor, AntItem *item)
{
	MOVE(cursor, 1, item->kind);
	require(cursor,
			item->kind == ANT_ITEM_CALL || item->kind == ANT_ITEM_ROWS ||
				item->kind == ANT_ITEM_FENCE,
			"a step is of an unknown kind");
	move_bytes(cursor, &item->name);
	move_bytes(cursor, &item->role);
	move_bytes(cursor, &item->data);
	move_bytes(cursor, &item->tape);
}

const char *
ant_decode_item(AntBytes in, AntItem *item)
{
	Cursor cursor = reader(in);

	move_item(&cursor, item);
	require(&cursor, cursor.left == 0, "a step is longer than it says");
	return cursor.fault;
}

uint32
ant_decode_item_length(const char *prefix)
{
	return (uint32) load(prefix, ANT_ITEM_PREFIX);
}

size_t
ant_item_space(const AntItem *item)
{
	return ANT_ITEM_PREFIX + 1 + 4 * 5 + item->name.length + item->role.length + item->data.length +
		   item->tape.length;
}

size_t
ant_encode_item(AntItem *item, char *out)
{
	size_t space = ant_item_space(item);
	Cursor cursor = writer(out + ANT_ITEM_PREFIX, space - ANT_ITEM_PREFIX);

	move_item(&cursor, item);
	store(out, ANT_ITEM_PREFIX, space - cursor.left - ANT_ITEM_PREFIX);
	return space - cursor.left;
}

static void
move_edge(Cursor *cursor, AntEdge *edge)
{
	MOVE(cursor, 8, edge->waiter);
	MOVE(cursor, 8, edge->holder);
	MOVE(cursor, 1, edge->flags);
}

const char *
ant_decode_edge(AntBytes in, AntEdge *edge)
{
	Cursor cursor = reader(in);

	move_edge(&cursor, edge);
	return cursor.fault;
}

size_t
ant_encode_edge(AntEdge *edge, char out[ANT_EDGE_LENGTH])
{
	Cursor cursor = writer(out, ANT_EDGE_LENGTH);

	move_edge(&cursor, edge);
	return ANT_EDGE_LENGTH;
}
