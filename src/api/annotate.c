/*
 * annotate.c
 *		The SQL functions that annotate tables, columns and procedures.
 *
 * They work by issuing SECURITY LABEL and ALTER TABLE, so that ownership is checked
 * and event triggers fire as for any DDL.  What would change nothing isn't issued.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_proc.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "parser/parser.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/annotation.h"
#include "catalog/compat.h"
#include "catalog/constraint.h"
#include "catalog/definition.h"

PG_FUNCTION_INFO_V1(ant_replicate);
PG_FUNCTION_INFO_V1(ant_unreplicate);
PG_FUNCTION_INFO_V1(ant_weak);
PG_FUNCTION_INFO_V1(ant_strong);
PG_FUNCTION_INFO_V1(ant_invariant);
PG_FUNCTION_INFO_V1(ant_coordinate);
PG_FUNCTION_INFO_V1(ant_column_is_weak);

/* The user didn't write the command, so it is no help to show it. */
static void
run_command(const char *command)
{
	MemoryContext context = CurrentMemoryContext;

	SPI_connect();
	PG_TRY();
	{
		if (SPI_execute(command, false, 0) != SPI_OK_UTILITY)
			elog(ERROR, "could not run %s", command);
	}
	PG_CATCH();
	{
		ErrorData *error;

		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
		error->context = NULL;
		if (error->sqlerrcode == ERRCODE_CHECK_VIOLATION)
			error->hint = pstrdup("Repair or delete the rows that break the invariant first.");
		ReThrowError(error);
	}
	PG_END_TRY();
	SPI_finish();
}

static void
set_label(const char *kind, const char *name, const char *label)
{
	run_command(psprintf("SECURITY LABEL FOR " ANT_LABEL_PROVIDER " ON %s %s IS %s", kind, name,
						 label ? quote_literal_cstr(label) : "NULL"));
}

/* A strict function would take a NULL in silence, and annotate nothing. */
static void
refuse_nulls(FunctionCallInfo fcinfo)
{
	for (int i = 0; i < PG_NARGS(); i++)
	{
		if (PG_ARGISNULL(i))
			ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
					errmsg("argument %d of %s must not be null", i + 1,
						   get_func_name(fcinfo->flinfo->fn_oid)),
					errhint("Say what is to be annotated."));
	}
}

/* The first argument, which the caller must own. */
static Oid
table_argument(FunctionCallInfo fcinfo)
{
	Oid relid = PG_GETARG_OID(0);

	refuse_nulls(fcinfo);
	if (!pg_class_ownercheck(relid, GetUserId()))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_TABLE, get_rel_name(relid));
	if (get_rel_name(relid) == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("relation with OID %u does not exist", relid));
	return relid;
}

static void
set_replicated(Oid relid, bool replicated)
{
	char kind = get_rel_relkind(relid);

	/* Naming the right kind lets the provider say why it isn't supported. */
	if (ant_is_replicated(relid) != replicated)
		set_label(kind == RELKIND_VIEW			  ? "VIEW"
				  : kind == RELKIND_MATVIEW		  ? "MATERIALIZED VIEW"
				  : kind == RELKIND_FOREIGN_TABLE ? "FOREIGN TABLE"
												  : "TABLE",
				  ant_relation_name(relid), replicated ? ANT_LABEL_REPLICATED : NULL);
}

static void
set_weak(Oid relid, ArrayType *names, bool weak)
{
	Datum *columns;
	int count;

	if (array_contains_nulls(names))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				errmsg("a column name must not be null"),
				errhint("Name the columns to be annotated."));
	deconstruct_array(names, NAMEOID, NAMEDATALEN, false, TYPALIGN_CHAR, &columns, NULL, &count);
	for (int i = 0; i < count; i++)
	{
		const char *name = NameStr(*DatumGetName(columns[i]));
		AttrNumber attnum = get_attnum(relid, name);

		if (attnum == InvalidAttrNumber)
			ereport(
				ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
				errmsg("column \"%s\" of table \"%s\" does not exist", name, get_rel_name(relid)),
				errhint("Give each name as an argument of its own, in its exact letter case "
						"and without double quotes."));
		if (ant_is_weak(relid, attnum) != weak)
			set_label("COLUMN", psprintf("%s.%s", ant_relation_name(relid), quote_identifier(name)),
					  weak ? ANT_LABEL_WEAK : NULL);
	}
}

