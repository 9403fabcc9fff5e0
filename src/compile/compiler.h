/*
 * compiler.h
 *		What the files of the compiler share.  See the README beside it.
 */
#ifndef ANT_COMPILER_H
#define ANT_COMPILER_H

#include "lib/stringinfo.h"
#include "nodes/parsenodes.h"
#include "utils/relcache.h"

#include "catalog/compat.h"
#include "catalog/constraint.h"
#include "compile/failure.h"
#include "compile/source.h"
#include "effect/effect.h"

/* The limits that docs/language.md states. */
#define ANT_MAX_BODY_BYTES (256 * 1024)
#define ANT_MAX_STEPS 50000
#define ANT_MAX_CALL_DEPTH 32
#define ANT_MAX_LOOP_DEPTH 12

/* Where a datum's value is kept. */
typedef struct AntSlot
{
	const char *name;
	Oid type; /* as declared */
	int32 typmod;
	bool not_null;
	bool is_record;
	bool stored;	/* something has been assigned to it */
	int variable;	/* its value; of a record, whether it holds a row */
	Expr *constant; /* its value for good, as of TG_OP; or NULL */

	int datum;		 /* of a record, or ANT_NO_DATUM */
	TupleDesc shape; /* NULL while a RECORD has had no row */
	List *fields;	 /* AntSlot: those of every shape that it has had */
	struct AntCursor *cursor;
} AntSlot;

/* One function that is being compiled: the procedure's own, or an inlined one. */
typedef struct AntFrame
{
	struct AntFrame *caller;
	Oid funcid;
	const Trigger *trigger;
	bool borrowed;	/* of PL/pgSQL, so a client may call it too */
	bool read_only; /* so its statements share their caller's snapshot */
	AntSource *source;
	AntSlot **slots; /* by datum */
	AntSlot *result; /* NULL if there is none, or OUT arguments hold it */
	int row_count;
	AntEffect *block; /* what RETURN leaves */
	List *exits;	  /* AntExit: the enclosing blocks and loops, innermost first */
	int line;
	const char *sql; /* the text of the statement at hand */
	int snapshot;	 /* how many of the writes that statement can see */

	/* What to go back to afterwards. */
	int settings;
	Oid user;
	int security;
	ErrorContextCallback callback;
} AntFrame;

typedef struct AntExit
{
	const char *label;
	AntEffect *exit; /* the BLOCK that EXIT leaves */
	AntEffect *next; /* and that CONTINUE does; NULL if this is no loop */
	bool sets_found;
} AntExit;

/* A construct whose outcome could differ between nodes. */
typedef struct AntHazard
{
	const char *what;
	const char *hint;
	const char *place;
} AntHazard;

typedef struct AntCompiler
{
	AntProcedure *procedure;
	AntFrame *frame;
	List *open;		/* the effects whose branches are being filled, innermost last */
	List *branches; /* and those branches, each a List ** */
	int steps;
	int loop_depth;
	int catching;	 /* how many enclosing blocks go on after an error */
	List *constants; /* the DRAWs that last for a whole call, which come first */
	List *written;	 /* the table of each write so far */
	List *hazards;	 /* AntHazard: refused if the procedure turns out to write */
	List *asserts;	 /* the REQUIREs of the procedure's own ASSERTs */

	List **described; /* AntRelation */
	List *tables;	  /* the open Relations */
	List *functions;  /* OIDs of what else the definition must cover */
	List *views;
	List *types;
	StringInfoData options;
} AntCompiler;

/* One row of a table, or of anything else in FROM. */
typedef struct AntRow
{
	const AntRelation *relation;
	AntEffect *read;	 /* fetches the columns that values lacks */
	struct AntRow *base; /* or has them */
	Expr **values;		 /* by column number; without a relation, by position */
	Expr *whole;		 /* of a function */
} AntRow;

/* What the Vars of one level of a query stand for. */
typedef struct AntScope
{
	const struct AntScope *outer;
	List *rtable;
	AntRow **rows; /* by range table index */
} AntScope;

