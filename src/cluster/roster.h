/*
 * roster.h
 *		Changing the node catalog.
 */
#ifndef ANT_ROSTER_H
#define ANT_ROSTER_H

#include "cluster/node.h"

extern char *ant_home(void);
extern int64 ant_home_inode(void);

#endif /* ANT_ROSTER_H */
