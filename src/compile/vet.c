/*
 * vet.c
 *		Which functions, constants and tables mean the same on every node.
 *
 * An immutable function does.  A stable one does if it is on a list of those that
 * depend only on settings, which a call takes along.  A volatile one has to be a
 * draw, or do nothing but signal.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parsetree.h"
#include "rewrite/prs2lock.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"

#include "compile/compiler.h"

/* Stable built-in functions that depend on settings and nothing else; "*" ends a prefix. */
static const char *const setting_functions[] = {
	"anytextcat",
	"array_in",
	"array_out",
	"array_to_*",
	"cash_*",
	"concat*",
	"convert*",
	"date*",
	"domain_in",
	"enum_*",
	"extract",
	"format",
	"generate_series",
	"in_range",
	"interval_*",
	"json*",
	"length",
	"make_timestamptz",
	"money",
	"multirange_*",
	"numeric",
	"overlaps",
	"phraseto_tsquery",
	"plainto_tsquery",
	"quote_*",
	"range_*",
	"record_*",
	"row_to_json",
	"textanycat",
	"time*",
	"to_char",
	"to_date",
	"to_json*",
	"to_number",
	"to_timestamp",
	"to_tsquery",
	"to_tsvector",
	"ts_headline",
	"ts_match_*",
	"websearch_to_tsquery",
	"xml*",
};

static bool
depends_on_settings(Oid funcid)
{
	const char *name = get_func_name(funcid);

	for (size_t i = 0; funcid < FirstNormalObjectId && i < lengthof(setting_functions); i++)
	{
		size_t length = strcspn(setting_functions[i], "*");

		if (strncmp(name, setting_functions[i], length) == 0 &&
			(setting_functions[i][length] == '*' || name[length] == '\0'))
			return true;
	}
	return false;
}

/* These return nothing and change no table, so every node may as well run them. */
bool
ant_is_signal(Oid funcid)
{
	return funcid == F_PG_NOTIFY || funcid == F_PG_SLEEP ||
		   funcid == F_PG_ADVISORY_XACT_LOCK_INT8 || funcid == F_PG_ADVISORY_XACT_LOCK_INT4_INT4;
}

static const char *
hint_for_function(Oid funcid)
{
	if (funcid == F_CURRVAL || funcid == F_LASTVAL)
		return "Take the value from INSERT ... RETURNING.";
	if (funcid == F_NEXTVAL)
		return "Name the sequence by a constant.";
	if (funcid == F_AGE_TIMESTAMP || funcid == F_AGE_TIMESTAMPTZ)
		return "Write age(current_date, ...).";
	if (funcid >= FirstNormalObjectId)
		return "Write that function in plant, or declare it IMMUTABLE if it is.";
	return "Call it outside, and pass its value as an argument.";
}

static bool
vet_function(Oid funcid, void *compiler)
{
	AntCompiler *c = compiler;
	char volatility = func_volatile(funcid);

	if (funcid >= FirstNormalObjectId)
		c->functions = list_append_unique_oid(c->functions, funcid);
	if (volatility == PROVOLATILE_IMMUTABLE || ant_is_signal(funcid))
		return false;
	if (volatility == PROVOLATILE_VOLATILE)
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED,
				   psprintf("calling volatile function %s", format_procedure(funcid)),
				   hint_for_function(funcid));
	c->procedure->uses_settings = true;
	if (!depends_on_settings(funcid))
		ant_hazard(c, psprintf("calling %s", format_procedure(funcid)), hint_for_function(funcid));
	return false;
}

/* Are values of this type written and read alike under all settings? */
static bool
has_fixed_text(Oid type)
{
	type = getBaseType(type);
	return type == BOOLOID || type == INT2OID || type == INT4OID || type == INT8OID ||
		   type == NUMERICOID || type == UUIDOID || type == JSONBOID || type == JSONOID ||
		   TypeCategory(type) == TYPCATEGORY_STRING || type_is_enum(type);
}

