/*
 * shelf.h
 *		The tables in which a node keeps frames.
 *
 * All four have one shape: bytes, in parts, under a sender and a position.
 */
#ifndef ANT_SHELF_H
#define ANT_SHELF_H

#include "access/xlogdefs.h"
#include "nodes/pg_list.h"

#include "cluster/spool.h"

typedef enum AntShelf
{
	ANT_SHELF_RESERVATIONS, /* under its transaction's stamp; each part is a reservation */
	ANT_SHELF_PARKED,		/* one transaction */
	ANT_SHELF_HISTORY, /* a run of frames that a peer may lack, under the last one's position */
	ANT_SHELF_RELAYED, /* such runs from a survivor's history */
	ANT_SHELVES
} AntShelf;

typedef struct AntShelfKey
{
	int32 sender;
	uint64 position;
	int32 part;
} AntShelfKey;

#define ANT_LAST_POSITION PG_UINT64_MAX

/* Stores some of a spool, in key.part and as many further parts as it takes. */
extern void ant_shelf_put(AntShelf shelf, AntShelfKey key, AntSpool *from, uint64 start,
						  uint64 end);

/* Appends key.part and all further ones to a spool. */
extern void ant_shelf_get(AntShelf shelf, AntShelfKey key, AntSpool *to);

/* Removes the sender's rows from key.position to last, and in them the parts from key.part on. */
extern void ant_shelf_remove(AntShelf shelf, AntShelfKey key, uint64 last);

/* Moves key to the first position that is stored, of any sender, from key on.  False if none. */
extern bool ant_shelf_seek(AntShelf shelf, AntShelfKey *key);

/* Removes the rows of all senders but those listed. */
extern void ant_shelf_sweep(AntShelf shelf, const List *senders);

#endif /* ANT_SHELF_H */
