/*
 * rows.h
 *		A table's rows as text that means the same on every node.
 */
#ifndef ANT_ROWS_H
#define ANT_ROWS_H

#include "cluster/query.h"

/* Passes each row that the active snapshot sees, whoever the user is. */
typedef void (*AntRowSink)(const char *row, void *arg);
extern void ant_read_rows(Oid relid, AntRowSink sink, void *arg);

/* Adds rows until source returns NULL, and returns how many.  No trigger or rule fires. */
typedef const char *(*AntRowSource)(void *arg);
extern int64 ant_write_rows(Oid relid, AntRowSource source, void *arg);

/* Adds the rows of the peer's table of the same name, as its open transaction sees them. */
extern int64 ant_fetch_rows(Oid relid, AntRemote *remote);

#endif /* ANT_ROWS_H */
