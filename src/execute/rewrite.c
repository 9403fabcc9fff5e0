/*
 * rewrite.c
 *		Making a call's statements use its tape.
 *
 * This is done on the way into the planner.  By then column defaults have been
 * filled in, and even the expressions that PL/pgSQL evaluates by itself pass there.
 *
 *	 a constant draw	becomes	ant_tape_draw(site, cadence, draw)
 *	 any other draw		becomes	COALESCE(ant_tape_replay(site, cadence, sequence, NULL),
 *										 ant_tape_draw(site, cadence, draw))
 *	 a lookup in a growing table gains ant_tape_sights(table, index, xmin, key...)
 *	 a query whose rows may tie gains sort keys (compile/order.h)
 *
 * Plans are cached, and those of a trigger serve plain SQL as well.  So the new
 * statement does what the old one did whenever no tape is running.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/sysattr.h"
#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/plancache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/compat.h"
#include "catalog/constraint.h"
#include "catalog/extension.h"
#include "compile/draw.h"
#include "compile/lookup.h"
#include "compile/order.h"
#include "execute/execute.h"
#include "execute/rewrite.h"
#include "execute/tape.h"

typedef struct Rewriter
{
	uint64 site;		/* of the latest draw; the first follows from the statement's text */
	AntCadence cadence; /* of the draws at this level of the query that aren't constant */
	List *described;	/* AntRelation */
} Rewriter;

/* Has this backend taped a call?  Until then nothing is rewritten. */
static bool taping;

/* The tables that were growing for any of those calls, and hashes of the SQL that they borrow. */
static List *watched;
static List *borrowed;

static int
hash_sql(const char *sql)
{
	return (int) hash_bytes((const unsigned char *) sql, (int) strlen(sql));
}

void
ant_expect_call(const AntEntry *entry)
{
	int known = list_length(watched) + list_length(borrowed);
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	watched = list_concat_unique_oid(watched, entry->growing);
	foreach_ptr(const char, sql, entry->procedure->borrowed)
		borrowed = list_append_unique_int(borrowed, hash_sql(sql));
	MemoryContextSwitchTo(caller);
	if (!taping || list_length(watched) + list_length(borrowed) > known)
		ResetPlanCache();
	taping = true;
}

static Expr *
make_tape_call(const char *name, uint64 site, AntCadence cadence, Oid sequence, Node *value)
{
	return ant_make_own_call(name, exprType(value), exprCollation(value),
							 list_make4(ant_make_constant(INT8OID, UInt64GetDatum(site)),
										ant_make_constant(INT4OID, Int32GetDatum(cadence)),
										ant_make_constant(OIDOID, ObjectIdGetDatum(sequence)),
										value));
}

static Node *
tape_draw(Node *draw, AntDrawKind kind, Rewriter *rewriter)
{
	Oid type = exprType(draw);
	Oid collation = exprCollation(draw);
	Node *taped;

	if (kind == ANT_DRAW_CONSTANT || kind == ANT_DRAW_STAMP)
		taped = (Node *) make_tape_call("ant_tape_draw", ant_constant_site(ant_draw_label(draw)),
										ANT_ONCE_PER_CALL, InvalidOid, draw);
	else
	{
		CoalesceExpr *either = makeNode(CoalesceExpr);
		Node *nothing = (Node *) makeNullConst(type, -1, collation);
		uint64 site = ++rewriter->site;

		either->coalescetype = type;
		either->coalescecollid = collation;
		either->args =
			list_make2(make_tape_call("ant_tape_replay", site, rewriter->cadence,
									  ant_draw_sequence(draw), nothing),
					   make_tape_call("ant_tape_draw", site, rewriter->cadence, InvalidOid, draw));
		either->location = -1;
		taped = (Node *) either;
	}
	return applyRelabelType(taped, type, exprTypmod(draw), collation, COERCE_IMPLICIT_CAST, -1,
							false);
}

/* The planner would fill in default arguments after we have looked. */
static Node *
with_defaults(const FuncExpr *call)
{
	HeapTuple function = SearchSysCache1(PROCOID, ObjectIdGetDatum(call->funcid));
	FuncExpr *complete = makeNode(FuncExpr);

	if (!HeapTupleIsValid(function))
		elog(ERROR, "cache lookup failed for function %u", call->funcid);
	*complete = *call;
	complete->args = expand_function_arguments(call->args, false, call->funcresulttype, function);
	ReleaseSysCache(function);
	return (Node *) complete;
}

/* An AntDescriber. */
static const AntRelation *
describe(Oid relid, void *context)
{
	Rewriter *rewriter = context;

	if (relid < FirstNormalObjectId || get_rel_relkind(relid) != RELKIND_RELATION)
		return NULL;
	foreach_ptr(const AntRelation, relation, rewriter->described)
	{
		if (relation->relid == relid)
			return relation;
	}
	rewriter->described = lappend(rewriter->described, ant_describe_relation(relid));
	return llast(rewriter->described);
}

