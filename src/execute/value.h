/*
 * value.h
 *		Values in a form that means the same on every node.
 */
#ifndef ANT_VALUE_H
#define ANT_VALUE_H

#include "lib/stringinfo.h"

extern void ant_encode_value(StringInfo out, Oid type, Datum value, bool isnull);

/* The result is in the current memory context, and doesn't point into in. */
extern Datum ant_decode_value(StringInfo in, Oid type, bool *isnull);

#endif /* ANT_VALUE_H */
