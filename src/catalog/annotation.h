/*
 * annotation.h
 *		What users have said about their tables, columns and procedures.
 */
#ifndef ANT_ANNOTATION_H
#define ANT_ANNOTATION_H

#include "access/attnum.h"
#include "catalog/objectaddress.h"
#include "nodes/pg_list.h"

/* Annotations are security labels.  Each kind of object has one label that it can bear. */
#define ANT_LABEL_PROVIDER "ant"
#define ANT_LABEL_REPLICATED "v1 replicated"
#define ANT_LABEL_WEAK "v1 weak"
#define ANT_LABEL_COORDINATED "v1 coordinated"

/* Refuses any label but the one that this object can bear. */
extern void ant_check_label_text(const ObjectAddress *object, const char *label);

extern bool ant_is_replicated(Oid relid);

/* What the label says.  A column that became part of a key later is strong in spite of it. */
extern bool ant_is_weak(Oid relid, AttrNumber attnum);

/* A trigger's function doesn't count: it is part of the write that fires it. */
extern bool ant_is_plant_function(Oid funcid);

/* Has the user asked that every call of this procedure be coordinated? */
extern bool ant_is_pinned_coordinated(Oid funcid);

/* OIDs, in the bytewise order of qualified names, which is the same on every node. */
extern List *ant_replicated_relations(void);
extern List *ant_plant_functions(void);

#endif /* ANT_ANNOTATION_H */
