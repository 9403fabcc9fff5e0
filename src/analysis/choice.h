/*
 * choice.h
 *		Choosing among procedures that could each be local, but not together.
 */
#ifndef ANT_CHOICE_H
#define ANT_CHOICE_H

#include "analysis/table.h"

/* Sets every entry's local and yields_to. */
extern void ant_choose_local(AntTable *table);

/* The numbers of the entries that would yield if this one, or NULL for none, weren't there. */
extern Bitmapset *ant_yielding_without(const AntTable *table, const AntEntry *absent);

#endif /* ANT_CHOICE_H */
