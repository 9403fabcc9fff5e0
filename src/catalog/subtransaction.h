/*
 * subtransaction.h
 *		Running code in a subtransaction that is always rolled back.
 */
#ifndef ANT_SUBTRANSACTION_H
#define ANT_SUBTRANSACTION_H

/* Returns the action's error, or NULL.  What it allocates stays, but not the locks it takes. */
extern ErrorData *ant_run_and_undo(void (*action)(void *), void *argument);

#endif /* ANT_SUBTRANSACTION_H */
