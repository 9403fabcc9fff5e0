/*
 * image.c
 *		What plain SQL did to a table, row by row.
 */
#include "postgres.h"

#include "access/tupdesc.h"
#include "libpq/pqformat.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/datum.h"

#include "analysis/table.h"
#include "catalog/compat.h"
#include "execute/image.h"
#include "execute/sequence.h"
#include "execute/value.h"

const AntRelation *
ant_replicated_relation(Oid relid)
{
	foreach_ptr(const AntRelation, relation, ant_table()->relations)
	{
		if (relation->relid == relid)
			return relation;
	}
	elog(ERROR, "table %s is not replicated", ant_relation_name(relid));
}

List *
ant_identity_columns(const AntRelation *relation)
{
	List *columns = NIL;

	if (relation->identity != NULL)
		return relation->identity->columns;
	for (int i = 0; i < relation->ncolumns; i++)
		columns = lappend_int(columns, i);
	return columns;
}

static void
encode_column(StringInfo out, const AntColumn *column, AntRowValues row)
{
	ant_encode_value(out, column->type, row.values[column->attnum - 1],
					 row.nulls[column->attnum - 1]);
}

void
ant_encode_columns(StringInfo out, const AntRelation *relation, const List *columns,
				   AntRowValues row)
{
	foreach_int(number, columns)
		encode_column(out, &relation->columns[number], row);
}

static bool
differs(Form_pg_attribute attribute, AntRowValues old_row, AntRowValues new_row)
{
	int i = attribute->attnum - 1;

	if (old_row.nulls[i] || new_row.nulls[i])
		return old_row.nulls[i] != new_row.nulls[i];
	return !datum_image_eq(old_row.values[i], new_row.values[i], attribute->attbyval,
						   attribute->attlen);
}

void
ant_encode_image(StringInfo out, AntImageKind kind, const AntRelation *relation,
				 TupleDesc descriptor, AntRowValues old_row, AntRowValues new_row)
{
	pq_sendbyte(out, kind);
	if (kind == ANT_IMAGE_UPDATE || kind == ANT_IMAGE_DELETE)
		ant_encode_columns(out, relation, ant_identity_columns(relation), old_row);
	if (kind != ANT_IMAGE_INSERT && kind != ANT_IMAGE_UPDATE)
		return;
	for (int i = 0; i < relation->ncolumns; i++)
	{
		const AntColumn *column = &relation->columns[i];
		bool follows = true;

		if (kind == ANT_IMAGE_UPDATE)
		{
			follows = differs(TupleDescAttr(descriptor, column->attnum - 1), old_row, new_row);
			pq_sendbyte(out, follows);
		}
		if (follows)
			encode_column(out, column, new_row);
	}
}

void
ant_encode_sequences(StringInfo out, const AntRelation *relation)
{
	for (int i = 0; i < list_length(relation->sequences); i++)
	{
		NullableDatum position = ant_sequence_position(list_nth_oid(relation->sequences, i));

		if (position.isnull)
			continue;
		pq_sendbyte(out, ANT_IMAGE_SEQUENCE);
		pq_sendint32(out, i);
		pq_sendint64(out, DatumGetInt64(position.value));
	}
}

bool
ant_may_change(Oid relid, AntImageKind kind)
{
	AclMode right = kind == ANT_IMAGE_INSERT   ? ACL_INSERT
					: kind == ANT_IMAGE_UPDATE ? ACL_UPDATE
					: kind == ANT_IMAGE_DELETE ? ACL_DELETE
											   : ACL_TRUNCATE;

	return pg_class_aclcheck(relid, GetUserId(), right) == ACLCHECK_OK ||
		   ((right & ACL_ALL_RIGHTS_COLUMN) != 0 &&
			pg_attribute_aclcheck_all(relid, GetUserId(), right, ACLMASK_ANY) == ACLCHECK_OK);
}
