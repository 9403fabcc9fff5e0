/*
 * call.c
 *		Entering functions: the procedure's own, and those that are inlined in it.
 *
 * Each is read under its own SET clauses, and with the rights of the procedure's
 * owner, so that names mean the same whoever happens to compile it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/proclang.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "catalog/annotation.h"
#include "catalog/search_path.h"
#include "catalog/settings.h"
#include "compile/emit.h"

/* The settings of a SET clause that bear on how the body is read. */
static const char *const reading_settings[] = {"search_path", "TimeZone", "DateStyle",
											   "IntervalStyle"};

static HeapTuple
function_tuple(Oid funcid)
{
	HeapTuple tuple = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(funcid));

	if (!HeapTupleIsValid(tuple))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("function with OID %u does not exist", funcid));
	return tuple;
}

/* An IMMUTABLE function in PL/pgSQL is taken at its word, as those of other languages are. */
bool
ant_is_inlined(Oid funcid)
{
	Form_pg_proc function;

	if (funcid < FirstNormalObjectId)
		return false;
	function = (Form_pg_proc) GETSTRUCT(function_tuple(funcid));
	return function->prolang == get_language_oid("plant", true) ||
		   (function->prolang == get_language_oid("plpgsql", true) &&
			(function->provolatile != PROVOLATILE_IMMUTABLE || function->prorettype == TRIGGEROID));
}

static bool
calls_inlined(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, FuncExpr) && ant_is_inlined(((FuncExpr *) node)->funcid))
		return true;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, calls_inlined, NULL, 0);
	return expression_tree_walker(node, calls_inlined, NULL);
}

bool
ant_calls_inlined(Node *expression)
{
	return calls_inlined(expression, NULL);
}

static void
show_frame(void *frame)
{
	if (((AntFrame *) frame)->line > 0)
		errcontext("%s", ant_place(frame));
}

static void
check_call(const AntCompiler *c, HeapTuple tuple, const Trigger *trigger)
{
	Form_pg_proc function = (Form_pg_proc) GETSTRUCT(tuple);
	bool isnull;
	Datum body = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &isnull);
	int depth = 1;

	for (const AntFrame *frame = c->frame; frame != NULL; frame = frame->caller, depth++)
	{
		if (frame->funcid == function->oid &&
			(trigger == NULL || frame->trigger->tgoid == trigger->tgoid))
			ant_refuse(ERRCODE_INVALID_RECURSION,
					   psprintf("recursion, here of %s", format_procedure(function->oid)),
					   "Write a loop instead.");
	}
	if (depth > ANT_MAX_CALL_DEPTH)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("calls are nested more than %d deep", ANT_MAX_CALL_DEPTH),
				errhint("Merge some of the functions."));
	if (VARSIZE_ANY_EXHDR(DatumGetTextPP(body)) > ANT_MAX_BODY_BYTES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("the body of %s is longer than %d kB", format_procedure(function->oid),
					   ANT_MAX_BODY_BYTES / 1024),
				errhint("Split it into several functions."));
	for (int i = 0; i < function->pronargs; i++)
	{
		if (get_typtype(function->proargtypes.values[i]) == TYPTYPE_PSEUDO)
			ant_refuse(
				ERRCODE_FEATURE_NOT_SUPPORTED,
				psprintf("an argument of type %s", format_type_be(function->proargtypes.values[i])),
				"Write a function for each type that is needed.");
	}
}

static void
assume_settings(AntFrame *frame, HeapTuple tuple)
{
	Form_pg_proc function = (Form_pg_proc) GETSTRUCT(tuple);

	GetUserIdAndSecContext(&frame->user, &frame->security);
	frame->settings = NewGUCNestLevel();
	for (size_t i = 0; i < lengthof(reading_settings); i++)
	{
		const char *value = ant_function_setting(tuple, reading_settings[i]);

		if (value != NULL)
			ant_set_setting(reading_settings[i], value);
	}
	if (frame->caller == NULL || function->prosecdef)
		SetUserIdAndSecContext(function->proowner, frame->security | SECURITY_LOCAL_USERID_CHANGE |
													   SECURITY_RESTRICTED_OPERATION);
}

static void
check_settings(AntCompiler *c, HeapTuple tuple)
{
	const char *path = ant_function_setting(tuple, "search_path");

	if (c->frame->caller == NULL && !ant_path_is_pinned(path))
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("the search_path of plant function %s is not fixed",
					   format_procedure(c->frame->funcid)),
				errhint("Create the function again, or give it a search_path that ends in pg_temp "
						"and has no \"$user\"."));
	if (ant_function_setting(tuple, "session_replication_role") != NULL)
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED, "setting session_replication_role",
				   "Remove the SET clause, which would switch off foreign keys.");
}

void
ant_enter_function(AntCompiler *c, Oid funcid, Oid collation, Trigger *trigger)
{
	HeapTuple tuple = function_tuple(funcid);
	AntFrame *frame = palloc0_object(AntFrame);

	check_call(c, tuple, trigger);
	frame->caller = c->frame;
	frame->funcid = funcid;
	frame->trigger = trigger;
	frame->borrowed = trigger == NULL && !ant_is_plant_function(funcid);
	frame->read_only = ((Form_pg_proc) GETSTRUCT(tuple))->provolatile != PROVOLATILE_VOLATILE;
	frame->snapshot = c->frame ? c->frame->snapshot : 0;
	frame->callback = (ErrorContextCallback){error_context_stack, show_frame, frame};
	error_context_stack = &frame->callback;
	c->frame = frame;
	c->functions = list_append_unique_oid(c->functions, funcid);
	check_settings(c, tuple);
	assume_settings(frame, tuple);
	frame->source = ant_read_source(funcid, collation, trigger);
	frame->slots = palloc0_array(AntSlot *, frame->source->ndatums);
	frame->line = frame->source->body->line;
	appendStringInfo(&c->options, " %d", frame->source->name_conflicts);
}

