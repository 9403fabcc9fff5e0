/*
 * source.c
 *		The body of a function, as PL/pgSQL has parsed it.
 *
 * This is the only file that knows plpgsql.h.  PL/pgSQL resolves a variable's
 * name and type by asking the running function, so we give it a stand-in: a copy
 * of the function and its datums, which leaves the cached original as it was.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "parser/analyze.h"
#include "plpgsql.h"
#include "utils/lsyscache.h"

#include "catalog/compat.h"
#include "compile/source.h"

static struct
{
	PLpgSQL_function *(*compile)(FunctionCallInfo, bool);
	PLpgSQL_type *(*build_datatype)(Oid, int32, Oid, TypeName *);
	ParserSetupHook parser_setup;
} plpgsql;

static List *read_statements(const AntSource *source, List *statements);

static void *
plpgsql_symbol(const char *name)
{
	return load_external_function("$libdir/plpgsql", name, true, NULL);
}

static PLpgSQL_function *
compile_function(Oid funcid, Oid collation, Trigger *trigger)
{
	LOCAL_FCINFO(fcinfo, 0);
	FmgrInfo flinfo = {.fn_oid = funcid, .fn_mcxt = CurrentMemoryContext};
	TriggerData event = {.type = T_TriggerData, .tg_trigger = trigger};

	if (plpgsql.parser_setup == NULL)
	{
		plpgsql.compile = plpgsql_symbol("plpgsql_compile");
		plpgsql.build_datatype = plpgsql_symbol("plpgsql_build_datatype");
		plpgsql.parser_setup = plpgsql_symbol("plpgsql_parser_setup");
	}
	InitFunctionCallInfoData(*fcinfo, &flinfo, 0, collation, trigger ? (Node *) &event : NULL,
							 NULL);
	return plpgsql.compile(fcinfo, trigger != NULL && !OidIsValid(trigger->tgoid));
}

static void *
duplicate(const void *original, Size size)
{
	return memcpy(palloc(size), original, size);
}

static List *
int_list(const int *numbers, int count)
{
	List *list = NIL;

	for (int i = 0; i < count; i++)
		list = lappend_int(list, numbers[i]);
	return list;
}

static AntDatum
read_variable(AntDatumKind kind, const PLpgSQL_variable *variable, const PLpgSQL_type *type)
{
	return (AntDatum){
		.kind = kind,
		.name = pstrdup(variable->refname),
		.line = variable->lineno,
		.type = type ? type->typoid : RECORDOID,
		.typmod = type ? type->atttypmod : -1,
		.collation = type ? type->collation : InvalidOid,
		.not_null = variable->notnull,
		.initial = variable->default_val,
	};
}

/* Describes a datum, and returns its stand-in. */
static PLpgSQL_datum *
read_datum(PLpgSQL_datum *original, AntDatum *datum)
{
	const PLpgSQL_recfield *field = (PLpgSQL_recfield *) original;
	const PLpgSQL_row *row = (PLpgSQL_row *) original;

	switch (original->dtype)
	{
		case PLPGSQL_DTYPE_VAR:
		case PLPGSQL_DTYPE_PROMISE:
			*datum = read_variable(
				original->dtype == PLPGSQL_DTYPE_VAR ? ANT_DATUM_SCALAR : ANT_DATUM_TRIGGER,
				(PLpgSQL_variable *) original, ((PLpgSQL_var *) original)->datatype);
			return duplicate(original, sizeof(PLpgSQL_var));
		case PLPGSQL_DTYPE_REC:
			*datum = read_variable(ANT_DATUM_RECORD, (PLpgSQL_variable *) original,
								   ((PLpgSQL_rec *) original)->datatype);
			return duplicate(original, sizeof(PLpgSQL_rec));
		case PLPGSQL_DTYPE_RECFIELD:
			*datum = (AntDatum){.kind = ANT_DATUM_FIELD,
								.name = pstrdup(field->fieldname),
								.record = field->recparentno};
			return duplicate(original, sizeof(PLpgSQL_recfield));
		case PLPGSQL_DTYPE_ROW:
			*datum =
				(AntDatum){.kind = ANT_DATUM_LIST, .members = int_list(row->varnos, row->nfields)};
			break;
	}
	return original;
}

