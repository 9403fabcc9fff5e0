/*
 * label.c
 *		The security label provider, through which every annotation passes.
 *
 * The annotation functions only issue SECURITY LABEL, so a label written by hand
 * or by pg_restore meets the same checks.  That command has already made sure of
 * the object's owner.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "catalog/pg_proc.h"
#include "commands/seclabel.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "analysis/table.h"
#include "api/label.h"
#include "api/plain.h"
#include "catalog/annotation.h"
#include "catalog/constraint.h"

void
ant_check_table(Oid relid)
{
	Relation table = relation_open(relid, AccessShareLock);
	const char *unsupported = ant_unsupported_relation(table);

	if (unsupported != NULL)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("cannot replicate \"%s\", which is %s", RelationGetRelationName(table),
					   unsupported),
				errhint("Use an ordinary, logged table without partitions or inheritance."));
	relation_close(table, AccessShareLock);
}

static void
check_weak_column(Relation table, int attnum)
{
	const char *name = get_attname(RelationGetRelid(table), (AttrNumber) attnum, false);

	if (attnum < 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
				errmsg("system column \"%s\" cannot be weak", name),
				errhint("Name one of the table's own columns."));
	if (!ant_is_replicated(RelationGetRelid(table)))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("table \"%s\" is not replicated", RelationGetRelationName(table)),
				errhint("Use ant_weak(), which replicates the table too."));
	if (bms_is_member(attnum, ant_key_attnums(table)))
		ereport(ERROR, errcode(ERRCODE_INVALID_COLUMN_DEFINITION),
				errmsg("key column \"%s\" of table \"%s\" cannot be weak", name,
					   RelationGetRelationName(table)),
				errdetail("It is part of a primary, unique or foreign key, or of an exclusion "
						  "constraint."),
				errhint("Leave it strong."));
}

/* A table that isn't replicated has no weak columns. */
static void
forget_columns(Relation table)
{
	for (int attnum = 1; attnum <= RelationGetNumberOfAttributes(table); attnum++)
	{
		ObjectAddress column = {RelationRelationId, RelationGetRelid(table), attnum};

		SetSecurityLabel(&column, ANT_LABEL_PROVIDER, NULL);
	}
}

static void
relabel_relation(const ObjectAddress *object, const char *label)
{
	Relation table = relation_open(object->objectId, AccessShareLock);

	if (object->objectSubId == 0 && label != NULL)
		ant_check_table(object->objectId);
	else if (object->objectSubId == 0)
		forget_columns(table);
	else if (label != NULL)
		check_weak_column(table, object->objectSubId);
	relation_close(table, NoLock);
}

static void
relabel(const ObjectAddress *object, const char *label)
{
	if (object->classId == RelationRelationId)
		relabel_relation(object, label);
	else if (label != NULL &&
			 (object->classId != ProcedureRelationId || !ant_is_plant_function(object->objectId)))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("cannot annotate %s", getObjectDescription(object, false)),
				errhint("Only tables, their columns and plant functions bear annotations."));
	if (label != NULL)
		ant_check_label_text(object, label);

	/* The command would store the label only after this, too late for what follows. */
	SetSecurityLabel(object, ANT_LABEL_PROVIDER, label);
	CommandCounterIncrement();
	if (object->classId == RelationRelationId && object->objectSubId == 0)
		ant_watch_table(object->objectId, label != NULL);
	ant_table_invalidate();
}

void
ant_register_label_provider(void)
{
	register_label_provider(ANT_LABEL_PROVIDER, relabel);
}
