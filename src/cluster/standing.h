/*
 * standing.h
 *		Is each end of a connection who it takes itself for?
 */
#ifndef ANT_STANDING_H
#define ANT_STANDING_H

#include "cluster/query.h"

/* Raises an error unless the connection string reaches that very member. */
extern AntRemote *ant_connect_member(const AntCluster *cluster, const AntMember *member);

/* Text that is equal only for one database of one running server.  NULL asks here. */
extern char *ant_whereabouts(AntRemote *remote);

/*
 * For a worker that starts.  Returns false, having made the database standalone, if
 * it is a copy of a node's files.  Raises an error while that can't be told.
 */
extern bool ant_check_files(void);

/* For a worker that a peer has no slot for: if this node has been removed, notes it. */
extern void ant_check_standing(const AntMember *peer);

#endif /* ANT_STANDING_H */