static AntStatement *
make_statement(AntStatementKind kind, int line, AntSql *sql, int target)
{
	AntStatement *statement = palloc_object(AntStatement);

	*statement = (AntStatement){.kind = kind, .line = line, .sql = sql, .target = target};
	return statement;
}

static AntStatement *
refused(int line, const char *what, const char *hint)
{
	AntStatement *statement = make_statement(ANT_STATEMENT_REFUSED, line, NULL, ANT_NO_DATUM);

	statement->label = what;
	statement->hint = hint;
	return statement;
}

static AntStatement *
refused_dynamic(int line)
{
	return refused(line, "dynamic SQL",
				   "Write the statement out, with IF to choose among its variants.");
}

static AntStatement *
refused_cursor(int line, const char *what)
{
	return refused(line, what, "Write FOR ... IN SELECT ... LOOP instead.");
}

static AntStatement *
with_body(const AntSource *source, AntStatement *statement, const char *label, List *body)
{
	statement->label = label;
	statement->body = read_statements(source, body);
	return statement;
}

static AntStatement *
read_block(const AntSource *source, const PLpgSQL_stmt_block *block)
{
	AntStatement *statement =
		make_statement(ANT_STATEMENT_BLOCK, block->lineno, NULL, ANT_NO_DATUM);

	statement->declared = int_list(block->initvarnos, block->n_initvars);
	foreach_ptr(PLpgSQL_exception, exception, block->exceptions ? block->exceptions->exc_list : NIL)
	{
		AntHandler *handler = palloc0_object(AntHandler);

		handler->line = exception->lineno;
		for (PLpgSQL_condition *when = exception->conditions; when != NULL; when = when->next)
			handler->sqlstates = lappend_int(handler->sqlstates, when->sqlerrstate);
		handler->body = read_statements(source, exception->action);
		statement->handlers = lappend(statement->handlers, handler);
	}
	return with_body(source, statement, block->label, block->body);
}

/* Puts an IF in *list, and returns the place for its ELSE branch. */
static List **
add_branch(const AntSource *source, List **list, int line, AntSql *condition, List *body)
{
	AntStatement *branch = make_statement(ANT_STATEMENT_IF, line, condition, ANT_NO_DATUM);

	*list = list_make1(with_body(source, branch, NULL, body));
	return &branch->otherwise;
}

static AntStatement *
read_if(const AntSource *source, const PLpgSQL_stmt_if *choice)
{
	List *first;
	List **rest = add_branch(source, &first, choice->lineno, choice->cond, choice->then_body);

	foreach_ptr(PLpgSQL_if_elsif, branch, choice->elsif_list)
		rest = add_branch(source, rest, branch->lineno, branch->cond, branch->stmts);
	*rest = read_statements(source, choice->else_body);
	return linitial(first);
}

static AntStatement *
read_case(const AntSource *source, const PLpgSQL_stmt_case *choice)
{
	AntStatement *statement =
		make_statement(ANT_STATEMENT_CASE, choice->lineno, choice->t_expr, choice->t_varno);
	AntStatement *failure = make_statement(ANT_STATEMENT_RAISE, choice->lineno, NULL, ANT_NO_DATUM);
	List **rest = &statement->body;

	foreach_ptr(PLpgSQL_case_when, branch, choice->case_when_list)
		rest = add_branch(source, rest, branch->lineno, branch->expr, branch->stmts);
	failure->label = "CASE without ELSE";
	*rest = choice->have_else ? read_statements(source, choice->else_stmts) : list_make1(failure);
	return statement;
}

static AntStatement *
read_for_range(const AntSource *source, const PLpgSQL_stmt_fori *loop)
{
	AntStatement *statement =
		make_statement(ANT_STATEMENT_FOR_RANGE, loop->lineno, NULL, loop->var->dno);

	statement->arguments = list_make2(loop->lower, loop->upper);
	if (loop->step != NULL)
		statement->arguments = lappend(statement->arguments, loop->step);
	statement->reverse = loop->reverse;
	return with_body(source, statement, loop->label, loop->body);
}

