/*
 * decide.h
 *		Asking the table about concrete calls.
 *
 * A call is first boiled down to its facts: which of the table's atoms hold for
 * it, and the keys that conditions compare.  Facts hold no pointer, so they can
 * stand in shared memory, and they mean the same to every table of one version.
 * Questions about facts read no catalog, allocate nothing and never fail.
 */
#ifndef ANT_DECIDE_H
#define ANT_DECIDE_H

#include "analysis/table.h"

#define ANT_MAX_OPERANDS 8
#define ANT_MAX_FACT_VALUES 20

typedef enum AntFactsKind
{
	ANT_FACTS_CALL,		 /* subject is an entry's number */
	ANT_FACTS_RELATION,	 /* plain SQL; subject numbers a group of tied tables */
	ANT_FACTS_EVERYTHING /* conflicts with all */
} AntFactsKind;

typedef struct AntFacts
{
	AntFactsKind kind;
	int32 subject;
	uint64 atoms; /* bit n: the procedure's nth atom is known to hold */
	bool local;
	uint8 known; /* bit n: the nth operand's values are known */
	uint8 start[ANT_MAX_OPERANDS + 1];
	uint64 values[ANT_MAX_FACT_VALUES]; /* the nth operand's are from start[n] to start[n + 1] */
} AntFacts;

/* These two need a transaction.  args are the input arguments. */
extern void ant_facts_of_call(const AntTable *table, const AntEntry *entry,
							  const NullableDatum *args, AntFacts *facts);
extern void ant_facts_of_relation(const AntTable *table, Oid relid, AntFacts *facts);
extern void ant_facts_of_everything(AntFacts *facts);

/* Forgets enough that facts stand for other's call too. */
extern void ant_facts_widen(AntFacts *facts, const AntFacts *other);

/* Forgets the arguments' values and atoms: any call of the procedure. */
extern void ant_facts_forget(AntFacts *facts);

/* Does all that conflicts with narrow conflict with wide? */
extern bool ant_facts_cover(const AntFacts *wide, const AntFacts *narrow);

/* The design's relation; symmetric.  It holds for any two local calls. */
extern bool ant_independent(const AntTable *table, const AntFacts *a, const AntFacts *b);

/* For ant_decide().  Both are facts of calls. */
extern bool ant_commute(const AntTable *table, const AntFacts *a, const AntFacts *b);
extern bool ant_anticipates(const AntTable *table, const AntFacts *call, const AntFacts *ahead_of);

/*
 * May a replayed call go before one that its origin may have seen?  That takes
 * independence, and that neither can have used a row which the other inserted
 * under a generated key.
 */
extern bool ant_may_reorder(const AntTable *table, const AntFacts *a, const AntFacts *b);

/*
 * May two independent calls be in open transactions on one node at once?  If so,
 * each is indivisible to the other whatever the interleaving of their statements,
 * and the two can't deadlock on rows.  If not, they may meet on a row, and one
 * must wait for the other's transaction to end, as it would for a row lock.
 */
extern bool ant_may_interleave(const AntTable *table, const AntFacts *a, const AntFacts *b);

/*
 * For indexing a queue by key.  If this holds for two subjects, then calls of them
 * whose operands are all known and share none of their values are independent, and
 * may be interleaved.
 */
extern bool ant_keyed(const AntTable *table, int32 a, int32 b);
extern bool ant_facts_complete(const AntTable *table, const AntFacts *facts);

#endif /* ANT_DECIDE_H */
