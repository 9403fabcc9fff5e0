/*
 * wire.h
 *		The messages that nodes exchange, and their bytes.
 *
 * Nothing here allocates, raises an error or calls into the server.
 */
#ifndef ANT_WIRE_H
#define ANT_WIRE_H

#include "cluster/node.h"
#include "schedule/queue.h"

#define ANT_WIRE_VERSION 1
#define ANT_WIRE_PREFIX "ant"

#define ANT_SEAL_LENGTH 20
#define ANT_MAX_HEADER 1024
#define ANT_EDGE_LENGTH 17
#define ANT_ITEM_PREFIX 4

typedef struct AntBytes
{
	const char *data;
	size_t length;
} AntBytes;

typedef enum AntMessageType
{
	ANT_MESSAGE_TRANSACTION = 'T', /* the body is items, and may be continued */
	ANT_MESSAGE_CONTINUE = 'C',
	ANT_MESSAGE_RESERVE = 'R',
	ANT_MESSAGE_GRANT = 'G',
	ANT_MESSAGE_CANCEL = 'X',
	ANT_MESSAGE_RESTART = 'S',
	ANT_MESSAGE_PING = 'P', /* asks for a PROGRESS */
	ANT_MESSAGE_PROGRESS = 'A',
	ANT_MESSAGE_WAITS = 'W' /* the body is edges */
} AntMessageType;

/* How far the sender has got in the stream of one member. */
typedef struct AntPosition
{
	int32 serial;
	uint64 lsn;
	int64 ping;	  /* PROGRESS: the member's latest that it has read */
	bool failing; /* PROGRESS: an error keeps it from getting further */
} AntPosition;

typedef struct AntMessage
{
	AntMessageType type;
	int64 clock;

	/*
	 * RESERVE: all but origin and role.  GRANT and PING: stamp.  CANCEL: owner, and
	 * the first sequence to go.  TRANSACTION: owner, version and repairs.
	 */
	AntTicket ticket;
	AntBytes role; /* RESERVE */

	bool reserved;		/* TRANSACTION: it holds reservations, */
	bool fenced;		/* even of everything */
	uint64 body_length; /* TRANSACTION: with the continuations */

	int npositions; /* TRANSACTION and PROGRESS */
	AntPosition positions[ANT_MAX_NODES];

	AntBytes body; /* all that follows the header */
} AntMessage;

typedef enum AntItemKind
{
	ANT_ITEM_CALL = 'c',
	ANT_ITEM_ROWS = 'r',
	ANT_ITEM_FENCE = 'f'
} AntItemKind;

/* One step of a transaction.  On the wire its length precedes it. */
typedef struct AntItem
{
	AntItemKind kind;
	AntBytes name; /* of the procedure or table; empty if that of the item before */
	AntBytes role; /* likewise */
	AntBytes data; /* arguments, row images or payload */
	AntBytes tape;
} AntItem;

#define ANT_EDGE_QUEUED 1 /* the waiter is in a queue, and could give up */
#define ANT_EDGE_LATER 2  /* it has made calls before */
#define ANT_EDGE_LOCK 4	  /* the other holds a lock of PostgreSQL's */

/* One transaction waits for another. */
typedef struct AntEdge
{
	int64 waiter;
	int64 holder;
	uint8 flags;
} AntEdge;

/* What a seal is bound to, besides its message.  xid is 0 outside a transaction. */
typedef struct AntSealKey
{
	const uint8 *secret;
	int32 sender;
	uint32 xid;
} AntSealKey;

typedef enum AntSealState
{
	ANT_SEAL_FORGED,  /* ant didn't write this */
	ANT_SEAL_DAMAGED, /* it did, and this is not all that it wrote */
	ANT_SEAL_INTACT
} AntSealState;

/* sealed starts with ANT_SEAL_LENGTH bytes for the seal. */
extern void ant_wire_seal(const AntSealKey *key, char *sealed, size_t length);
extern AntSealState ant_wire_check_seal(const AntSealKey *key, AntBytes sealed);

/* Decoders return NULL, or what is wrong.  Their results point into the input. */
extern const char *ant_decode_message(AntBytes in, AntMessage *message);
extern const char *ant_decode_item(AntBytes in, AntItem *item);
extern const char *ant_decode_edge(AntBytes in, AntEdge *edge);
extern uint32 ant_decode_item_length(const char *prefix);

/* Encoders return the length.  The first leaves out the body, the second adds the prefix. */
extern size_t ant_encode_header(AntMessage *message, char out[ANT_MAX_HEADER]);
extern size_t ant_encode_item(AntItem *item, char *out);
extern size_t ant_encode_edge(AntEdge *edge, char out[ANT_EDGE_LENGTH]);

/* The most that ant_encode_item() writes. */
extern size_t ant_item_space(const AntItem *item);

#endif /* ANT_WIRE_H */
