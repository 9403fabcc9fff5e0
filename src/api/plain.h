/*
 * plain.h
 *		Plain SQL on a replicated table.
 */
#ifndef ANT_PLAIN_H
#define ANT_PLAIN_H

/* Gives a table the triggers by which ant sees its writes, or takes them away. */
extern void ant_watch_table(Oid relid, bool watched);

/* Must a write that happens now wait its turn, and have its rows sent to the peers? */
extern bool ant_is_plain_write(void);

#endif /* ANT_PLAIN_H */
