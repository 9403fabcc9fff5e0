/*
 * hooks.c
 *		The hooks by which a node takes part in planning and running statements.
 *
 * A table's triggers admit whatever writes it (plain.c), but by then the statement has
 * its snapshot, and a TRUNCATE its lock.  So most statements are admitted here, earlier.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/planner.h"
#include "parser/parse_coerce.h"
#include "parser/parsetree.h"
#include "tcop/utility.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"

#include "api/hooks.h"
#include "api/plain.h"
#include "catalog/compat.h"
#include "catalog/extension.h"
#include "cluster/call.h"
#include "execute/execute.h"
#include "execute/image.h"
#include "execute/rewrite.h"

static planner_hook_type next_planner;
static ExecutorStart_hook_type next_executor_start;
static ProcessUtility_hook_type next_process_utility;

static bool
is_nextval(const Node *node)
{
	return IsA(node, NextValueExpr) ||
		   (IsA(node, FuncExpr) && ((const FuncExpr *) node)->funcid == F_NEXTVAL);
}

static bool
contains_nextval(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, contains_nextval, NULL, 0);
	return is_nextval(node) || expression_tree_walker(node, contains_nextval, NULL);
}

static Node *
make_nextval(void *sequence, bool check_rights)
{
	return (Node *) ant_make_own_call("ant_nextval", INT8OID, InvalidOid,
									  list_make2(sequence, makeBoolConst(check_rights, false)));
}

static Node *
replace_nextval(Node *node, void *context)
{
	const NextValueExpr *identity = (NextValueExpr *) node;

	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, replace_nextval, NULL, 0);
	if (!is_nextval(node))
		return expression_tree_mutator(node, replace_nextval, NULL);
	if (IsA(node, FuncExpr))
		return make_nextval(linitial(((FuncExpr *) node)->args), true);
	return coerce_to_target_type(
		NULL, make_nextval(ant_make_constant(REGCLASSOID, identity->seqid), false), INT8OID,
		identity->typeId, -1, COERCION_ASSIGNMENT, COERCE_IMPLICIT_CAST, -1);
}

/* A plan may outlast its database's becoming a node, so ant_nextval() asks that each time. */
static Node *
keep_to_lanes(Node *node)
{
	if (contains_nextval(node, NULL) && !IsBinaryUpgrade && OidIsValid(ant_extension_schema()))
		return replace_nextval(node, NULL);
	return node;
}

static PlannedStmt *
on_plan(Query *query, const char *source, int options, ParamListInfo params)
{
	query = (Query *) keep_to_lanes((Node *) ant_rewrite_query(query, source));
	return (next_planner ? next_planner : standard_planner)(query, source, options, params);
}

static bool
admit_if_replicated(Oid relid)
{
	if (ant_table_group(ant_table(), relid) < 0)
		return false;
	ant_admit_relation(relid);
	return true;
}

/* Under READ COMMITTED, a statement sees all that it has waited for. */
static void
renew_snapshot(QueryDesc *query)
{
	CommandId command = query->snapshot->curcid;

	if (IsolationUsesXactSnapshot() || !ActiveSnapshotSet() ||
		query->snapshot != GetActiveSnapshot())
		return;
	UnregisterSnapshot(query->snapshot);
	PopActiveSnapshot();
	PushCopiedSnapshot(GetTransactionSnapshot());
	GetActiveSnapshot()->curcid = command;
	query->snapshot = RegisterSnapshot(GetActiveSnapshot());
}

/* A statement that is about to be refused must not hold up the cluster. */
static void
on_executor_start(QueryDesc *query, int flags)
{
	const PlannedStmt *plan = query->plannedstmt;
	bool admitted = false;

	if (plan->resultRelations != NIL && !(flags & EXEC_FLAG_EXPLAIN_ONLY) && !XactReadOnly &&
		ant_is_plain_write() && ExecCheckRTPerms(plan->rtable, false))
	{
		foreach_int(rtindex, plan->resultRelations)
			admitted |= admit_if_replicated(rt_fetch(rtindex, plan->rtable)->relid);
	}
	if (admitted)
		renew_snapshot(query);
	(next_executor_start ? next_executor_start : standard_ExecutorStart)(query, flags);
	ant_adapt_statement(query->estate);
}

static void
admit_truncate(const TruncateStmt *truncate)
{
	foreach_ptr(RangeVar, name, truncate->relations)
	{
		Oid relid = RangeVarGetRelid(name, NoLock, true);

		if (OidIsValid(relid) && ant_may_change(relid, ANT_IMAGE_TRUNCATE))
			(void) admit_if_replicated(relid);
	}
}

static PlannedStmt *
rewrite_call(PlannedStmt *plan, const char *source)
{
	CallStmt *call = ant_rewrite_call((CallStmt *) plan->utilityStmt, source);
	PlannedStmt *rewritten = palloc_object(PlannedStmt);

	if (contains_nextval((Node *) call->funcexpr, NULL))
	{
		call = copyObject(call);
		call->funcexpr = (FuncExpr *) keep_to_lanes((Node *) call->funcexpr);
	}
	*rewritten = *plan;
	rewritten->utilityStmt = (Node *) call;
	return rewritten;
}

static void
on_utility(PlannedStmt *plan, const char *source, bool read_only_tree,
		   ProcessUtilityContext context, ParamListInfo params, QueryEnvironment *environment,
		   DestReceiver *destination, QueryCompletion *completion)
{
	if (IsA(plan->utilityStmt, CallStmt))
		plan = rewrite_call(plan, source);
	else if (IsA(plan->utilityStmt, TruncateStmt) && !XactReadOnly && ant_is_plain_write())
		admit_truncate((const TruncateStmt *) plan->utilityStmt);
	(next_process_utility ? next_process_utility : standard_ProcessUtility)(
		plan, source, read_only_tree, context, params, environment, destination, completion);
}

void
ant_install_hooks(void)
{
	if (!process_shared_preload_libraries_in_progress)
		return;
	next_planner = planner_hook;
	planner_hook = on_plan;
	next_executor_start = ExecutorStart_hook;
	ExecutorStart_hook = on_executor_start;
	next_process_utility = ProcessUtility_hook;
	ProcessUtility_hook = on_utility;
}
