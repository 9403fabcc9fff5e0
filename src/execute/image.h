/*
 * image.h
 *		What plain SQL did to a table, row by row.
 *
 * Images can be concatenated.  Each is a byte for its kind, and then:
 *
 *	 insert		the new row
 *	 delete		the old row's identity
 *	 update		that, and for each column a byte that says if its new value follows
 *	 truncate	nothing
 *	 sequence	its number among the table's, and the last value that it gave
 *
 * A row's identity is its key, or all of it in a table that has no key.
 */
#ifndef ANT_IMAGE_H
#define ANT_IMAGE_H

#include "lib/stringinfo.h"
#include "utils/relcache.h"

#include "catalog/relation.h"

typedef enum AntImageKind
{
	ANT_IMAGE_INSERT = 'I',
	ANT_IMAGE_UPDATE = 'U',
	ANT_IMAGE_DELETE = 'D',
	ANT_IMAGE_TRUNCATE = 'T',
	ANT_IMAGE_SEQUENCE = 'S'
} AntImageKind;

/* A row's columns, by attnum less one. */
typedef struct AntRowValues
{
	const Datum *values;
	const bool *nulls;
} AntRowValues;

/* The table as the anticipation table describes it.  It must be replicated. */
extern const AntRelation *ant_replicated_relation(Oid relid);

/* The numbers of the columns that make up a row's identity. */
extern List *ant_identity_columns(const AntRelation *relation);
extern void ant_encode_columns(StringInfo out, const AntRelation *relation, const List *columns,
							   AntRowValues row);

extern void ant_encode_image(StringInfo out, AntImageKind kind, const AntRelation *relation,
							 TupleDesc descriptor, AntRowValues old_row, AntRowValues new_row);

extern void ant_encode_sequences(StringInfo out, const AntRelation *relation);

/* Has the current user the right to make such a change, to some column at least? */
extern bool ant_may_change(Oid relid, AntImageKind kind);

#endif /* ANT_IMAGE_H */
