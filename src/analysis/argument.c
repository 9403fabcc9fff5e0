/*
 * argument.c
 *		What conditions can ask of an argument's concrete value.
 *
 * Only types whose equality is known here take part, so no user's code is run.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/uuid.h"

#include "analysis/argument.h"

Oid
ant_argument_kind(Oid type)
{
	switch (type)
	{
		case INT2OID:
		case INT4OID:
			return INT8OID;
		case VARCHAROID:
		case BPCHAROID:
			return TEXTOID;
		case INT8OID:
		case BOOLOID:
		case NUMERICOID:
		case TEXTOID:
		case BYTEAOID:
		case UUIDOID:
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return type;
		default:
			return type_is_enum(type) ? type : InvalidOid;
	}
}

static char *
enum_label(Datum value)
{
	return DatumGetCString(DirectFunctionCall1(enum_out, value));
}

uint64
ant_fingerprint(Oid type, Datum value)
{
	const char *bytes;
	int length;

	switch (type)
	{
		case BOOLOID:
			return DatumGetBool(value);
		case INT2OID:
			return (int64) DatumGetInt16(value);
		case INT4OID:
		case DATEOID:
			return (int64) DatumGetInt32(value);
		case INT8OID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return DatumGetInt64(value);
		case NUMERICOID:
			return DatumGetUInt64(
				DirectFunctionCall2(hash_numeric_extended, value, UInt64GetDatum(0)));
		case UUIDOID:
			bytes = DatumGetPointer(value);
			length = UUID_LEN;
			break;
		case TEXTOID:
		case VARCHAROID:
		case BPCHAROID:
		case BYTEAOID:
			value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
			bytes = VARDATA_ANY(value);
			length = VARSIZE_ANY_EXHDR(value);

			/* A cast to a length may take trailing blanks away. */
			while (type != BYTEAOID && length > 0 && bytes[length - 1] == ' ')
				length--;
			break;
		default:
			bytes = enum_label(value);
			length = (int) strlen(bytes);
	}
	return hash_bytes_extended((const unsigned char *) bytes, length, 0);
}

Datum
ant_atom_constant(const AntAtom *atom, Oid type)
{
	Oid kind = ant_argument_kind(type);

	if (atom->test == ANT_TEST_NULL || atom->test == ANT_TEST_NOT_NULL)
		return 0;
	if (kind == INT8OID || atom->test == ANT_TEST_SCALE)
		return DirectFunctionCall1(int8in, CStringGetDatum(atom->constant));
	if (kind == BOOLOID)
		return Int64GetDatum(strcmp(atom->constant, "true") == 0);
	if (kind == NUMERICOID)
		return DirectFunctionCall3(numeric_in, CStringGetDatum(atom->constant), 0,
								   Int32GetDatum(-1));
	return CStringGetDatum(atom->constant);
}

/* Text and enums are only tested for equality. */
static int
compare(Oid type, Datum value, Datum constant)
{
	int64 number;

	switch (type)
	{
		case BOOLOID:
		case INT2OID:
		case INT4OID:
		case INT8OID:
			number = (int64) ant_fingerprint(type, value);
			return (number > DatumGetInt64(constant)) - (number < DatumGetInt64(constant));
		case NUMERICOID:
			return DatumGetInt32(DirectFunctionCall2(numeric_cmp, value, constant));
		case TEXTOID:
		case VARCHAROID:
			return strcmp(TextDatumGetCString(value), DatumGetCString(constant));
		default:
			return strcmp(enum_label(value), DatumGetCString(constant));
	}
}

static bool
has_scale(Datum value, int64 scale)
{
	Numeric number = DatumGetNumeric(value);

	return !numeric_is_nan(number) && !numeric_is_inf(number) &&
		   DatumGetInt32(DirectFunctionCall1(numeric_scale, NumericGetDatum(number))) <= scale;
}

bool
ant_passes(AntTest test, Datum constant, Oid type, Datum value)
{
	switch (test)
	{
		case ANT_TEST_NULL:
			return false;
		case ANT_TEST_NOT_NULL:
			return true;
		case ANT_TEST_EQUAL:
			return compare(type, value, constant) == 0;
		case ANT_TEST_UNEQUAL:
			return compare(type, value, constant) != 0;
		case ANT_TEST_AT_LEAST:
			return compare(type, value, constant) >= 0;
		case ANT_TEST_AT_MOST:
			return compare(type, value, constant) <= 0;
		case ANT_TEST_ABOVE:
			return compare(type, value, constant) > 0;
		case ANT_TEST_BELOW:
			return compare(type, value, constant) < 0;
		case ANT_TEST_SCALE:
			return has_scale(value, DatumGetInt64(constant));
	}
	return false;
}