/* The query of a bound cursor, with the assignment of the cursor's arguments before it. */
static AntStatement *
bind_cursor(const AntSource *source, AntStatement *statement, int cursor, AntSql *arguments)
{
	const PLpgSQL_var *variable = (PLpgSQL_var *) source->function->datums[cursor];
	AntStatement *both = make_statement(ANT_STATEMENT_BLOCK, statement->line, NULL, ANT_NO_DATUM);

	statement->cursor = cursor;
	if (statement->sql == NULL)
		statement->sql = variable->cursor_explicit_expr;
	if (arguments == NULL)
		return statement;
	both->body = list_make2(make_statement(ANT_STATEMENT_SQL, statement->line, arguments,
										   variable->cursor_explicit_argrow),
							statement);
	return both;
}

static AntStatement *
read_for_query(const AntSource *source, const PLpgSQL_stmt_forq *loop, AntSql *query)
{
	return with_body(source,
					 make_statement(ANT_STATEMENT_FOR_QUERY, loop->lineno, query, loop->var->dno),
					 loop->label, loop->body);
}

static AntStatement *
read_foreach(const AntSource *source, const PLpgSQL_stmt_foreach_a *loop)
{
	AntStatement *statement =
		make_statement(ANT_STATEMENT_FOREACH, loop->lineno, loop->expr, loop->varno);

	statement->slices = loop->slice > 0;
	return with_body(source, statement, loop->label, loop->body);
}

static AntStatement *
read_loop(const AntSource *source, PLpgSQL_stmt *any)
{
	const PLpgSQL_stmt_loop *loop = (PLpgSQL_stmt_loop *) any;
	const PLpgSQL_stmt_while *loop_while = (PLpgSQL_stmt_while *) any;
	AntStatement *statement = make_statement(ANT_STATEMENT_LOOP, any->lineno, NULL, ANT_NO_DATUM);

	if (any->cmd_type == PLPGSQL_STMT_LOOP)
		return with_body(source, statement, loop->label, loop->body);
	statement->sql = loop_while->cond;
	return with_body(source, statement, loop_while->label, loop_while->body);
}

static AntStatement *
read_exit(const PLpgSQL_stmt_exit *jump)
{
	AntStatement *statement =
		make_statement(jump->is_exit ? ANT_STATEMENT_EXIT : ANT_STATEMENT_CONTINUE, jump->lineno,
					   jump->cond, ANT_NO_DATUM);

	statement->label = jump->label;
	return statement;
}

static AntStatement *
read_raise(const PLpgSQL_stmt_raise *raise)
{
	AntStatement *statement =
		make_statement(raise->elog_level >= ERROR ? ANT_STATEMENT_RAISE : ANT_STATEMENT_NOTICE,
					   raise->lineno, NULL, ANT_NO_DATUM);

	statement->label = "RAISE";
	statement->arguments = list_copy(raise->params);
	foreach_ptr(PLpgSQL_raise_option, option, raise->options)
		statement->options = lappend(statement->options, option->expr);
	return statement;
}

static AntStatement *
read_sql(const PLpgSQL_stmt_execsql *sql)
{
	AntStatement *statement = make_statement(ANT_STATEMENT_SQL, sql->lineno, sql->sqlstmt,
											 sql->into ? sql->target->dno : ANT_NO_DATUM);

	statement->strict = sql->strict;
	return statement;
}

