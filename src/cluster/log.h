/*
 * log.h
 *		The items that a backend's transaction will send when it commits.
 */
#ifndef ANT_LOG_H
#define ANT_LOG_H

#include "cluster/admit.h"
#include "cluster/spool.h"

extern void ant_log_call(const AntCall *call, const StringInfoData *tape);

/* All that has been logged, encoded. */
extern AntSpool *ant_logged(void);

/* Takes back what has been logged since it had that length.  Never fails. */
extern void ant_unlog(uint64 length);

#endif /* ANT_LOG_H */
