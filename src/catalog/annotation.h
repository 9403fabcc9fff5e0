/*
 * annotation.h
 *		What users have said about their tables, columns and procedures.
 */
#ifndef ANT_ANNOTATION_H
#define ANT_ANNOTATION_H

#include "access/attnum.h"
#include "nodes/pg_list.h"

extern bool ant_is_replicated(Oid relid);
extern bool ant_is_weak(Oid relid, AttrNumber attnum);

/* Has the user asked that every call of this procedure be coordinated? */
extern bool ant_is_pinned_coordinated(Oid funcid);

/* OIDs, in the bytewise order of qualified names, which is the same on every node. */
extern List *ant_replicated_relations(void);
extern List *ant_plant_functions(void);

#endif /* ANT_ANNOTATION_H */
