/*
 * tape.c
 *		What the running call learns from its surroundings.
 *
 * A tape is a series of tagged items, of three kinds.
 *
 * Settings come first, if the procedure depends on any.
 *
 * Draws are filed under their site, so the order in which two sites are reached,
 * which is up to the planner, doesn't matter.  Should a replay reach a draw that
 * the origin didn't, it draws for itself: only a weak value can have led it there,
 * and the analysis has proved that the rows don't depend on which way that goes.
 *
 * Sightings keep missing rows missing.  No node of a plan is told of a row that
 * isn't there, so we list the rows of growing tables that the origin did see, and
 * hide all others from the replay.  Whatever plan the origin ran, a row that it
 * never came upon might as well not have existed.  A row that arrives in the middle
 * of a call is hidden at the origin too, so that each has one answer throughout.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "libpq/pqformat.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "catalog/compat.h"
#include "catalog/settings.h"
#include "execute/key.h"
#include "execute/tape.h"
#include "execute/value.h"

typedef enum ItemTag
{
	TAG_SETTING = 's', /* its number, and its value as a string */
	TAG_DRAW = 'd',	   /* its site, and the encoded value */
	TAG_SIGHTING = 'r' /* the hash of the row's table and key */
} ItemTag;

/* Every item is a tag, a number, and a counted payload. */
typedef struct TapeItem
{
	ItemTag tag;
	uint64 number;
	StringInfoData payload;
} TapeItem;

typedef struct Site
{
	uint64 number;
	int last;			 /* where its latest value is on the tape, or -1 */
	CommandId statement; /* that drew it */
	int next;			 /* in playing, where to look for the next one */
} Site;

typedef struct Tape
{
	const AntEntry *entry; /* NULL between calls */
	bool playing;
	StringInfo data;
	int start;
	MemoryContext context;
	List *sites;
	HTAB *sightings;
	Snapshot first_snapshot;
} Tape;

/* What stable functions read.  A tape lists the settings that differ from these values. */
static const struct
{
	const char *name;
	const char *usual;
} settings[] = {
	{"TimeZone", "UTC"},
	{"timezone_abbreviations", "Default"},
	{"DateStyle", "ISO, MDY"},
	{"IntervalStyle", "postgres"},
	{"extra_float_digits", "1"},
	{"bytea_output", "hex"},
	{"lc_messages", "C"},
	{"lc_monetary", "C"},
	{"lc_numeric", "C"},
	{"lc_time", "C"},
	{"default_text_search_config", "pg_catalog.english"},
	{"xmlbinary", "base64"},
	{"xmloption", "content"},
	{"quote_all_identifiers", "off"},
};

static Tape tape;

/* Returns where the payload, which the caller appends, begins. */
static int
begin_item(ItemTag tag, uint64 number)
{
	pq_sendbyte(tape.data, tag);
	pq_sendint64(tape.data, number);
	pq_sendint32(tape.data, 0);
	return tape.data->len;
}

static void
end_item(int payload)
{
	uint32 length = pg_hton32(tape.data->len - payload);

	memcpy(tape.data->data + payload - sizeof(length), &length, sizeof(length));
}

/* Reads the item at *position, and moves that on. */
static bool
read_item(int *position, TapeItem *item)
{
	StringInfoData in = *tape.data;

	if (*position == in.len)
		return false;
	in.cursor = *position;
	item->tag = pq_getmsgbyte(&in);
	item->number = pq_getmsgint64(&in);
	item->payload = (StringInfoData){.len = (int) pq_getmsgint(&in, 4)};
	item->payload.data = unconstify(char *, pq_getmsgbytes(&in, item->payload.len));
	*position = in.cursor;
	return true;
}

static void
record_settings(void)
{
	for (size_t i = 0; i < lengthof(settings); i++)
	{
		const char *value = GetConfigOption(settings[i].name, false, false);
		int payload;

		if (strcmp(value, settings[i].usual) == 0)
			continue;
		payload = begin_item(TAG_SETTING, i);
		appendStringInfoString(tape.data, value);
		end_item(payload);
	}
}

static void
play_settings(void)
{
	int position = tape.start;
	TapeItem item;
	bool more = read_item(&position, &item);

	for (size_t i = 0; i < lengthof(settings); i++)
	{
		if (more && item.tag == TAG_SETTING && item.number == i)
		{
			ant_set_setting(settings[i].name, pnstrdup(item.payload.data, item.payload.len));
			more = read_item(&position, &item);
		}
		else
			ant_set_setting(settings[i].name, settings[i].usual);
	}
}

