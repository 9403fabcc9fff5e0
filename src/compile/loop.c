/*
 * loop.c
 *		Loops, and the cursors that walk a query as loops do.
 *
 * Every loop is BLOCK { LOOP { leave if done; BLOCK { body }; step } }, where EXIT
 * leaves the outer block and CONTINUE the inner one.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compile/emit.h"
#include "compile/summary.h"

typedef struct AntCursor
{
	AntRows rows;
	int contents; /* stands for all the rows */
	int count;
	int position; /* NULL while it is closed */
} AntCursor;

static Expr *
integer(int32 value)
{
	return (Expr *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(value), false,
							  true);
}

static int
start_counter(AntCompiler *c, Expr *first)
{
	int counter = ant_variable_like(c, "counter", first);

	ant_assign(c, counter, first);
	return counter;
}

static void
advance(AntCompiler *c, int counter, const char *sign, Expr *step)
{
	ant_assign(c, counter, ant_operate(ant_value_of(c, counter), sign, step));
}

static void
begin_loop(AntCompiler *c, const AntStatement *loop)
{
	AntExit *exit = palloc0_object(AntExit);

	if (++c->loop_depth > ANT_MAX_LOOP_DEPTH)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("loops are nested more than %d deep", ANT_MAX_LOOP_DEPTH),
				errhint("Replace the inner loops with SQL statements."));
	exit->label = loop->label;
	exit->sets_found = loop->kind != ANT_STATEMENT_LOOP;
	exit->exit = ant_begin(c, ANT_EFFECT_BLOCK);
	c->frame->exits = lcons(exit, c->frame->exits);
	ant_begin(c, ANT_EFFECT_LOOP);
}

static void
stop_if(AntCompiler *c, Expr *condition)
{
	ant_begin_if(c, condition);
	ant_leave(c, ((AntExit *) linitial(c->frame->exits))->exit);
	ant_end(c);
}

static void
compile_body(AntCompiler *c, const AntStatement *loop)
{
	((AntExit *) linitial(c->frame->exits))->next = ant_begin(c, ANT_EFFECT_BLOCK);
	ant_compile_statements(c, loop->body);
	ant_end(c);
	c->frame->line = loop->line;
}

static void
end_loop(AntCompiler *c)
{
	ant_end(c);
	ant_end(c);
	c->frame->exits = list_delete_first(c->frame->exits);
	c->loop_depth--;
}

static void
compile_while(AntCompiler *c, const AntStatement *loop)
{
	begin_loop(c, loop);
	if (loop->sql != NULL)
		stop_if(c, ant_test(ant_evaluate_as(c, loop->sql, BOOLOID), IS_NOT_TRUE));
	compile_body(c, loop);
	end_loop(c);
}

static Expr *
evaluate_bound(AntCompiler *c, const char *name, const AntSql *sql)
{
	Expr *bound = ant_copy(c, name, ant_evaluate_as(c, sql, INT4OID));

	ant_require(c, ANT_REQUIRE_GUARD, "a bound of FOR", ant_is_not_null(bound));
	return bound;
}

static void
compile_for_range(AntCompiler *c, const AntStatement *loop)
{
	Expr *first = evaluate_bound(c, "first", linitial(loop->arguments));
	Expr *last = evaluate_bound(c, "last", lsecond(loop->arguments));
	Expr *step = integer(1);
	int counter;

	if (list_length(loop->arguments) > 2)
	{
		step = evaluate_bound(c, "step", lthird(loop->arguments));
		ant_require(c, ANT_REQUIRE_GUARD, "the step of FOR", ant_operate(step, ">", integer(0)));
	}
	counter = start_counter(c, first);
	begin_loop(c, loop);
	stop_if(c, ant_operate(ant_value_of(c, counter), loop->reverse ? "<" : ">", last));
	ant_store_datum(c, loop->target, ant_value_of(c, counter));
	compile_body(c, loop);
	advance(c, counter, loop->reverse ? "-" : "+", step);
	end_loop(c);
	ant_set_found(c, ant_operate(first, loop->reverse ? ">=" : "<=", last));
}

static Expr *
take_element(AntCompiler *c, Expr *array, Expr *position)
{
	AntEffect *effect = ant_emit(c, ANT_EFFECT_ELEMENT);

	effect->value = array;
	effect->position = position;
	effect->target = ant_new_variable(c, "element", get_element_type(exprType((Node *) array)),
									  exprTypmod((Node *) array), exprCollation((Node *) array));
	return ant_value_of(c, effect->target);
}

static void
compile_foreach(AntCompiler *c, const AntStatement *loop)
{
	Expr *array = ant_copy(c, "elements", ant_evaluate(c, loop->sql));
	Expr *last;
	Expr *position;
	int counter;

	if (!OidIsValid(get_element_type(exprType((Node *) array))))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("FOREACH needs an array"));
	ant_require(c, ANT_REQUIRE_GUARD, "FOREACH", ant_is_not_null(array));
	if (loop->slices)
		last = linitial(
			ant_derive(c, "the number of slices", list_make1(array), list_make1(integer(0)), true));
	else
		last = ant_save(c, "last",
						(Expr *) makeFuncExpr(F_CARDINALITY, INT4OID, list_make1(array), InvalidOid,
											  exprCollation((Node *) array), COERCE_EXPLICIT_CALL));
	counter = start_counter(c, integer(1));
	position = ant_value_of(c, counter);
	begin_loop(c, loop);
	stop_if(c, ant_operate(position, ">", last));
	ant_store_datum(c, loop->target,
					loop->slices ? linitial(ant_derive(c, "a slice", list_make2(array, position),
													   list_make1(array), false))
								 : take_element(c, array, position));
	compile_body(c, loop);
	advance(c, counter, "+", integer(1));
	end_loop(c);
	ant_set_found(c, ant_operate(last, ">", integer(0)));
}

