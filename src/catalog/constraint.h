/*
 * constraint.h
 *		The constraints, indexes and triggers that act on a write.
 *
 * Every list is in the order of names, which is the same on every node.
 */
#ifndef ANT_CONSTRAINT_H
#define ANT_CONSTRAINT_H

#include "nodes/bitmapset.h"
#include "nodes/primnodes.h"
#include "utils/relcache.h"
#include "utils/reltrigger.h"

/* A CHECK constraint: of a table, over its Vars; of a domain, over a CoerceToDomainValue. */
typedef struct AntCheck
{
	const char *name;
	Expr *condition;
	bool validated;
} AntCheck;

typedef struct AntForeignKey
{
	Oid oid;
	const char *name;
	Oid child;
	Oid parent;
	Oid parent_index;
	List *child_attnums;
	List *parent_attnums;
	List *cleared_attnums; /* what ON DELETE SET NULL or SET DEFAULT sets */
	char on_update;		   /* FKCONSTR_ACTION_* */
	char on_delete;
	bool match_full;
	bool deferrable;
} AntForeignKey;

extern List *ant_table_checks(Relation table);

/* Those of the domains that it is built on too; NIL for a type that is no domain. */
extern List *ant_domain_checks(Oid type, bool *not_null);

extern AntForeignKey *ant_foreign_key(Oid constraint);

/* OIDs of the indexes that writes maintain. */
extern List *ant_table_indexes(Relation table);

/* The attnums that an index's key columns and expressions use. */
extern Bitmapset *ant_index_attnums(Relation index);

/* The attnums of the table's Vars in an expression; a whole row counts for all. */
extern Bitmapset *ant_expression_attnums(Relation table, Node *expression);

/* The attnums that are part of a unique key, a foreign key or an exclusion constraint. */
extern Bitmapset *ant_key_attnums(Relation table);

/* The enabled Triggers, those of foreign keys among them, but not ant's own. */
extern List *ant_table_triggers(Relation table);

/* NULL, or what this relation is, as in "a partitioned table", if ant can't replicate it. */
extern const char *ant_unsupported_relation(Relation table);

#endif /* ANT_CONSTRAINT_H */
