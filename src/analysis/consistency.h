/*
 * consistency.h
 *		The level of consistency that a procedure's calls get.
 */
#ifndef ANT_CONSISTENCY_H
#define ANT_CONSISTENCY_H

#include "analysis/table.h"

typedef enum AntConsistency
{
	ANT_EVENTUAL,
	ANT_CAUSAL,
	ANT_STRONG
} AntConsistency;

extern AntConsistency ant_consistency(const AntTable *table, const AntEntry *entry);

#endif /* ANT_CONSISTENCY_H */
