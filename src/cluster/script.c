/*
 * script.c
 *		Running the script of ant_ddl on one node.
 *
 * On a peer the script runs in the worker, whose session belongs to a superuser.  As
 * for an index expression under VACUUM, it may neither change its role nor leave
 * anything in that session.  The origin is held to the same, to fail the same way.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/trigger.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/guc.h"

#include "cluster/script.h"

static bool in_script;

bool
ant_in_script(void)
{
	return in_script;
}

void
ant_run_script(const char *script)
{
	int status;

	SPI_connect();
	status = SPI_execute(script, false, 0);
	if (status == SPI_ERROR_TRANSACTION)
		ereport(ERROR, errcode(ERRCODE_INVALID_TRANSACTION_TERMINATION),
				errmsg("a script cannot begin or end a transaction"),
				errhint("Leave out BEGIN and COMMIT: ant_ddl runs it as one transaction."));
	if (status < 0)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("a script cannot copy from or to the client"),
				errhint("Run COPY by itself, after ant_ddl."));
	SPI_finish();
	CommandCounterIncrement();
}

void
ant_run_script_confined(const char *script, Oid role)
{
	ConstraintsSetStmt immediate = {.type = T_ConstraintsSetStmt, .deferred = false};
	int guc_level = NewGUCNestLevel();
	Oid user;
	int security;

	/* A trigger deferred to the commit would run outside the confinement. */
	AfterTriggerSetState(&immediate);
	GetUserIdAndSecContext(&user, &security);
	SetUserIdAndSecContext(role,
						   security | SECURITY_LOCAL_USERID_CHANGE | SECURITY_RESTRICTED_OPERATION);
	in_script = true;
	PG_TRY();
	{
		ant_run_script(script);
	}
	PG_FINALLY();
	{
		in_script = false;
	}
	PG_END_TRY();

	/* As if on an abort, which undoes the script's own SETs. */
	AtEOXact_GUC(false, guc_level);
	SetUserIdAndSecContext(user, security);
}