static Expr *
make_sighting(const AntLookup *lookup)
{
	Oid relid = lookup->relation->relid;
	Relation index = index_open(lookup->key->index, AccessShareLock);
	List *args = list_make3(
		ant_make_constant(OIDOID, ObjectIdGetDatum(relid)),
		ant_make_constant(OIDOID, ObjectIdGetDatum(lookup->key->index)),
		makeVar(lookup->rtindex, MinTransactionIdAttributeNumber, XIDOID, -1, InvalidOid, 0));

	for (int i = 0; i < IndexRelationGetNumberOfKeyAttributes(index); i++)
	{
		Var *column = makeVar(lookup->rtindex, index->rd_index->indkey.values[i], InvalidOid, -1,
							  InvalidOid, 0);

		get_atttypetypmodcoll(relid, column->varattno, &column->vartype, &column->vartypmod,
							  &column->varcollid);
		args = lappend(args, column);
	}
	index_close(index, NoLock);
	return ant_make_own_call("ant_tape_sights", BOOLOID, InvalidOid, args);
}

static bool
reads_watched_table(const Query *query)
{
	/* The check of a foreign key misses no row without failing, and a replay may skip it. */
	if (InNoForceRLSOperation() && query->rowMarks != NIL)
		return false;
	foreach_ptr(const RangeTblEntry, entry, query->rtable)
	{
		if (entry->rtekind == RTE_RELATION && list_member_oid(watched, entry->relid))
			return true;
	}
	return false;
}

static Node *rewrite_node(Node *node, Rewriter *rewriter);

/*
 * An UPDATE computes its row again if another transaction has changed that
 * meanwhile, which won't happen in the replay.  So the draws of an UPDATE of one
 * row must not count evaluations.
 */
static Query *
rewrite_query(Query *query, Rewriter *rewriter)
{
	AntCadence outer = rewriter->cadence;
	bool is_watched = reads_watched_table(query);
	bool redraws = query->commandType == CMD_UPDATE && ant_is_volatile((Node *) query);
	List *conditions;
	List *lookups =
		is_watched || redraws ? ant_find_lookups(query, describe, rewriter, &conditions) : NIL;

	rewriter->cadence = redraws && lookups != NIL ? ANT_ONCE_PER_STATEMENT : ANT_EVERY_TIME;
	query = query_tree_mutator(query, rewrite_node, rewriter, 0);
	rewriter->cadence = outer;

	foreach_ptr(const AntLookup, lookup, lookups)
	{
		if (is_watched && list_member_oid(watched, lookup->relation->relid))
			query->jointree->quals =
				make_and_qual(query->jointree->quals, (Node *) make_sighting(lookup));
	}
	return query;
}

static Node *
rewrite_node(Node *node, Rewriter *rewriter)
{
	AntDrawKind kind;

	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
		return (Node *) rewrite_query((Query *) node, rewriter);
	if (ant_is_draw(node, &kind) && !ant_draw_follows_function(node))
		return tape_draw(node, kind, rewriter);
	if (IsA(node, FuncExpr) && ((FuncExpr *) node)->funcid >= FirstNormalObjectId)
		node = with_defaults((FuncExpr *) node);
	return expression_tree_mutator(node, rewrite_node, rewriter);
}

/* Might a call ever run the statement that is being planned? */
static bool
is_wanted(const char *source)
{
	LOCAL_FCINFO(no_arguments, 0);

	if (!taping || source == NULL ||
		(!ant_inside_plant() && DatumGetInt32(pg_trigger_depth(no_arguments)) == 0 &&
		 (borrowed == NIL || !list_member_int(borrowed, hash_sql(source)))))
		return false;
	taping = OidIsValid(ant_extension_schema());
	return taping;
}

Query *
ant_rewrite_query(Query *query, const char *source)
{
	Rewriter rewriter = {.cadence = ANT_EVERY_TIME};

	if (!is_wanted(source))
		return query;
	rewriter.site = ant_constant_site(source);

	/* The queries of a foreign key ask only whether there is a row. */
	if (!InNoForceRLSOperation() || query->rowMarks == NIL)
		ant_impose_order(query, describe, &rewriter);
	return rewrite_query(query, &rewriter);
}

/* The arguments of a CALL are evaluated without a plan. */
CallStmt *
ant_rewrite_call(CallStmt *call, const char *source)
{
	Rewriter rewriter = {.cadence = ANT_EVERY_TIME};

	if (!is_wanted(source))
		return call;
	rewriter.site = ant_constant_site(source);
	call = copyObject(call);
	call->funcexpr->args = (List *) rewrite_node((Node *) call->funcexpr->args, &rewriter);
	return call;
}

void
ant_rewrite_checks(ResultRelInfo *target, EState *estate)
{
	MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);
	List *checks = ant_table_checks(target->ri_RelationDesc);
	int n = 0;

	target->ri_ConstraintExprs = palloc_array(ExprState *, list_length(checks));
	foreach_ptr(const AntCheck, check, checks)
	{
		Rewriter rewriter = {ant_constant_site(check->name), ANT_EVERY_TIME};

		target->ri_ConstraintExprs[n++] =
			ExecPrepareExpr((Expr *) rewrite_node((Node *) check->condition, &rewriter), estate);
	}
	MemoryContextSwitchTo(caller);
}
