/*
 * store.c
 *		Keeping verdicts in a table.
 *
 * Any subset of the rows is true, and two transactions may add the same one.  So
 * nobody here needs a snapshot or waits for a lock on a row.  No role has rights
 * on the table, and a dump leaves it out: verdicts can always be found again.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"
#include "access/xact.h"
#include "common/cryptohash.h"
#include "common/sha2.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "analysis/store.h"
#include "analysis/table.h"
#include "catalog/extension.h"

#define KEY_PART_LENGTH 32

typedef struct Stored
{
	char key[2 * KEY_PART_LENGTH + 1];
	const char *verdict;
	bool wanted;
	bool in_table;
} Stored;

static HTAB *
empty_store(void)
{
	HASHCTL control = {.keysize = sizeof(((Stored *) NULL)->key),
					   .entrysize = sizeof(Stored),
					   .hcxt = CurrentMemoryContext};

	return hash_create("ant verdicts", 64, &control, HASH_ELEM | HASH_STRINGS | HASH_CONTEXT);
}

static Relation
open_store(LOCKMODE mode)
{
	Oid relid = ant_extension_relation(ANT_STORE_NAME);

	if (!OidIsValid(relid))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("extension \"ant\" is not installed in this database"),
				errhint("Run CREATE EXTENSION ant."));
	return table_open(relid, mode);
}

static char *
field(Relation table, HeapTuple row, AttrNumber attnum)
{
	bool isnull;
	Datum value = heap_getattr(row, attnum, RelationGetDescr(table), &isnull);

	return isnull ? "" : TextDatumGetCString(value);
}

HTAB *
ant_store_load(void)
{
	HTAB *store = empty_store();
	Relation table = open_store(AccessShareLock);
	TableScanDesc scan = table_beginscan(table, SnapshotSelf, 0, NULL);
	HeapTuple row;

	while ((row = heap_getnext(scan, ForwardScanDirection)) != NULL)
	{
		bool found;
		Stored *stored = hash_search(store, field(table, row, 1), HASH_ENTER, &found);
		const char *verdict = field(table, row, 2);

		if (!found || strcmp(verdict, stored->verdict) < 0)
			stored->verdict = verdict;
		stored->wanted = false;
		stored->in_table = true;
	}
	table_endscan(scan);
	table_close(table, AccessShareLock);
	return store;
}

char *
ant_store_key(const char *definition)
{
	pg_cryptohash_ctx *context = pg_cryptohash_create(PG_SHA256);
	uint8 digest[PG_SHA256_DIGEST_LENGTH];
	char *key = palloc0(KEY_PART_LENGTH + 1);

	if (pg_cryptohash_init(context) < 0 ||
		pg_cryptohash_update(context, (const uint8 *) definition, strlen(definition)) < 0 ||
		pg_cryptohash_final(context, digest, sizeof(digest)) < 0)
		elog(ERROR, "could not compute SHA-256: %s", pg_cryptohash_error(context));
	pg_cryptohash_free(context);
	hex_encode((const char *) digest, KEY_PART_LENGTH / 2, key);
	return key;
}

const char *
ant_store_find(HTAB *store, const char *key)
{
	Stored *stored = hash_search(store, key, HASH_FIND, NULL);

	if (stored == NULL)
		return NULL;
	stored->wanted = true;
	return stored->verdict;
}

void
ant_store_add(HTAB *store, const char *key, const char *verdict)
{
	Stored *stored = hash_search(store, key, HASH_ENTER, NULL);

	stored->verdict = verdict;
	stored->wanted = true;
	stored->in_table = false;
}

static void
delete_unwanted(Relation table, HTAB *store)
{
	TableScanDesc scan = table_beginscan(table, SnapshotSelf, 0, NULL);
	HeapTuple row;

	while ((row = heap_getnext(scan, ForwardScanDirection)) != NULL)
	{
		const Stored *stored = hash_search(store, field(table, row, 1), HASH_FIND, NULL);
		TM_FailureData ignored;

		if (stored == NULL || !stored->wanted || !stored->in_table)
			(void) heap_delete(table, &row->t_self, GetCurrentCommandId(true), InvalidSnapshot,
							   false, &ignored, false);
	}
	table_endscan(scan);
}

void
ant_store_save(HTAB *store)
{
	Relation table = open_store(RowExclusiveLock);
	HASH_SEQ_STATUS status;
	Stored *stored;

	CommandCounterIncrement();
	delete_unwanted(table, store);
	hash_seq_init(&status, store);
	while ((stored = hash_seq_search(&status)) != NULL)
	{
		Datum values[2];
		bool nulls[2] = {false, false};

		if (stored->in_table)
			continue;
		values[0] = CStringGetTextDatum(stored->key);
		values[1] = CStringGetTextDatum(stored->verdict);
		simple_heap_insert(table, heap_form_tuple(RelationGetDescr(table), values, nulls));
		stored->in_table = true;
	}
	table_close(table, NoLock);
}

/* Each verdict goes as its key, its length and its text. */
char *
ant_verdicts_export(void)
{
	StringInfo out = makeStringInfo();
	HASH_SEQ_STATUS status;
	const Stored *stored;

	hash_seq_init(&status, ant_store_load());
	while ((stored = hash_seq_search(&status)) != NULL)
		appendStringInfo(out, "%s %zu %s", stored->key, strlen(stored->verdict), stored->verdict);
	return out->data;
}

void
ant_verdicts_import(const char *text)
{
	HTAB *store = empty_store();

	while (*text != '\0')
	{
		size_t key_length = strcspn(text, " ");
		char *space;
		size_t length = strtoul(text + key_length, &space, 10);

		if (*space != ' ' || strnlen(space + 1, length) < length)
			ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
					errmsg("the verdicts from another node are damaged"),
					errhint("Check that all nodes run the same release of ant."));
		ant_store_add(store, pnstrdup(text, key_length), pnstrdup(space + 1, length));
		text = space + 1 + length;
	}
	ant_store_save(store);
	ant_table_invalidate();
}
