/*
 * execute.c
 *		Running a call so that it can be run again to the same effect.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/trigger.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "parser/parse_expr.h"
#include "parser/parser.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "catalog/compat.h"
#include "catalog/settings.h"
#include "execute/direct.h"
#include "execute/execute.h"
#include "execute/rewrite.h"
#include "execute/sandbox.h"
#include "execute/tape.h"

static int depth;				  /* how many bodies are running */
static const AntEntry *executing; /* the outermost of them, if it is taped or a replay */
static bool replaying;
static int64 stamp; /* the outermost's, or 0 */

bool
ant_executing(void)
{
	return executing != NULL;
}

bool
ant_inside_plant(void)
{
	return depth > 0;
}

int64
ant_call_stamp(int64 (*source)(void))
{
	if (depth == 0 && !executing)
		return source();
	if (stamp == 0)
		stamp = source();
	return stamp;
}

static Datum
run_plpgsql(FunctionCallInfo fcinfo)
{
	static PGFunction handler;
	bool checks_asserts;
	int guc_level = 0;
	Datum result;

	if (handler == NULL)
		handler = (PGFunction) load_external_function("$libdir/plpgsql", "plpgsql_call_handler",
													  true, NULL);
	checks_asserts = strcmp(GetConfigOption("plpgsql.check_asserts", false, false), "on") == 0;
	if (!checks_asserts)
	{
		guc_level = NewGUCNestLevel();
		ant_set_setting("plpgsql.check_asserts", "on");
	}
	result = handler(fcinfo);
	if (!checks_asserts)
		ant_restore_settings(guc_level);
	return result;
}

Datum
ant_execute_body(FunctionCallInfo fcinfo)
{
	Datum result;

	/* An argument's COLLATE would change the body's comparisons, unknown to the peers. */
	if (executing)
		fcinfo->fncollation = InvalidOid;
	else if (depth == 0)
		stamp = 0;

	depth++;
	PG_TRY();
	{
		result = run_plpgsql(fcinfo);
	}
	PG_FINALLY();
	{
		depth--;
	}
	PG_END_TRY();
	return result;
}

/*
 * Statements are parsed when first run, and must mean what they meant to the compiler.
 * Returns the GUC level to restore, or 0.
 */
static int
fix_syntax(void)
{
	int guc_level;

	if (standard_conforming_strings && Array_nulls && !Transform_null_equals)
		return 0;
	guc_level = NewGUCNestLevel();
	ant_set_setting("standard_conforming_strings", "on");
	ant_set_setting("array_nulls", "on");
	ant_set_setting("transform_null_equals", "off");
	return guc_level;
}

static void
require_triggers(const AntEntry *entry)
{
	if (SessionReplicationRole == SESSION_REPLICATION_ROLE_REPLICA)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("cannot call %s while session_replication_role is \"replica\"",
					   entry->signature),
				errdetail("Foreign keys and triggers would act on other nodes, and not here."),
				errhint("Set session_replication_role to \"origin\"."));
}

static int
begin_call(const AntEntry *entry)
{
	int guc_level = fix_syntax();

	ant_expect_call(entry);
	executing = entry;
	stamp = 0;
	return guc_level;
}

static void
end_call(bool succeeded)
{
	executing = NULL;
	replaying = false;
	ant_tape_stop(succeeded);
}

Datum
ant_execute(FunctionCallInfo fcinfo, const AntEntry *entry, StringInfo tape)
{
	NullableDatum direct;
	int guc_level;
	Datum result;

	/* Should such a call write after all, through a function that poses as STABLE, it is seen. */
	if (tape == NULL)
		return ant_execute_body(fcinfo);

	require_triggers(entry);
	if (ant_run_directly(entry, fcinfo->args, &direct))
	{
		fcinfo->isnull = direct.isnull;
		return direct.value;
	}

	guc_level = begin_call(entry);
	PG_TRY();
	{
		ant_tape_record(entry, tape);
		result = ant_execute_body(fcinfo);
	}
	PG_CATCH();
	{
		end_call(false);
		PG_RE_THROW();
	}
	PG_END_TRY();
	end_call(true);
	if (guc_level > 0)
		ant_restore_settings(guc_level);
	return result;
}

/*
 * When a deferrable constraint was checked is up to SET CONSTRAINTS, which isn't replayed.
 * It held when the origin committed, and the queue lets nothing in between that could break it.
 */
static void
waive_deferrable_checks(TriggerDesc *copies)
{
	for (int i = 0; copies != NULL && i < copies->numtriggers; i++)
	{
		if (copies->triggers[i].tgdeferrable)
			copies->triggers[i].tgenabled = TRIGGER_DISABLED;
	}
}

void
ant_adapt_statement(EState *estate)
{
	foreach_ptr(ResultRelInfo, target, executing ? estate->es_opened_result_relations : NIL)
	{
		if (replaying)
			waive_deferrable_checks(target->ri_TrigDesc);
		if (executing->procedure->checks_draw)
			ant_rewrite_checks(target, estate);
	}
}

/* Calls the function as a query would, SET clauses and all, and discards the result. */
static void
invoke(const AntEntry *entry, const NullableDatum *args)
{
	LOCAL_FCINFO(fcinfo, FUNC_MAX_ARGS);
	ReturnSetInfo rows = {.type = T_ReturnSetInfo, .allowedModes = SFRM_Materialize};
	int nargs = entry->procedure->nargs;
	FmgrInfo function;

	fmgr_info(entry->oid, &function);
	InitFunctionCallInfoData(*fcinfo, &function, nargs, InvalidOid, NULL, NULL);
	memcpy(fcinfo->args, args, nargs * sizeof(NullableDatum));
	if (function.fn_retset)
	{
		Oid type;

		if (get_func_result_type(entry->oid, &type, &rows.expectedDesc) == TYPEFUNC_SCALAR)
		{
			rows.expectedDesc = CreateTemplateTupleDesc(1);
			TupleDescInitEntry(rows.expectedDesc, 1, NULL, type, -1, 0);
		}
		rows.econtext = CreateStandaloneExprContext();
		fcinfo->resultinfo = (Node *) &rows;
	}
	(void) FunctionCallInvoke(fcinfo);
	if (rows.setResult != NULL)
		tuplestore_end(rows.setResult);
}

static void
play(const AntEntry *entry, const NullableDatum *args, StringInfo tape)
{
	/* A plan made for the arguments evaluates more, and might fail where the origin's didn't. */
	ant_set_setting("plan_cache_mode", "force_generic_plan");
	(void) begin_call(entry);
	replaying = true;
	PG_TRY();
	{
		ant_tape_play(entry, tape);
		invoke(entry, args);
	}
	PG_FINALLY();
	{
		end_call(false);
	}
	PG_END_TRY();
}

void
ant_execute_replay(const AntEntry *entry, const NullableDatum *args, StringInfo tape)
{
	AntSandbox sandbox = ant_enter_sandbox();
	NullableDatum result;

	if (pg_proc_aclcheck(entry->oid, GetUserId(), ACL_EXECUTE) != ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_ROUTINE, get_func_name(entry->oid));
	require_triggers(entry);
	if (!ant_run_directly(entry, args, &result))
		play(entry, args, tape);
	ant_leave_sandbox(sandbox);
}
