/*
 * label.h
 *		The security label provider, through which every annotation passes.
 */
#ifndef ANT_LABEL_H
#define ANT_LABEL_H

extern void ant_register_label_provider(void);

/* Raises an error unless the table is of a kind that can be replicated. */
extern void ant_check_table(Oid relid);

#endif /* ANT_LABEL_H */