static AntStatement *
read_diagnostics(const PLpgSQL_stmt_getdiag *get)
{
	AntStatement *all = make_statement(ANT_STATEMENT_BLOCK, get->lineno, NULL, ANT_NO_DATUM);

	foreach_ptr(PLpgSQL_diag_item, item, get->diag_items)
	{
		AntStatementKind kind = item->kind == PLPGSQL_GETDIAG_ROW_COUNT ? ANT_STATEMENT_ROW_COUNT
																		: ANT_STATEMENT_DIAGNOSE;
		AntStatement *statement = make_statement(kind, get->lineno, NULL, item->target);

		if (item->kind == PLPGSQL_GETDIAG_CONTEXT || item->kind == PLPGSQL_GETDIAG_ERROR_CONTEXT ||
			item->kind == PLPGSQL_GETDIAG_ERROR_DETAIL)
			statement->label = "GET DIAGNOSTICS of a context or a detail";
		all->body = lappend(all->body, statement);
	}
	return all;
}

static AntStatement *
read_open(const AntSource *source, const PLpgSQL_stmt_open *open)
{
	if (open->dynquery != NULL)
		return refused_dynamic(open->lineno);
	return bind_cursor(source,
					   make_statement(ANT_STATEMENT_OPEN, open->lineno, open->query, ANT_NO_DATUM),
					   open->curvar, open->argquery);
}

static AntStatement *
read_fetch(const PLpgSQL_stmt_fetch *fetch)
{
	AntStatement *statement = make_statement(ANT_STATEMENT_FETCH, fetch->lineno, NULL,
											 fetch->is_move ? ANT_NO_DATUM : fetch->target->dno);

	if (fetch->direction != FETCH_FORWARD || fetch->how_many != 1 || fetch->expr != NULL)
		return refused_cursor(fetch->lineno, "moving a cursor other than to its next row");
	statement->cursor = fetch->curvar;
	return statement;
}

static AntStatement *
read_statement(const AntSource *source, PLpgSQL_stmt *any)
{
	int line = any->lineno;
	AntStatement *statement;

#define AS(type) ((PLpgSQL_stmt_##type *) any)
	switch (any->cmd_type)
	{
		case PLPGSQL_STMT_BLOCK:
			return read_block(source, AS(block));
		case PLPGSQL_STMT_ASSIGN:
			return make_statement(ANT_STATEMENT_ASSIGN, line, AS(assign)->expr, AS(assign)->varno);
		case PLPGSQL_STMT_IF:
			return read_if(source, AS(if));
		case PLPGSQL_STMT_CASE:
			return read_case(source, AS(case));
		case PLPGSQL_STMT_LOOP:
		case PLPGSQL_STMT_WHILE:
			return read_loop(source, any);
		case PLPGSQL_STMT_FORI:
			return read_for_range(source, AS(fori));
		case PLPGSQL_STMT_FORS:
			return read_for_query(source, AS(forq), AS(fors)->query);
		case PLPGSQL_STMT_FORC:
			return bind_cursor(source, read_for_query(source, AS(forq), NULL), AS(forc)->curvar,
							   AS(forc)->argquery);
		case PLPGSQL_STMT_FOREACH_A:
			return read_foreach(source, AS(foreach_a));
		case PLPGSQL_STMT_EXIT:
			return read_exit(AS(exit));
		case PLPGSQL_STMT_RETURN:
			return make_statement(ANT_STATEMENT_RETURN, line, AS(return )->expr,
								  AS(return )->retvarno);
		case PLPGSQL_STMT_RETURN_NEXT:
			return make_statement(ANT_STATEMENT_RETURN_NEXT, line, AS(return_next)->expr,
								  AS(return_next)->retvarno);
		case PLPGSQL_STMT_RETURN_QUERY:
			if (AS(return_query)->query == NULL)
				return refused_dynamic(line);
			return make_statement(ANT_STATEMENT_RETURN_QUERY, line, AS(return_query)->query,
								  ANT_NO_DATUM);
		case PLPGSQL_STMT_RAISE:
			return read_raise(AS(raise));
		case PLPGSQL_STMT_ASSERT:
			return make_statement(ANT_STATEMENT_ASSERT, line, AS(assert)->cond, ANT_NO_DATUM);
		case PLPGSQL_STMT_EXECSQL:
			return read_sql(AS(execsql));
		case PLPGSQL_STMT_PERFORM:
			return make_statement(ANT_STATEMENT_PERFORM, line, AS(perform)->expr, ANT_NO_DATUM);
		case PLPGSQL_STMT_CALL:
			return make_statement(ANT_STATEMENT_CALL, line, AS(call)->expr, ANT_NO_DATUM);
		case PLPGSQL_STMT_GETDIAG:
			return read_diagnostics(AS(getdiag));
		case PLPGSQL_STMT_OPEN:
			return read_open(source, AS(open));
		case PLPGSQL_STMT_FETCH:
			return read_fetch(AS(fetch));
		case PLPGSQL_STMT_CLOSE:
			statement = make_statement(ANT_STATEMENT_CLOSE, line, NULL, ANT_NO_DATUM);
			statement->cursor = AS(close)->curvar;
			return statement;
		case PLPGSQL_STMT_DYNEXECUTE:
		case PLPGSQL_STMT_DYNFORS:
			return refused_dynamic(line);
		case PLPGSQL_STMT_COMMIT:
		case PLPGSQL_STMT_ROLLBACK:
			return refused(line, "ending the transaction",
						   "A call is atomic. Let the client commit between calls.");
	}
#undef AS
	elog(ERROR, "unrecognized statement type: %d", any->cmd_type);
}

