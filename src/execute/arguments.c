/*
 * arguments.c
 *		A call's arguments, for the log and for people.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "execute/execute.h"
#include "execute/value.h"

static Oid
argument_type(const AntEntry *entry, int number)
{
	return ((const AntVariable *) list_nth(entry->procedure->variables, number))->type;
}

void
ant_encode_arguments(const AntEntry *entry, const NullableDatum *args, StringInfo out)
{
	for (int i = 0; i < entry->procedure->nargs; i++)
		ant_encode_value(out, argument_type(entry, i), args[i].value, args[i].isnull);
}

void
ant_decode_arguments(const AntEntry *entry, StringInfo in, NullableDatum *args)
{
	for (int i = 0; i < entry->procedure->nargs; i++)
		args[i].value = ant_decode_value(in, argument_type(entry, i), &args[i].isnull);
}

static char *
format_argument(Oid type, NullableDatum argument)
{
	Oid output;
	bool is_varlena;
	char *string;

	if (argument.isnull)
		return "NULL";
	if (type == BOOLOID)
		return DatumGetBool(argument.value) ? "true" : "false";
	getTypeOutputInfo(type, &output, &is_varlena);
	string = OidOutputFunctionCall(output, argument.value);
	if (type == INT2OID || type == INT4OID || type == INT8OID ||
		(type == NUMERICOID && strspn(string, "-.0123456789") == strlen(string)))
		return string;
	return quote_literal_cstr(string);
}

char *
ant_format_call(const AntEntry *entry, const NullableDatum *args)
{
	const char *name = get_func_name(entry->oid);
	StringInfoData call;

	if (name == NULL || entry->procedure == NULL)
		return pstrdup(entry->signature);
	initStringInfo(&call);
	appendStringInfo(&call, "%s(", quote_identifier(name));
	for (int i = 0; i < entry->procedure->nargs; i++)
		appendStringInfo(&call, "%s%s", i > 0 ? ", " : "",
						 format_argument(argument_type(entry, i), args[i]));
	appendStringInfoChar(&call, ')');
	return call.data;
}
