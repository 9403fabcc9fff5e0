/*
 * breakage.c
 *		Telling users that their DDL has broken a plant function.
 *
 * A migration may drop a column and replace the function afterwards, so most of this is
 * only warned of.  But a column can't become weak under an ASSERT, just as the ASSERT
 * can't be written over a weak column.
 */
#include "postgres.h"

#include "analysis/breakage.h"
#include "analysis/table.h"

List *
ant_sound_functions(void)
{
	const AntTable *table = ant_table();
	List *sound = NIL;

	for (int i = 0; i < table->nentries; i++)
		if (table->entries[i].procedure != NULL)
			sound = lappend_oid(sound, table->entries[i].oid);
	return sound;
}

void
ant_report_breakage(const List *were_sound)
{
	const AntTable *table = ant_table();

	for (int i = 0; i < table->nentries; i++)
	{
		const AntEntry *entry = &table->entries[i];

		if (entry->procedure != NULL || !list_member_oid(were_sound, entry->oid))
			continue;
		if (entry->error->sqlerrcode == ERRCODE_INVALID_FUNCTION_DEFINITION)
			ReThrowError(entry->error);
		ereport(WARNING, errcode(entry->error->sqlerrcode),
				errmsg("plant function %s no longer compiles: %s", entry->signature,
					   entry->error->message),
				errhint("Replace or drop it.  Until then a node refuses its calls."));
	}
}
