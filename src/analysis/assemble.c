/*
 * assemble.c
 *		Putting the anticipation table together from the catalog and the verdicts.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/regproc.h"
#include "utils/timestamp.h"

#include "analysis/assemble.h"
#include "analysis/choice.h"
#include "analysis/judge.h"
#include "analysis/process.h"
#include "analysis/rule.h"
#include "analysis/store.h"
#include "catalog/annotation.h"
#include "catalog/compat.h"
#include "catalog/subtransaction.h"
#include "compile/compile.h"

#define PROGRESS_INTERVAL_MS 5000

typedef struct Assembly
{
	AntTable *table;
	HTAB *store;
	bool may_judge;
	char **keys; /* by entry */
	int missing;
	TimestampTz reported;
} Assembly;

static uint64
hash_text(uint64 seed, const char *text)
{
	return hash_bytes_extended((const unsigned char *) text, (int) strlen(text), seed);
}

/* Does the error tell of this moment, rather than of the function? */
static bool
is_transient(int sqlstate)
{
	int category = ERRCODE_TO_CATEGORY(sqlstate);

	return category == ERRCODE_OPERATOR_INTERVENTION || category == ERRCODE_TRANSACTION_ROLLBACK ||
		   category == ERRCODE_INSUFFICIENT_RESOURCES || category == ERRCODE_SYSTEM_ERROR ||
		   sqlstate == ERRCODE_LOCK_NOT_AVAILABLE;
}

static void
compile(void *entry)
{
	((AntEntry *) entry)->procedure = ant_compile(((AntEntry *) entry)->oid);
}

/* It is undone, to keep no lock on the function's tables. */
static void
compile_entry(AntEntry *entry)
{
	entry->error = ant_run_and_undo(compile, entry);
	if (entry->error != NULL && is_transient(entry->error->sqlerrcode))
		ReThrowError(entry->error);
}

/* Tables that foreign keys tie together get the lowest of their places as their group. */
static void
find_groups(AntTable *table, const List *relids)
{
	for (int place = 0; place < list_length(relids); place++)
		table->groups = lappend_int(table->groups, place);

	foreach_ptr(const AntRelation, relation, table->relations)
		foreach_oid(neighbour, relation->neighbours)
		{
			int a = ant_table_group(table, relation->relid);
			int b = ant_table_group(table, neighbour);
			ListCell *cell;

			if (b < 0 || a == b)
				continue;
			foreach(cell, table->groups)
				if (lfirst_int(cell) == Max(a, b))
					lfirst_int(cell) = Min(a, b);
		}
}

static void
describe_relations(AntTable *table)
{
	List *relids = ant_replicated_relations();

	foreach_oid(relid, relids)
	{
		AntRelation *relation = ant_describe_relation(relid);

		table->relations = lappend(table->relations, relation);
		table->schema_version = hash_text(table->schema_version, relation->definition);
	}
	find_groups(table, relids);
}

static void
describe_entry(AntTable *table, AntEntry *entry)
{
	const AntProcedure *procedure;

	entry->signature = format_procedure_qualified(entry->oid);
	entry->pinned = ant_is_pinned_coordinated(entry->oid);
	compile_entry(entry);
	procedure = entry->procedure;
	table->schema_version = hash_text(table->schema_version + entry->pinned,
									  procedure ? procedure->definition : entry->signature);

	foreach_ptr(const AntRelation, relation, procedure ? procedure->relations : NIL)
		if (ant_table_group(table, relation->relid) >= 0)
			entry->groups = bms_add_member(entry->groups, ant_table_group(table, relation->relid));
}

/* NULL if the verdict must be found, or done without. */
static const char *
find_stored(Assembly *assembly, const char *key, const AntEntry *entry)
{
	const char *text = ant_store_find(assembly->store, key);

	if (text != NULL)
		return text;
	assembly->missing++;
	if (assembly->may_judge &&
		TimestampDifferenceExceeds(assembly->reported, GetCurrentTimestamp(), PROGRESS_INTERVAL_MS))
	{
		ereport(NOTICE, errmsg("analysing %s: function %d of %d", entry->signature,
							   entry->number + 1, assembly->table->nentries));
		assembly->reported = GetCurrentTimestamp();
	}
	return NULL;
}

static const AntVerdict *
entry_verdict(Assembly *assembly, const AntEntry *entry)
{
	const char *text;
	char *key;

	if (entry->procedure == NULL)
		return ant_worst_verdict(psprintf("it does not compile: %s", entry->error->message));
	if (entry->procedure->opaque != NULL)
		return ant_worst_verdict(entry->procedure->opaque);

	key = assembly->keys[entry->number] = ant_store_key(entry->procedure->definition);
	text = find_stored(assembly, key, entry);
	if (text == NULL && !assembly->may_judge)
		return ant_worst_verdict("it has not been analysed");
	if (text == NULL)
	{
		text = ant_judge(entry->procedure);
		ant_store_add(assembly->store, key, text);
	}
	assembly->table->version = hash_text(assembly->table->version, text);
	return ant_read_verdict(text);
}

