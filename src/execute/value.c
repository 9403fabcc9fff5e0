/*
 * value.c
 *		Values in a form that means the same on every node.
 *
 * Text won't do, since it depends on settings and may round.  The binary form
 * comes close, but it is in the client's encoding, names the types inside arrays
 * and rows by OID, and is a bare OID for regclass and its kin.  So containers are
 * taken apart here, and only their leaves go through send and receive functions.
 *
 * A domain is coded as its base type.  Its constraints were checked at the origin.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "libpq/pqformat.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "catalog/settings.h"
#include "execute/value.h"

typedef enum Form
{
	FORM_INT8,
	FORM_INT16,
	FORM_INT32,
	FORM_INT64,
	FORM_STRING, /* the characters, in the database's encoding */
	FORM_ARRAY,
	FORM_ROW,
	FORM_BINARY, /* what the send function makes */
	FORM_TEXT	 /* what the output function makes, under fixed settings */
} Form;

static bool
has_binary_form(Oid type)
{
	return OidIsValid(GetSysCacheOid1(TYPEOID, Anum_pg_type_typsend, ObjectIdGetDatum(type))) &&
		   OidIsValid(GetSysCacheOid1(TYPEOID, Anum_pg_type_typreceive, ObjectIdGetDatum(type)));
}

/* Replaces a domain by its base type. */
static Form
form_of(Oid *type)
{
	const TypeCacheEntry *entry;

	switch (*type)
	{
		case BOOLOID:
			return FORM_INT8;
		case INT2OID:
			return FORM_INT16;
		case INT4OID:
		case DATEOID:
			return FORM_INT32;
		case INT8OID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return FORM_INT64;
		case TEXTOID:
		case VARCHAROID:
		case BPCHAROID:
			return FORM_STRING;
		case REGCLASSOID:
		case REGCOLLATIONOID:
		case REGCONFIGOID:
		case REGDICTIONARYOID:
		case REGNAMESPACEOID:
		case REGOPERATOROID:
		case REGOPEROID:
		case REGPROCEDUREOID:
		case REGPROCOID:
		case REGROLEOID:
		case REGTYPEOID:
			return FORM_TEXT;
		default:
			break;
	}

	entry = lookup_type_cache(*type, TYPECACHE_DOMAIN_BASE_INFO);
	if (entry->typtype == TYPTYPE_DOMAIN)
	{
		*type = entry->domainBaseType;
		return form_of(type);
	}
	if (entry->typtype == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot replicate a value of type %s", format_type_be(*type)),
				errhint("Declare a specific type."));
	if (entry->typtype == TYPTYPE_COMPOSITE)
		return FORM_ROW;
	if (IsTrueArrayType(entry))
		return FORM_ARRAY;
	return has_binary_form(*type) ? FORM_BINARY : FORM_TEXT;
}

static void
encode_bytes(StringInfo out, const struct varlena *bytes)
{
	pq_sendint32(out, VARSIZE_ANY_EXHDR(bytes));
	pq_sendbytes(out, VARDATA_ANY(bytes), VARSIZE_ANY_EXHDR(bytes));
}

static text *
decode_string(StringInfo in)
{
	int length = (int) pq_getmsgint(in, 4);
	const char *characters = pq_getmsgbytes(in, length);

	(void) pg_verifymbstr(characters, length, false);
	return cstring_to_text_with_len(characters, length);
}

/* Calls a send or receive function as if the client spoke the database's encoding. */
static Datum
call_without_conversion(Oid function, Datum argument, Oid ioparam)
{
	int client_encoding = pg_get_client_encoding();
	Datum result;

	(void) SetClientEncoding(GetDatabaseEncoding());
	PG_TRY();
	{
		result = OidFunctionCall3(function, argument, ObjectIdGetDatum(ioparam), Int32GetDatum(-1));
	}
	PG_FINALLY();
	{
		(void) SetClientEncoding(client_encoding);
	}
	PG_END_TRY();
	return result;
}

static void
encode_binary(StringInfo out, Oid type, Datum value)
{
	Oid send;
	bool is_varlena;

	getTypeBinaryOutputInfo(type, &send, &is_varlena);
	encode_bytes(out, DatumGetByteaPP(call_without_conversion(send, value, InvalidOid)));
}

static Datum
decode_binary(StringInfo in, Oid type)
{
	int length = (int) pq_getmsgint(in, 4);
	StringInfoData bytes;
	Oid receive;
	Oid ioparam;
	Datum value;

	initStringInfo(&bytes);
	appendBinaryStringInfo(&bytes, pq_getmsgbytes(in, length), length);
	getTypeBinaryInputInfo(type, &receive, &ioparam);
	value = call_without_conversion(receive, PointerGetDatum(&bytes), ioparam);
	pq_getmsgend(&bytes);
	pfree(bytes.data);
	return value;
}

static void
encode_text(StringInfo out, Oid type, Datum value)
{
	int settings = ant_fix_settings();
	Oid output;
	bool is_varlena;

	getTypeOutputInfo(type, &output, &is_varlena);
	encode_bytes(out, cstring_to_text(OidOutputFunctionCall(output, value)));
	ant_restore_settings(settings);
}

static Datum
decode_text(StringInfo in, Oid type)
{
	int settings = ant_fix_settings();
	Oid input;
	Oid ioparam;
	Datum value;

	getTypeInputInfo(type, &input, &ioparam);
	value = OidInputFunctionCall(input, text_to_cstring(decode_string(in)), ioparam, -1);
	ant_restore_settings(settings);
	return value;
}

