/*
 * effect.h
 *		What a procedure does, as a list of effects.
 *
 * The compiler spells everything out: called functions and triggers are
 * inlined, records are split into scalars, and each coercion, default and
 * constraint is a step of its own.  So a write never fails, and nothing happens
 * that the list doesn't show.
 *
 * Expressions are PostgreSQL's own trees.  They read no table, draw no value and
 * call no plant function; they hold no Var, SubLink or CoerceToDomain; and a
 * Param's paramid is the number of a variable.  Evaluating one may fail.
 */
#ifndef ANT_EFFECT_H
#define ANT_EFFECT_H

#include "nodes/bitmapset.h"
#include "nodes/parsenodes.h"

#include "catalog/relation.h"

/* Stands where a variable's number could, and there is none. */
#define ANT_NO_VARIABLE (-1)

typedef enum AntOutput
{
	ANT_OUTPUT_ROWS = -3, /* a number that stands for them all */
	ANT_OUTPUT_FOUND,
	ANT_OUTPUT_COUNT
} AntOutput;

/* A variable is NULL until it is assigned; an argument starts as the caller's value. */
typedef struct AntVariable
{
	const char *name; /* quoted as need be */
	Oid type;		  /* of a domain, its base type */
	int32 typmod;
	Oid collation;

	/* As the target of a summary. */
	bool never_null;
	int output; /* a column of the statement's first row, counted from 1; or an AntOutput */
} AntVariable;

typedef enum AntEffectKind
{
	ANT_EFFECT_ASSIGN,	/* target := value */
	ANT_EFFECT_ELEMENT, /* target := the element of array value at position */
	ANT_EFFECT_DRAW,	/* target := a value drawn at the origin */
	ANT_EFFECT_RESULT,	/* value reaches the client, by RETURN or in a notice */
	ANT_EFFECT_REQUIRE, /* the call fails unless value is true */
	ANT_EFFECT_IF,		/* body if value is true, else otherwise */
	ANT_EFFECT_BLOCK,	/* body, which a LEAVE may cut short */
	ANT_EFFECT_LOOP,	/* body, again and again until a LEAVE */
	ANT_EFFECT_LEAVE,	/* go on after the enclosing BLOCK that subject names */
	ANT_EFFECT_READ,	/* look one row up by a key */
	ANT_EFFECT_UPDATE,	/* change the row that READ subject found */
	ANT_EFFECT_DELETE,	/* remove the row that READ subject found */
	ANT_EFFECT_INSERT,	/* add a row whose keys are known to be free */
	ANT_EFFECT_SUMMARY	/* any other statement, known only by what it touches */
} AntEffectKind;

typedef enum AntDrawKind
{
	ANT_DRAW_CONSTANT, /* the same throughout a call: now(), current_user */
	ANT_DRAW_STAMP,	   /* that, and different for every call: ant_stamp() */
	ANT_DRAW_ANY,	   /* new at each evaluation: random(), clock_timestamp() */
	ANT_DRAW_UNIQUE	   /* that, and never repeated by its source: ant_id(), nextval() */
} AntDrawKind;

typedef enum AntRequirement
{
	ANT_REQUIRE_PRECONDITION, /* an ASSERT */
	ANT_REQUIRE_GUARD,		  /* a RAISE, STRICT, or an error of PL/pgSQL's own */
	ANT_REQUIRE_INVARIANT	  /* a constraint */
} AntRequirement;

typedef enum AntReadPurpose
{
	ANT_READ_LOOKUP,	/* the WHERE clause of a statement */
	ANT_READ_REFERENCE, /* a foreign key looks for its parent */
	ANT_READ_UNIQUE,	/* a write checks that its key is free */
	ANT_READ_ARBITER	/* ON CONFLICT does */
} AntReadPurpose;

