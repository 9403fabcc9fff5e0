/*
 * admit.h
 *		Bringing one of this node's calls to the point where it may start.
 */
#ifndef ANT_ADMIT_H
#define ANT_ADMIT_H

#include "lib/stringinfo.h"

#include "analysis/table.h"

typedef struct AntCall
{
	const AntEntry *entry; /* in the table as it is after the wait */
	Oid role;
	bool shipped;			  /* it writes replicated tables, so peers run it too */
	StringInfoData arguments; /* encoded, in the current memory context */
} AntCall;

/* Fills in call.  False, at once, if the procedure has nothing to do with replicated tables. */
extern bool ant_admit_call(AntCall *call, Oid funcid, const NullableDatum *args);

#endif /* ANT_ADMIT_H */
