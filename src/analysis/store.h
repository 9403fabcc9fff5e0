/*
 * store.h
 *		The table ant_verdicts, which keeps verdicts under the hashes of definitions.
 */
#ifndef ANT_STORE_H
#define ANT_STORE_H

#include "utils/hsearch.h"

#define ANT_STORE_NAME "ant_verdicts"

/* All that is stored, in the current memory context. */
extern HTAB *ant_store_load(void);

/* A procedure's part of a key.  A pair's key is its two parts. */
extern char *ant_store_key(const char *definition);

/* NULL if there is none.  What is found or added counts as wanted. */
extern const char *ant_store_find(HTAB *store, const char *key);
extern void ant_store_add(HTAB *store, const char *key, const char *verdict);

/* Leaves in the table what is wanted, and no more. */
extern void ant_store_save(HTAB *store);

#endif /* ANT_STORE_H */
