/*
 * events.c
 *		The event triggers, through which ant sees all DDL.
 *
 * We don't work out what a statement does.  Unless it is plainly unrelated, we hash
 * what ant relies on before and after it.  If the hashes differ, a node with peers
 * refuses the statement, and any other database brings its verdicts up to date.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/event_trigger.h"
#include "commands/extension.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "analysis/breakage.h"
#include "analysis/table.h"
#include "api/label.h"
#include "api/plain.h"
#include "api/relevance.h"
#include "api/rename.h"
#include "catalog/annotation.h"
#include "catalog/compat.h"
#include "catalog/extension.h"
#include "cluster/footprint.h"
#include "cluster/roster.h"
#include "cluster/script.h"

PG_FUNCTION_INFO_V1(ant_before_ddl);
PG_FUNCTION_INFO_V1(ant_after_ddl);

typedef enum Treatment
{
	IGNORE,
	INVALIDATE, /* a restore or a script, whose steps aren't worth analysing one by one */
	ANALYSE,
	GUARD
} Treatment;

typedef struct Statement
{
	const Node *tree;
	Treatment treatment;
	uint64 version;
	uint64 footprint;
	const List *sound; /* the functions that compiled */
	const AntRenaming *renaming;
} Statement;

/* Those that have begun and not ended, innermost last.  Some may have failed. */
static List *statements;

static void
forget_statements(XactEvent event, void *arg)
{
	if (event != XACT_EVENT_ABORT)
		return;
	list_free_deep(statements);
	statements = NIL;
}

static void
push_statement(const Statement *statement)
{
	static bool registered;
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	if (!registered)
		RegisterXactCallback(forget_statements, NULL);
	registered = true;
	statements =
		lappend(statements, memcpy(palloc_object(Statement), statement, sizeof(Statement)));
	MemoryContextSwitchTo(caller);
}

/* Finds none for the CREATE EXTENSION that made the triggers. */
static Statement
pop_statement(const Node *tree)
{
	Statement found = {.treatment = IGNORE};

	for (int i = list_length(statements) - 1; i >= 0 && found.tree == NULL; i--)
		if (((Statement *) list_nth(statements, i))->tree == tree)
			found = *(Statement *) list_nth(statements, i);
	for (bool popped = found.tree == NULL; !popped;)
	{
		Statement *last = llast(statements);

		popped = last->tree == tree;
		statements = list_delete_last(statements);
		pfree(last);
	}
	return found;
}

/* These must work when the library and the SQL objects are of different versions. */
static bool
updates_or_drops_ant(const Node *tree)
{
	if (IsA(tree, AlterExtensionStmt))
		return strcmp(((const AlterExtensionStmt *) tree)->extname, "ant") == 0;
	return IsA(tree, DropStmt) && ((const DropStmt *) tree)->removeType == OBJECT_EXTENSION &&
		   list_member(((const DropStmt *) tree)->objects, makeString("ant"));
}

static Treatment
treatment_of(const Node *tree)
{
	/* An extension's script is looked at as a whole, when its command ends. */
	if (creating_extension || IsBinaryUpgrade || updates_or_drops_ant(tree) ||
		ant_is_unrelated(tree))
		return IGNORE;
	if (ant_in_script())
		return INVALIDATE;
	if (ant_roster_has_peers())
		return GUARD;
	return check_function_bodies ? ANALYSE : INVALIDATE;
}

static void
pg_attribute_noreturn() refuse(CommandTag tag)
{
	ant_require_active(ant_cluster());
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("%s would make the nodes differ",
				   tag == CMDTAG_SECURITY_LABEL ? "this annotation" : GetCommandTagName(tag)),
			errdetail("It changes a replicated table, a plant function, or something they use."),
			errhint("Run it on all nodes at once, with CALL ant_ddl($$ ... $$)."));
}

/* No DDL may leave a replicated table of another kind, or without ant's triggers. */
static void
keep_tables_fit(void)
{
	foreach_oid(relid, ant_replicated_relations())
	{
		ant_check_table(relid);
		ant_watch_table(relid, true);
	}
}

static const EventTriggerData *
trigger_data(FunctionCallInfo fcinfo)
{
	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("this function must be called as an event trigger"));
	return (EventTriggerData *) fcinfo->context;
}

/* Being called has loaded the library too, which SECURITY LABEL FOR ant needs. */
Datum
ant_before_ddl(PG_FUNCTION_ARGS)
{
	const EventTriggerData *data = trigger_data(fcinfo);
	Statement statement = {data->parsetree, treatment_of(data->parsetree)};

	if (statement.treatment >= ANALYSE)
		statement.version = ant_table_schema_version(ant_table());
	if (statement.treatment == GUARD)
	{
		if (ant_changes_key_concurrently(data->parsetree))
			refuse(data->tag);
		statement.footprint = ant_footprint();
	}
	else if (statement.treatment != IGNORE)
	{
		MemoryContext caller = MemoryContextSwitchTo(CurTransactionContext);

		if (statement.treatment == ANALYSE)
			statement.sound = ant_sound_functions();
		statement.renaming = ant_begin_renaming(data->parsetree);
		MemoryContextSwitchTo(caller);
	}
	push_statement(&statement);
	PG_RETURN_VOID();
}

Datum
ant_after_ddl(PG_FUNCTION_ARGS)
{
	const EventTriggerData *data = trigger_data(fcinfo);
	Statement before = pop_statement(data->parsetree);
	bool changed;

	if (before.treatment == IGNORE || !OidIsValid(ant_extension_schema()))
		PG_RETURN_VOID();
	if (before.renaming != NULL)
		ant_finish_renaming(before.renaming);
	keep_tables_fit();
	ant_table_invalidate();
	if (before.treatment == INVALIDATE)
		PG_RETURN_VOID();

	changed = ant_table_schema_version(ant_table()) != before.version;
	if (before.treatment == GUARD && (changed || ant_footprint() != before.footprint))
		refuse(data->tag);
	ant_report_breakage(before.sound);
	if (changed)
		ant_table_analyse();
	PG_RETURN_VOID();
}
