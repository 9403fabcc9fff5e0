/*
 * annotation.c
 *		What users have said about their tables, columns and procedures.
 *
 * Security labels follow their objects through dumps, renames and drops, so ant
 * keeps no table of its own for them.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_seclabel.h"
#include "catalog/pg_type.h"
#include "commands/proclang.h"
#include "commands/seclabel.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "catalog/annotation.h"
#include "catalog/compat.h"
#include "catalog/relation.h"

typedef struct NamedObject
{
	Oid oid;
	const char *name;
} NamedObject;

void
ant_check_label_text(const ObjectAddress *object, const char *label)
{
	const char *expected = ANT_LABEL_COORDINATED;

	if (object->classId == RelationRelationId)
		expected = object->objectSubId == 0 ? ANT_LABEL_REPLICATED : ANT_LABEL_WEAK;
	if (strcmp(label, expected) != 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_NAME),
				errmsg("\"%s\" is not a label that ant knows for %s", label,
					   getObjectDescription(object, false)),
				errhint("This version of ant knows only \"%s\" there.", expected));
}

static bool
is_labelled(Oid catalog, Oid oid, AttrNumber attnum)
{
	ObjectAddress object = {.classId = catalog, .objectId = oid, .objectSubId = attnum};
	char *label = GetSecurityLabel(&object, ANT_LABEL_PROVIDER);

	if (label == NULL)
		return false;
	ant_check_label_text(&object, label);
	pfree(label);
	return true;
}

bool
ant_is_replicated(Oid relid)
{
	return is_labelled(RelationRelationId, relid, 0);
}

bool
ant_is_weak(Oid relid, AttrNumber attnum)
{
	return is_labelled(RelationRelationId, relid, attnum);
}

bool
ant_is_pinned_coordinated(Oid funcid)
{
	return is_labelled(ProcedureRelationId, funcid, 0);
}

static bool
is_plant(const FormData_pg_proc *function, Oid language)
{
	return function->prolang == language && function->prorettype != TRIGGEROID;
}

bool
ant_is_plant_function(Oid funcid)
{
	HeapTuple tuple;
	bool result;

	if (funcid < FirstNormalObjectId)
		return false;
	tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(funcid));
	if (!HeapTupleIsValid(tuple))
		return false;
	result = is_plant((Form_pg_proc) GETSTRUCT(tuple), get_language_oid("plant", true));
	ReleaseSysCache(tuple);
	return result;
}

static int
compare_names(const ListCell *a, const ListCell *b)
{
	return strcmp(((NamedObject *) lfirst(a))->name, ((NamedObject *) lfirst(b))->name);
}

/* Sorts as if quote_all_identifiers were off, since no setting may change the order. */
static List *
sort_by_name(List *oids, char *(*name_of)(Oid))
{
	bool quote_all = quote_all_identifiers;
	List *objects = NIL;
	List *sorted = NIL;

	quote_all_identifiers = false;
	PG_TRY();
	{
		foreach_oid(oid, oids)
		{
			NamedObject *object = palloc_object(NamedObject);

			*object = (NamedObject){.oid = oid, .name = name_of(oid)};
			objects = lappend(objects, object);
		}
	}
	PG_FINALLY();
	{
		quote_all_identifiers = quote_all;
	}
	PG_END_TRY();

	list_sort(objects, compare_names);
	foreach_ptr(NamedObject, object, objects)
		sorted = lappend_oid(sorted, object->oid);
	return sorted;
}

List *
ant_replicated_relations(void)
{
	Relation catalog = table_open(SecLabelRelationId, AccessShareLock);
	ScanKeyData keys[3];
	SysScanDesc scan;
	HeapTuple tuple;
	List *relations = NIL;

	ScanKeyInit(&keys[0], Anum_pg_seclabel_classoid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(RelationRelationId));
	ScanKeyInit(&keys[1], Anum_pg_seclabel_objsubid, BTEqualStrategyNumber, F_INT4EQ,
				Int32GetDatum(0));
	ScanKeyInit(&keys[2], Anum_pg_seclabel_provider, BTEqualStrategyNumber, F_TEXTEQ,
				CStringGetTextDatum(ANT_LABEL_PROVIDER));
	scan = systable_beginscan(catalog, InvalidOid, false, NULL, lengthof(keys), keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		relations = lappend_oid(relations, ((FormData_pg_seclabel *) GETSTRUCT(tuple))->objoid);
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return sort_by_name(relations, ant_relation_name);
}

List *
ant_plant_functions(void)
{
	Oid language = get_language_oid("plant", true);
	Relation catalog = table_open(ProcedureRelationId, AccessShareLock);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;
	List *functions = NIL;

	/* No index is on the language, but the built-in functions can be skipped. */
	ScanKeyInit(&key, Anum_pg_proc_oid, BTGreaterEqualStrategyNumber, F_OIDGE,
				ObjectIdGetDatum(FirstNormalObjectId));
	scan = systable_beginscan(catalog, ProcedureOidIndexId, true, NULL, 1, &key);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_proc function = (Form_pg_proc) GETSTRUCT(tuple);

		if (is_plant(function, language))
			functions = lappend_oid(functions, function->oid);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return sort_by_name(functions, format_procedure_qualified);
}
