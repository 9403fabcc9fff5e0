/*
 * rename.c
 *		Making plant functions follow what is renamed or moved.
 *
 * A body is text, and nothing records which of its words mean the object.  But the
 * compiler resolves every name, so it can judge a guess.  In a function that no longer
 * compiles we replace each word that spells the old name, and then put back each that
 * the function compiles without.  What stays replaced had to change.  If the guess
 * doesn't compile, or reaches other tables than before, the statement is refused.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/pg_proc.h"
#include "common/keywords.h"
#include "nodes/parsenodes.h"
#include "parser/scanner.h"
#include "parser/scansup.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "analysis/table.h"
#include "api/rename.h"
#include "catalog/compat.h"
#include "catalog/search_path.h"
#include "catalog/settings.h"
#include "catalog/subtransaction.h"
#include "cluster/query.h"
#include "compile/compile.h"

struct AntRenaming
{
	const char *old_name;
	const char *new_text;
	const char *table; /* whose column it is, or NULL */
	bool moves;		   /* so new_text is qualified */
	bool is_schema;
	List *functions; /* Function: those that compiled before */
};

typedef struct Function
{
	Oid oid;
	List *relations;
} Function;

typedef struct Word
{
	int start;
	int end;
	bool after_dot;
	bool replaced;
} Word;

static List *
relations_of(const AntProcedure *procedure)
{
	List *relids = NIL;

	foreach_ptr(const AntRelation, relation, procedure->relations)
		relids = lappend_oid(relids, relation->relid);
	list_sort(relids, list_oid_cmp);
	return relids;
}

/* NULL for a kind of object that we don't follow. */
static const char *
bare_name(const RangeVar *relation, const Node *object)
{
	if (relation != NULL)
		return relation->relname;
	if (object != NULL && IsA(object, ObjectWithArgs))
		return strVal(llast(((const ObjectWithArgs *) object)->objname));
	if (object != NULL && IsA(object, List) && IsA(llast((const List *) object), String))
		return strVal(llast((const List *) object));
	return NULL;
}

static void
read_statement(AntRenaming *renaming, const Node *statement)
{
	if (IsA(statement, RenameStmt))
	{
		const RenameStmt *rename = (const RenameStmt *) statement;

		renaming->old_name =
			rename->subname ? rename->subname : bare_name(rename->relation, rename->object);
		renaming->new_text = quote_identifier(rename->newname);
		renaming->is_schema = rename->renameType == OBJECT_SCHEMA;
		if (rename->renameType == OBJECT_COLUMN)
			renaming->table = rename->relation->relname;
	}
	else if (IsA(statement, AlterObjectSchemaStmt))
	{
		const AlterObjectSchemaStmt *move = (const AlterObjectSchemaStmt *) statement;

		renaming->old_name = bare_name(move->relation, move->object);
		renaming->moves = true;
		if (renaming->old_name != NULL)
			renaming->new_text = quote_qualified_identifier(move->newschema, renaming->old_name);
	}
}

AntRenaming *
ant_begin_renaming(const Node *statement)
{
	AntRenaming renaming = {0};
	const AntTable *table;

	read_statement(&renaming, statement);
	if (renaming.old_name == NULL)
		return NULL;
	table = ant_table();
	for (int i = 0; i < table->nentries; i++)
	{
		Function *function;

		if (table->entries[i].procedure == NULL)
			continue;
		function = palloc_object(Function);
		*function = (Function){table->entries[i].oid, relations_of(table->entries[i].procedure)};
		renaming.functions = lappend(renaming.functions, function);
	}
	return memcpy(palloc_object(AntRenaming), &renaming, sizeof(renaming));
}

static HeapTuple
function_row(Oid funcid)
{
	HeapTuple row = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(funcid));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for function %u", funcid);
	return row;
}

static Datum
get_field(Oid funcid, AttrNumber attnum)
{
	bool isnull;

	return SysCacheGetAttr(PROCOID, function_row(funcid), attnum, &isnull);
}

static void
set_field(Oid funcid, int attnum, Datum value)
{
	Relation catalog = table_open(ProcedureRelationId, RowExclusiveLock);
	bool isnull = false;
	HeapTuple row = heap_modify_tuple_by_cols(function_row(funcid), RelationGetDescr(catalog), 1,
											  &attnum, &value, &isnull);

	CatalogTupleUpdate(catalog, &row->t_self, row);
	table_close(catalog, RowExclusiveLock);
	CommandCounterIncrement();
}

static bool
spells(const char *token, const char *name)
{
	if (token[0] != '"')
		return strcmp(downcase_truncate_identifier(token, (int) strlen(token), false), name) == 0;
	for (token++; *name != '\0' && *token == *name; token++, name++)
		if (*token == '"')
			token++;
	return *name == '\0' && strcmp(token, "\"") == 0;
}

/* Another table may have a column of that name, so one must be named or qualified. */
static List *
plausible_words(const List *words, bool table_is_named)
{
	List *plausible = NIL;

	foreach_ptr(Word, word, words)
		if (table_is_named || word->after_dot)
			plausible = lappend(plausible, word);
	return plausible;
}

