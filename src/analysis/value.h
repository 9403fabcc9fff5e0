/*
 * value.h
 *		SQL values as terms.
 *
 * Booleans, integers, dates and timestamps are themselves.  A numeric is a real, a
 * display scale and a kind.  Any other value is an integer that stands for its bytes:
 * nodes must be identical, so -0 is not the same as 0, nor 1.0 as 1.00, though they
 * are equal.
 */
#ifndef ANT_ANALYSIS_VALUE_H
#define ANT_ANALYSIS_VALUE_H

#include "nodes/primnodes.h"

#include "analysis/term.h"

typedef enum SymClass
{
	SYM_BOOLEAN,
	SYM_INTEGER,
	SYM_INSTANT, /* a date or a timestamp */
	SYM_NUMERIC,
	SYM_STRING,
	SYM_OPAQUE
} SymClass;

/* In the order in which they sort. */
typedef enum SymNumericKind
{
	SYM_MINUS_INFINITY = -1,
	SYM_FINITE,
	SYM_INFINITY,
	SYM_NAN
} SymNumericKind;

/* Where null holds, the other terms mean nothing. */
typedef struct SymValue
{
	Oid type;
	SmtTerm *null;
	SmtTerm *main;

	/*
	 * A finite numeric is main + rest, and main has at most grid digits after the
	 * point.  Rounding then concerns rest alone, which solvers find much easier.
	 */
	SmtTerm *rest;
	int grid;
	SmtTerm *scale;
	SmtTerm *kind;

	/*
	 * A number is no further from zero than this.  For the result of arithmetic it is
	 * zero: that such a result fits its type is assumed.
	 */
	double magnitude;

	bool generated; /* a value that its source never draws again */
} SymValue;

extern SymClass sym_class(Oid type);

/* Of an integer type, or of a numeric with this typmod. */
extern double sym_type_magnitude(Oid type, int32 typmod);

extern SymValue *sym_copy(SymValue value);
extern SymValue *sym_null(Oid type);
extern SymValue *sym_boolean(SmtTerm *null, SmtTerm *truth);
extern SymValue *sym_constant(const Const *constant);

/* A function of args, known only by its name. */
extern SymValue *sym_unknown(Oid type, int32 typmod, bool nullable, const char *name, List *args);

/* Appends the terms that settle a value, as arguments for that. */
extern List *sym_add_terms(List *terms, const SymValue *value);

extern const SymValue *sym_if(SmtTerm *condition, const SymValue *then, const SymValue *otherwise);
extern const SymValue *sym_null_if(SmtTerm *condition, const SymValue *value);

extern SmtTerm *sym_is(const SymValue *boolean, bool truth);

/* Both NULL, or alike to the last byte. */
extern SmtTerm *sym_same(const SymValue *a, const SymValue *b);

/* These follow the type's default operator class, and ignore NULL. */
extern List *sym_key(const SymValue *value, Oid collation);
extern SmtTerm *sym_equal(const SymValue *a, const SymValue *b, Oid collation);
extern SmtTerm *sym_less(const SymValue *a, const SymValue *b, Oid collation);

/* A string without its trailing blanks. */
extern SmtTerm *sym_trimmed(SmtTerm *string);

#endif /* ANT_ANALYSIS_VALUE_H */
