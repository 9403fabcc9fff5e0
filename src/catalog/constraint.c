/*
 * constraint.c
 *		The constraints, indexes and triggers that act on a write.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/sysattr.h"
#include "access/table.h"
#include "catalog/catalog.h"
#include "catalog/dependency.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "commands/trigger.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/compat.h"
#include "catalog/constraint.h"
#include "catalog/relation.h"

static AntCheck *
make_check(const char *name, const char *tree, bool validated)
{
	AntCheck *check = palloc_object(AntCheck);

	*check = (AntCheck){pstrdup(name), stringToNode(tree), validated};
	return check;
}

List *
ant_table_checks(Relation table)
{
	const TupleConstr *constraints = RelationGetDescr(table)->constr;
	List *checks = NIL;

	for (int i = 0; constraints != NULL && i < constraints->num_check; i++)
	{
		const ConstrCheck *check = &constraints->check[i];

		checks = lappend(checks, make_check(check->ccname, check->ccbin, check->ccvalid));
	}
	return checks;
}

static List *
own_domain_checks(Oid domain)
{
	Relation catalog = table_open(ConstraintRelationId, AccessShareLock);
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;
	List *checks = NIL;

	ScanKeyInit(&keys[0], Anum_pg_constraint_conrelid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(InvalidOid));
	ScanKeyInit(&keys[1], Anum_pg_constraint_contypid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(domain));
	scan = systable_beginscan(catalog, ConstraintRelidTypidNameIndexId, true, NULL, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_constraint constraint = (Form_pg_constraint) GETSTRUCT(tuple);
		bool isnull;
		Datum tree =
			heap_getattr(tuple, Anum_pg_constraint_conbin, RelationGetDescr(catalog), &isnull);

		if (!isnull)
			checks =
				lappend(checks, make_check(NameStr(constraint->conname), TextDatumGetCString(tree),
										   constraint->convalidated));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return checks;
}

List *
ant_domain_checks(Oid type, bool *not_null)
{
	HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(type));
	Form_pg_type form;
	List *checks = NIL;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for type %u", type);
	form = (Form_pg_type) GETSTRUCT(tuple);
	*not_null = false;
	if (form->typtype == TYPTYPE_DOMAIN)
	{
		checks = ant_domain_checks(form->typbasetype, not_null);
		checks = list_concat(checks, own_domain_checks(type));
		*not_null |= form->typnotnull;
	}
	ReleaseSysCache(tuple);
	return checks;
}

static List *
attnum_list(const AttrNumber *attnums, int count)
{
	List *list = NIL;

	for (int i = 0; i < count; i++)
		list = lappend_int(list, attnums[i]);
	return list;
}

AntForeignKey *
ant_foreign_key(Oid constraint)
{
	HeapTuple tuple = SearchSysCache1(CONSTROID, ObjectIdGetDatum(constraint));
	AntForeignKey *key = palloc_object(AntForeignKey);
	Form_pg_constraint form;
	AttrNumber child[INDEX_MAX_KEYS];
	AttrNumber parent[INDEX_MAX_KEYS];
	AttrNumber cleared[INDEX_MAX_KEYS];
	int ncolumns;
	int ncleared;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for constraint %u", constraint);
	form = (Form_pg_constraint) GETSTRUCT(tuple);
	DeconstructFkConstraintRow(tuple, &ncolumns, child, parent, NULL, NULL, NULL, &ncleared,
							   cleared);
	*key = (AntForeignKey){
		.oid = constraint,
		.name = pstrdup(NameStr(form->conname)),
		.child = form->conrelid,
		.parent = form->confrelid,
		.parent_index = form->conindid,
		.child_attnums = attnum_list(child, ncolumns),
		.parent_attnums = attnum_list(parent, ncolumns),
		.cleared_attnums =
			ncleared > 0 ? attnum_list(cleared, ncleared) : attnum_list(child, ncolumns),
		.on_update = form->confupdtype,
		.on_delete = form->confdeltype,
		.match_full = form->confmatchtype == FKCONSTR_MATCH_FULL,
		.deferrable = form->condeferrable,
	};
	ReleaseSysCache(tuple);
	return key;
}

static int
compare_indexes(const ListCell *a, const ListCell *b)
{
	return strcmp(get_rel_name(lfirst_oid(a)), get_rel_name(lfirst_oid(b)));
}

List *
ant_table_indexes(Relation table)
{
	List *indexes = RelationGetIndexList(table);

	list_sort(indexes, compare_indexes);
	return indexes;
}

Bitmapset *
ant_index_attnums(Relation index)
{
	Bitmapset *attnums = NULL;

	for (int i = 0; i < index->rd_index->indnkeyatts; i++)
		attnums = bms_add_member(attnums, index->rd_index->indkey.values[i]);
	foreach_ptr(Var, var, pull_var_clause((Node *) RelationGetIndexExpressions(index), 0))
		attnums = bms_add_member(attnums, var->varattno);
	return bms_del_member(attnums, InvalidAttrNumber);
}

Bitmapset *
ant_expression_attnums(Relation table, Node *expression)
{
	Bitmapset *attnums = NULL;

	foreach_ptr(Var, var, pull_var_clause(expression, 0))
	{
		if (var->varattno == InvalidAttrNumber)
			attnums = bms_add_range(attnums, 1, RelationGetNumberOfAttributes(table));
		else if (var->varattno > 0)
			attnums = bms_add_member(attnums, var->varattno);
	}
	return attnums;
}

Bitmapset *
ant_key_attnums(Relation table)
{
	Bitmapset *attnums = NULL;

	foreach_oid(oid, RelationGetIndexList(table))
	{
		Relation index = index_open(oid, AccessShareLock);

		if (index->rd_index->indisunique || index->rd_index->indisexclusion)
			attnums = bms_join(attnums, ant_index_attnums(index));
		index_close(index, AccessShareLock);
	}
	foreach_ptr(ForeignKeyCacheInfo, key, RelationGetFKeyList(table))
	{
		for (int i = 0; i < key->nkeys; i++)
			attnums = bms_add_member(attnums, key->conkey[i]);
	}
	return attnums;
}

/* The names of foreign keys' triggers hold OIDs, so they sort by their constraints'. */
static char *
trigger_sort_key(const Trigger *trigger)
{
	const AntForeignKey *key;

	if (RI_FKey_trigger_type(trigger->tgfoid) == RI_TRIGGER_NONE)
		return trigger->tgname;
	key = ant_foreign_key(trigger->tgconstraint);
	return psprintf("RI_ConstraintTrigger_%c %s %s %d",
					RI_FKey_trigger_type(trigger->tgfoid) == RI_TRIGGER_PK ? 'a' : 'c',
					ant_relation_name(key->child), key->name, trigger->tgtype);
}

