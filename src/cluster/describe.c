/*
 * describe.c
 *		The queue's entries in words.
 */
#include "postgres.h"

#include "catalog/pg_authid.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "cluster/describe.h"
#include "execute/execute.h"

static bool
may_see_arguments(Oid role)
{
	return has_privs_of_role(GetUserId(), ROLE_PG_READ_ALL_STATS) ||
		   (OidIsValid(role) && has_privs_of_role(GetUserId(), role));
}

static char *
describe_plant_call(const AntEntry *entry, const AntTicket *ticket)
{
	NullableDatum args[FUNC_MAX_ARGS];
	StringInfoData encoded;

	if (ticket->detail_length < 0 || entry->procedure == NULL || !may_see_arguments(ticket->role))
	{
		const char *name = get_func_name(entry->oid);

		return psprintf("%s(...)", name ? quote_identifier(name) : entry->signature);
	}
	initStringInfo(&encoded);
	appendBinaryStringInfo(&encoded, ticket->detail, ticket->detail_length);
	ant_decode_arguments(entry, &encoded, args);
	return ant_format_call(entry, args);
}

char *
ant_describe_call(const AntTable *table, const AntTicket *ticket)
{
	const AntFacts *facts = &ticket->facts;

	if (facts->kind == ANT_FACTS_EVERYTHING)
		return pstrdup("a fence");
	if (facts->kind == ANT_FACTS_RELATION)
		return ticket->detail_length > 0
				   ? psprintf("plain SQL on %s", pnstrdup(ticket->detail, ticket->detail_length))
				   : pstrdup("plain SQL");
	if (ticket->version != table->version || facts->subject < 0 ||
		facts->subject >= table->nentries)
		return pstrdup("a call under another schema");
	return describe_plant_call(&table->entries[facts->subject], ticket);
}

char *
ant_describe_wait(const AntCluster *cluster, const AntTable *table, const AntQueued *blocker,
				  uint32 missing_grants)
{
	StringInfoData text;

	initStringInfo(&text);
	if (blocker != NULL)
		appendStringInfo(&text, "%s %s node \"%s\"", ant_describe_call(table, &blocker->ticket),
						 blocker->state == ANT_PARKED ? "parked from" : "on",
						 ant_name_of_serial(cluster, blocker->ticket.origin));
	foreach_peer(peer, cluster)
	{
		if (missing_grants & (1U << peer->number))
			appendStringInfo(&text, "%sa grant from node \"%s\"", text.len > 0 ? " and " : "",
							 peer->name);
	}
	return text.data;
}
