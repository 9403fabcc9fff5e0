/*
 * literal.c
 *		Finding the literals that a session's settings give their meaning.
 *
 * '2024-03-01 12:00' is read when a statement is first parsed, under the TimeZone of
 * that moment, and then stays in the cached plan.  No tape can say what it became.
 * So we read each such literal again under other settings, and see if it changes.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/keywords.h"
#include "fmgr.h"
#include "nodes/nodeFuncs.h"
#include "parser/scanner.h"
#include "utils/datum.h"
#include "utils/formatting.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/search_path.h"
#include "catalog/settings.h"
#include "catalog/subtransaction.h"
#include "compile/compiler.h"

static const struct
{
	const char *name;
	const char *value;
	const char *hint;
} other_settings[] = {
	{"TimeZone", "<+13:07>-13:07", "Write the time zone in it, as in '2024-03-01 12:00+00'."},
	{"DateStyle", "ISO, DMY", "Write the year first, as in '2024-03-01'."},
	{"IntervalStyle", "sql_standard", "Give each of its fields a sign."},
};

typedef struct Rereading
{
	const Const *literal;
	char *string;
	const char *name; /* of the setting to change */
	const char *value;
	Datum result;
} Rereading;

/* The string that starts a piece of SQL, or NULL if something else does. */
static char *
leading_string(const char *sql)
{
	core_yy_extra_type extra;
	core_yyscan_t scanner = scanner_init(sql, &extra, &ScanKeywords, ScanKeywordTokens);
	core_YYSTYPE token = {0};
	YYLTYPE location;
	bool quoted = strchr("'$eEuU", sql[0]) != NULL;

	extra.escape_string_warning = false;
	if (quoted)
		(void) core_yylex(&token, &location, scanner);
	scanner_finish(scanner);
	return token.str;
}

static Datum
read_literal(const Const *literal, char *string)
{
	Oid input;
	Oid parameter;

	getTypeInputInfo(literal->consttype, &input, &parameter);
	return OidInputFunctionCall(input, string, parameter, -1);
}

static void
reread(void *arg)
{
	Rereading *rereading = arg;

	ant_set_setting(rereading->name, rereading->value);
	rereading->result = read_literal(rereading->literal, rereading->string);
}

static bool
reads_alike(const Const *literal, char *string, const char *name, const char *value)
{
	Rereading other = {literal, string, name, value};
	ErrorData *error = ant_run_and_undo(reread, &other);

	if (error != NULL && ERRCODE_TO_CATEGORY(error->sqlerrcode) != ERRCODE_DATA_EXCEPTION)
		ReThrowError(error);
	return error == NULL && datum_image_eq(read_literal(literal, string), other.result,
										   literal->constbyval, literal->constlen);
}

static bool
is_set_by(Oid funcid, const char *name)
{
	HeapTuple function = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(funcid));

	return HeapTupleIsValid(function) && ant_function_setting(function, name) != NULL;
}

static bool
holds_times(Oid type)
{
	char category;
	bool preferred;

	type = getBaseType(type);
	if (OidIsValid(get_element_type(type)))
		return holds_times(get_element_type(type));
	if (type_is_multirange(type))
		return holds_times(get_multirange_range(type));
	if (type_is_range(type))
		return holds_times(get_range_subtype(type));
	get_type_category_preferred(type, &category, &preferred);
	return category == TYPCATEGORY_DATETIME || category == TYPCATEGORY_TIMESPAN;
}

static bool
names_the_present(const char *string)
{
	const char *words = asc_tolower(string, strlen(string));

	return strstr(words, "now") || strstr(words, "today") || strstr(words, "tomorrow") ||
		   strstr(words, "yesterday");
}

static void
vet_literal(AntCompiler *c, const Const *literal)
{
	char *string = leading_string(c->frame->sql + literal->location);

	if (string == NULL)
		return;
	if (holds_times(literal->consttype) && names_the_present(string))
	{
		ant_hazard(c, psprintf("the literal '%s'", string), "Write now() or current_date.");
		return;
	}
	for (size_t i = 0; i < lengthof(other_settings); i++)
	{
		const char *name = other_settings[i].name;

		if (!is_set_by(c->frame->funcid, name) &&
			!reads_alike(literal, string, name, other_settings[i].value))
			ant_hazard(c, psprintf("the literal '%s', whose meaning depends on %s", string, name),
					   psprintf("%s  Or give the function a SET clause for %s.",
								other_settings[i].hint, name));
	}
}

static bool
vet_literals(Node *node, AntCompiler *c)
{
	const Const *literal = (Const *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, vet_literals, c, 0);
	if (IsA(node, Const) && !literal->constisnull && literal->location >= 0 &&
		(holds_times(literal->consttype) || type_is_rowtype(literal->consttype)))
		vet_literal(c, literal);
	return expression_tree_walker(node, vet_literals, c);
}

/* The query must be as parsed from the frame's text, with nothing of the catalog in it yet. */
void
ant_vet_literals(AntCompiler *c, Query *query)
{
	if (query->commandType != CMD_UTILITY)
		vet_literals((Node *) query, c);
	else if (IsA(query->utilityStmt, CallStmt))
		vet_literals((Node *) ((CallStmt *) query->utilityStmt)->funcexpr, c);
}
