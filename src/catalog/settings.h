/*
 * settings.h
 *		Reading and writing SQL text so that it means the same in every session.
 */
#ifndef ANT_SETTINGS_H
#define ANT_SETTINGS_H

/*
 * Fixes every setting that parsing or printing depends on, until the matching
 * ant_restore_settings() or an abort.  The search_path is such that users' names
 * print qualified.
 */
extern int ant_fix_settings(void);
extern void ant_restore_settings(int level);

/* Changes one setting until then. */
extern void ant_set_setting(const char *name, const char *value);

#endif /* ANT_SETTINGS_H */
