/*
 * table.h
 *		The anticipation table of a database, compiled for this backend.
 */
#ifndef ANT_TABLE_H
#define ANT_TABLE_H

#include "effect/effect.h"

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

	struct AntEntryVerdicts *verdicts;
} AntEntry;

typedef struct AntTable
{
	uint64 version; /* hash of the schema and the verdicts; equal on nodes that agree */
	int nentries;
	AntEntry *entries;
	List *relations; /* AntRelation: the replicated tables */
	struct AntTableVerdicts *verdicts;
} AntTable;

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