typedef enum AntWant
{
	ANT_WANT_EXISTENCE, /* the outputs aren't even evaluated */
	ANT_WANT_COUNT,		/* they are, and thrown away */
	ANT_WANT_ONLY_ROW,	/* more than one is an error */
	ANT_WANT_ROWS		/* so their order counts */
} AntWant;

/* The outcome of a query. */
typedef struct AntRows
{
	Expr *found;
	Expr *count;
	bool several; /* can the count be over one? */
	List *values; /* of the first row; NULLs if there is none */
	TupleDesc shape;
} AntRows;

/* The write of one row; or of many, and then the rows' values aren't known. */
typedef struct AntWrite
{
	CmdType command;
	const AntRelation *relation;
	AntRow *old;
	AntRow *new;
	Bitmapset *named;	/* the columns after SET */
	Bitmapset *changed; /* those, and what triggers and generation add */
	bool summarised;
} AntWrite;

/* compile.c */
extern void ant_refuse(int sqlstate, const char *what, const char *hint) pg_attribute_noreturn();
extern void ant_hazard(AntCompiler *c, const char *what, const char *hint);
extern void ant_make_opaque(AntCompiler *c, const char *why);
extern char *ant_place(const AntFrame *frame);
extern const AntRelation *ant_use_relation(Oid relid, void *compiler);
extern Relation ant_open_table(AntCompiler *c, Oid relid);
extern void ant_use_type(AntCompiler *c, Oid type);
extern void ant_note_read(AntCompiler *c, const AntRelation *relation);
extern void ant_note_write(AntCompiler *c, const AntRelation *relation);

/* call.c */
extern bool ant_is_inlined(Oid funcid);
extern bool ant_calls_inlined(Node *expression);
extern void ant_compile_root(AntCompiler *c);
extern Expr *ant_inline_call(AntCompiler *c, const FuncExpr *call, List *arguments);
extern void ant_enter_function(AntCompiler *c, Oid funcid, Oid collation, Trigger *trigger);
extern void ant_compile_body(AntCompiler *c);
extern void ant_leave_function(AntCompiler *c);

/* variable.c */
extern const char *ant_datum_name(const AntDatum *datum);
extern AntSlot *ant_make_slot(AntCompiler *c, const char *name, Oid type, int32 typmod,
							  Oid collation);
extern AntSlot *ant_slot(AntCompiler *c, int datum);
extern Expr *ant_load(AntCompiler *c, const AntSlot *slot);
extern Expr *ant_load_datum(AntCompiler *c, int datum);
extern void ant_store(AntCompiler *c, AntSlot *slot, Expr *value);
extern void ant_store_row(AntCompiler *c, AntSlot *record, TupleDesc shape, List *values);
extern void ant_store_datum(AntCompiler *c, int datum, Expr *value);
extern void ant_store_into(AntCompiler *c, int datum, TupleDesc shape, List *values);
extern void ant_declare(AntCompiler *c, AntSlot *slot);
extern AntSlot *ant_field_slot(const AntSlot *record, const char *name);
extern Expr *ant_select_field(Expr *row, TupleDesc shape, int index);
extern List *ant_split_row(Expr *row, TupleDesc *shape);

/* statement.c */
extern void ant_compile_statements(AntCompiler *c, List *statements);
extern Query *ant_prepare(AntCompiler *c, const AntSql *sql);
extern Expr *ant_evaluate(AntCompiler *c, const AntSql *sql);
extern Expr *ant_evaluate_as(AntCompiler *c, const AntSql *sql, Oid type);
extern void ant_set_found(AntCompiler *c, Expr *found);
extern void ant_emit_result(AntCompiler *c, Expr *value);

/* loop.c */
extern void ant_compile_loop(AntCompiler *c, const AntStatement *loop);
extern void ant_compile_exit(AntCompiler *c, const AntStatement *jump);
extern void ant_compile_cursor(AntCompiler *c, const AntStatement *statement);

/* exception.c */
extern void ant_compile_handled(AntCompiler *c, const AntStatement *block);

