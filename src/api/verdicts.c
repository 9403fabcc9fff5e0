/*
 * verdicts.c
 *		ant_table() and ant_procedures, which show the anticipation table.
 */
#include "postgres.h"

#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "analysis/consistency.h"
#include "api/announce.h"

PG_FUNCTION_INFO_V1(ant_list_pairs);
PG_FUNCTION_INFO_V1(ant_list_procedures);

static Datum
condition_text(const AntCondition *condition, const AntEntry *call, const AntEntry *ahead_of)
{
	return CStringGetTextDatum(
		ant_print_condition(condition, call->procedure, ahead_of ? ahead_of->procedure : NULL));
}

static void
add_pair(ReturnSetInfo *result, const AntTable *table, const AntEntry *call,
		 const AntEntry *ahead_of)
{
	const AntPairVerdict *verdict = ant_table_verdict(table, call, ahead_of);
	Datum values[] = {ObjectIdGetDatum(call->oid), ObjectIdGetDatum(ahead_of->oid),
					  condition_text(verdict->commute, call, ahead_of),
					  condition_text(verdict->independent, call, ahead_of),
					  condition_text(ant_anticipates_when(table, call, ahead_of), call, ahead_of)};
	bool nulls[lengthof(values)] = {false};

	CHECK_FOR_INTERRUPTS();
	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

Datum
ant_list_pairs(PG_FUNCTION_ARGS)
{
	Oid relid = PG_GETARG_OID(0);
	const AntTable *table = ant_table_for_users();

	InitMaterializedSRF(fcinfo, 0);
	for (int a = 0; a < table->nentries; a++)
		for (int b = 0; b < table->nentries; b++)
			if (ant_entry_touches(&table->entries[a], relid) &&
				ant_entry_touches(&table->entries[b], relid))
				add_pair((ReturnSetInfo *) fcinfo->resultinfo, table, &table->entries[a],
						 &table->entries[b]);
	return (Datum) 0;
}

Datum
ant_list_procedures(PG_FUNCTION_ARGS)
{
	static const char *const levels[] = {
		[ANT_EVENTUAL] = "eventual", [ANT_CAUSAL] = "causal", [ANT_STRONG] = "strong"};
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	const AntTable *table = ant_table_for_users();

	InitMaterializedSRF(fcinfo, 0);
	for (const AntEntry *entry = table->entries; entry < table->entries + table->nentries; entry++)
	{
		Datum values[] = {ObjectIdGetDatum(entry->oid),
						  CStringGetTextDatum(levels[ant_consistency(table, entry)]),
						  condition_text(entry->verdict->permissible, entry, NULL),
						  condition_text(entry->local, entry, NULL),
						  CStringGetTextDatum(ant_entry_reason(entry))};
		bool nulls[lengthof(values)] = {false};

		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	return (Datum) 0;
}
