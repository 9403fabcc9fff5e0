/*
 * source.h
 *		The body of a function, as PL/pgSQL has parsed it.
 *
 * This is a smaller language than PL/pgSQL's own tree: ELSIF, CASE and WHILE are
 * spelled with IF, and what plant refuses has one kind of statement for all.
 */
#ifndef ANT_SOURCE_H
#define ANT_SOURCE_H

#include "access/tupdesc.h"
#include "nodes/parsenodes.h"
#include "utils/reltrigger.h"

#define ANT_NO_DATUM (-1)

/* A piece of SQL, with the variables that it can see. */
typedef struct PLpgSQL_expr AntSql;

typedef enum AntDatumKind
{
	ANT_DATUM_SCALAR,
	ANT_DATUM_TRIGGER, /* a scalar that describes the trigger, such as TG_OP */
	ANT_DATUM_RECORD,
	ANT_DATUM_FIELD, /* of a record */
	ANT_DATUM_LIST	 /* of other datums, as after INTO */
} AntDatumKind;

/* Whatever can be assigned to.  A Param's paramid is a datum's number plus one. */
typedef struct AntDatum
{
	AntDatumKind kind;
	const char *name;
	int line;
	Oid type;
	int32 typmod;
	Oid collation;
	bool not_null;
	AntSql *initial;
	int record;	   /* FIELD */
	List *members; /* LIST */
} AntDatum;

typedef enum AntStatementKind
{
	ANT_STATEMENT_BLOCK,	 /* DECLARE declared BEGIN body EXCEPTION handlers END */
	ANT_STATEMENT_ASSIGN,	 /* target := sql */
	ANT_STATEMENT_CASE,		 /* that, where target takes the type of sql; then body */
	ANT_STATEMENT_IF,		 /* IF sql THEN body ELSE otherwise */
	ANT_STATEMENT_LOOP,		 /* [WHILE sql] LOOP body */
	ANT_STATEMENT_FOR_RANGE, /* FOR target IN arguments: first, last and perhaps step */
	ANT_STATEMENT_FOR_QUERY, /* FOR target IN sql */
	ANT_STATEMENT_FOREACH,	 /* FOREACH target IN ARRAY sql */
	ANT_STATEMENT_EXIT,		 /* EXIT label [WHEN sql] */
	ANT_STATEMENT_CONTINUE,
	ANT_STATEMENT_RETURN, /* sql, or target, or neither */
	ANT_STATEMENT_RETURN_NEXT,
	ANT_STATEMENT_RETURN_QUERY,
	ANT_STATEMENT_RAISE,  /* an error; label says which */
	ANT_STATEMENT_NOTICE, /* anything less */
	ANT_STATEMENT_ASSERT,
	ANT_STATEMENT_SQL, /* sql [INTO target] */
	ANT_STATEMENT_PERFORM,
	ANT_STATEMENT_CALL,
	ANT_STATEMENT_ROW_COUNT, /* GET DIAGNOSTICS target = ROW_COUNT */
	ANT_STATEMENT_DIAGNOSE,	 /* GET DIAGNOSTICS target = anything else; label if it varies */
	ANT_STATEMENT_OPEN,		 /* OPEN cursor FOR sql */
	ANT_STATEMENT_FETCH,	 /* FETCH NEXT FROM cursor [INTO target] */
	ANT_STATEMENT_CLOSE,
	ANT_STATEMENT_REFUSED /* label says what it is */
} AntStatementKind;

typedef struct AntStatement
{
	AntStatementKind kind;
	int line;
	const char *label;
	const char *hint; /* REFUSED */
	AntSql *sql;
	List *arguments; /* AntSql */
	List *options;	 /* AntSql: those after USING in RAISE */
	int target;
	int cursor;
	bool strict;
	bool reverse;
	bool slices;
	List *declared;
	List *body;
	List *otherwise;
	List *handlers; /* AntHandler */
} AntStatement;

typedef struct AntHandler
{
	int line;
	List *sqlstates; /* 0 stands for OTHERS */
	List *body;
} AntHandler;

typedef struct AntSource
{
	int ndatums;
	AntDatum *datums;
	List *arguments; /* the datum of each input argument */
	int outputs;	 /* the OUT argument, or a LIST of them */
	int found;
	int new_row; /* of a trigger */
	int old_row;
	int name_conflicts; /* what plpgsql.variable_conflict was */
	AntStatement *body;
	struct PLpgSQL_function *function;
} AntSource;

/* Trigger is NULL unless the function is one's, or is to be checked for none in particular. */
extern AntSource *ant_read_source(Oid funcid, Oid collation, Trigger *trigger);

/* Analyses SQL as PL/pgSQL will when it gets there.  The query isn't rewritten yet. */
extern Query *ant_parse_sql(const AntSource *source, const AntSql *sql);
extern const char *ant_sql_text(const AntSql *sql);

/* These datums get their types only as the function runs. */
extern void ant_set_scalar_type(AntSource *source, int datum, Oid type, int32 typmod);
extern void ant_set_record_shape(AntSource *source, int datum, TupleDesc shape);

#endif /* ANT_SOURCE_H */
