/*
 * node.h
 *		The members of the cluster, and which of them this database is.
 */
#ifndef ANT_NODE_H
#define ANT_NODE_H

#include "access/xlogdefs.h"

/* Members that exist at one time have different numbers, all below this. */
#define ANT_MAX_NODES 16

#define ANT_SECRET_LENGTH 32

/* The empty publication that pgoutput asks for.  Every node has it. */
#define ANT_PUBLICATION "ant"

typedef enum AntMemberState
{
	ANT_MEMBER_JOINING, /* reads all streams and grants; nobody reads it or awaits its grants */
	ANT_MEMBER_ACTIVE,
	ANT_MEMBER_LEAVING, /* nobody reads it; its reservations stand and its grants are awaited */
	ANT_MEMBER_LEFT
} AntMemberState;

typedef struct AntMember
{
	int number;	  /* from 0; a later member may get it again */
	int32 serial; /* from 1; no other member ever gets it */
	AntMemberState state;
	const char *name;
	const char *dsn; /* may hold a password */
} AntMember;

typedef struct AntCluster
{
	uint32 id;						 /* random, for names */
	uint8 secret[ANT_SECRET_LENGTH]; /* shared by the members; no ordinary role can read it */
	const AntMember *self;

	/* By number; NULL where there is none.  Of those that have left, only self is here. */
	const AntMember *members[ANT_MAX_NODES];
} AntCluster;

/* Loops over the members other than this node, in whatever state. */
#define foreach_peer(var, cluster)                                                                 \
	for (const AntMember *var = ant_next_peer(cluster, NULL); var != NULL;                         \
		 var = ant_next_peer(cluster, var))

/*
 * The cluster as last committed, with this transaction's own changes.  NULL if
 * this database is no node, as a standby or a copy of a node is not.  Needs a
 * transaction, and is cheap unless the members have changed.  The result stays in
 * memory until the transaction ends, and after that until the next change; a new
 * one has another address.
 */
extern const AntCluster *ant_cluster(void);

extern const AntMember *ant_next_peer(const AntCluster *cluster, const AntMember *after);

/* NULL if there is none. */
extern const AntMember *ant_member_named(const AntCluster *cluster, const char *name);

extern const char *ant_member_state_name(AntMemberState state);
extern AntMemberState ant_member_state_named(const char *name);

/* Raises an error, with the remedy, unless this node may take writes. */
extern void ant_require_active(const AntCluster *cluster);

/* The slot on sender from which reader takes its stream. */
extern char *ant_slot_name(const AntCluster *cluster, const AntMember *sender,
						   const AntMember *reader);

/* The replication origin that records how far this node has applied sender's stream. */
extern char *ant_origin_name(const AntCluster *cluster, const AntMember *sender);

/* What tells this database, and its files, from a copy. */
extern char *ant_home(void);
extern int64 ant_home_inode(void);

#endif /* ANT_NODE_H */
