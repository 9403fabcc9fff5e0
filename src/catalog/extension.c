/*
 * extension.c
 *		Finding the extension's own objects, in whatever schema it lives.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_extension.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/extension.h"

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
		row = *(Form_pg_extension) GETSTRUCT(tuple);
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