/* Only an explanation asks what a summary stands for, to try it out. */
typedef enum AntSummaryKind
{
	ANT_SUMMARY_OTHER,
	ANT_SUMMARY_QUERY,	  /* its query, whose Params count its values from 1 */
	ANT_SUMMARY_NEXT_ROW, /* its values are the rows of a query, and a position among them */
	ANT_SUMMARY_CHILDREN, /* a foreign key objects to the rows in its first region, or acts on them
						   */
	ANT_SUMMARY_RIVALS	  /* an index objects to some of the rows in its region */
} AntSummaryKind;

/*
 * Rows that a summary may touch: those of a table in which each of the columns
 * equals its value, before the statement and after it.  Which rows there are is
 * always read, and so are the columns that bound the region.
 */
typedef struct AntRegion
{
	const AntRelation *relation;
	List *columns;
	List *values;
	Bitmapset *reads;
	Bitmapset *writes;
	bool inserts;
	bool deletes;
} AntRegion;

/*
 * Where a value is matched with a column (a READ, a region), it has the column's
 * type, or is binary-coercible to it, or both are integers; they are compared by
 * the type's default equality under the column's collation.  Where a value is
 * stored in a column or variable, it has been coerced to its type and typmod.
 */
typedef struct AntEffect
{
	AntEffectKind kind;
	int line; /* in the procedure's own source; of the call, for inlined code */

	/*
	 * REQUIRE: what requires it, as in "constraint account_balance_check".
	 * DRAW: the source, as in "now()" or "nextval(public.s)"; equal sources have
	 * equal labels.  SUMMARY: the statement.  A write: the trigger that made it,
	 * or NULL.
	 */
	const char *label;

	int target; /* READ: set to whether there is such a row */
	Expr *value;
	Expr *position; /* counts from 1 in storage order, and is within the array */
	List *body;
	List *otherwise;
	const struct AntEffect *subject; /* INSERT: its arbiter READ, or NULL */

	AntDrawKind draw;
	AntRequirement requirement;
	AntReadPurpose purpose;

	const AntRelation *relation; /* READ and the three writes */
	const AntKey *key;			 /* READ */

	/*
	 * READ: values are the key's, and each of columns goes to its variable in
	 * targets, which is NULL if there is no row.  UPDATE and INSERT: each of
	 * columns gets its value; an UPDATE never sets a column of the identity, and
	 * an INSERT sets all.  SUMMARY: targets, its writes and whether it fails are
	 * functions of values and of the regions' contents.
	 */
	List *columns;
	List *values;
	List *targets;

	List *regions;
	bool may_fail;
	AntSummaryKind summary;
	Query *query;
} AntEffect;

/* A draw that is the same throughout a call. */
typedef struct AntConstant
{
	const char *label;
	Expr *draw;
} AntConstant;

typedef struct AntProcedure
{
	Oid oid;
	const char *signature; /* qualified and quoted, with its argument types */
	int nargs;			   /* the input arguments are the first variables */
	List *variables;	   /* AntVariable */
	List *effects;		   /* AntEffect */
	List *relations;	   /* AntRelation: each table it touches, once */
	bool writes;
	bool uses_settings; /* calls a function that depends on TimeZone or its kin */

	/* What running it on a node needs to know. */
	bool checks_draw; /* a CHECK constraint that it meets does, as with current_date */
	List *constants;  /* AntConstant */
	List *sequences;  /* OIDs of those that it draws from */
	List *functions;  /* OIDs: itself, and all that it calls but those built in */
	bool does_more;	  /* than the effects show: it signals, locks, draws, or uses a view */
	List *borrowed;	  /* the text of each piece of SQL in the PL/pgSQL functions that it calls */

	/*
	 * NULL, or why the effects tell no more than which tables are touched.  Such
	 * a procedure conflicts with everything on them, as plain SQL does.
	 */
	const char *opaque;

	/*
	 * Text that changes whenever the effects or the tables could, and is free of
	 * OIDs and settings.  Verdicts are stored under its hash.
	 */
	const char *definition;
} AntProcedure;

#endif /* ANT_EFFECT_H */
