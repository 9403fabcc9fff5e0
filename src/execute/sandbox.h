/*
 * sandbox.h
 *		Keeping the users' code that a replay runs away from the worker.
 */
#ifndef ANT_SANDBOX_H
#define ANT_SANDBOX_H

#include "miscadmin.h"
#include "utils/guc.h"

typedef struct AntSandbox
{
	Oid user;
	int security_context;
	int guc_level;
} AntSandbox;

/* Code in the sandbox can't change roles, nor leave settings or work behind.  An abort ends it. */
static inline AntSandbox
ant_enter_sandbox(void)
{
	AntSandbox sandbox;

	GetUserIdAndSecContext(&sandbox.user, &sandbox.security_context);
	SetUserIdAndSecContext(sandbox.user, sandbox.security_context | SECURITY_LOCAL_USERID_CHANGE |
											 SECURITY_RESTRICTED_OPERATION);
	sandbox.guc_level = NewGUCNestLevel();
	return sandbox;
}

static inline void
ant_leave_sandbox(AntSandbox sandbox)
{
	AtEOXact_GUC(false, sandbox.guc_level);
	SetUserIdAndSecContext(sandbox.user, sandbox.security_context);
}

#endif /* ANT_SANDBOX_H */
