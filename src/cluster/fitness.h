/*
 * fitness.h
 *		Can this database be a node?  Each check changes nothing, or raises an error.
 */
#ifndef ANT_FITNESS_H
#define ANT_FITNESS_H

#include "cluster/query.h"

/* The server's settings, the name, and that the connection string leads here. */
extern void ant_check_candidate(const char *name, const char *dsn);

/* A joiner that has given up has no claim to its name. */
extern void ant_check_name_is_free(const List *roster, const char *name);

/* That a copy of the other database can be made here, and would behave the same. */
extern void ant_check_likeness(AntRemote *other);

#endif /* ANT_FITNESS_H */
