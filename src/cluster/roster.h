/*
 * roster.h
 *		Changing the node catalog.
 */
#ifndef ANT_ROSTER_H
#define ANT_ROSTER_H

#include "cluster/query.h"

/* The columns of ant_member, in the order that the next two functions use. */
#define ANT_MEMBER_COLUMNS "serial, number, name, dsn, state"
#define ANT_MEMBER_FIELDS 5

extern AntMember *ant_member_from_row(const AntRow *row);
extern const char *const *ant_member_as_params(const AntMember *member);

/* AntMember: all that a node has heard of, those that have left included.  NULL asks here. */
extern List *ant_roster_of(AntRemote *remote);

/* pgoutput fails on any change that is older than the publication. */
extern void ant_create_publication(void);

/* Makes this database the member with that serial, in place of whatever it was. */
extern void ant_roster_install(const AntCluster *cluster, const List *members);

/* Adds a member, or moves its state forward.  A state never moves back. */
extern void ant_roster_note(const AntMember *member, AntMemberState state);

/* Makes this database standalone. */
extern void ant_roster_clear(void);

/* Until the transaction ends, keeps others from changing the members or relying on them. */
extern void ant_roster_lock(void);

/* Keeps this node from gaining a peer until the transaction ends.  Says if it has one. */
extern bool ant_roster_has_peers(void);

/* The cluster, or an error if this database is no node. */
extern const AntCluster *ant_require_node(void);
extern void ant_require_standalone(void);

/* A copy that outlives the transaction. */
extern AntCluster *ant_copy_cluster(const AntCluster *cluster);

#endif /* ANT_ROSTER_H */
