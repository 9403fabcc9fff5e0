/*
 * statement.c
 *		Statements to effects, with the errors that PL/pgSQL itself raises.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteHandler.h"
#include "tcop/utility.h"
#include "utils/lsyscache.h"

#include "compile/emit.h"

/* A position means something only beside the text that it is in. */
static void
show_query(void *text)
{
	int position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(text);
	}
}

/* Parses and rewrites the SQL that is to be compiled next. */
Query *
ant_prepare(AntCompiler *c, const AntSql *sql)
{
	AntFrame *frame = c->frame;
	ErrorContextCallback callback = {error_context_stack, show_query,
									 unconstify(char *, ant_sql_text(sql))};
	Query *query;
	List *rewritten;

	frame->sql = ant_sql_text(sql);
	if (frame->borrowed)
		c->procedure->borrowed = lappend(c->procedure->borrowed, pstrdup(frame->sql));
	if (!frame->read_only)
		frame->snapshot = list_length(c->written);
	error_context_stack = &callback;
	query = ant_parse_sql(frame->source, sql);
	error_context_stack = callback.previous;
	ant_vet_literals(c, query);
	if (query->commandType == CMD_UTILITY)
		return query;

	if (frame->read_only && (query->commandType != CMD_SELECT || query->hasModifyingCTE))
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED, "a write in a STABLE or IMMUTABLE function",
				   "Declare the function VOLATILE.");
	ant_vet_query(c, query);
	rewritten = QueryRewrite(query);
	if (list_length(rewritten) != 1)
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED, "a statement that a rule rewrites",
				   "Write the rule as a trigger.");
	ant_vet_query(c, linitial(rewritten));
	return linitial(rewritten);
}

static void
require_one_row_at_most(AntCompiler *c, const AntRows *rows, const char *label)
{
	if (rows->several)
		ant_require(c, ANT_REQUIRE_GUARD, label, ant_operate(rows->count, "<=", ant_bigint(1)));
}

/* Does PL/pgSQL evaluate this without the executor? */
static bool
is_simple(const Query *query)
{
	return query->rtable == NIL && query->jointree->quals == NULL && !query->hasSubLinks &&
		   !query->hasAggs && !query->hasWindowFuncs && !query->hasTargetSRFs &&
		   query->groupClause == NIL && query->groupingSets == NIL && query->havingQual == NULL &&
		   query->limitCount == NULL && query->limitOffset == NULL &&
		   list_length(query->targetList) == 1;
}

static Expr *
evaluate_query(AntCompiler *c, Query *query)
{
	AntRows rows;

	if (is_simple(query))
		return ant_lower(c, NULL, (Node *) linitial_node(TargetEntry, query->targetList)->expr);
	rows = ant_compile_query(c, NULL, query, ANT_WANT_ONLY_ROW);
	if (list_length(rows.values) != 1)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("an expression has one value, but this has %d", list_length(rows.values)));
	require_one_row_at_most(c, &rows, "a query used as a value");
	ant_assign(c, c->frame->row_count, rows.count);
	return linitial(rows.values);
}

Expr *
ant_evaluate(AntCompiler *c, const AntSql *sql)
{
	return evaluate_query(c, ant_prepare(c, sql));
}

Expr *
ant_evaluate_as(AntCompiler *c, const AntSql *sql, Oid type)
{
	return ant_coerce(c, ant_evaluate(c, sql), type, -1);
}

void
ant_set_found(AntCompiler *c, Expr *found)
{
	ant_assign(c, ant_slot(c, c->frame->source->found)->variable, found);
}

void
ant_emit_result(AntCompiler *c, Expr *value)
{
	TupleDesc shape = NULL;

	if (IsA(value, RowExpr) || (IsA(value, CaseExpr) && type_is_rowtype(exprType((Node *) value))))
	{
		foreach_ptr(Expr, field, ant_split_row(value, &shape))
			ant_emit_result(c, field);
	}
	if (shape == NULL)
		ant_emit(c, ANT_EFFECT_RESULT)->value = value;
}

static AntRows
run_query(AntCompiler *c, Query *query, AntWant want)
{
	AntRows rows = ant_compile_query(c, NULL, query, want);

	ant_set_found(c, rows.found);
	ant_assign(c, c->frame->row_count, rows.count);
	return rows;
}

