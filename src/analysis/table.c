/*
 * table.c
 *		This backend's copy of the anticipation table.
 *
 * Calls use the copy until someone announces a change, which goes as a relcache
 * invalidation of ant_verdicts; the vacuum of a user's table costs them nothing.
 * Those who ask for an analysis trust the copy only while the whole catalog stands
 * still.
 */
#include "postgres.h"

#include "access/xact.h"
#include "access/xlog.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "analysis/assemble.h"
#include "analysis/store.h"
#include "catalog/compat.h"
#include "catalog/extension.h"

static struct
{
	AntTable *table;
	MemoryContext context;
	Oid store;
	bool valid;
	bool catalog_moved;
	bool judged; /* no verdict is missing from the copy, */
	bool saved;	 /* nor from the store */
} copy;

static void
note_relation_change(Datum arg, Oid relid)
{
	copy.catalog_moved = true;
	if (!OidIsValid(relid) || relid == copy.store)
		copy.valid = false;
}

static void
note_catalog_change(Datum arg, int cache, uint32 hash)
{
	copy.catalog_moved = true;
}

static void
watch_catalog(void)
{
	static const int caches[] = {PROCOID, CONSTROID, TYPEOID, NAMESPACEOID};
	static bool watching = false;

	if (watching)
		return;
	CacheRegisterRelcacheCallback(note_relation_change, 0);
	for (size_t i = 0; i < lengthof(caches); i++)
		CacheRegisterSyscacheCallback(caches[i], note_catalog_change, 0);
	watching = true;
}

static void
rebuild(AntAssembly how)
{
	MemoryContext context =
		AllocSetContextCreate(CurTransactionContext, "ant table", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	AntTable *table;
	int missing;

	if (copy.table != NULL)
		MemoryContextSetParent(copy.context, TopTransactionContext);
	copy.table = NULL;

	/* A change that arrives from here on spoils the new copy too. */
	watch_catalog();
	copy.store = ant_extension_relation(ANT_STORE_NAME);
	copy.valid = true;
	copy.catalog_moved = false;
	table = ant_assemble_table(how, &missing);

	MemoryContextSwitchTo(caller);
	MemoryContextSetParent(context, CacheMemoryContext);
	copy.table = table;
	copy.context = context;
	copy.judged = missing == 0 || how != ANT_ASSEMBLE_STORED;
	copy.saved = missing == 0 || how == ANT_ASSEMBLE_SAVE;

	/* The others must hear of new verdicts, and so must we if they are rolled back. */
	if (missing > 0 && how == ANT_ASSEMBLE_SAVE)
	{
		bool valid = copy.valid;
		bool catalog_moved = copy.catalog_moved;

		ant_table_invalidate();
		copy.valid = valid;
		copy.catalog_moved = catalog_moved;
	}
}

const AntTable *
ant_table(void)
{
	AcceptInvalidationMessages();
	while (copy.table == NULL || !copy.valid)
		rebuild(ANT_ASSEMBLE_STORED);
	return copy.table;
}

const AntTable *
ant_table_analyse(void)
{
	bool can_save = !XactReadOnly && !RecoveryInProgress();

	AcceptInvalidationMessages();
	if (copy.catalog_moved || !(can_save ? copy.saved : copy.judged))
		copy.valid = false;
	while (copy.table == NULL || !copy.valid)
		rebuild(can_save ? ANT_ASSEMBLE_SAVE : ANT_ASSEMBLE_JUDGE);
	return copy.table;
}

void
ant_table_invalidate(void)
{
	Oid store = ant_extension_relation(ANT_STORE_NAME);

	copy.valid = false;
	if (!OidIsValid(store))
		return;

	/* Only a commit with a transaction ID, and a command that has written, pass it on. */
	(void) GetCurrentTransactionId();
	(void) GetCurrentCommandId(true);
	CacheInvalidateRelcacheByRelid(store);
	CommandCounterIncrement();
}

const AntEntry *
ant_table_entry(const AntTable *table, Oid funcid)
{
	for (int i = 0; i < table->nentries; i++)
		if (table->entries[i].oid == funcid)
			return &table->entries[i];
	return NULL;
}

uint64
ant_table_schema_version(const AntTable *table)
{
	return table->schema_version;
}

bool
ant_entry_touches(const AntEntry *entry, Oid relid)
{
	foreach_ptr(const AntRelation, relation, entry->procedure ? entry->procedure->relations : NIL)
		if (relation->relid == relid)
			return true;
	return false;
}

int
ant_table_group(const AntTable *table, Oid relid)
{
	for (int place = 0; place < list_length(table->relations); place++)
		if (((const AntRelation *) list_nth(table->relations, place))->relid == relid)
			return list_nth_int(table->groups, place);
	return -1;
}

const AntPairVerdict *
ant_table_verdict(const AntTable *table, const AntEntry *call, const AntEntry *ahead_of)
{
	const AntPair *pair = ant_table_pair(table, call->number, ahead_of->number);
	const AntCondition *local = ant_condition_and(call->local, ant_condition_swap(ahead_of->local));
	AntPairVerdict *verdict;

	if (pair == NULL)
		return ant_uniform_pair_verdict(true);
	verdict = ant_swap_pair_verdict(pair->verdict);
	if (call->number <= ahead_of->number)
		*verdict = *pair->verdict;
	verdict->independent = ant_condition_or(verdict->independent, local);
	verdict->commute = ant_condition_or(verdict->commute, local);
	return verdict;
}

/*
 * A call anticipates another if the two commute, neither changes whether the other
 * is permissible, neither reads a strong field that the other writes, and the call
 * is permissible whatever the weak values are.  The first three are independence.
 */
AntCondition *
ant_anticipates_when(const AntTable *table, const AntEntry *call, const AntEntry *ahead_of)
{
	return ant_condition_and(ant_table_verdict(table, call, ahead_of)->independent,
							 call->verdict->permissible);
}