/* The query sees the tables as they are now, whatever is written while it is walked. */
static void
open_cursor(AntCompiler *c, AntCursor *cursor, const AntSql *sql)
{
	Query *query = ant_prepare(c, sql);
	int written = list_length(c->written);
	Expr *contents;

	if (query->commandType != CMD_SELECT && query->returningList == NIL)
		ereport(ERROR, errcode(ERRCODE_INVALID_CURSOR_DEFINITION),
				errmsg("the statement returns no rows to loop over"));
	cursor->rows = ant_summarise_query(c, NULL, query, ANT_WANT_ROWS, &contents);
	if (query->commandType == CMD_SELECT && !query->hasModifyingCTE &&
		list_length(c->written) > written)
		ant_hazard(c, "a loop over a query whose functions write",
				   "Call them in the body of the loop.");
	ant_assign(c, cursor->contents, contents);
	ant_assign(c, cursor->count, cursor->rows.count);
	ant_assign(c, cursor->position, ant_bigint(0));
}

static AntCursor *
make_cursor(AntCompiler *c)
{
	AntCursor *cursor = palloc0_object(AntCursor);

	cursor->contents = ant_variable_like(c, "cursor.rows", ant_bigint(0));
	cursor->count = ant_variable_like(c, "cursor.count", ant_bigint(0));
	cursor->position = ant_variable_like(c, "cursor.position", ant_bigint(0));
	return cursor;
}

static Expr *
has_next(AntCompiler *c, const AntCursor *cursor)
{
	return ant_operate(ant_value_of(c, cursor->position), "<", ant_value_of(c, cursor->count));
}

static void
fetch_next(AntCompiler *c, const AntCursor *cursor, int target)
{
	advance(c, cursor->position, "+", ant_bigint(1));
	if (target != ANT_NO_DATUM)
		ant_store_into(c, target, cursor->rows.shape,
					   ant_derive_row(c, ant_value_of(c, cursor->contents),
									  ant_value_of(c, cursor->position), cursor->rows.values));
}

static void
compile_for_query(AntCompiler *c, const AntStatement *loop)
{
	AntCursor *cursor = make_cursor(c);

	open_cursor(c, cursor, loop->sql);
	ant_begin_if(c, ant_not(cursor->rows.found));
	ant_store_into(c, loop->target, cursor->rows.shape, NIL);
	ant_end(c);
	begin_loop(c, loop);
	stop_if(c, ant_not(has_next(c, cursor)));
	fetch_next(c, cursor, loop->target);
	compile_body(c, loop);
	end_loop(c);
	ant_set_found(c, cursor->rows.found);
}

void
ant_compile_loop(AntCompiler *c, const AntStatement *loop)
{
	if (loop->kind == ANT_STATEMENT_FOR_RANGE)
		compile_for_range(c, loop);
	else if (loop->kind == ANT_STATEMENT_FOR_QUERY)
		compile_for_query(c, loop);
	else if (loop->kind == ANT_STATEMENT_FOREACH)
		compile_foreach(c, loop);
	else
		compile_while(c, loop);
}

void
ant_compile_exit(AntCompiler *c, const AntStatement *jump)
{
	ant_begin_if(c, jump->sql ? ant_evaluate_as(c, jump->sql, BOOLOID) : ant_boolean(true));
	foreach_ptr(const AntExit, exit, c->frame->exits)
	{
		if (jump->label ? exit->label != NULL && strcmp(exit->label, jump->label) == 0
						: exit->next != NULL)
		{
			ant_leave(c, jump->kind == ANT_STATEMENT_EXIT ? exit->exit : exit->next);
			ant_end(c);
			return;
		}

		/* A FOR loop sets FOUND however it ends. */
		if (exit->sets_found)
			ant_set_found(c, ant_boolean(true));
	}

	/* The label is the function's name, and that is to end without RETURN. */
	ant_require(c, ANT_REQUIRE_GUARD, "the lack of RETURN", ant_boolean(false));
	ant_end(c);
}

static void
compile_fetch(AntCompiler *c, const AntCursor *cursor, int target)
{
	Expr *found = ant_save(c, "fetched", has_next(c, cursor));

	ant_begin_if(c, found);
	fetch_next(c, cursor, target);
	ant_else(c);
	if (target != ANT_NO_DATUM)
		ant_store_into(c, target, cursor->rows.shape, NIL);
	ant_end(c);
	ant_set_found(c, found);
	ant_assign(c, c->frame->row_count, ant_choose(found, ant_bigint(1), ant_bigint(0)));
}

void
ant_compile_cursor(AntCompiler *c, const AntStatement *statement)
{
	AntSlot *slot = ant_slot(c, statement->cursor);
	AntCursor *cursor = slot->cursor;
	Expr *position;

	if (statement->kind == ANT_STATEMENT_OPEN)
	{
		if (cursor != NULL)
			ant_make_opaque(c, psprintf("cursor %s is opened in more than one place", slot->name));
		slot->cursor = make_cursor(c);
		open_cursor(c, slot->cursor, statement->sql);
		return;
	}
	if (cursor == NULL)
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED, "a cursor that was opened elsewhere",
				   "Open it in the function that uses it.");
	position = ant_value_of(c, cursor->position);
	ant_require(c, ANT_REQUIRE_GUARD, psprintf("the use of cursor %s", slot->name),
				ant_is_not_null(position));
	if (statement->kind == ANT_STATEMENT_FETCH)
		compile_fetch(c, cursor, statement->target);
	else
		ant_assign(c, cursor->position, ant_null_like(position));
}
