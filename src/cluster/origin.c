/*
 * origin.c
 *		The replication origins in which a node keeps its positions and its clock.
 *
 * There is one for each member.  A peer's says how far its stream has been delivered,
 * and this node's own holds the ceiling of its clock.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "miscadmin.h"
#include "replication/origin.h"
#include "utils/builtins.h"

#include "catalog/compat.h"
#include "cluster/control.h"
#include "cluster/origin.h"
#include "cluster/shared.h"
#include "cluster/shelf.h"
#include "cluster/slots.h"

#define PREFIX "ant_"

static List *
origin_names(void)
{
	Relation catalog = table_open(ReplicationOriginRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
	HeapTuple tuple;
	List *names = NIL;

	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		names = lappend(names,
						text_to_cstring(&((Form_pg_replication_origin) GETSTRUCT(tuple))->roname));
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return names;
}

/* The inverse of ant_origin_name(); InvalidOid if the origin isn't ours. */
static Oid
database_of(const char *name)
{
	char *rest;
	Oid database;

	if (strncmp(name, PREFIX, strlen(PREFIX)) != 0)
		return InvalidOid;
	database = (Oid) strtoul(name + strlen(PREFIX), &rest, 10);
	return *rest == '_' ? database : InvalidOid;
}

void
ant_drop_origins(Oid database)
{
	foreach_ptr(char, name, origin_names())
		if (database_of(name) == database)
			replorigin_drop_by_name(name, true, false);
}

/* An origin's position outlives a rollback of its creation, and may be found by the next. */
static RepOriginId
place_origin(const char *name, XLogRecPtr position)
{
	RepOriginId origin = replorigin_by_name(name, true);

	if (origin == InvalidRepOriginId)
		origin = replorigin_create(name);
	replorigin_advance(origin, position, InvalidXLogRecPtr, true, true);
	return origin;
}

RepOriginId
ant_origin_of(const AntCluster *cluster, const AntMember *member)
{
	const char *name = ant_origin_name(cluster, member);
	RepOriginId origin = replorigin_by_name(name, true);

	return origin != InvalidRepOriginId ? origin : place_origin(name, InvalidXLogRecPtr);
}

static void
empty_shelves(void)
{
	for (AntShelf shelf = 0; shelf < ANT_SHELVES; shelf++)
		ant_shelf_sweep(shelf, NIL);
}

void
ant_set_stream_position(const AntCluster *cluster, const AntMember *member, XLogRecPtr position)
{
	/* This database may be a copy of some other node. */
	if (member == cluster->self)
		empty_shelves();
	place_origin(ant_origin_name(cluster, member), position);
}

XLogRecPtr
ant_stream_position(const AntMember *member)
{
	const AntCluster *cluster = ant_cluster();
	AntNode *node = ant_node(cluster);
	XLogRecPtr position;

	if (member->serial == cluster->self->serial)
		return pg_atomic_read_u64(&node->committed);
	LWLockAcquire(ant_nodes_lock, LW_SHARED);
	position = node->peers[member->number].position;
	LWLockRelease(ant_nodes_lock);
	return position;
}

void
ant_forget_streams(void)
{
	ant_drop_origins(MyDatabaseId);
	empty_shelves();
}

static bool
is_origin_of_member(const AntCluster *cluster, const char *name)
{
	foreach_peer(peer, cluster)
	{
		if (strcmp(name, ant_origin_name(cluster, peer)) == 0)
			return true;
	}
	return strcmp(name, ant_origin_name(cluster, cluster->self)) == 0;
}

void
ant_forget_former_members(const AntCluster *cluster)
{
	List *serials = NIL;

	foreach_peer(peer, cluster)
	{
		serials = lappend_int(serials, peer->serial);
	}
	for (AntShelf shelf = 0; shelf < ANT_SHELVES; shelf++)
		if (shelf != ANT_SHELF_PARKED)
			ant_shelf_sweep(shelf, serials);
	foreach_ptr(char, name, origin_names())
		if (database_of(name) == MyDatabaseId && !is_origin_of_member(cluster, name))
			replorigin_drop_by_name(name, true, false);
}
