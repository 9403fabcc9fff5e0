/*
 * search_path.c
 *		The search_path that fixes what the names in a plant function mean.
 *
 * It is kept as the function's SET clause, so that PostgreSQL applies it to every
 * call, and pg_dump carries it along.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "catalog/compat.h"
#include "catalog/search_path.h"

static ArrayType *
set_clauses(HeapTuple function)
{
	bool isnull;
	Datum array = SysCacheGetAttr(PROCOID, function, Anum_pg_proc_proconfig, &isnull);

	return isnull ? NULL : DatumGetArrayTypeP(array);
}

char *
ant_function_setting(HeapTuple function, const char *name)
{
	ArrayType *array = set_clauses(function);
	Datum *clauses;
	int count = 0;

	if (array != NULL)
		deconstruct_array(array, TEXTOID, -1, false, TYPALIGN_INT, &clauses, NULL, &count);
	for (int i = 0; i < count; i++)
	{
		char *setting;
		char *value;

		ParseLongOption(TextDatumGetCString(clauses[i]), &setting, &value);
		if (pg_strcasecmp(setting, name) == 0)
			return value;
	}
	return NULL;
}

static List *
split_path(const char *path)
{
	List *schemas;

	return SplitIdentifierString(pstrdup(path), ',', &schemas) ? schemas : NIL;
}

static bool
is_temporary(const char *schema)
{
	return strncmp(schema, "pg_temp", strlen("pg_temp")) == 0;
}

bool
ant_path_is_pinned(const char *path)
{
	List *schemas = path ? split_path(path) : NIL;

	if (schemas == NIL || strcmp(llast(schemas), "pg_temp") != 0)
		return false;
	foreach_ptr(const char, schema, list_delete_last(schemas))
	{
		if (is_temporary(schema) || strcmp(schema, "$user") == 0)
			return false;
	}
	return true;
}

/* A schema of the session's path that doesn't exist yet must not capture names later. */
static char *
pinned_path(const char *path, bool only_existing)
{
	StringInfoData pinned;

	initStringInfo(&pinned);
	foreach_ptr(const char, entry, split_path(path))
	{
		bool is_user = strcmp(entry, "$user") == 0;
		const char *schema = is_user ? GetUserNameFromId(GetUserId(), false) : entry;

		if (schema[0] == '\0' || is_temporary(schema) ||
			((is_user || only_existing) && !OidIsValid(get_namespace_oid(schema, true))))
			continue;
		appendStringInfo(&pinned, "%s, ", quote_identifier(schema));
	}
	appendStringInfoString(&pinned, "pg_temp");
	return pinned.data;
}

void
ant_pin_search_path(Oid funcid)
{
	Relation catalog = table_open(ProcedureRelationId, RowExclusiveLock);
	HeapTuple function = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(funcid));
	const char *own;

	if (!HeapTupleIsValid(function))
		elog(ERROR, "cache lookup failed for function %u", funcid);
	own = ant_function_setting(function, "search_path");
	if (!ant_path_is_pinned(own))
	{
		char *path = pinned_path(own ? own : namespace_search_path, own == NULL);
		Datum clauses = PointerGetDatum(GUCArrayAdd(set_clauses(function), "search_path", path));
		int attnum = Anum_pg_proc_proconfig;
		bool isnull = false;

		function = heap_modify_tuple_by_cols(function, RelationGetDescr(catalog), 1, &attnum,
											 &clauses, &isnull);
		CatalogTupleUpdate(catalog, &function->t_self, function);
		CommandCounterIncrement();
	}
	table_close(catalog, RowExclusiveLock);
}