/* expression.c */
extern Expr *ant_lower(AntCompiler *c, const AntScope *scope, Node *expression);
extern Expr *ant_lower_over(AntCompiler *c, AntRow *row, Node *expression);
extern Expr *ant_lower_draw(AntCompiler *c, Node *draw, AntDrawKind kind);
extern Expr *ant_coerce(AntCompiler *c, Expr *value, Oid type, int32 typmod);
extern Expr *ant_domain_test(AntCompiler *c, const AntCheck *check, Expr *value);
extern AntScope *ant_make_scope(const AntScope *outer, List *rtable);
extern AntRow *ant_make_row(const AntRelation *relation);
extern Expr *ant_column_value(AntCompiler *c, AntRow *row, int column);

/* vet.c */
extern void ant_vet_query(AntCompiler *c, Query *query);
extern void ant_vet_node(AntCompiler *c, Node *node);
extern void ant_vet_target(Relation table, CmdType command);
extern bool ant_is_signal(Oid funcid);

/* literal.c */
extern void ant_vet_literals(AntCompiler *c, Query *query);

/* vet_order.c */
extern bool ant_vet_order(AntCompiler *c, Query *query, AntWant want);
extern void ant_vet_aggregate(AntCompiler *c, Query *query, Node *node);

/* failure.c */
extern void ant_fold_early(AntCompiler *c, Node *clause);

/* query.c */
extern AntRows ant_compile_query(AntCompiler *c, const AntScope *outer, Query *query, AntWant want);
extern bool ant_is_keyed(AntCompiler *c, Query *query);
extern Expr *ant_match_rows(AntCompiler *c, AntScope *scope, Query *query);
extern AntRow *ant_read_row(AntCompiler *c, const AntRelation *relation, const AntKey *key,
							List *values, AntReadPurpose purpose);
extern const char *ant_output_name(const TargetEntry *entry);
extern List *ant_declare_outputs(AntCompiler *c, List *entries);
extern void ant_assign_outputs(AntCompiler *c, const AntScope *scope, List *entries, List *outputs);

/* write.c */
extern bool ant_find_arbiters(AntCompiler *c, const Query *insert, List **keys);
extern bool ant_is_keyed_write(AntCompiler *c, Query *query);
extern AntRows ant_compile_write(AntCompiler *c, Query *query);
extern Bitmapset *ant_named_columns(const AntRelation *relation, List *entries);

/* invariant.c */
extern Bitmapset *ant_columns_of(const AntRelation *relation, const Bitmapset *attnums);
extern List *ant_column_list(const AntRelation *relation, List *attnums);
extern bool ant_index_can_fail(Relation index);
extern Bitmapset *ant_index_columns(AntCompiler *c, const AntRelation *relation, Relation index);
extern List *ant_key_values(AntCompiler *c, AntRow *row, List *columns);
extern void ant_set_column(AntCompiler *c, AntRow *row, int column, Expr *value);
extern void ant_complete_row(AntCompiler *c, AntWrite *write);
extern void ant_check_keys(AntCompiler *c, const AntWrite *write, List *arbiters);
extern void ant_check_reference(AntCompiler *c, const AntWrite *write, const Trigger *trigger);

/* trigger.c */
extern void ant_return_from_trigger(AntCompiler *c, const AntStatement *statement);
extern List *ant_triggers_of(AntCompiler *c, const AntWrite *write, int level, int timing);
extern Expr *ant_fire_before(AntCompiler *c, AntWrite *write);
extern void ant_fire_after(AntCompiler *c, AntWrite *write);
extern void ant_fire_statement(AntCompiler *c, const AntWrite *write, int timing);

/* commute.c */
extern bool ant_is_order_free(List *effects);

/* precondition.c */
extern void ant_check_preconditions(AntCompiler *c);

/* tidy.c */
extern List *ant_simplify(List *effects);
extern List *ant_prune(List *effects, Bitmapset **needed);
extern void ant_tidy(AntProcedure *procedure);

#endif /* ANT_COMPILER_H */
