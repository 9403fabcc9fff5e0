/*
 * extension.h
 *		Finding the extension's own objects, in whatever schema it lives.
 */
#ifndef ANT_EXTENSION_H
#define ANT_EXTENSION_H

/* InvalidOid where the extension isn't installed; an error where another version is. */
extern Oid ant_extension_schema(void);
extern Oid ant_extension_relation(const char *name);
extern Oid ant_extension_owner(void);

#endif /* ANT_EXTENSION_H */
