/*
 * plain.c
 *		Plain SQL on a replicated table.
 *
 * Triggers see every way of writing a table, and they load the library on a server
 * that has stopped preloading it, where the write is then refused.  They are internal,
 * so no dump holds them; restoring the table's label makes them again.
 *
 * An AFTER trigger would see rows too late, when the user's own triggers may have
 * changed them again.  But its WHEN condition is evaluated as each row is written.
 * So the condition does the work, and is false, which leaves no event to be queued.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "replication/logicalworker.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "api/plain.h"
#include "catalog/compat.h"
#include "catalog/extension.h"
#include "cluster/call.h"
#include "cluster/node.h"
#include "cluster/script.h"
#include "execute/execute.h"
#include "execute/image.h"

PG_FUNCTION_INFO_V1(ant_plain_statement);
PG_FUNCTION_INFO_V1(ant_plain_row);

static const int16 trigger_types[] = {
	TRIGGER_TYPE_BEFORE | TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE |
		TRIGGER_TYPE_TRUNCATE,
	TRIGGER_TYPE_AFTER | TRIGGER_TYPE_ROW | TRIGGER_TYPE_INSERT,
	TRIGGER_TYPE_AFTER | TRIGGER_TYPE_ROW | TRIGGER_TYPE_UPDATE,
	TRIGGER_TYPE_AFTER | TRIGGER_TYPE_ROW | TRIGGER_TYPE_DELETE,
	TRIGGER_TYPE_AFTER | TRIGGER_TYPE_INSERT | TRIGGER_TYPE_TRUNCATE,
};

static Node *
row_or_null(Relation table, int varno, bool present)
{
	if (!present)
		return (Node *) makeNullConst(RECORDOID, -1, InvalidOid);
	return (Node *) makeVar(varno, InvalidAttrNumber, table->rd_rel->reltype, -1, InvalidOid, 0);
}

static void
create_trigger(Relation table, int16 type)
{
	CreateTrigStmt statement = {.type = T_CreateTrigStmt,
								.trigname = "ant",
								.row = TRIGGER_FOR_ROW(type) != 0,
								.timing = (int16) (type & TRIGGER_TYPE_TIMING_MASK),
								.events = (int16) (type & TRIGGER_TYPE_EVENT_MASK)};
	ObjectAddress function = {ProcedureRelationId, ant_extension_function("ant_plain_statement")};
	Expr *condition = NULL;
	ObjectAddress trigger;

	if (statement.row)
		condition = ant_make_own_call(
			"ant_plain_row", BOOLOID, InvalidOid,
			list_make2(row_or_null(table, PRS2_OLD_VARNO, !TRIGGER_FOR_INSERT(type)),
					   row_or_null(table, PRS2_NEW_VARNO, !TRIGGER_FOR_DELETE(type))));
	trigger = CreateTriggerFiringOn(&statement, NULL, RelationGetRelid(table), InvalidOid,
									InvalidOid, InvalidOid, function.objectId, InvalidOid,
									(Node *) condition, true, false, TRIGGER_FIRES_ALWAYS);

	/* It goes with the extension, and needs no CASCADE for that. */
	CommandCounterIncrement();
	deleteDependencyRecordsForClass(TriggerRelationId, trigger.objectId, ProcedureRelationId,
									DEPENDENCY_NORMAL);
	recordDependencyOn(&trigger, &function, DEPENDENCY_AUTO);
}

static List *
own_triggers(Relation table, bool enabled_only)
{
	Oid function = ant_extension_function("ant_plain_statement");
	List *triggers = NIL;

	for (int i = 0; table->trigdesc != NULL && i < table->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &table->trigdesc->triggers[i];

		if (trigger->tgfoid == function && trigger->tgisinternal &&
			(!enabled_only || trigger->tgenabled == TRIGGER_FIRES_ALWAYS))
			triggers = lappend_oid(triggers, trigger->tgoid);
	}
	return triggers;
}

static bool
is_watched(Oid relid)
{
	Relation table = table_open(relid, AccessShareLock);
	bool watched = list_length(own_triggers(table, true)) == lengthof(trigger_types);

	table_close(table, AccessShareLock);
	return watched;
}