static const AntPairVerdict *
pair_verdict(Assembly *assembly, const AntEntry *a, const AntEntry *b)
{
	const AntProcedure *const procedures[] = {a->procedure, b->procedure};
	const AntVerdict *const verdicts[] = {a->verdict, b->verdict};
	const char *text;
	char *key;

	if (a->procedure->opaque != NULL || b->procedure->opaque != NULL)
		return ant_uniform_pair_verdict(false);

	key = psprintf("%s%s", assembly->keys[a->number], assembly->keys[b->number]);
	text = find_stored(assembly, key, b);
	if (text == NULL && !assembly->may_judge)
		return ant_uniform_pair_verdict(false);
	if (text == NULL)
	{
		text = ant_judge_pair(procedures, verdicts);
		ant_store_add(assembly->store, key, text);
	}
	assembly->table->version = hash_text(assembly->table->version, text);
	return ant_read_pair_verdict(text);
}

static bool
may_meet(const AntEntry *a, const AntEntry *b)
{
	if (a->procedure == NULL || b->procedure == NULL)
		return false;
	if ((a->procedure->opaque || b->procedure->opaque) && bms_overlap(a->groups, b->groups))
		return true;
	if (!a->procedure->writes && !b->procedure->writes)
		return false;
	foreach_ptr(const AntRelation, relation, a->procedure->relations)
		if (ant_entry_touches(b, relation->relid))
			return true;
	return false;
}

/* Do the effects look for a row of this table, for this purpose? */
static bool
reads_for(const List *effects, Oid relid, AntReadPurpose purpose)
{
	foreach_ptr(const AntEffect, effect, effects)
		if ((effect->kind == ANT_EFFECT_READ && effect->relation->relid == relid &&
			 effect->purpose == purpose) ||
			reads_for(effect->body, relid, purpose) || reads_for(effect->otherwise, relid, purpose))
			return true;
	return false;
}

/* May user look for a row that inserter adds under a generated key?  Notes where it may. */
static bool
link_fresh_rows(const AntEntry *inserter, AntEntry *user)
{
	bool feeds = false;

	foreach_member(place, inserter->verdict->fresh)
	{
		Oid relid = ((const AntRelation *) list_nth(inserter->procedure->relations, place))->relid;

		if (user->procedure->writes && reads_for(user->procedure->effects, relid, ANT_READ_LOOKUP))
			user->growing = list_append_unique_oid(user->growing, relid);
		feeds |= list_member_oid(user->growing, relid) ||
				 reads_for(user->procedure->effects, relid, ANT_READ_REFERENCE);
	}
	return feeds;
}

static void
add_pair(Assembly *assembly, AntEntry *a, AntEntry *b)
{
	AntTable *table = assembly->table;
	AntPair *pair = palloc0(sizeof(AntPair));

	pair->verdict = pair_verdict(assembly, a, b);
	pair->feeds = link_fresh_rows(a, b);
	pair->feeds |= link_fresh_rows(b, a);
	table->pairs[(a->number * table->nentries) + b->number] = pair;
	table->pairs[(b->number * table->nentries) + a->number] = pair;
}

static void
add_verdicts(Assembly *assembly)
{
	AntTable *table = assembly->table;

	for (int b = 0; b < table->nentries; b++)
	{
		table->entries[b].verdict = entry_verdict(assembly, &table->entries[b]);
		for (int a = 0; a <= b; a++)
		{
			CHECK_FOR_INTERRUPTS();
			if (may_meet(&table->entries[a], &table->entries[b]))
				add_pair(assembly, &table->entries[a], &table->entries[b]);
		}
	}
}

AntTable *
ant_assemble_table(AntAssembly how, int *missing)
{
	List *functions = ant_plant_functions();
	size_t count = list_length(functions);
	AntTable *table = palloc0(sizeof(AntTable));
	Assembly assembly = {.table = table, .reported = GetCurrentTimestamp()};

	table->entries = palloc0(count * sizeof(AntEntry));
	table->pairs = palloc0(count * count * sizeof(AntPair *));
	describe_relations(table);
	foreach_oid(funcid, functions)
	{
		AntEntry *entry = &table->entries[table->nentries];

		entry->number = table->nentries++;
		entry->oid = funcid;
		describe_entry(table, entry);
	}

	table->version = table->schema_version;
	assembly.store = ant_store_load();
	assembly.keys = palloc0(count * sizeof(char *));
	assembly.may_judge = how != ANT_ASSEMBLE_STORED;
	add_verdicts(&assembly);
	ant_process_stop();
	if (how == ANT_ASSEMBLE_SAVE && assembly.missing > 0)
		ant_store_save(assembly.store);

	ant_choose_local(table);
	ant_compile_rules(table);
	*missing = assembly.missing;
	return table;
}
