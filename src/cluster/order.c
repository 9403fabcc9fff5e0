/*
 * order.c
 *		Administrative changes that every node makes at the same point among the calls.
 *
 * An order is the payload of a fence: a version, a kind, and strings that each end
 * in a zero byte.  All nodes have one encoding, so the strings aren't converted.
 */
#include "postgres.h"

#include "libpq/pqformat.h"

#include "cluster/control.h"
#include "cluster/ddl.h"
#include "cluster/order.h"
#include "cluster/outcome.h"
#include "cluster/roster.h"
#include "cluster/slots.h"

#define ORDER_VERSION 1

StringInfo
ant_order_make(AntOrderKind kind, const char *const *strings)
{
	StringInfo order = makeStringInfo();

	appendStringInfoChar(order, ORDER_VERSION);
	appendStringInfoChar(order, (char) kind);
	for (int i = 0; i < ant_count_params(strings); i++)
		ant_order_add(order, strings[i]);
	return order;
}

void
ant_order_add(StringInfo order, const char *string)
{
	appendBinaryStringInfo(order, string, (int) strlen(string) + 1);
}

const char *
ant_order_next(StringInfo order)
{
	return order->cursor < order->len ? pq_getmsgrawstring(order) : NULL;
}

void
ant_order_member(const AntMember *member, AntMemberState state)
{
	AntMember news = *member;

	news.state = state;
	ant_roster_note(member, state);
	ant_log_fence(ant_order_make(ANT_ORDER_MEMBER, ant_member_as_params(&news)));
}

static void
apply_member(StringInfo order)
{
	AntRow row[ANT_MEMBER_FIELDS];
	const AntMember *member;

	for (int i = 0; i < ANT_MEMBER_FIELDS; i++)
		row[i] = pstrdup(pq_getmsgrawstring(order));
	member = ant_member_from_row(row);
	ant_roster_note(member, member->state);
	ant_drop_stale_slots();
}

void
ant_order_apply(StringInfo order, int32 sender)
{
	int version = pq_getmsgbyte(order);
	int kind = pq_getmsgbyte(order);

	switch (version == ORDER_VERSION ? kind : 0)
	{
		case ANT_ORDER_MEMBER:
			apply_member(order);
			break;
		case ANT_ORDER_SCRIPT:
			ant_apply_script(order);
			break;
		case ANT_ORDER_VERDICTS:
			ant_apply_verdicts(order);
			break;
		case ANT_ORDER_EMPTY:
			ant_apply_empty(order);
			break;
		case ANT_ORDER_ROWS:
			ant_apply_table_rows(order);
			break;
		case ANT_ORDER_FILL:
			ant_apply_fill(order);
			break;
		case ANT_ORDER_SEQUENCE:
			ant_apply_sequence(order);
			break;
		default:
			ereport(ERROR, errcode(ERRCODE_PROTOCOL_VIOLATION),
					errmsg("unknown order of kind %d and version %d", kind, version),
					errhint("Install the same version of ant on all nodes."));
	}
	pq_getmsgend(order);
}