/* Returns whether it is new. */
static bool
add_sighting(uint64 row)
{
	bool found;

	if (tape.sightings == NULL)
	{
		HASHCTL control = {.keysize = sizeof(row), .entrysize = sizeof(row), .hcxt = tape.context};

		tape.sightings =
			hash_create("ant sightings", 8, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}
	(void) hash_search(tape.sightings, &row, HASH_ENTER, &found);
	return !found;
}

/* A replay may need them though the origin didn't, as the weak values lead it another way. */
static void
record_constants(List *constants)
{
	ExprContext *context = CreateStandaloneExprContext();

	foreach_ptr(const AntConstant, constant, constants)
	{
		bool isnull;
		Datum value = ExecEvalExpr(ExecInitExpr(constant->draw, NULL), context, &isnull);

		ant_tape_note(ant_constant_site(constant->label), exprType((Node *) constant->draw), value);
	}
	FreeExprContext(context, true);
}

void
ant_tape_record(const AntEntry *entry, StringInfo out)
{
	tape = (Tape){.entry = entry, .data = out, .start = out->len, .context = CurrentMemoryContext};
	if (entry->procedure->uses_settings)
		record_settings();
	if (entry->procedure->constants != NIL)
		record_constants(entry->procedure->constants);
	if (entry->growing != NIL)
		tape.first_snapshot = RegisterSnapshot(GetTransactionSnapshot());
}

void
ant_tape_play(const AntEntry *entry, StringInfo in)
{
	int position = in->cursor;
	TapeItem item;

	tape = (Tape){.entry = entry,
				  .playing = true,
				  .data = in,
				  .start = in->cursor,
				  .context = CurrentMemoryContext};
	if (entry->procedure->uses_settings)
		play_settings();
	while (read_item(&position, &item))
	{
		if (item.tag == TAG_SIGHTING)
			(void) add_sighting(item.number);
	}
}

/* After an error the snapshot is left to its resource owner, which may no longer be current. */
void
ant_tape_stop(bool succeeded)
{
	if (succeeded)
		UnregisterSnapshot(tape.first_snapshot);
	tape = (Tape){0};
}

static Site *
find_site(uint64 number)
{
	MemoryContext caller;
	Site *site;

	foreach_ptr(Site, known, tape.sites)
	{
		if (known->number == number)
			return known;
	}
	caller = MemoryContextSwitchTo(tape.context);
	site = palloc_object(Site);
	*site = (Site){.number = number, .last = -1, .next = tape.start};
	tape.sites = lappend(tape.sites, site);
	MemoryContextSwitchTo(caller);
	return site;
}

/* Each run of a statement that writes has a command id of its own. */
static CommandId
current_statement(void)
{
	return ActiveSnapshotSet() ? GetActiveSnapshot()->curcid : InvalidCommandId;
}

static bool
repeats(const Site *site, AntCadence cadence)
{
	if (site->last < 0 || cadence == ANT_EVERY_TIME)
		return false;
	return cadence == ANT_ONCE_PER_CALL || site->statement == current_statement();
}

/* Moves a site on to its next value on the tape that is playing. */
static bool
advance(Site *site)
{
	TapeItem item;

	for (int position = site->next; read_item(&site->next, &item); position = site->next)
	{
		if (item.tag == TAG_DRAW && item.number == site->number)
		{
			site->last = position;
			site->statement = current_statement();
			return true;
		}
	}
	return false;
}

bool
ant_tape_recall(uint64 site, AntCadence cadence, Oid type, Datum *value)
{
	Site *state;
	int position;
	TapeItem item;
	bool isnull;

	if (tape.entry == NULL)
		return false;
	state = find_site(site);
	if (!repeats(state, cadence) && !(tape.playing && advance(state)))
		return false;
	position = state->last;
	if (!read_item(&position, &item))
		elog(ERROR, "tape is shorter than it was");
	*value = ant_decode_value(&item.payload, type, &isnull);
	return !isnull;
}

void
ant_tape_note(uint64 site, Oid type, Datum value)
{
	Site *state;
	int payload;

	if (tape.entry == NULL || tape.playing)
		return;
	state = find_site(site);
	state->last = tape.data->len;
	state->statement = current_statement();
	payload = begin_item(TAG_DRAW, site);
	ant_encode_value(tape.data, type, value, false);
	end_item(payload);
}

uint64
ant_constant_site(const char *label)
{
	return hash_bytes_extended((const unsigned char *) label, (int) strlen(label), 0);
}

static uint64
hash_row(Relation table, Oid index, const NullableDatum *key)
{
	Relation relation = index_open(index, AccessShareLock);
	StringInfoData name;

	initStringInfo(&name);
	appendStringInfo(&name, "%s.%s", get_namespace_name(RelationGetNamespace(table)),
					 RelationGetRelationName(table));
	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(relation); i++)
	{
		AttrNumber attnum = relation->rd_index->indkey.values[i];

		ant_encode_value(&name, TupleDescAttr(RelationGetDescr(table), attnum - 1)->atttypid,
						 key[i].value, key[i].isnull);
	}
	index_close(relation, NoLock);
	return hash_bytes_extended((const unsigned char *) name.data, name.len, 0);
}

/* Was there a row with this key when the call began, or has this transaction made it? */
static bool
was_there(Relation table, Oid index, TransactionId xmin, const NullableDatum *key)
{
	TupleTableSlot *slot;
	AntKeyScan *scan;
	bool found;

	if (TransactionIdIsCurrentTransactionId(xmin) || !XidInMVCCSnapshot(xmin, tape.first_snapshot))
		return true;
	slot = table_slot_create(table, NULL);
	scan = ant_begin_key_scan(table, index, tape.first_snapshot);
	ant_aim_key_scan(scan, key);
	found = ant_next_keyed_row(scan, slot);
	ant_end_key_scan(scan);
	ExecDropSingleTupleTableSlot(slot);
	return found;
}

bool
ant_tape_sees(Oid relid, Oid index, TransactionId xmin, const NullableDatum *key)
{
	Relation table;
	uint64 row;
	bool seen;

	if (tape.entry == NULL || !list_member_oid(tape.entry->growing, relid))
		return true;
	table = table_open(relid, NoLock);
	row = hash_row(table, index, key);
	if (tape.playing)
		seen = tape.sightings != NULL && hash_search(tape.sightings, &row, HASH_FIND, NULL) != NULL;
	else
	{
		seen = was_there(table, index, xmin, key);
		if (seen && add_sighting(row))
			end_item(begin_item(TAG_SIGHTING, row));
	}
	table_close(table, NoLock);
	return seen;
}
