/*
 * trial_query.c
 *		Running a summarised statement on rows in memory.
 *
 * PostgreSQL's executor does it, with a tuplestore in the place of each table.  An UPDATE
 * or DELETE becomes a SELECT of the rows' places and of their new values.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "executor/tstoreReceiver.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "tcop/tcopprot.h"
#include "utils/lsyscache.h"
#include "utils/queryenvironment.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/compat.h"
#include "catalog/constraint.h"
#include "explain/trial.h"

typedef struct Stage
{
	List *rows;
	QueryEnvironment *tables;
	ParamListInfo params;
	int count;
} Stage;

/* The table's columns, and then one for a row's place in the list. */
static TupleDesc
shape_with_place(Oid relid)
{
	Relation table = table_open(relid, AccessShareLock);
	int count = RelationGetNumberOfAttributes(table);
	TupleDesc shape = CreateTemplateTupleDesc(count + 1);

	for (int attnum = 1; attnum <= count; attnum++)
		TupleDescCopyEntry(shape, attnum, RelationGetDescr(table), attnum);
	TupleDescInitEntry(shape, count + 1, "place", INT4OID, -1, 0);
	table_close(table, NoLock);
	return shape;
}

static Tuplestorestate *
store_rows(List *rows, Oid relid, TupleDesc shape)
{
	Tuplestorestate *store = tuplestore_begin_heap(false, false, work_mem);
	Datum *values = palloc0_array(Datum, shape->natts);
	bool *nulls = palloc_array(bool, shape->natts);

	for (int place = 0; place < list_length(rows); place++)
	{
		const AntTrialRow *row = list_nth(rows, place);

		if (row->relation->relid != relid)
			continue;
		memset(nulls, true, shape->natts);
		for (int i = 0; i < row->relation->ncolumns; i++)
		{
			values[row->relation->columns[i].attnum - 1] = row->cells[i]->constvalue;
			nulls[row->relation->columns[i].attnum - 1] = row->cells[i]->constisnull;
		}
		values[shape->natts - 1] = Int32GetDatum(place);
		nulls[shape->natts - 1] = false;
		tuplestore_putvalues(store, shape, values, nulls);
	}
	return store;
}

static void
replace_table(Stage *stage, RangeTblEntry *entry)
{
	EphemeralNamedRelation table = palloc0_object(EphemeralNamedRelationData);
	TupleDesc shape = shape_with_place(entry->relid);

	table->md.name = psprintf("table %d", ++stage->count);
	table->md.tupdesc = shape;
	table->reldata = store_rows(stage->rows, entry->relid, shape);
	register_ENR(stage->tables, table);

	entry->eref->colnames = lappend(entry->eref->colnames, makeString("place"));
	*entry = (RangeTblEntry){T_RangeTblEntry, RTE_NAMEDTUPLESTORE, .enrname = table->md.name,
							 .enrtuples = list_length(stage->rows), .eref = entry->eref};
	for (int i = 0; i < shape->natts; i++)
	{
		const FormData_pg_attribute *column = TupleDescAttr(shape, i);

		entry->coltypes = lappend_oid(entry->coltypes, column->atttypid);
		entry->coltypmods = lappend_int(entry->coltypmods, column->atttypmod);
		entry->colcollations = lappend_oid(entry->colcollations, column->attcollation);
	}
}

static bool
prepare_node(Node *node, Stage *stage)
{
	Query *query = (Query *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Var) && ((Var *) node)->varattno <= 0)
		ant_give_up("a whole row or a system column");
	if (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN)
		stage->params->params[((Param *) node)->paramid - 1].ptype = ((Param *) node)->paramtype;
	if (!IsA(node, Query))
		return expression_tree_walker(node, prepare_node, stage);

	if (query->commandType != CMD_SELECT)
		ant_give_up("an INSERT or MERGE of many rows, or a write in WITH");
	query->rowMarks = NIL;
	foreach_ptr(RangeTblEntry, entry, query->rtable)
		if (entry->rtekind == RTE_RELATION)
			replace_table(stage, entry);
	return query_tree_walker(query, prepare_node, stage, 0);
}

