/*
 * table.h
 *		The anticipation table of a database, compiled for this backend.
 */
#ifndef ANT_TABLE_H
#define ANT_TABLE_H

#include "analysis/verdict.h"

/* One plant function. */
typedef struct AntEntry
{
	int number; /* its place in the table, the same on every node */
	Oid oid;
	const char *signature;
	const AntProcedure *procedure; /* NULL if it doesn't compile, */
	ErrorData *error;			   /* and then why */

	/*
	 * OIDs of the tables in which a row that this procedure looks up may be on
	 * its way, inserted elsewhere under a generated key.  What it finds missing
	 * there must be missing in its replay too.
	 */
	List *growing;

	const AntVerdict *verdict;
	Bitmapset *groups; /* of the replicated tables that it touches */

	/* Which calls are local: the verdict's, or none if it is pinned or yields. */
	const AntCondition *local;
	bool pinned;
	const struct AntEntry *yields_to; /* a conflicting procedure that is local in its stead */

	struct AntProgram *program; /* the executor's, or NULL */
	struct AntProbe *probe;		/* how facts are taken from its arguments */
} AntEntry;

/* Two entries that could conflict.  The one with the lower number is the verdict's ANT_CALL. */
typedef struct AntPair
{
	const AntPairVerdict *verdict;
	bool feeds; /* one may use a row that the other inserts under a generated key */
	bool keyed;
	struct AntRule *independent;
	struct AntRule *interleave;
} AntPair;

typedef struct AntTable
{
	uint64 version; /* hash of the schema and the verdicts; equal on nodes that agree */
	int nentries;
	AntEntry *entries;
	List *relations; /* AntRelation: the replicated tables */
	List *groups;	 /* for each, a number that it shares with the tables tied to it */
	uint64 schema_version;
	AntPair **pairs; /* for ant_table_pair() */
} AntTable;

/* NULL if calls of the two entries can't meet. */
static inline AntPair *
ant_table_pair(const AntTable *table, int a, int b)
{
	return table->pairs[(a * table->nentries) + b];
}

/* The verdict on any two entries, with call as its ANT_CALL. */
extern const AntPairVerdict *ant_table_verdict(const AntTable *table, const AntEntry *call,
											   const AntEntry *ahead_of);

/* The paper's relation. */
extern AntCondition *ant_anticipates_when(const AntTable *table, const AntEntry *call,
										  const AntEntry *ahead_of);

extern bool ant_entry_touches(const AntEntry *entry, Oid relid);

/* The group of a replicated table; -1 for any other. */
extern int ant_table_group(const AntTable *table, Oid relid);

/*
 * The table for the catalog as this transaction sees it; cheap unless that has
 * changed.  It stays in memory until the transaction ends, and after that until
 * the next change.  ant_table() never runs the solver: a verdict that isn't
 * stored reads "must wait".  ant_table_analyse() finds and stores those first.
 */
extern const AntTable *ant_table(void);
extern const AntTable *ant_table_analyse(void);

/* NULL if there is none. */
extern const AntEntry *ant_table_entry(const AntTable *table, Oid funcid);

/* Hash of the replicated tables and the plant functions, without the verdicts. */
extern uint64 ant_table_schema_version(const AntTable *table);

/* Tells every backend, this one at once and the others at commit, to look again. */
extern void ant_table_invalidate(void);

/* The stored verdicts as one text, and its inverse, which replaces them all. */
extern char *ant_verdicts_export(void);
extern void ant_verdicts_import(const char *text);

#endif /* ANT_TABLE_H */
