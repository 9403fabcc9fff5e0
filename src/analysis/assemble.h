/*
 * assemble.h
 *		Putting the anticipation table together from the catalog and the verdicts.
 */
#ifndef ANT_ASSEMBLE_H
#define ANT_ASSEMBLE_H

#include "analysis/table.h"

typedef enum AntAssembly
{
	ANT_ASSEMBLE_STORED, /* a verdict that isn't stored reads "must wait" */
	ANT_ASSEMBLE_JUDGE,	 /* the solver finds it */
	ANT_ASSEMBLE_SAVE	 /* and it is stored */
} AntAssembly;

/* In the current memory context.  *missing counts the verdicts that weren't stored. */
extern AntTable *ant_assemble_table(AntAssembly how, int *missing);

#endif /* ANT_ASSEMBLE_H */