static List *
read_statements(const AntSource *source, List *statements)
{
	List *list = NIL;

	check_stack_depth();
	foreach_ptr(PLpgSQL_stmt, statement, statements)
		list = lappend(list, read_statement(source, statement));
	return list;
}

AntSource *
ant_read_source(Oid funcid, Oid collation, Trigger *trigger)
{
	PLpgSQL_function *function =
		duplicate(compile_function(funcid, collation, trigger), sizeof(PLpgSQL_function));
	PLpgSQL_execstate *state = palloc0_object(PLpgSQL_execstate);
	AntSource *source = palloc_object(AntSource);

	function->fn_cxt = CurrentMemoryContext;
	function->cur_estate = state;
	state->func = function;
	state->ndatums = function->ndatums;
	state->datums = palloc_array(PLpgSQL_datum *, function->ndatums);
	state->datum_context = CurrentMemoryContext;
	*source = (AntSource){
		.ndatums = function->ndatums,
		.datums = palloc_array(AntDatum, function->ndatums),
		.arguments = int_list(function->fn_argvarnos, function->fn_nargs),
		.outputs = function->out_param_varno,
		.found = function->found_varno,
		.new_row = function->new_varno,
		.old_row = function->old_varno,
		.name_conflicts = function->resolve_option,
		.function = function,
	};
	for (int i = 0; i < function->ndatums; i++)
		state->datums[i] = read_datum(function->datums[i], &source->datums[i]);
	source->body = read_block(source, function->action);
	return source;
}

const char *
ant_sql_text(const AntSql *sql)
{
	return sql->query;
}

Query *
ant_parse_sql(const AntSource *source, const AntSql *sql)
{
	PLpgSQL_expr *stand_in = palloc0_object(PLpgSQL_expr);
	List *statements = raw_parser(sql->query, sql->parseMode);

	/* As in CREATE RULE, whose parentheses can hold semicolons. */
	if (list_length(statements) != 1)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("expected one SQL statement"));
	stand_in->func = source->function;
	stand_in->ns = sql->ns;
	return parse_analyze_withcb(linitial(statements), sql->query, plpgsql.parser_setup, stand_in,
								NULL);
}

void
ant_set_scalar_type(AntSource *source, int datum, Oid type, int32 typmod)
{
	PLpgSQL_var *variable = (PLpgSQL_var *) source->function->cur_estate->datums[datum];

	variable->datatype =
		plpgsql.build_datatype(type, typmod, source->function->fn_input_collation, NULL);
	source->datums[datum] =
		read_variable(ANT_DATUM_SCALAR, (PLpgSQL_variable *) variable, variable->datatype);
}

void
ant_set_record_shape(AntSource *source, int datum, TupleDesc shape)
{
	PLpgSQL_rec *record = (PLpgSQL_rec *) source->function->cur_estate->datums[datum];

	record->erh = make_expanded_record_from_tupdesc(shape, CurrentMemoryContext);
}
