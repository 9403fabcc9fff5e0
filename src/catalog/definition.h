/*
 * definition.h
 *		Text that is equal wherever two objects are the same.
 *
 * All of these need the settings of ant_fix_settings().
 */
#ifndef ANT_DEFINITION_H
#define ANT_DEFINITION_H

#include "lib/stringinfo.h"
#include "utils/relcache.h"

#include "catalog/relation.h"

extern char *ant_relation_definition(const AntRelation *relation, Relation table);
extern void ant_append_type_definition(StringInfo out, Oid type, int32 typmod, Oid collation);
extern void ant_append_function_definition(StringInfo out, Oid funcid);

/* The form that an expression keeps when it is dumped and restored. */
extern Node *ant_canonical_expression(Node *node);

/* That form of an expression over a table's columns, as SQL. */
extern char *ant_deparse_over(Relation table, Node *expression);

#endif /* ANT_DEFINITION_H */
