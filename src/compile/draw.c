/*
 * draw.c
 *		Expressions whose value is drawn at the origin and shipped with the call.
 *
 * The compiler and the executor must agree on these to the node, so both ask here.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_sequence.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"

#include "catalog/compat.h"
#include "compile/draw.h"

/* Functions of extensions have no fixed OID, but only a superuser can write one in C. */
static const struct
{
	const char *name;
	AntDrawKind kind;
} extension_draws[] = {
	{"ant_id", ANT_DRAW_UNIQUE},		   {"ant_stamp", ANT_DRAW_STAMP},
	{"gen_random_uuid", ANT_DRAW_UNIQUE},  {"uuid_generate_v1", ANT_DRAW_UNIQUE},
	{"uuid_generate_v4", ANT_DRAW_UNIQUE}, {"uuid_generate_v1mc", ANT_DRAW_UNIQUE},
	{"gen_random_bytes", ANT_DRAW_ANY},	   {"gen_salt", ANT_DRAW_ANY},
};

static bool
is_extension_draw(Oid funcid, AntDrawKind *kind)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(funcid));
	Form_pg_proc function;
	bool found = false;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", funcid);
	function = (Form_pg_proc) GETSTRUCT(tuple);
	if (function->prolang == ClanguageId)
	{
		for (size_t i = 0; i < lengthof(extension_draws); i++)
		{
			if (strcmp(NameStr(function->proname), extension_draws[i].name) == 0)
			{
				*kind = extension_draws[i].kind;
				found = true;
			}
		}
	}
	ReleaseSysCache(tuple);
	return found;
}

/* A sequence that cycles repeats itself. */
static bool
is_sequence_draw(Oid sequence, AntDrawKind *kind)
{
	HeapTuple tuple = SearchSysCache1(SEQRELID, ObjectIdGetDatum(sequence));

	if (!HeapTupleIsValid(tuple))
		return false;
	*kind = ((Form_pg_sequence) GETSTRUCT(tuple))->seqcycle ? ANT_DRAW_ANY : ANT_DRAW_UNIQUE;
	ReleaseSysCache(tuple);
	return true;
}

bool
ant_is_draw(const Node *node, AntDrawKind *kind)
{
	Oid funcid;

	if (IsA(node, SQLValueFunction))
	{
		*kind = ANT_DRAW_CONSTANT;
		return true;
	}
	if (OidIsValid(ant_draw_sequence(node)))
		return is_sequence_draw(ant_draw_sequence(node), kind);
	if (!IsA(node, FuncExpr))
		return false;
	foreach_ptr(const Const, argument, ((const FuncExpr *) node)->args)
	{
		if (!IsA(argument, Const) || argument->constisnull)
			return false;
	}

	funcid = ((const FuncExpr *) node)->funcid;
	switch (funcid)
	{
		case F_NOW:
		case F_TRANSACTION_TIMESTAMP:
		case F_STATEMENT_TIMESTAMP:
		case F_CURRENT_DATABASE:
			*kind = ANT_DRAW_CONSTANT;
			return true;
		case F_CLOCK_TIMESTAMP:
		case F_TIMEOFDAY:
		case F_RANDOM:
			*kind = ANT_DRAW_ANY;
			return true;
		case F_GEN_RANDOM_UUID:
			*kind = ANT_DRAW_UNIQUE;
			return true;
		default:
			return funcid >= FirstNormalObjectId && is_extension_draw(funcid, kind);
	}
}

bool
ant_draw_follows_function(const Node *draw)
{
	SQLValueFunctionOp op;

	if (!IsA(draw, SQLValueFunction))
		return false;
	op = ((const SQLValueFunction *) draw)->op;
	return op == SVFOP_CURRENT_ROLE || op == SVFOP_CURRENT_USER || op == SVFOP_USER ||
		   op == SVFOP_CURRENT_SCHEMA;
}

static bool
contains_draw(Node *node, void *context)
{
	AntDrawKind kind;

	if (node == NULL)
		return false;
	return (ant_is_draw(node, &kind) && !ant_draw_follows_function(node)) ||
		   expression_tree_walker(node, contains_draw, NULL);
}

bool
ant_contains_draw(Node *expression)
{
	return contains_draw(expression, NULL);
}

char *
ant_draw_label(const Node *draw)
{
	Oid sequence = ant_draw_sequence(draw);
	Oid funcid;

	if (OidIsValid(sequence))
		return psprintf("nextval(%s)", ant_relation_name(sequence));
	if (!IsA(draw, FuncExpr))
		return deparse_expression(unconstify(Node *, draw), NIL, false, false);
	funcid = ((const FuncExpr *) draw)->funcid;
	return psprintf("%s()", get_func_name(funcid == F_TRANSACTION_TIMESTAMP ? F_NOW : funcid));
}

static bool
is_volatile_function(Oid funcid, void *context)
{
	return func_volatile(funcid) == PROVOLATILE_VOLATILE;
}

static bool
is_volatile_walker(Node *node, void *context)
{
	AntDrawKind kind;

	if (node == NULL)
		return false;
	if (ant_is_draw(node, &kind))
		return kind == ANT_DRAW_ANY || kind == ANT_DRAW_UNIQUE;
	if (check_functions_in_node(node, is_volatile_function, NULL))
		return true;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, is_volatile_walker, NULL, 0);
	return expression_tree_walker(node, is_volatile_walker, NULL);
}

bool
ant_is_volatile(Node *node)
{
	return is_volatile_walker(node, NULL);
}
