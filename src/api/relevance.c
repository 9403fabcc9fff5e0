/*
 * relevance.c
 *		Telling at a glance that a DDL statement is nothing to ant.
 *
 * After any other, every backend compiles its table again.  So this allow-list holds
 * what applications run all day: making, indexing and dropping tables of their own.
 * A new relation can matter by its name alone, if a plant function mentions it.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/dependency.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_index.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/parsenodes.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/formatting.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "api/relevance.h"
#include "catalog/annotation.h"
#include "catalog/compat.h"

static char *
folded(const char *text)
{
	return asc_tolower(text, strlen(text));
}

static bool
is_mentioned(const char *name)
{
	const char *wanted = folded(name);

	foreach_oid(funcid, ant_plant_functions())
	{
		HeapTuple function = SearchSysCache1(PROCOID, ObjectIdGetDatum(funcid));
		bool isnull;
		const char *body;

		if (!HeapTupleIsValid(function))
			continue;
		body = folded(
			TextDatumGetCString(SysCacheGetAttr(PROCOID, function, Anum_pg_proc_prosrc, &isnull)));
		ReleaseSysCache(function);

		/* A name may be spelled with doubled quotes, or with Unicode escapes. */
		if (strstr(body, wanted) || strchr(wanted, '"') || strstr(body, "u&\""))
			return true;
	}
	return false;
}

/* Does something other than its own parts depend on the object? */
static bool
is_used(Oid catalog, Oid oid)
{
	Relation depend = table_open(DependRelationId, AccessShareLock);
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;
	bool used = false;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(catalog));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(oid));
	scan = systable_beginscan(depend, DependReferenceIndexId, true, NULL, 2, keys);
	while (!used && HeapTupleIsValid(tuple = systable_getnext(scan)))
		used = ((Form_pg_depend) GETSTRUCT(tuple))->deptype == DEPENDENCY_NORMAL;
	systable_endscan(scan);
	table_close(depend, AccessShareLock);
	return used;
}

/* A foreign key, whichever end this is, shows as a trigger. */
static bool
has_triggers_or_parent(Oid relid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));
	bool found;

	if (!HeapTupleIsValid(tuple))
		return false;
	found = ((Form_pg_class) GETSTRUCT(tuple))->relhastriggers;
	ReleaseSysCache(tuple);
	return found || has_superclass(relid);
}

static bool
is_loose(Oid relid)
{
	Oid type;

	if (!OidIsValid(relid))
		return true;
	if (get_rel_relkind(relid) == RELKIND_INDEX)
		relid = IndexGetRelation(relid, true);
	if (get_rel_persistence(relid) == RELPERSISTENCE_TEMP)
		return !has_superclass(relid);

	type = get_rel_type_id(relid);
	return get_rel_relkind(relid) == RELKIND_RELATION && !ant_is_replicated(relid) &&
		   !has_triggers_or_parent(relid) && !is_used(TypeRelationId, type) &&
		   !is_used(TypeRelationId, get_array_type(type)) && !is_mentioned(get_rel_name(relid));
}

static Oid
relation_named(const RangeVar *name)
{
	return RangeVarGetRelid(name, NoLock, true);
}

static bool
is_loose_name(const RangeVar *name)
{
	return name->relpersistence == RELPERSISTENCE_TEMP || !is_mentioned(name->relname);
}

/* Does this part of a table's definition tie it to another table? */
static bool
is_tie(const Node *element)
{
	if (element != NULL && IsA(element, ColumnDef))
		foreach_ptr(Node, constraint, ((const ColumnDef *) element)->constraints)
			if (is_tie(constraint))
				return true;
	return element != NULL && (IsA(element, RangeVar) || IsA(element, PartitionCmd) ||
							   (IsA(element, Constraint) &&
								((const Constraint *) element)->contype == CONSTR_FOREIGN));
}

static bool
creates_loose_table(const CreateStmt *create)
{
	foreach_ptr(Node, element, create->tableElts)
		if (is_tie(element))
			return false;
	return create->inhRelations == NIL && is_loose_name(create->relation);
}

static bool
alters_loose_table(const AlterTableStmt *alter)
{
	foreach_ptr(AlterTableCmd, command, alter->cmds)
		if (is_tie(command->def) || command->behavior == DROP_CASCADE)
			return false;
	return is_loose(relation_named(alter->relation));
}

static bool
drops_loose_relations(const DropStmt *drop)
{
	if (drop->behavior == DROP_CASCADE ||
		(drop->removeType != OBJECT_TABLE && drop->removeType != OBJECT_INDEX &&
		 drop->removeType != OBJECT_VIEW))
		return false;
	foreach_ptr(List, name, drop->objects)
		if (!is_loose(relation_named(makeRangeVarFromNameList(name))))
			return false;
	return true;
}

bool
ant_is_unrelated(const Node *statement)
{
	switch (nodeTag(statement))
	{
		case T_CommentStmt:
		case T_CreateStatsStmt:
		case T_RefreshMatViewStmt:
			return true;
		case T_CreateStmt:
			return creates_loose_table((const CreateStmt *) statement);
		case T_CreateTableAsStmt:
			return is_loose_name(((const CreateTableAsStmt *) statement)->into->rel);
		case T_CreateSeqStmt:
			return ((const CreateSeqStmt *) statement)->sequence->relpersistence ==
				   RELPERSISTENCE_TEMP;
		case T_ViewStmt:
			return is_loose_name(((const ViewStmt *) statement)->view);
		case T_IndexStmt:
			return is_loose(relation_named(((const IndexStmt *) statement)->relation));
		case T_AlterTableStmt:
			return alters_loose_table((const AlterTableStmt *) statement);
		case T_DropStmt:
			return drops_loose_relations((const DropStmt *) statement);
		default:
			return false;
	}
}

static bool
is_replicated_key(Oid index)
{
	HeapTuple tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(index));
	FormData_pg_index form;

	if (!HeapTupleIsValid(tuple))
		return false;
	form = *(Form_pg_index) GETSTRUCT(tuple);
	ReleaseSysCache(tuple);
	return form.indisunique && ant_is_replicated(form.indrelid);
}

bool
ant_changes_key_concurrently(const Node *statement)
{
	if (IsA(statement, IndexStmt))
	{
		const IndexStmt *create = (const IndexStmt *) statement;

		return create->concurrent && create->unique &&
			   ant_is_replicated(relation_named(create->relation));
	}
	if (IsA(statement, DropStmt))
	{
		const DropStmt *drop = (const DropStmt *) statement;

		return drop->concurrent &&
			   is_replicated_key(relation_named(makeRangeVarFromNameList(linitial(drop->objects))));
	}
	return false;
}
