/*
 * lookup.h
 *		Recognising the queries that reach each of their tables by a key.
 */
#ifndef ANT_LOOKUP_H
#define ANT_LOOKUP_H

#include "nodes/parsenodes.h"

#include "catalog/relation.h"

/* One table of a query, of which at most one row can match. */
typedef struct AntLookup
{
	int rtindex;
	const AntRelation *relation;
	const AntKey *key;

	/*
	 * For each column of the key: the conjunct that fixes it, and that conjunct's
	 * other side.  Both point into the query.  A value isn't volatile; it may hold
	 * subqueries, and Vars of outer queries and of earlier lookups.
	 */
	List *equalities;
	List *values;
} AntLookup;

/* Finds a table's description, or returns NULL to say that it has no use for it. */
typedef const AntRelation *(*AntDescriber)(Oid relid, void *context);

/*
 * Looks at one level of a rewritten SELECT, UPDATE or DELETE.  If that is an inner
 * join of tables which can all be reached by keys, returns their AntLookups in an
 * order that works, else NIL.  The other conjuncts go to *conditions.
 *
 * Every READ with ANT_READ_LOOKUP comes from here.  The reverse doesn't hold: the
 * compiler may still summarise the query, for an aggregate perhaps.
 */
extern List *ant_find_lookups(Query *query, AntDescriber describe, void *context,
							  List **conditions);

/* The range table indexes in a query's FROM, less those of the joins. */
extern Bitmapset *ant_joined_entries(const Query *query);

/* The conjuncts that a row of one of those has to satisfy to make any difference. */
extern List *ant_restrictions(const Query *query, int rtindex);

/* The conjuncts of a condition. */
extern List *ant_conjuncts(Node *condition);

/*
 * If a conjunct says that a column of the rtindex'th table equals a value, in the
 * sense that effect.h gives to matching, returns the value.  Else NULL.
 */
extern Expr *ant_equated_value(Node *conjunct, int rtindex, const AntColumn *column);

/* May a value of this type be matched with the column? */
extern bool ant_type_matches(Oid type, const AntColumn *column);

extern bool ant_is_integer(Oid type);

#endif /* ANT_LOOKUP_H */
