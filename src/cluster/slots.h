/*
 * slots.h
 *		The replication slots and origins that belong to a database's node.
 */
#ifndef ANT_SLOTS_H
#define ANT_SLOTS_H

/* Drops the slots of this database that no member will read again.  Needs a transaction. */
extern void ant_drop_stale_slots(void);

/* These three work from any database. */
extern bool ant_database_has_slots(Oid database);
extern void ant_stop_senders(Oid database);
extern void ant_drop_origins(Oid database);

#endif /* ANT_SLOTS_H */