static List *
read_result(Tuplestorestate *store, TupleDesc shape)
{
	TupleTableSlot *slot = MakeSingleTupleTableSlot(shape, &TTSOpsMinimalTuple);
	List *result = NIL;

	while (tuplestore_gettupleslot(store, true, false, slot))
	{
		List *row = NIL;

		slot_getallattrs(slot);
		for (int i = 0; i < shape->natts; i++)
			row = lappend(row, ant_make_value(getBaseType(TupleDescAttr(shape, i)->atttypid),
											  slot->tts_values[i], slot->tts_isnull[i]));
		result = lappend(result, row);
	}
	ExecDropSingleTupleTableSlot(slot);
	return result;
}

static List *
run_select(Query *query, List *params, List *rows)
{
	Stage stage = {rows, create_queryEnv(), makeParamList(list_length(params))};
	Tuplestorestate *store = tuplestore_begin_heap(false, false, work_mem);
	DestReceiver *receiver = CreateDestReceiver(DestTuplestore);
	QueryDesc *running;
	List *result;

	for (int i = 0; i < list_length(params); i++)
		stage.params->params[i] = (ParamExternData){list_nth_node(Const, params, i)->constvalue,
													list_nth_node(Const, params, i)->constisnull};
	ant_check_harmless((Node *) query);
	(void) prepare_node((Node *) query, &stage);
	SetTuplestoreDestReceiverParams(receiver, store, CurrentMemoryContext, false, NULL, NULL);
	running = CreateQueryDesc(pg_plan_query(query, "", 0, NULL), "", GetActiveSnapshot(),
							  InvalidSnapshot, receiver, stage.params, stage.tables, 0);
	ExecutorStart(running, 0);
	ExecutorRun(running, ForwardScanDirection, 0, true);
	result = read_result(store, running->tupDesc);
	ExecutorFinish(running);
	ExecutorEnd(running);
	FreeQueryDesc(running);
	return result;
}

/* Is there nothing to the write but the row's own constraints? */
static bool
is_plain_write(const Query *query, Relation table)
{
	foreach_ptr(const Trigger, trigger, ant_table_triggers(table))
		if (query->commandType == CMD_DELETE
				? TRIGGER_FOR_DELETE(trigger->tgtype)
				: TRIGGER_FOR_UPDATE(trigger->tgtype) && !trigger->tgisinternal)
			return false;
	foreach_ptr(const TargetEntry, entry, query->targetList)
		if (entry->resjunk || bms_is_member(entry->resno, ant_key_attnums(table)))
			return false;
	return query->returningList == NIL;
}

/* Returns the attnums that the write sets. */
static List *
turn_into_select(Query *write)
{
	Relation table =
		table_open(rt_fetch(write->resultRelation, write->rtable)->relid, AccessShareLock);
	Var *place = makeVar(write->resultRelation, RelationGetNumberOfAttributes(table) + 1, INT4OID,
						 -1, InvalidOid, 0);
	List *attnums = NIL;

	if (!is_plain_write(write, table))
		ant_give_up("a write of many rows that has RETURNING, or concerns keys or triggers");
	table_close(table, NoLock);
	foreach_ptr(TargetEntry, entry, write->targetList)
	{
		attnums = lappend_int(attnums, entry->resno);
		entry->resno = list_length(attnums);
	}
	write->targetList = lappend(
		write->targetList, makeTargetEntry((Expr *) place, list_length(attnums) + 1, NULL, false));
	write->commandType = CMD_SELECT;
	write->resultRelation = 0;
	return attnums;
}

List *
ant_try_query(AntSampler *sampler, const Query *query, List *params, List **rows)
{
	Query *select = copyObject(unconstify(Query *, query));
	List *before = list_copy(*rows);
	List *attnums;
	List *result;

	if (query->commandType != CMD_UPDATE && query->commandType != CMD_DELETE)
		return run_select(select, params, before);
	attnums = turn_into_select(select);
	result = run_select(select, params, before);
	foreach_ptr(List, values, result)
	{
		AntTrialRow *row = list_nth(before, DatumGetInt32(llast_node(Const, values)->constvalue));

		for (int i = 0; i < list_length(attnums); i++)
			row->cells[ant_column_number(row->relation, list_nth_int(attnums, i))] =
				list_nth(values, i);
		if (query->commandType == CMD_DELETE)
			*rows = list_delete_ptr(*rows, row);
		else
			ant_settle_row(sampler, row);
	}
	return result;
}
