/*
 * slots.c
 *		The replication slots that belong to a database's node.
 *
 * A slot can't be dropped as part of a transaction.  So the catalog changes first,
 * and what it no longer accounts for is dropped afterwards, as often as need be.
 * Slots are known for ours by their names; see node.c.
 */
#include "postgres.h"

#include <signal.h>

#include "catalog/pg_database.h"
#include "miscadmin.h"
#include "replication/slot.h"
#include "storage/lmgr.h"

#include "catalog/compat.h"
#include "cluster/query.h"
#include "cluster/slots.h"

typedef struct Slot
{
	NameData name;
	pid_t sender; /* or 0 */
	uint32 cluster_id;
	int32 reader;
} Slot;

static bool
parse_slot_name(Slot *slot)
{
	const char *name = NameStr(slot->name);
	const char *reader = strstr(name, "_to_");
	char *rest;

	if (strncmp(name, "ant_", 4) != 0 || reader == NULL)
		return false;
	slot->cluster_id = strtoul(name + 4, &rest, 16);
	slot->reader = strtol(reader + 4, NULL, 10);
	return rest == name + 12 && *rest == '_' && slot->reader > 0;
}

static List *
slots_of(Oid database)
{
	List *slots = NIL;

	LWLockAcquire(ReplicationSlotControlLock, LW_SHARED);
	for (int i = 0; i < max_replication_slots; i++)
	{
		ReplicationSlot *shared = &ReplicationSlotCtl->replication_slots[i];
		Slot *slot;

		if (!shared->in_use || shared->data.database != database)
			continue;
		slot = palloc_object(Slot);
		SpinLockAcquire(&shared->mutex);
		slot->name = shared->data.name;
		slot->sender = shared->active_pid;
		SpinLockRelease(&shared->mutex);
		if (parse_slot_name(slot))
			slots = lappend(slots, slot);
	}
	LWLockRelease(ReplicationSlotControlLock);
	return slots;
}

bool
ant_database_has_slots(Oid database)
{
	return slots_of(database) != NIL;
}

void
ant_stop_senders(Oid database)
{
	foreach_ptr(Slot, slot, slots_of(database))
		if (slot->sender != 0)
			kill(slot->sender, SIGTERM);
}

/* A joiner makes its slot here before this node need have heard of it. */
static bool
slot_is_needed(const AntCluster *cluster, const Slot *slot)
{
	return cluster != NULL && cluster->self->state != ANT_MEMBER_LEFT &&
		   slot->cluster_id == cluster->id &&
		   ant_query("SELECT FROM ant_member WHERE serial = $1::integer AND state = 'left'",
					 ANT_PARAMS(ant_int_param(slot->reader))) == NIL;
}

void
ant_drop_stale_slots(void)
{
	const AntCluster *cluster;

	/* One process at a time. */
	LockDatabaseObject(DatabaseRelationId, MyDatabaseId, 0, ExclusiveLock);
	cluster = ant_cluster();
	foreach_ptr(Slot, slot, slots_of(MyDatabaseId))
	{
		if (slot_is_needed(cluster, slot))
			continue;
		if (slot->sender != 0)
			kill(slot->sender, SIGTERM);
		ReplicationSlotDrop(NameStr(slot->name), false);
	}
	UnlockDatabaseObject(DatabaseRelationId, MyDatabaseId, 0, ExclusiveLock);
}
