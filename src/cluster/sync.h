/*
 * sync.h
 *		Waiting until nodes have applied what others have committed.
 */
#ifndef ANT_SYNC_H
#define ANT_SYNC_H

/* Text that stands for all that this node has committed or applied. */
extern char *ant_make_token(void);

/* Returns once this node has applied all that. */
extern void ant_await_token(const char *token, int64 timeout_ms);

#endif /* ANT_SYNC_H */