void
ant_watch_table(Oid relid, bool watched)
{
	Relation table;

	if (get_rel_relkind(relid) != RELKIND_RELATION || (watched && is_watched(relid)))
		return;
	table = table_open(relid, ShareRowExclusiveLock);
	foreach_oid(oid, own_triggers(table, false))
		performDeletion(&(ObjectAddress){TriggerRelationId, oid}, DROP_RESTRICT,
						PERFORM_DELETION_INTERNAL);
	for (size_t i = 0; watched && i < lengthof(trigger_types); i++)
		create_trigger(table, trigger_types[i]);
	table_close(table, NoLock);
	CommandCounterIncrement();
}

bool
ant_is_plain_write(void)
{
	return !ant_executing() && ant_cluster() != NULL && !ant_replaying() && !ant_in_script();
}

static Oid
owner_of(Oid relid)
{
	Relation table = table_open(relid, NoLock);
	Oid owner = table->rd_rel->relowner;

	table_close(table, NoLock);
	return owner;
}

/* A write through a view or a rule may need no right to the table itself. */
static void
log_image(const AntRelation *relation, AntImageKind kind, TupleDesc descriptor,
		  AntRowValues old_row, AntRowValues new_row)
{
	StringInfoData image;
	Oid user;
	int security;

	initStringInfo(&image);
	ant_encode_image(&image, kind, relation, descriptor, old_row, new_row);
	GetUserIdAndSecContext(&user, &security);
	if (!ant_may_change(relation->relid, kind))
		SetUserIdAndSecContext(owner_of(relation->relid), security | SECURITY_LOCAL_USERID_CHANGE);
	ant_log_rows(relation->relid, &image);
	SetUserIdAndSecContext(user, security);
}

static void
log_sequences(const AntRelation *relation)
{
	StringInfoData images;

	initStringInfo(&images);
	ant_encode_sequences(&images, relation);
	if (images.len > 0)
		ant_log_rows(relation->relid, &images);
}

Datum
ant_plain_statement(PG_FUNCTION_ARGS)
{
	const TriggerData *event = (TriggerData *) fcinfo->context;
	Oid relid;

	if (!CALLED_AS_TRIGGER(fcinfo) || !event->tg_trigger->tgisinternal)
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("this function is only for ant's own triggers"));
	if (!ant_is_plain_write())
		return PointerGetDatum(NULL);

	relid = RelationGetRelid(event->tg_relation);
	if (TRIGGER_FIRED_BEFORE(event->tg_event))
		ant_admit_relation(relid);
	else if (TRIGGER_FIRED_BY_TRUNCATE(event->tg_event))
		log_image(ant_replicated_relation(relid), ANT_IMAGE_TRUNCATE, NULL, (AntRowValues){0},
				  (AntRowValues){0});
	else
		log_sequences(ant_replicated_relation(relid));
	return PointerGetDatum(NULL);
}

static AntRowValues
deform(NullableDatum row, TupleDesc descriptor)
{
	Datum *values = palloc_array(Datum, descriptor->natts);
	bool *nulls = palloc_array(bool, descriptor->natts);

	if (!row.isnull)
	{
		HeapTupleHeader header = DatumGetHeapTupleHeader(row.value);
		HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};

		heap_deform_tuple(&tuple, descriptor, values, nulls);
	}
	return (AntRowValues){values, nulls};
}

Datum
ant_plain_row(PG_FUNCTION_ARGS)
{
	AntImageKind kind = PG_ARGISNULL(1)	  ? ANT_IMAGE_INSERT
						: PG_ARGISNULL(2) ? ANT_IMAGE_DELETE
										  : ANT_IMAGE_UPDATE;
	Oid type;
	Oid relid;
	TupleDesc descriptor;

	if (!ant_is_plain_write())
		PG_RETURN_BOOL(false);
	type = get_fn_expr_argtype(fcinfo->flinfo, kind == ANT_IMAGE_INSERT ? 2 : 1);
	relid = get_typ_typrelid(type);

	/* A subscription fires no statement triggers. */
	if (IsLogicalWorker())
		ant_admit_relation(relid);
	descriptor = lookup_rowtype_tupdesc(type, -1);
	log_image(ant_replicated_relation(relid), kind, descriptor, deform(fcinfo->args[1], descriptor),
			  deform(fcinfo->args[2], descriptor));
	ReleaseTupleDesc(descriptor);
	PG_RETURN_BOOL(false);
}