static void
encode_array(StringInfo out, ArrayType *array)
{
	ArrayIterator iterator = array_create_iterator(array, 0, NULL);
	Datum element;
	bool isnull;

	pq_sendbyte(out, ARR_NDIM(array));
	for (int i = 0; i < ARR_NDIM(array); i++)
	{
		pq_sendint32(out, ARR_DIMS(array)[i]);
		pq_sendint32(out, ARR_LBOUND(array)[i]);
	}
	while (array_iterate(iterator, &element, &isnull))
		ant_encode_value(out, ARR_ELEMTYPE(array), element, isnull);
	array_free_iterator(iterator);
}

static Datum
decode_array(StringInfo in, Oid type)
{
	const TypeCacheEntry *element = lookup_type_cache(get_element_type(type), 0);
	int ndims = pq_getmsgbyte(in);
	int dims[MAXDIM];
	int lower_bounds[MAXDIM];
	int count;
	Datum *values;
	bool *nulls;

	if (ndims > MAXDIM)
		ereport(ERROR, errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
				errmsg("replicated array has %d dimensions", ndims));
	for (int i = 0; i < ndims; i++)
	{
		dims[i] = (int) pq_getmsgint(in, 4);
		lower_bounds[i] = (int) pq_getmsgint(in, 4);
	}
	count = ArrayGetNItems(ndims, dims);
	if (count > in->len - in->cursor)
		ereport(ERROR, errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
				errmsg("replicated array lacks some of its %d elements", count));

	values = palloc_array(Datum, count);
	nulls = palloc_array(bool, count);
	for (int i = 0; i < count; i++)
		values[i] = ant_decode_value(in, element->type_id, &nulls[i]);
	return PointerGetDatum(construct_md_array(values, nulls, ndims, dims, lower_bounds,
											  element->type_id, element->typlen, element->typbyval,
											  element->typalign));
}

static void
encode_row(StringInfo out, Oid type, HeapTupleHeader row)
{
	TupleDesc descriptor = lookup_rowtype_tupdesc(type, -1);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};
	Datum *values = palloc_array(Datum, descriptor->natts);
	bool *nulls = palloc_array(bool, descriptor->natts);

	heap_deform_tuple(&tuple, descriptor, values, nulls);
	for (int i = 0; i < descriptor->natts; i++)
	{
		if (!TupleDescAttr(descriptor, i)->attisdropped)
			ant_encode_value(out, TupleDescAttr(descriptor, i)->atttypid, values[i], nulls[i]);
	}
	ReleaseTupleDesc(descriptor);
}

static Datum
decode_row(StringInfo in, Oid type)
{
	TupleDesc descriptor = lookup_rowtype_tupdesc(type, -1);
	Datum *values = palloc0_array(Datum, descriptor->natts);
	bool *nulls = palloc_array(bool, descriptor->natts);
	Datum row;

	for (int i = 0; i < descriptor->natts; i++)
	{
		nulls[i] = true;
		if (!TupleDescAttr(descriptor, i)->attisdropped)
			values[i] = ant_decode_value(in, TupleDescAttr(descriptor, i)->atttypid, &nulls[i]);
	}
	row = HeapTupleGetDatum(heap_form_tuple(descriptor, values, nulls));
	ReleaseTupleDesc(descriptor);
	return row;
}

void
ant_encode_value(StringInfo out, Oid type, Datum value, bool isnull)
{
	pq_sendbyte(out, !isnull);
	if (isnull)
		return;
	switch (form_of(&type))
	{
		case FORM_INT8:
			pq_sendbyte(out, DatumGetBool(value));
			break;
		case FORM_INT16:
			pq_sendint16(out, DatumGetInt16(value));
			break;
		case FORM_INT32:
			pq_sendint32(out, DatumGetInt32(value));
			break;
		case FORM_INT64:
			pq_sendint64(out, DatumGetInt64(value));
			break;
		case FORM_STRING:
			encode_bytes(out, DatumGetTextPP(value));
			break;
		case FORM_ARRAY:
			encode_array(out, DatumGetArrayTypeP(value));
			break;
		case FORM_ROW:
			check_stack_depth();
			encode_row(out, type, DatumGetHeapTupleHeader(value));
			break;
		case FORM_BINARY:
			encode_binary(out, type, value);
			break;
		case FORM_TEXT:
			encode_text(out, type, value);
			break;
	}
}

Datum
ant_decode_value(StringInfo in, Oid type, bool *isnull)
{
	*isnull = pq_getmsgbyte(in) == 0;
	if (*isnull)
		return (Datum) 0;
	switch (form_of(&type))
	{
		case FORM_INT8:
			return BoolGetDatum(pq_getmsgbyte(in) != 0);
		case FORM_INT16:
			return Int16GetDatum((int16) pq_getmsgint(in, 2));
		case FORM_INT32:
			return Int32GetDatum((int32) pq_getmsgint(in, 4));
		case FORM_INT64:
			return Int64GetDatum(pq_getmsgint64(in));
		case FORM_STRING:
			return PointerGetDatum(decode_string(in));
		case FORM_ARRAY:
			return decode_array(in, type);
		case FORM_ROW:
			check_stack_depth();
			return decode_row(in, type);
		case FORM_BINARY:
			return decode_binary(in, type);
		case FORM_TEXT:
			return decode_text(in, type);
	}
	pg_unreachable();
}