static void
compile_utility(AntCompiler *c, Node *utility)
{
	c->procedure->does_more = true;
	if (IsA(utility, NotifyStmt))
		return;
	if (IsA(utility, LockStmt))
	{
		foreach_ptr(RangeVar, table, ((LockStmt *) utility)->relations)
			ant_use_relation(RangeVarGetRelid(table, AccessShareLock, false), c);
		ant_make_opaque(c, "it locks a table");
		return;
	}
	ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED, GetCommandTagName(CreateCommandTag(utility)),
			   IsA(utility, TruncateStmt) ? "Write DELETE instead."
										  : "Run it outside the function.");
}

static void
compile_sql(AntCompiler *c, const AntStatement *statement)
{
	Query *query = ant_prepare(c, statement->sql);
	bool returns_rows = query->commandType == CMD_SELECT || query->returningList != NIL;
	bool into = statement->target != ANT_NO_DATUM;
	bool only_row = statement->strict || query->commandType != CMD_SELECT;
	AntRows rows;

	if (query->commandType == CMD_UTILITY)
	{
		compile_utility(c, query->utilityStmt);
		return;
	}
	if (returns_rows != into)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				into ? errmsg("the statement returns no rows for INTO")
					 : errmsg("the rows of the statement have no destination"),
				into ? errhint("Add RETURNING.") : errhint("Add INTO, or write PERFORM."));
	rows = run_query(c, query, only_row ? ANT_WANT_ONLY_ROW : ANT_WANT_ROWS);
	if (!into)
		return;
	if (statement->strict)
		ant_require(c, ANT_REQUIRE_GUARD, "STRICT", rows.found);
	if (only_row)
		require_one_row_at_most(c, &rows, statement->strict ? "STRICT" : "RETURNING INTO");
	else if (rows.several)
		ant_assign(c, c->frame->row_count, ant_choose(rows.found, ant_bigint(1), ant_bigint(0)));
	ant_store_into(c, statement->target, rows.shape, rows.values);
}

static void
compile_call(AntCompiler *c, const AntStatement *statement)
{
	Node *utility = ant_prepare(c, statement->sql)->utilityStmt;
	const CallStmt *call = (CallStmt *) utility;
	List *outputs = NIL;
	TupleDesc shape;
	Expr *result;
	int n = 0;

	if (!IsA(utility, CallStmt))
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED, "DO", "Write its statements as a block.");
	result = ant_lower(c, NULL, (Node *) call->funcexpr);
	if (call->outargs != NIL)
		outputs = ant_split_row(result, &shape);
	foreach_ptr(Param, target, call->outargs)
	{
		if (!IsA(target, Param))
			ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
					errmsg("the argument for an output parameter is not a variable"));
		ant_store_datum(c, target->paramid - 1, list_nth(outputs, n++));
	}
}

static void
compile_block(AntCompiler *c, const AntStatement *block)
{
	AntExit exit = {.label = block->label};

	foreach_int(datum, block->declared)
	{
		const AntDatum *declared = &c->frame->source->datums[datum];

		c->frame->line = declared->line;
		if (declared->initial != NULL)
			ant_store_datum(c, datum, ant_evaluate(c, declared->initial));
		else
			ant_declare(c, ant_slot(c, datum));
	}
	exit.exit = ant_begin(c, ANT_EFFECT_BLOCK);
	c->frame->exits = lcons(&exit, c->frame->exits);
	if (block->handlers != NIL)
		ant_compile_handled(c, block);
	else
		ant_compile_statements(c, block->body);
	c->frame->exits = list_delete_first(c->frame->exits);
	ant_end(c);
}

static void
compile_if(AntCompiler *c, const AntStatement *choice)
{
	Expr *condition = ant_evaluate_as(c, choice->sql, BOOLOID);
	const AntStatement *first = choice->body ? linitial(choice->body) : NULL;

	/* The usual guard is a single step. */
	if (first != NULL && first->kind == ANT_STATEMENT_RAISE)
	{
		c->frame->line = first->line;
		ant_require(c, ANT_REQUIRE_GUARD, first->label, ant_test(condition, IS_NOT_TRUE));
		foreach_ptr(AntSql, argument, first->arguments)
			(void) ant_prepare(c, argument);
		ant_compile_statements(c, choice->otherwise);
		return;
	}

	/* A trigger's branches for other operations may not even parse for this table. */
	ant_begin_if(c, condition);
	if (c->frame->trigger == NULL || !ant_is_boolean(condition, false))
		ant_compile_statements(c, choice->body);
	ant_else(c);
	if (c->frame->trigger == NULL || !ant_is_boolean(condition, true))
		ant_compile_statements(c, choice->otherwise);
	ant_end(c);
}