Datum
ant_replicate(PG_FUNCTION_ARGS)
{
	set_replicated(table_argument(fcinfo), true);
	PG_RETURN_VOID();
}

Datum
ant_unreplicate(PG_FUNCTION_ARGS)
{
	set_replicated(table_argument(fcinfo), false);
	PG_RETURN_VOID();
}

Datum
ant_weak(PG_FUNCTION_ARGS)
{
	Oid relid = table_argument(fcinfo);

	set_replicated(relid, true);
	set_weak(relid, PG_GETARG_ARRAYTYPE_P(1), true);
	PG_RETURN_VOID();
}

Datum
ant_strong(PG_FUNCTION_ARGS)
{
	Oid relid = table_argument(fcinfo);

	set_weak(relid, PG_GETARG_ARRAYTYPE_P(1), false);
	PG_RETURN_VOID();
}

static void
show_condition(void *condition)
{
	int position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(condition);
	}
}

/* Makes sure that the text is one expression, so that it can stand in parentheses. */
static Node *
parse_condition(Relation table, char *text)
{
	ErrorContextCallback callback = {error_context_stack, show_condition, text};
	ParseState *state = make_parsestate(NULL);
	SelectStmt *select;
	Node *condition;

	error_context_stack = &callback;
	select = castNode(SelectStmt,
					  linitial_node(RawStmt, raw_parser(text, RAW_PARSE_PLPGSQL_EXPR))->stmt);
	if (list_length(select->targetList) != 1)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("an invariant is one condition"),
				errhint("Write it as in a CHECK constraint, such as 'balance >= 0'."));
	state->p_sourcetext = text;
	addNSItemToQuery(
		state, addRangeTableEntryForRelation(state, table, AccessShareLock, NULL, false, true),
		true, true, true);
	condition = transformExpr(state, linitial_node(ResTarget, select->targetList)->val,
							  EXPR_KIND_CHECK_CONSTRAINT);
	condition = coerce_to_boolean(state, condition, "CHECK");
	assign_expr_collations(state, condition);
	error_context_stack = callback.previous;
	return condition;
}

static bool
has_check(Relation table, Node *condition)
{
	const char *text = ant_deparse_over(table, condition);

	foreach_ptr(AntCheck, check, ant_table_checks(table))
	{
		if (check->validated &&
			strcmp(ant_deparse_over(table, (Node *) check->condition), text) == 0)
			return true;
	}
	return false;
}

Datum
ant_invariant(PG_FUNCTION_ARGS)
{
	Oid relid = table_argument(fcinfo);
	char *condition = text_to_cstring(PG_GETARG_TEXT_PP(1));
	Relation table;
	bool present;

	set_replicated(relid, true);
	table = relation_open(relid, ShareUpdateExclusiveLock);
	present = has_check(table, parse_condition(table, condition));
	relation_close(table, NoLock);
	if (!present)
		run_command(
			psprintf("ALTER TABLE %s ADD CHECK (%s\n)", ant_relation_name(relid), condition));
	PG_RETURN_VOID();
}

Datum
ant_coordinate(PG_FUNCTION_ARGS)
{
	Oid funcid = PG_GETARG_OID(0);
	bool coordinated = PG_GETARG_BOOL(1);

	refuse_nulls(fcinfo);
	if (!ant_is_plant_function(funcid))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("%s is not a plant function", format_procedure(funcid)),
				errhint("Plain SQL and functions of other languages are always coordinated."));
	if (!pg_proc_ownercheck(funcid, GetUserId()))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_ROUTINE, get_func_name(funcid));
	if (ant_is_pinned_coordinated(funcid) != coordinated)
		set_label("ROUTINE", format_procedure_qualified(funcid),
				  coordinated ? ANT_LABEL_COORDINATED : NULL);
	PG_RETURN_VOID();
}

Datum
ant_column_is_weak(PG_FUNCTION_ARGS)
{
	Oid relid = PG_GETARG_OID(0);
	AttrNumber attnum = PG_GETARG_INT16(1);
	Relation table;
	bool weak;

	if (attnum <= 0 || !ant_is_weak(relid, attnum))
		PG_RETURN_BOOL(false);
	table = relation_open(relid, AccessShareLock);
	weak = !bms_is_member(attnum, ant_key_attnums(table));
	relation_close(table, AccessShareLock);
	PG_RETURN_BOOL(weak);
}
