/*
 * subtransaction.c
 *		Running code in a subtransaction, and catching its error.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/resowner.h"

#include "catalog/subtransaction.h"

static ErrorData *
run(void (*action)(void *), void *argument, bool keep)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);
	PG_TRY();
	{
		action(argument);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	if (keep && error == NULL)
		ReleaseCurrentSubTransaction();
	else
		RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;
	return error;
}

ErrorData *
ant_run_and_undo(void (*action)(void *), void *argument)
{
	return run(action, argument, false);
}

ErrorData *
ant_try(void (*action)(void *), void *argument)
{
	return run(action, argument, true);
}
