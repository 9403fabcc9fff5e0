/*
 * decision.c
 *		ant_decide(), which puts calls that are given as text to the hook's rules.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "optimizer/optimizer.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_func.h"
#include "parser/parser.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "analysis/decide.h"
#include "api/announce.h"
#include "catalog/compat.h"

PG_FUNCTION_INFO_V1(ant_decide);

#define HINT "Write a function's name and its arguments, as in 'f(3, 20)'."

typedef struct Call
{
	Oid funcid;
	NullableDatum *args;
} Call;

/* Makes an error's position one in the call's text, and not in the user's query. */
static void
locate_error(void *text)
{
	int position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(text);
	}
	errcontext("the call given to ant_decide()");
}

static FuncCall *
parse_call(const char *text)
{
	RawStmt *statement = linitial(raw_parser(text, RAW_PARSE_PLPGSQL_EXPR));
	const SelectStmt *select = castNode(SelectStmt, statement->stmt);
	Node *call = list_length(select->targetList) == 1
					 ? linitial_node(ResTarget, select->targetList)->val
					 : NULL;

	if (call == NULL || !IsA(call, FuncCall) || select->fromClause || select->whereClause)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("\"%s\" is not a call", text),
				errhint(HINT));
	return (FuncCall *) call;
}

static bool
names_a_procedure(List *name)
{
	FuncCandidateList candidate = FuncnameGetCandidates(name, -1, NIL, false, false, false, true);

	return candidate != NULL && get_func_prokind(candidate->oid) == PROKIND_PROCEDURE;
}

static FuncExpr *
resolve_call(const char *text)
{
	FuncCall *call = parse_call(text);
	ParseState *parser = make_parsestate(NULL);
	List *args = NIL;
	Node *resolved;

	parser->p_sourcetext = text;
	foreach_ptr(Node, arg, call->args)
		args = lappend(args, transformExpr(parser, arg, EXPR_KIND_CALL_ARGUMENT));
	parser->p_expr_kind = EXPR_KIND_SELECT_TARGET;
	resolved = ParseFuncOrColumn(parser, call->funcname, args, NULL, call,
								 names_a_procedure(call->funcname), call->location);
	if (!IsA(resolved, FuncExpr))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("%s is not a plant function", NameListToString(call->funcname)),
				errhint(HINT));
	assign_expr_collations(parser, resolved);
	return (FuncExpr *) resolved;
}

/* In their declared order, with the defaults. */
static List *
input_arguments(const FuncExpr *call)
{
	HeapTuple function = SearchSysCache1(PROCOID, ObjectIdGetDatum(call->funcid));
	bool has_outputs = get_func_prokind(call->funcid) == PROKIND_PROCEDURE;
	List *inputs = NIL;
	List *args;
	Oid *types;
	char **names;
	char *modes;

	if (!HeapTupleIsValid(function))
		elog(ERROR, "cache lookup failed for function %u", call->funcid);
	args = expand_function_arguments(call->args, has_outputs, call->funcresulttype, function);
	get_func_arg_info(function, &types, &names, &modes);
	ReleaseSysCache(function);
	for (int i = 0; i < list_length(args); i++)
		if (!has_outputs || modes == NULL || modes[i] != PROARGMODE_OUT)
			inputs = lappend(inputs, list_nth(args, i));
	return inputs;
}

static Call
read_call(text *argument, EState *executor)
{
	char *text = text_to_cstring(argument);
	ErrorContextCallback context = {error_context_stack, locate_error, text};
	const FuncExpr *resolved;
	List *inputs;
	Call call;

	error_context_stack = &context;
	resolved = resolve_call(text);
	inputs = input_arguments(resolved);
	if (contain_volatile_functions((Node *) inputs))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("an argument calls a volatile function"),
				errhint("ant_decide() runs nothing. Write the value itself."));
	call = (Call){resolved->funcid, palloc(list_length(inputs) * sizeof(NullableDatum))};
	for (int i = 0; i < list_length(inputs); i++)
		call.args[i].value = ExecEvalExpr(ExecPrepareExpr(list_nth(inputs, i), executor),
										  GetPerTupleExprContext(executor), &call.args[i].isnull);
	error_context_stack = context.previous;
	return call;
}

Datum
ant_decide(PG_FUNCTION_ARGS)
{
	int count = PG_ARGISNULL(ANT_AHEAD_OF) ? 1 : ANT_SIDES;
	bool nulls[] = {false, count == 1, count == 1, count == 1};
	Datum values[lengthof(nulls)] = {0};
	Call calls[ANT_SIDES];
	AntFacts facts[ANT_SIDES];
	const AntTable *table;
	EState *executor;
	TupleDesc shape;

	if (PG_ARGISNULL(ANT_CALL))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("call must not be null"),
				errhint(HINT));
	executor = CreateExecutorState();
	for (int side = 0; side < count; side++)
		calls[side] = read_call(PG_GETARG_TEXT_PP(side), executor);
	table = ant_table_for_users();
	for (int side = 0; side < count; side++)
		ant_facts_of_call(table, ant_require_entry(table, calls[side].funcid), calls[side].args,
						  &facts[side]);
	FreeExecutorState(executor);

	values[0] = BoolGetDatum(facts[ANT_CALL].local);
	if (count == ANT_SIDES)
	{
		values[1] = BoolGetDatum(ant_commute(table, &facts[ANT_CALL], &facts[ANT_AHEAD_OF]));
		values[2] = BoolGetDatum(ant_independent(table, &facts[ANT_CALL], &facts[ANT_AHEAD_OF]));
		values[3] = BoolGetDatum(ant_anticipates(table, &facts[ANT_CALL], &facts[ANT_AHEAD_OF]));
	}
	get_call_result_type(fcinfo, NULL, &shape);
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(shape), values, nulls));
}
