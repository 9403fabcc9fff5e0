/*
 * query.h
 *		Administrative SQL, in this database or in a peer's.
 *
 * Either way it runs with administrative rights, finds the extension's objects
 * by their bare names, takes its parameters as strings, and returns a list of
 * rows.  A row is an array of strings, with NULL for NULL.
 */
#ifndef ANT_QUERY_H
#define ANT_QUERY_H

#include "libpq-fe.h"
#include "nodes/pg_list.h"

#include "cluster/node.h"

typedef char *AntRow;

/* The parameters $1, $2 and so on. */
#define ANT_PARAMS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Runs one statement here, as the extension's owner, on the latest snapshot. */
extern List *ant_query(const char *sql, const char *const *params);

/* The first value of a result, or NULL if there is none. */
extern char *ant_first_value(const List *rows);

/* Is that value true? */
extern bool ant_first_is_true(const List *rows);

extern int ant_count_params(const char *const *params);
extern char *ant_int_param(int64 value);

/* Sleeps between two looks at a condition that no latch announces. */
extern void ant_pause(void);

/* A connection, which closes with the memory context that it was made in. */
typedef struct AntRemote
{
	PGconn *conn;
	const char *label; /* for messages, as in: node "n2" */
	PGresult *result;
	MemoryContextCallback closer;
} AntRemote;

extern AntRemote *ant_connect(const char *label, const char *dsn);
extern void ant_disconnect(AntRemote *remote);

/* An error over there is raised here, with its SQLSTATE. */
extern List *ant_ask(AntRemote *remote, const char *sql, const char *const *params);

/* Asks here if remote is NULL. */
extern List *ant_ask_or_query(AntRemote *remote, const char *sql);

/* ant_ask() in two steps, so that several nodes can work at once. */
extern void ant_ask_begin(AntRemote *remote, const char *sql, const char *const *params);
extern List *ant_ask_finish(AntRemote *remote);

/* In place of ant_ask_finish(): the first value of the next row, or NULL after the last. */
extern const char *ant_ask_next(AntRemote *remote);

#endif /* ANT_QUERY_H */
