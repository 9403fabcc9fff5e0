/*
 * order.h
 *		Administrative changes that every node makes at the same point among the calls.
 */
#ifndef ANT_ORDER_H
#define ANT_ORDER_H

#include "lib/stringinfo.h"

#include "cluster/node.h"

typedef enum AntOrderKind
{
	ANT_ORDER_MEMBER = 'M',	  /* a row of ant_member */
	ANT_ORDER_SCRIPT = 'S',	  /* role, script, then pairs of a setting and its value */
	ANT_ORDER_VERDICTS = 'V', /* the schema's version after the script, and the verdicts */
	ANT_ORDER_EMPTY = 'E',	  /* a table, whose rows are to be deleted */
	ANT_ORDER_ROWS = 'R',	  /* a table, then rows for it */
	ANT_ORDER_FILL = 'F',	  /* a table, a column, and its value in rows older than it */
	ANT_ORDER_SEQUENCE = 'Q'  /* a sequence, and a value that it has given */
} AntOrderKind;

/* An order is a kind and some strings. */
extern StringInfo ant_order_make(AntOrderKind kind, const char *const *strings);
extern void ant_order_add(StringInfo order, const char *string);

/* NULL after the last. */
extern const char *ant_order_next(StringInfo order);

/* Under a fence: gives a member a state, here and on every peer. */
extern void ant_order_member(const AntMember *member, AntMemberState state);

/* Carries out an order that a peer logged. */
extern void ant_order_apply(StringInfo order, int32 sender);

#endif /* ANT_ORDER_H */
