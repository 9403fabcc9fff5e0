/*
 * join.h
 *		Making a database a node.
 */
#ifndef ANT_JOIN_H
#define ANT_JOIN_H

extern void ant_found_cluster(const char *name, const char *dsn);

/* Commits on the way, so SPI must be connected and not atomic. */
extern void ant_join_cluster(const char *name, const char *dsn, const char *via_dsn);

/* The two steps that a joiner asks of the node that it joins through. */
extern int32 ant_admit_joiner(const char *name, const char *dsn);
extern void ant_activate_joiner(int32 serial);

#endif /* ANT_JOIN_H */