static int
compare_triggers(const ListCell *a, const ListCell *b)
{
	return strcmp(trigger_sort_key(lfirst(a)), trigger_sort_key(lfirst(b)));
}

static bool
is_own_function(Oid funcid)
{
	Oid extension;

	if (funcid < FirstNormalObjectId)
		return false;
	extension = getExtensionOfObject(ProcedureRelationId, funcid);
	return OidIsValid(extension) && extension == get_extension_oid("ant", true);
}

List *
ant_table_triggers(Relation table)
{
	TriggerDesc *all = CopyTriggerDesc(table->trigdesc);
	List *triggers = NIL;

	for (int i = 0; all != NULL && i < all->numtriggers; i++)
	{
		Trigger *trigger = &all->triggers[i];

		/* The index of a deferrable key says all that its trigger would. */
		if ((trigger->tgenabled == TRIGGER_FIRES_ON_ORIGIN ||
			 trigger->tgenabled == TRIGGER_FIRES_ALWAYS) &&
			trigger->tgfoid != F_UNIQUE_KEY_RECHECK && !is_own_function(trigger->tgfoid))
			triggers = lappend(triggers, trigger);
	}
	list_sort(triggers, compare_triggers);
	return triggers;
}

const char *
ant_unsupported_relation(Relation table)
{
	Oid relid = RelationGetRelid(table);

	switch (table->rd_rel->relkind)
	{
		case RELKIND_RELATION:
			break;
		case RELKIND_PARTITIONED_TABLE:
			return "a partitioned table";
		case RELKIND_FOREIGN_TABLE:
			return "a foreign table";
		case RELKIND_MATVIEW:
			return "a materialized view";
		case RELKIND_VIEW:
			return "a view";
		case RELKIND_SEQUENCE:
			return "a sequence";
		default:
			return "not a table";
	}
	if (relid < FirstNormalObjectId)
		return "a system catalog";
	if (table->rd_rel->relpersistence == RELPERSISTENCE_TEMP)
		return "a temporary table";
	if (table->rd_rel->relpersistence == RELPERSISTENCE_UNLOGGED)
		return "an unlogged table";
	if (table->rd_rel->relispartition)
		return "a partition";
	if (has_superclass(relid) || find_inheritance_children(relid, NoLock) != NIL)
		return "part of an inheritance tree";
	return NULL;
}