static List *
find_words(const AntRenaming *renaming, const char *text)
{
	core_yy_extra_type state;
	core_yyscan_t scanner = scanner_init(text, &state, &ScanKeywords, ScanKeywordTokens);
	core_YYSTYPE value;
	int starts[3] = {0}; /* of this token and the two before it */
	int token;
	int previous = 0;
	bool table_is_named = renaming->table == NULL;
	List *in_statement = NIL;
	List *words = NIL;

	state.escape_string_warning = false;
	while ((token = core_yylex(&value, &starts[0], scanner)) != 0)
	{
		/* The scanner ends the current token with a zero, in its own copy. */
		const char *spelling = state.scanbuf + starts[0];

		if (spells(spelling, renaming->old_name))
		{
			Word *word = palloc_object(Word);

			*word = (Word){starts[renaming->moves && previous == '.' ? 2 : 0],
						   starts[0] + (int) strlen(spelling), previous == '.', true};
			in_statement = lappend(in_statement, word);
		}
		table_is_named = table_is_named || spells(spelling, renaming->table);
		if (token == ';')
		{
			words = list_concat(words, plausible_words(in_statement, table_is_named));
			in_statement = NIL;
			table_is_named = renaming->table == NULL;
		}
		previous = token;
		starts[2] = starts[1];
		starts[1] = starts[0];
	}
	scanner_finish(scanner);
	return list_concat(words, plausible_words(in_statement, table_is_named));
}

static char *
rewritten(const AntRenaming *renaming, const char *text, const List *words)
{
	StringInfo out = makeStringInfo();
	int copied = 0;

	foreach_ptr(Word, word, words)
	{
		if (!word->replaced || word->start < copied)
			continue;
		appendBinaryStringInfo(out, text + copied, word->start - copied);
		appendStringInfoString(out, renaming->new_text);
		copied = word->end;
	}
	appendStringInfoString(out, text + copied);
	return out->data;
}

static void
compile_as_before(void *arg)
{
	const Function *function = arg;

	if (!equal(relations_of(ant_compile(function->oid)), function->relations))
		ereport(ERROR, errmsg("it would use other tables than before"));
}

/* Storing a body also makes every backend forget what its %TYPE and %ROWTYPE meant. */
static ErrorData *
try_body(Function *function, const char *body)
{
	ErrorData *failure;

	if (body != NULL)
		set_field(function->oid, Anum_pg_proc_prosrc, CStringGetTextDatum(body));
	failure = ant_try(compile_as_before, function);
	if (failure != NULL && failure->sqlerrcode == ERRCODE_QUERY_CANCELED)
		ReThrowError(failure);
	return failure;
}

/* Returns why the function doesn't compile, or NULL once it does. */
static ErrorData *
follow(const AntRenaming *renaming, Function *function)
{
	const char *body = TextDatumGetCString(get_field(function->oid, Anum_pg_proc_prosrc));
	List *words = find_words(renaming, body);
	ErrorData *failure = try_body(function, words != NIL ? body : NULL);

	if (failure == NULL || words == NIL)
		return failure;
	if (try_body(function, rewritten(renaming, body, words)) != NULL)
		return try_body(function, body);

	foreach_ptr(Word, word, words)
	{
		word->replaced = false;
		word->replaced = try_body(function, rewritten(renaming, body, words)) != NULL;
	}
	ereport(NOTICE, errmsg("the body of %s now says %s", format_procedure(function->oid),
						   renaming->new_text));
	return try_body(function, rewritten(renaming, body, words));
}

static void
follow_in_path(const AntRenaming *renaming, Oid funcid)
{
	const char *path = ant_function_setting(function_row(funcid), "search_path");
	List *words = find_words(renaming, path);
	ArrayType *settings = DatumGetArrayTypeP(get_field(funcid, Anum_pg_proc_proconfig));

	if (words != NIL)
		set_field(funcid, Anum_pg_proc_proconfig,
				  PointerGetDatum(
					  GUCArrayAdd(settings, "search_path", rewritten(renaming, path, words))));
}

void
ant_finish_renaming(const AntRenaming *renaming)
{
	List *pending = renaming->functions;
	int guc_level = ant_fix_settings();

	if (renaming->is_schema)
		foreach_ptr(Function, function, pending)
			follow_in_path(renaming, function->oid);

	/* A function can't be mended before those that it calls. */
	while (pending != NIL)
	{
		List *broken = NIL;
		const ErrorData *failure = NULL;

		foreach_ptr(Function, function, pending)
		{
			const ErrorData *own = follow(renaming, function);

			if (own == NULL)
				continue;
			broken = lappend(broken, function);
			failure = own;
		}
		if (failure != NULL && list_length(broken) == list_length(pending))
			ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
					errmsg("plant function %s cannot follow \"%s\" to its new name",
						   format_procedure(((Function *) llast(broken))->oid), renaming->old_name),
					errdetail_internal("%s", failure->message),
					errhint("Drop the function first, and create it again afterwards."));
		pending = broken;
	}
	ant_restore_settings(guc_level);
}
