/*
 * subtransaction.h
 *		Running code in a subtransaction, and catching its error.
 */
#ifndef ANT_SUBTRANSACTION_H
#define ANT_SUBTRANSACTION_H

/* Returns the action's error, or NULL.  What it allocates stays, but not the locks it takes. */
extern ErrorData *ant_run_and_undo(void (*action)(void *), void *argument);

/* The same, but what an action that succeeds has done is kept.  The error may be a cancel. */
extern ErrorData *ant_try(void (*action)(void *), void *argument);

#endif /* ANT_SUBTRANSACTION_H */
