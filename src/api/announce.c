/*
 * announce.c
 *		Telling users how a function will run.
 */
#include "postgres.h"

#include "utils/regproc.h"

#include "analysis/choice.h"
#include "api/announce.h"
#include "cluster/node.h"

const AntTable *
ant_table_for_users(void)
{
	const AntCluster *cluster = ant_cluster();

	if (cluster != NULL && ant_next_peer(cluster, NULL) != NULL)
		return ant_table();
	return ant_table_analyse();
}

const AntEntry *
ant_require_entry(const AntTable *table, Oid funcid)
{
	const AntEntry *entry = ant_table_entry(table, funcid);

	if (entry == NULL)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("%s is not a plant function", format_procedure(funcid)),
				errhint("Create it with LANGUAGE plant."));
	if (entry->procedure == NULL)
		ReThrowError(entry->error);
	return entry;
}

char *
ant_entry_reason(const AntEntry *entry)
{
	if (entry->pinned)
		return pstrdup("ant_coordinate() was called for it");
	if (entry->yields_to != NULL)
		return psprintf("it conflicts with %s, and only one of them can be local",
						format_procedure(entry->yields_to->oid));
	if (!ant_condition_is(entry->local, true))
		return pstrdup(entry->verdict->obstacle);
	if (!entry->procedure->writes)
		return pstrdup("it only reads");
	return pstrdup("it writes no strong field, no weak value can make it fail, "
				   "and it is independent of all local calls");
}

static void
report(const AntEntry *entry, bool demoted)
{
	const char *name = format_procedure(entry->oid);
	const char *how = "coordinated";

	if (ant_condition_is(entry->local, true))
	{
		ereport(NOTICE, errmsg("%s is local", name));
		return;
	}
	if (demoted)
		how = "coordinated from now on";
	else if (!ant_condition_is(entry->local, false))
		how = psprintf("local when %s, and otherwise coordinated",
					   ant_print_condition(entry->local, entry->procedure, NULL));
	ereport(NOTICE, errmsg("%s is %s: %s", name, how, ant_entry_reason(entry)),
			entry->yields_to ? errhint("To have it the other way, call ant_coordinate() for %s.",
									   format_procedure(entry->yields_to->oid))
							 : 0);
}

void
ant_announce(Oid funcid)
{
	const AntTable *table;
	const AntEntry *entry;
	Bitmapset *yielded_before;

	ant_table_invalidate();
	table = ant_table_analyse();
	entry = ant_require_entry(table, funcid);
	report(entry, false);

	yielded_before = ant_yielding_without(table, entry);
	for (int i = 0; i < table->nentries; i++)
		if (i != entry->number && table->entries[i].yields_to != NULL &&
			!bms_is_member(i, yielded_before))
			report(&table->entries[i], true);
}
