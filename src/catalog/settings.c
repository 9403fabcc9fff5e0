/*
 * settings.c
 *		Reading and writing SQL text so that it means the same in every session.
 */
#include "postgres.h"

#include "utils/guc.h"

#include "catalog/settings.h"

static const struct
{
	const char *name;
	const char *value;
} fixed_settings[] = {
	{"search_path", "pg_catalog, pg_temp"},
	{"TimeZone", "UTC"},
	{"DateStyle", "ISO, MDY"},
	{"IntervalStyle", "postgres"},
	{"extra_float_digits", "1"},
	{"bytea_output", "hex"},
	{"lc_monetary", "C"},
	{"xmloption", "content"},
	{"array_nulls", "on"},
	{"backslash_quote", "on"},
	{"standard_conforming_strings", "on"},
	{"transform_null_equals", "off"},
	{"quote_all_identifiers", "off"},
};

void
ant_set_setting(const char *name, const char *value)
{
	const char *current = GetConfigOption(name, true, false);

	if (current == NULL || strcmp(current, value) != 0)
		(void) set_config_option(name, value, PGC_SUSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
								 false);
}

int
ant_fix_settings(void)
{
	int level = NewGUCNestLevel();

	for (size_t i = 0; i < lengthof(fixed_settings); i++)
		ant_set_setting(fixed_settings[i].name, fixed_settings[i].value);
	return level;
}

void
ant_restore_settings(int level)
{
	AtEOXact_GUC(true, level);
}
