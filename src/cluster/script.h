/*
 * script.h
 *		Running the script of ant_ddl on one node.
 */
#ifndef ANT_SCRIPT_H
#define ANT_SCRIPT_H

/* As any client would. */
extern void ant_run_script(const char *script);

/* As every node does: its writes aren't logged, and it can't change the session. */
extern void ant_run_script_confined(const char *script, Oid role);

/* Is that running? */
extern bool ant_in_script(void);

#endif /* ANT_SCRIPT_H */
