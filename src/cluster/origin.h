/*
 * origin.h
 *		The replication origins in which a node keeps its positions and its clock.
 */
#ifndef ANT_ORIGIN_H
#define ANT_ORIGIN_H

#include "cluster/node.h"

/* A peer that has none yet gets one, at the start of its stream. */
extern RepOriginId ant_origin_of(const AntCluster *cluster, const AntMember *member);

/* Removes the origins of former members, and all that is stored of them but parked calls. */
extern void ant_forget_former_members(const AntCluster *cluster);

#endif /* ANT_ORIGIN_H */
