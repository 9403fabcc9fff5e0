/*
 * leave.h
 *		Removing a node from its cluster.
 */
#ifndef ANT_LEAVE_H
#define ANT_LEAVE_H

/* Commits on the way, so SPI must be connected and not atomic. */
extern void ant_remove_member(const char *name, bool force);

/* Removes a member without its help.  Every other active node must answer. */
extern void ant_expel(const char *name);

#endif /* ANT_LEAVE_H */