void
ant_leave_function(AntCompiler *c)
{
	AntFrame *frame = c->frame;

	ant_restore_settings(frame->settings);
	SetUserIdAndSecContext(frame->user, frame->security);
	error_context_stack = frame->callback.previous;
	c->frame = frame->caller;
}

void
ant_compile_body(AntCompiler *c)
{
	AntFrame *frame = c->frame;

	frame->row_count = ant_variable_like(c, "row_count", ant_bigint(0));
	ant_assign(c, frame->row_count, ant_bigint(0));
	ant_set_found(c, ant_boolean(false));
	frame->block = ant_begin(c, ANT_EFFECT_BLOCK);
	ant_compile_statements(c, list_make1(frame->source->body));
	ant_require(c, ANT_REQUIRE_GUARD, "the lack of RETURN", ant_boolean(false));
	ant_end(c);
}

/* The datums of the arguments that are OUT and not IN. */
static List *
pure_outputs(const AntSource *source)
{
	List *outputs;

	if (source->outputs == ANT_NO_DATUM)
		return NIL;
	outputs = source->datums[source->outputs].members;
	return list_difference_int(outputs != NIL ? outputs : list_make1_int(source->outputs),
							   source->arguments);
}

/* Runs the function whose frame is entered and whose input arguments are stored. */
static void
compile_function(AntCompiler *c, List *arguments)
{
	AntFrame *frame = c->frame;
	Oid type = get_func_rettype(frame->funcid);
	Expr *called = ant_boolean(true);

	foreach_int(datum, pure_outputs(frame->source))
	{
		AntSlot *slot = ant_slot(c, datum);

		if (slot->is_record)
			ant_declare(c, slot);
		else
			ant_reset(c, slot->variable);
	}
	if (type != VOIDOID && (frame->caller != NULL || frame->source->outputs == ANT_NO_DATUM))
	{
		frame->result = ant_make_slot(c, quote_identifier(get_func_name(frame->funcid)), type, -1,
									  get_typcollation(type));
		if (frame->result->is_record)
			ant_declare(c, frame->result);
		else
			ant_reset(c, frame->result->variable);
	}
	foreach_ptr(Expr, argument, func_strict(frame->funcid) ? arguments : NIL)
		called = ant_and(called, ant_is_not_null(argument));
	ant_begin_if(c, called);
	ant_compile_body(c);
	ant_end(c);
}

/* The arguments have the parameters' types already, so their domains aren't checked again. */
static void
bind_argument(AntCompiler *c, int datum, Expr *value)
{
	AntSlot *slot = ant_slot(c, datum);

	if (slot->is_record)
		ant_store(c, slot, value);
	else
		ant_assign(c, slot->variable, value);
}

Expr *
ant_inline_call(AntCompiler *c, const FuncExpr *call, List *arguments)
{
	Expr *result = ant_null_like((const Expr *) call);
	int n = 0;

	ant_enter_function(c, call->funcid, call->inputcollid, NULL);
	foreach_int(datum, c->frame->source->arguments)
		bind_argument(c, datum, list_nth(arguments, n++));
	compile_function(c, arguments);
	if (c->frame->result != NULL)
		result = ant_load(c, c->frame->result);
	ant_leave_function(c);
	return result;
}

/* The caller has checked an argument's domain, unless it came by a NULL. */
static void
assume_domain(AntCompiler *c, Oid type, Expr *argument)
{
	bool not_null;

	foreach_ptr(AntCheck, check, ant_domain_checks(type, &not_null))
	{
		if (check->validated && !contain_mutable_functions((Node *) check->condition) &&
			!ant_calls_inlined((Node *) check->condition))
			ant_require(c, ANT_REQUIRE_PRECONDITION, psprintf("constraint %s", check->name),
						ant_or(ant_is_null(argument), ant_domain_test(c, check, argument)));
	}
}

static Oid
input_collation(Oid funcid)
{
	Oid *types;
	int count;

	get_func_signature(funcid, &types, &count);
	for (int i = 0; i < count; i++)
	{
		if (type_is_collatable(types[i]))
			return DEFAULT_COLLATION_OID;
	}
	return InvalidOid;
}

/* Makes a variable for an input argument, and has a scalar live in it. */
static Expr *
declare_argument(AntCompiler *c, int datum)
{
	const AntDatum *declared = &c->frame->source->datums[datum];

	if (declared->kind == ANT_DATUM_SCALAR)
		return ant_load_datum(c, datum);
	return ant_value_of(
		c, ant_new_variable(c, ant_datum_name(declared), declared->type, -1, InvalidOid));
}

void
ant_compile_root(AntCompiler *c)
{
	List *datums;
	List *arguments = NIL;
	ListCell *datum;
	ListCell *argument;

	ant_enter_function(c, c->procedure->oid, input_collation(c->procedure->oid), NULL);
	datums = c->frame->source->arguments;
	foreach_int(input, datums)
		arguments = lappend(arguments, declare_argument(c, input));
	c->procedure->nargs = list_length(arguments);
	forboth(datum, datums, argument, arguments)
	{
		const AntDatum *declared = &c->frame->source->datums[lfirst_int(datum)];

		if (declared->kind == ANT_DATUM_RECORD)
			bind_argument(c, lfirst_int(datum), lfirst(argument));
		else
			assume_domain(c, declared->type, lfirst(argument));
	}
	compile_function(c, arguments);
	ant_leave_function(c);
}
