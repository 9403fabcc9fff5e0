/*
 * graph.c
 *		ant_graph(): the conflicts between procedures, in Graphviz's DOT.
 */
#include "postgres.h"

#include "fmgr.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/regproc.h"

#include "api/announce.h"
#include "catalog/compat.h"

PG_FUNCTION_INFO_V1(ant_graph);

/* Text for a quoted label, in which Graphviz also heeds backslashes and HTML entities. */
static char *
escaped(const char *text)
{
	StringInfoData out;

	initStringInfo(&out);
	for (const char *c = text; *c != '\0'; c++)
	{
		if (*c == '"' || *c == '\\')
			appendStringInfo(&out, "\\%c", *c);
		else if (*c == '&')
			appendStringInfoString(&out, "&amp;");
		else
			appendStringInfoChar(&out, (unsigned char) *c < ' ' ? ' ' : *c);
	}
	return out.data;
}

static void
draw_procedure(StringInfo out, const AntEntry *entry)
{
	const char *name =
		DatumGetCString(DirectFunctionCall1(regprocout, ObjectIdGetDatum(entry->oid)));
	const char *verdict = "coordinated";
	const char *color = "#fbe0dc";

	if (ant_condition_is(entry->local, true))
	{
		verdict = "local";
		color = "#dcf2dd";
	}
	else if (!ant_condition_is(entry->local, false))
	{
		verdict =
			psprintf("local when %s", ant_print_condition(entry->local, entry->procedure, NULL));
		color = "#fdf3cf";
	}

	/* This tells overloaded functions apart. */
	if (!OidIsValid(DatumGetObjectId(DirectFunctionCall1(to_regproc, CStringGetTextDatum(name)))))
		name = format_procedure(entry->oid);
	appendStringInfo(out, "  p%d [label=\"%s\\n%s\", fillcolor=\"%s\", tooltip=\"%s\"];\n",
					 entry->number, escaped(name), escaped(verdict), color,
					 escaped(format_procedure(entry->oid)));
}

static void
draw_conflict(StringInfo out, const AntTable *table, const AntEntry *call, const AntEntry *ahead_of)
{
	const AntPairVerdict *verdict = ant_table_verdict(table, call, ahead_of);
	const char *condition;

	if (ant_condition_is(verdict->independent, true))
		return;
	condition = ant_print_condition(verdict->independent, call->procedure, ahead_of->procedure);
	appendStringInfo(out, "  p%d -- p%d [style=%s, penwidth=%d, tooltip=\"%s\"];\n", call->number,
					 ahead_of->number,
					 ant_condition_is(verdict->commute, true) ? "dashed" : "solid",
					 ant_condition_is(verdict->independent, false) ? 3 : 1,
					 escaped(psprintf("%s is independent of %s when %s", call->signature,
									  ahead_of->signature, condition)));
}

Datum
ant_graph(PG_FUNCTION_ARGS)
{
	const AntTable *table = ant_table_for_users();
	Oid relid = PG_ARGISNULL(0) ? InvalidOid : PG_GETARG_OID(0);
	List *entries = NIL;
	StringInfoData out;

	if (!PG_ARGISNULL(0) && ant_table_group(table, relid) < 0)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("table %s is not replicated", ant_relation_name(relid)),
				errhint("Call ant_replicate() on it first."));
	for (int i = 0; i < table->nentries; i++)
	{
		AntEntry *entry = &table->entries[i];

		if (entry->procedure != NULL && (!OidIsValid(relid) || ant_entry_touches(entry, relid)))
			entries = lappend(entries, entry);
	}

	initStringInfo(&out);
	appendStringInfoString(
		&out,
		"graph conflicts {\n"
		"  graph [layout=circo, fontname=Helvetica, fontsize=11, pad=0.2, label=\"\\n"
		"A line joins procedures whose calls can conflict; a thick one, whatever their arguments."
		"\\nSolid: they may not commute.  Dashed: they commute, but are not independent.\"];\n"
		"  node [shape=box, style=\"rounded,filled\", fontname=Helvetica, fontsize=12];\n"
		"  edge [color=\"#555555\"];\n");
	foreach_ptr(AntEntry, entry, entries)
		draw_procedure(&out, entry);
	foreach_ptr(AntEntry, call, entries)
	{
		foreach_ptr(AntEntry, ahead_of, entries)
		{
			if (call->number <= ahead_of->number)
				draw_conflict(&out, table, call, ahead_of);
		}
	}
	appendStringInfoChar(&out, '}');
	PG_RETURN_TEXT_P(cstring_to_text(out.data));
}
