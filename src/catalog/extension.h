/*
 * extension.h
 *		Finding the extension's own objects, in whatever schema it lives.
 */
#ifndef ANT_EXTENSION_H
#define ANT_EXTENSION_H

#include "nodes/primnodes.h"

/* InvalidOid where the extension isn't installed; an error where another version is. */
extern Oid ant_extension_schema(void);
extern Oid ant_extension_relation(const char *name);
extern Oid ant_extension_owner(void);
extern Oid ant_extension_function(const char *name);

/*
 * A call of one of the functions that only ant puts in expressions.  Their first argument,
 * which this adds, is of type internal, so that SQL can't call them.
 */
extern Expr *ant_make_own_call(const char *name, Oid type, Oid collation, List *arguments);
extern Expr *ant_make_constant(Oid type, Datum value);

#endif /* ANT_EXTENSION_H */
