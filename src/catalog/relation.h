/*
 * relation.h
 *		A table as the analysis sees it: columns, keys and invariants.
 *
 * Columns are numbered from zero, leaving out the dropped ones, so that the
 * numbers are the same on every node.
 */
#ifndef ANT_RELATION_H
#define ANT_RELATION_H

#include "access/attnum.h"
#include "nodes/pg_list.h"

typedef struct AntColumn
{
	const char *name;
	AttrNumber attnum;
	Oid type; /* of a domain, its base type */
	int32 typmod;
	Oid collation;
	bool weak;
	bool not_null; /* holds for every stored row */
} AntColumn;

/*
 * An immediate unique index on plain columns, with their default operator
 * classes and collations, no predicate, and distinct NULLs.
 */
typedef struct AntKey
{
	Oid index;
	List *columns; /* column numbers */
} AntKey;

typedef struct AntRelation
{
	Oid relid;
	const char *name; /* qualified and quoted */
	bool replicated;
	int ncolumns;
	AntColumn *columns;
	List *keys;				/* AntKey */
	const AntKey *identity; /* the primary key, else a key without NULLs, else NULL */

	/*
	 * Boolean expressions that no stored row makes false: validated CHECK
	 * constraints of the table and of its columns' domains.  A Var's varattno
	 * is its column number plus one.
	 */
	List *checks;

	List *neighbours; /* OIDs of the tables tied to it by a foreign key, either way */
	List *sequences;  /* OIDs of those that its defaults draw from, in the order of the columns */

	/*
	 * All that must be equal for two nodes to hold the same table, as text that
	 * is free of OIDs and settings.
	 */
	const char *definition;
} AntRelation;

/* Describes a table, in the current memory context. */
extern AntRelation *ant_describe_relation(Oid relid);

/* The sequence that this very node of an expression advances, or InvalidOid. */
extern Oid ant_draw_sequence(const Node *draw);

/* Qualified and quoted. */
extern char *ant_relation_name(Oid relid);

/* The number of the column that has this attnum. */
extern int ant_column_number(const AntRelation *relation, AttrNumber attnum);

/* The key that this index enforces, or NULL if it is no AntKey. */
extern const AntKey *ant_key_of_index(const AntRelation *relation, Oid index);

#endif /* ANT_RELATION_H */
