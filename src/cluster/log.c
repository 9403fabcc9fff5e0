/*
 * log.c
 *		The items that a backend's transaction will send when it commits.
 *
 * An item leaves out the procedure and the role where they are those of the item
 * before.  Row images come one at a time, and are gathered into larger items.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "cluster/call.h"
#include "cluster/control.h"
#include "cluster/log.h"
#include "cluster/transaction.h"

/* Images that aren't in the spool yet.  The names are looked up while they mean the same. */
typedef struct Images
{
	Oid relid;
	Oid role;
	StringInfoData table_name;
	char role_name[NAMEDATALEN];
	StringInfoData data;
} Images;

static AntSpool logged;
static Images images;

static Oid last_procedure;
static Oid last_role;

static AntBytes
bytes_of(const StringInfoData *string)
{
	return (AntBytes){string->data, string->len};
}

static AntBytes
bytes_of_name(const char *name)
{
	return (AntBytes){name, strlen(name)};
}

static void
append_item(AntItem *item, Oid procedure, Oid role)
{
	char *space = ant_spool_reserve(&logged, ant_item_space(item));

	ant_spool_extend(&logged, ant_encode_item(item, space));
	last_procedure = procedure;
	last_role = role;
}

static void
drop_images(void)
{
	images.data.len = 0;
	if (images.data.maxlen > (int) (2 * ANT_PIECE))
	{
		pfree(images.data.data);
		images.data = (StringInfoData){0};
	}
}

static void
flush_images(void)
{
	AntItem item = {ANT_ITEM_ROWS, bytes_of(&images.table_name), bytes_of_name(images.role_name),
					bytes_of(&images.data)};

	if (images.data.len == 0)
		return;
	append_item(&item, InvalidOid, images.role);
	drop_images();
}

AntSpool *
ant_logged(void)
{
	if (images.data.len > 0)
		flush_images();
	return &logged;
}

void
ant_unlog(uint64 length)
{
	drop_images();
	last_procedure = last_role = InvalidOid;
	ant_spool_truncate(&logged, length);
}

void
ant_log_call(const AntCall *call, const StringInfoData *tape)
{
	AntItem item = {ANT_ITEM_CALL, .data = bytes_of(&call->arguments), .tape = bytes_of(tape)};

	ant_transaction_writes();
	flush_images();
	if (call->entry->oid != last_procedure)
		item.name = bytes_of_name(call->entry->signature);
	if (call->role != last_role)
		item.role = bytes_of_name(GetUserNameFromId(call->role, false));
	append_item(&item, call->entry->oid, call->role);
}

static void
begin_images(Oid relid)
{
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	if (images.table_name.data == NULL)
		initStringInfo(&images.table_name);
	if (images.data.data == NULL)
		initStringInfo(&images.data);
	MemoryContextSwitchTo(caller);

	images.relid = relid;
	images.role = GetUserId();
	strlcpy(images.role_name, GetUserNameFromId(images.role, false), NAMEDATALEN);
	resetStringInfo(&images.table_name);
	appendStringInfoString(&images.table_name, ant_relation_name(relid));
}

void
ant_log_rows(Oid relid, const StringInfoData *rows)
{
	ant_transaction_writes();
	if (relid != images.relid || GetUserId() != images.role || images.data.len >= (int) ANT_PIECE)
		flush_images();
	if (images.data.len == 0)
		begin_images(relid);
	appendBinaryStringInfo(&images.data, rows->data, rows->len);
}

void
ant_log_fence(const StringInfoData *payload)
{
	AntItem item = {ANT_ITEM_FENCE, .data = bytes_of(payload)};

	ant_transaction_writes();
	flush_images();
	append_item(&item, InvalidOid, InvalidOid);
}