static void
compile_case(AntCompiler *c, const AntStatement *choice)
{
	if (choice->sql != NULL)
	{
		Query *query = ant_prepare(c, choice->sql);
		Expr *value = evaluate_query(c, query);
		const Node *declared = (Node *) linitial_node(TargetEntry, query->targetList)->expr;
		AntSlot *slot = ant_make_slot(c, "tested", exprType((Node *) value),
									  exprTypmod((Node *) value), exprCollation((Node *) value));

		ant_set_scalar_type(c->frame->source, choice->target, exprType(declared),
							exprTypmod(declared));
		c->frame->slots[choice->target] = slot;
		ant_store(c, slot, value);
		slot->constant = IsA(value, Const) ? value : NULL;
	}
	ant_compile_statements(c, choice->body);
}

/* Hands a value to the caller: the client, or the function that this one is inlined in. */
static void
give_value(AntCompiler *c, Expr *value)
{
	AntSlot *result = c->frame->result;

	if (result != NULL && c->frame->caller == NULL && !result->is_record)
		ant_emit_result(c, ant_coerce(c, value, result->type, result->typmod));
	else if (result != NULL && c->frame->caller == NULL && result->type == RECORDOID)
		ant_emit_result(c, value);
	else if (result != NULL)
	{
		ant_store(c, result, value);
		if (c->frame->caller == NULL)
			ant_emit_result(c, ant_load(c, result));
	}
	else if (c->frame->caller == NULL)
		ant_emit_result(c, value);
}

static void
compile_return(AntCompiler *c, const AntStatement *statement)
{
	AntFrame *frame = c->frame;

	if (frame->trigger != NULL)
		ant_return_from_trigger(c, statement);
	else if (statement->sql != NULL)
		give_value(c, ant_evaluate(c, statement->sql));
	else if (statement->target != ANT_NO_DATUM)
		give_value(c, ant_load_datum(c, statement->target));
	if (statement->kind == ANT_STATEMENT_RETURN)
		ant_leave(c, frame->block);
}

static void
compile_return_query(AntCompiler *c, const AntStatement *statement)
{
	Query *query = ant_prepare(c, statement->sql);
	AntRows rows;

	if (query->commandType == CMD_UTILITY)
		compile_utility(c, query->utilityStmt);
	if (query->commandType != CMD_SELECT && query->returningList == NIL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("the statement returns no rows for RETURN QUERY"));

	/* The order in which a write's rows reach the client is no node's concern. */
	rows =
		run_query(c, query,
				  query->commandType != CMD_SELECT && c->frame->caller == NULL ? ANT_WANT_ONLY_ROW
																			   : ANT_WANT_ROWS);
	foreach_ptr(Expr, value, rows.values)
		ant_emit_result(c, value);
}

static void
compile_raise(AntCompiler *c, const AntStatement *raise)
{
	foreach_ptr(AntSql, argument, raise->arguments)
		(void) ant_prepare(c, argument);
	ant_require(c, ANT_REQUIRE_GUARD, raise->label, ant_boolean(false));
}

static void
compile_notice(AntCompiler *c, const AntStatement *notice)
{
	c->procedure->does_more = true;
	foreach_ptr(AntSql, argument, notice->arguments)
		ant_emit_result(c, ant_evaluate(c, argument));
	foreach_ptr(AntSql, option, notice->options)
	{
		Expr *value = ant_save(c, "option", ant_evaluate(c, option));

		ant_require(c, ANT_REQUIRE_GUARD, "an option of RAISE", ant_is_not_null(value));
		ant_emit_result(c, value);
	}
}

