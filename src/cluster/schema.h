/*
 * schema.h
 *		Copying a peer's schema, with pg_dump.
 */
#ifndef ANT_SCHEMA_H
#define ANT_SCHEMA_H

/* As pg_dump's --section divides a schema. */
typedef enum AntSchemaPart
{
	ANT_BEFORE_ROWS, /* types, tables and functions */
	ANT_AFTER_ROWS	 /* indexes, keys and triggers */
} AntSchemaPart;

/* Creates here, in this transaction, what the exported snapshot sees at dsn. */
extern void ant_copy_schema(const char *dsn, const char *snapshot, AntSchemaPart part);

#endif /* ANT_SCHEMA_H */
