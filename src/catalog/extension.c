/*
 * extension.c
 *		Finding the extension's own objects, in whatever schema it lives.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/dependency.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/extension.h"

/* An upgrade script passes through versions other than ours. */
static void
check_version(const char *installed)
{
	if (strcmp(installed, ANT_VERSION) != 0 && !creating_extension)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("the library of ant is version %s, but its SQL objects are version %s",
					   ANT_VERSION, installed),
				errhint("Run ALTER EXTENSION ant UPDATE.  If the library is the older one, restart "
						"the server."));
}

/* The fixed part of our pg_extension row; all zeros if there is none. */
static FormData_pg_extension
extension_row(void)
{
	FormData_pg_extension row = {0};
	Relation catalog = table_open(ExtensionRelationId, AccessShareLock);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_extension_extname, BTEqualStrategyNumber, F_NAMEEQ,
				CStringGetDatum("ant"));
	scan = systable_beginscan(catalog, ExtensionNameIndexId, true, NULL, 1, &key);
	tuple = systable_getnext(scan);
	if (HeapTupleIsValid(tuple))
	{
		bool isnull;

		row = *(Form_pg_extension) GETSTRUCT(tuple);
		check_version(TextDatumGetCString(
			heap_getattr(tuple, Anum_pg_extension_extversion, RelationGetDescr(catalog), &isnull)));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return row;
}

Oid
ant_extension_schema(void)
{
	return extension_row().extnamespace;
}

Oid
ant_extension_owner(void)
{
	return extension_row().extowner;
}

Oid
ant_extension_relation(const char *name)
{
	Oid schema = ant_extension_schema();

	return OidIsValid(schema) ? get_relname_relid(name, schema) : InvalidOid;
}

/* Others may have put functions of the same name in the schema. */
Oid
ant_extension_function(const char *name)
{
	Oid extension = extension_row().oid;
	CatCList *namesakes = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	Oid found = InvalidOid;

	for (int i = 0; i < namesakes->n_members && !OidIsValid(found); i++)
	{
		Oid funcid = ((Form_pg_proc) GETSTRUCT(&namesakes->members[i]->tuple))->oid;

		if (getExtensionOfObject(ProcedureRelationId, funcid) == extension)
			found = funcid;
	}
	ReleaseSysCacheList(namesakes);
	if (!OidIsValid(found))
		elog(ERROR, "function %s of extension ant is missing", name);
	return found;
}

Expr *
ant_make_own_call(const char *name, Oid type, Oid collation, List *arguments)
{
	return (Expr *) makeFuncExpr(ant_extension_function(name), type,
								 lcons(makeNullConst(INTERNALOID, -1, InvalidOid), arguments),
								 collation, InvalidOid, COERCE_EXPLICIT_CALL);
}

Expr *
ant_make_constant(Oid type, Datum value)
{
	int16 length;
	bool by_value;

	get_typlenbyval(type, &length, &by_value);
	return (Expr *) makeConst(type, -1, InvalidOid, length, value, false, by_value);
}