/* Vets one node that is no draw, but not its arguments. */
void
ant_vet_node(AntCompiler *c, Node *node)
{
	if (IsA(node, FuncExpr) && ant_is_inlined(((FuncExpr *) node)->funcid))
		return;
	if (IsA(node, Var) && ((Var *) node)->varattno < 0)
		ant_hazard(c, "a system column", "Use the table's own columns.");
	if (IsA(node, CurrentOfExpr))
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED, "WHERE CURRENT OF",
				   "Fetch the row's key, and name the row by that.");
	if (IsA(node, Const))
		ant_use_type(c, exprType(node));
	if (IsA(node, CoerceViaIO))
	{
		ant_use_type(c, exprType(node));
		if (has_fixed_text(exprType(node)) &&
			has_fixed_text(exprType((Node *) ((CoerceViaIO *) node)->arg)))
			return;
		c->procedure->uses_settings = true;
	}
	(void) check_functions_in_node(node, vet_function, c);
}

void
ant_vet_target(Relation table, CmdType command)
{
	const char *name = RelationGetRelationName(table);
	const char *unsupported = ant_unsupported_relation(table);

	for (int i = 0; table->rd_rules != NULL && i < table->rd_rules->numLocks; i++)
	{
		if (table->rd_rules->rules[i]->event == command)
			ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED,
					   psprintf("writing \"%s\", which has a rule", name),
					   "Write the rule as a trigger.");
	}
	if (table->rd_rel->relkind == RELKIND_VIEW)
	{
		if (table->trigdesc != NULL)
			ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED,
					   psprintf("writing view \"%s\", which has a trigger", name),
					   "Write the view's tables instead.");
	}
	else if (unsupported != NULL)
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED,
				   psprintf("writing \"%s\", which is %s", name, unsupported),
				   "Use an ordinary, logged table without partitions or inheritance.");
}

static void
vet_table(AntCompiler *c, const RangeTblEntry *entry)
{
	Relation table = ant_open_table(c, entry->relid);
	const char *name = RelationGetRelationName(table);
	const char *unsupported = ant_unsupported_relation(table);

	if (table->rd_rel->relkind == RELKIND_VIEW)
	{
		c->views = list_append_unique_oid(c->views, entry->relid);
		return;
	}
	if (unsupported != NULL)
	{
		ant_hazard(c, psprintf("reading \"%s\", which is %s", name, unsupported),
				   "Read it outside, and pass what is needed as arguments.");
		ant_make_opaque(c, psprintf("\"%s\" is %s", name, unsupported));
	}
	if (table->rd_rel->relrowsecurity)
	{
		ant_hazard(c, psprintf("table \"%s\", which has row security", name),
				   "Check the caller's rights in the function, and disable row security.");
		ant_make_opaque(c, psprintf("\"%s\" has row security", name));
	}
	if (entry->tablesample != NULL)
		ant_hazard(c, "TABLESAMPLE", "Choose the rows by their keys.");
}

static bool
vet_queries(Node *node, AntCompiler *c)
{
	Query *query = (Query *) node;

	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, vet_queries, c);
	if (query->resultRelation > 0)
		ant_vet_target(ant_open_table(c, rt_fetch(query->resultRelation, query->rtable)->relid),
					   query->commandType);
	if (query->withCheckOptions != NIL)
		ant_make_opaque(c, "it writes through a view WITH CHECK OPTION");
	foreach_ptr(RangeTblEntry, entry, query->rtable)
	{
		if (entry->rtekind == RTE_RELATION)
			vet_table(c, entry);
	}
	foreach_ptr(RowMarkClause, mark, query->rowMarks)
	{
		c->procedure->does_more = true;
		if (mark->waitPolicy == LockWaitSkip)
			ant_hazard(c, "SKIP LOCKED", "Leave it out: calls that conflict wait in the queue.");
	}
	return query_tree_walker(query, vet_queries, c, 0);
}

/* Vets the tables of a query, which has to be done both before and after rewriting it. */
void
ant_vet_query(AntCompiler *c, Query *query)
{
	vet_queries((Node *) query, c);
}
