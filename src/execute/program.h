/*
 * program.h
 *		A procedure's effects, made ready to be run without PL/pgSQL.
 */
#ifndef ANT_PROGRAM_H
#define ANT_PROGRAM_H

#include "access/skey.h"
#include "nodes/execnodes.h"

#include "analysis/table.h"

typedef struct AntStep
{
	const AntEffect *effect;
	ExprState *value;
	List *values; /* ExprState */
	List *body;	  /* AntStep */
	List *otherwise;

	int16 length; /* ASSIGN: of the value's type */

	/* READ and UPDATE */
	int table; /* its place in the procedure's relations */
	int read;  /* numbers the READs; of an UPDATE, its subject's */

	/* READ */
	ScanKeyData *keys; /* but for their arguments */
	bool for_update;
} AntStep;

typedef struct AntProgram
{
	bool runnable; /* if not, the rest is void */
	List *steps;
	int nreads;
	int nupdates;
	Bitmapset *written; /* tables */
	List *schemas;		/* OIDs of those that its functions are in */

	Oid result_type;
	int16 result_length;
	bool result_by_value;
} AntProgram;

/* It is made when first asked for, and lasts as long as the entry. */
extern const AntProgram *ant_program_of(const AntEntry *entry);

#endif /* ANT_PROGRAM_H */