static void
compile_assert(AntCompiler *c, const AntStatement *assertion)
{
	AntEffect *effect = ant_require(c, ANT_REQUIRE_PRECONDITION, "ASSERT",
									ant_evaluate_as(c, assertion->sql, BOOLOID));

	if (c->frame->caller == NULL)
		c->asserts = lappend(c->asserts, effect);
	else
		effect->label = psprintf("ASSERT in %s", get_func_name(c->frame->funcid));
}

static void
compile_diagnose(AntCompiler *c, const AntStatement *statement)
{
	AntSlot *text = ant_make_slot(c, "diagnostics", TEXTOID, -1, get_typcollation(TEXTOID));

	if (statement->label != NULL)
		ant_hazard(c, statement->label, "Use it only to raise an error.");
	ant_store_datum(c, statement->target,
					ant_draw(c, ANT_DRAW_ANY, "GET DIAGNOSTICS", ant_load(c, text)));
}

static void
compile_statement(AntCompiler *c, const AntStatement *statement)
{
	switch (statement->kind)
	{
		case ANT_STATEMENT_BLOCK:
			compile_block(c, statement);
			break;
		case ANT_STATEMENT_ASSIGN:
			ant_store_datum(c, statement->target, ant_evaluate(c, statement->sql));
			break;
		case ANT_STATEMENT_CASE:
			compile_case(c, statement);
			break;
		case ANT_STATEMENT_IF:
			compile_if(c, statement);
			break;
		case ANT_STATEMENT_LOOP:
		case ANT_STATEMENT_FOR_RANGE:
		case ANT_STATEMENT_FOR_QUERY:
		case ANT_STATEMENT_FOREACH:
			ant_compile_loop(c, statement);
			break;
		case ANT_STATEMENT_EXIT:
		case ANT_STATEMENT_CONTINUE:
			ant_compile_exit(c, statement);
			break;
		case ANT_STATEMENT_RETURN:
		case ANT_STATEMENT_RETURN_NEXT:
			compile_return(c, statement);
			break;
		case ANT_STATEMENT_RETURN_QUERY:
			compile_return_query(c, statement);
			break;
		case ANT_STATEMENT_RAISE:
			compile_raise(c, statement);
			break;
		case ANT_STATEMENT_NOTICE:
			compile_notice(c, statement);
			break;
		case ANT_STATEMENT_ASSERT:
			compile_assert(c, statement);
			break;
		case ANT_STATEMENT_SQL:
			compile_sql(c, statement);
			break;
		case ANT_STATEMENT_PERFORM:
			run_query(c, ant_prepare(c, statement->sql), ANT_WANT_COUNT);
			break;
		case ANT_STATEMENT_CALL:
			compile_call(c, statement);
			break;
		case ANT_STATEMENT_ROW_COUNT:
			ant_store_datum(c, statement->target, ant_value_of(c, c->frame->row_count));
			break;
		case ANT_STATEMENT_DIAGNOSE:
			compile_diagnose(c, statement);
			break;
		case ANT_STATEMENT_OPEN:
		case ANT_STATEMENT_FETCH:
		case ANT_STATEMENT_CLOSE:
			c->procedure->does_more = true;
			ant_compile_cursor(c, statement);
			break;
		case ANT_STATEMENT_REFUSED:
			ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED, statement->label, statement->hint);
	}
}

/* Does all that the statement computes go to the client, whom a replay doesn't have? */
static bool
only_reports(const AntCompiler *c, const AntStatement *statement)
{
	return statement->kind == ANT_STATEMENT_NOTICE || statement->kind == ANT_STATEMENT_RAISE ||
		   (c->frame->caller == NULL && (statement->kind == ANT_STATEMENT_RETURN ||
										 statement->kind == ANT_STATEMENT_RETURN_NEXT));
}

void
ant_compile_statements(AntCompiler *c, List *statements)
{
	check_stack_depth();
	foreach_ptr(const AntStatement, statement, statements)
	{
		int hazards = list_length(c->hazards);
		int written = list_length(c->written);

		/* The RETURN that PL/pgSQL adds at the end has no line. */
		if (statement->line > 0)
			c->frame->line = statement->line;
		compile_statement(c, statement);
		if (only_reports(c, statement) && list_length(c->written) == written)
			c->hazards = list_truncate(c->hazards, hazards);
	}
}
