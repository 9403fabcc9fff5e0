/*
 * explain.c
 *		ant_explain(): a verdict in words, with counterexamples.
 *
 * Prose starts at the margin.  What is indented is SQL, and can be run as it stands.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "explain/counterexample.h"
#include "api/announce.h"
#include "catalog/compat.h"

PG_FUNCTION_INFO_V1(ant_explain);

static void say(StringInfo out, const char *format, ...) pg_attribute_printf(2, 3);

/* A name may hold a line break, which must not end a comment or pass for an indented line. */
static char *
on_one_line(const char *text)
{
	char *line = pstrdup(text);

	for (char *c = line; (c = strpbrk(c, "\n\r")) != NULL;)
		*c = ' ';
	return line;
}

static void
say(StringInfo out, const char *format, ...)
{
	int start = out->len;
	int needed = 0;

	do
	{
		va_list args;

		enlargeStringInfo(out, needed);
		va_start(args, format);
		needed = appendStringInfoVA(out, format, args);
		va_end(args);
	} while (needed > 0);
	strlcpy(out->data + start, on_one_line(out->data + start), out->len - start + 1);
	appendStringInfoChar(out, '\n');
}

static bool
is_overloaded(const char *name)
{
	FuncCandidateList candidates = FuncnameGetCandidates(list_make1(makeString(pstrdup(name))), -1,
														 NIL, false, false, false, true);

	return candidates == NULL || candidates->next != NULL;
}

static char *
function_name(Oid funcid)
{
	const char *schema = get_namespace_name(get_func_namespace(funcid));

	return quote_qualified_identifier(FunctionIsVisible(funcid) ? NULL : schema,
									  get_func_name(funcid));
}

/* As short as it can be without being ambiguous. */
static char *
name_of(const AntEntry *entry)
{
	return is_overloaded(get_func_name(entry->oid)) ? format_procedure(entry->oid)
													: function_name(entry->oid);
}

static char *
call_statement(const AntTrialCall *call)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(call->procedure->oid));
	Oid *types;
	char **names;
	char *modes;
	int count = get_func_arg_info(tuple, &types, &names, &modes);
	bool is_procedure = ((Form_pg_proc) GETSTRUCT(tuple))->prokind == PROKIND_PROCEDURE;
	bool casts = is_overloaded(get_func_name(call->procedure->oid));
	Const *const *arg = call->args;
	StringInfoData list;

	ReleaseSysCache(tuple);
	initStringInfo(&list);
	for (int i = 0; i < count; i++)
	{
		char mode = modes == NULL ? PROARGMODE_IN : modes[i];
		bool is_input = mode != PROARGMODE_OUT && mode != PROARGMODE_TABLE;
		const char *literal = is_input ? ant_value_literal(*arg++) : "NULL";

		if (!is_input && !is_procedure)
			continue;
		if (casts)
			literal = psprintf("CAST(%s AS %s)", literal, format_type_with_typemod(types[i], -1));
		appendStringInfo(&list, "%s%s%s", list.len > 0 ? ", " : "",
						 mode == PROARGMODE_VARIADIC ? "VARIADIC " : "", literal);
	}
	return psprintf("%s %s(%s);", is_procedure ? "CALL" : "SELECT",
					function_name(call->procedure->oid), list.data);
}

/* Of String nodes. */
static char *
joined(List *texts)
{
	StringInfoData all;

	initStringInfo(&all);
	foreach_ptr(String, text, texts)
		appendStringInfo(&all, "%s%s", all.len > 0 ? ", " : "", strVal(text));
	return all.data;
}

static void
print_outcome(StringInfo out, const AntOutcome *outcome)
{
	const char *ending = "succeeds";

	if (outcome->ending != ANT_SUCCEEDED)
		ending = psprintf("fails: %s", outcome->cause);
	else if (outcome->results != NIL)
		ending = psprintf("gives %s", joined(outcome->results));
	appendStringInfo(out, "    %s", call_statement(&outcome->call));
	say(out, "  -- %s", ending);
	if (outcome->draws != NIL)
		say(out, "    -- having drawn, say, %s", joined(outcome->draws));
}

static int
compare_strings(const ListCell *a, const ListCell *b)
{
	return strcmp(strVal(lfirst(a)), strVal(lfirst(b)));
}

static char *
contents_of(const char *table, List *rows)
{
	List *literals = NIL;

	foreach_ptr(AntTrialRow, row, rows)
	{
		if (strcmp(ant_table_of_row(row), table) == 0)
			literals = lappend(literals, makeString(ant_row_literal(row)));
	}
	list_sort(literals, compare_strings);
	return literals == NIL ? "nothing" : joined(literals);
}

static List *
final_rows(const AntHistory *history)
{
	return ((const AntOutcome *) llast(history->outcomes))->rows;
}

static List *
changed_tables(List *histories)
{
	List *tables = NIL;

	foreach_ptr(AntHistory, history, histories)
	{
		foreach_ptr(AntTrialRow, row, list_concat_copy(history->rows, final_rows(history)))
		{
			char *table = ant_table_of_row(row);

			if (strcmp(contents_of(table, history->rows),
					   contents_of(table, final_rows(history))) != 0)
				tables = list_append_unique(tables, makeString(table));
		}
	}
	return tables;
}

static void
print_counterexample(StringInfo out, List *histories)
{
	const AntHistory *first = linitial(histories);
	List *tables = changed_tables(histories);

	foreach_ptr(AntHistory, history, histories)
	{
		if (history == first || history->rows != first->rows)
		{
			say(out, "%s from empty tables%s", history == first ? "Start" : "Now start",
				history->setup == NIL ? "." : ", and these rows:");
			foreach_ptr(char, statement, history->setup)
				appendStringInfo(out, "    %s\n", statement);
		}
		if (list_length(history->outcomes) == 1)
			say(out, "The call:");
		else
			say(out, history == first ? "One order:" : "The other order:");
		foreach_ptr(AntOutcome, outcome, history->outcomes)
			print_outcome(out, outcome);
		foreach_ptr(String, table, tables)
			say(out, "    -- %s holds %s", strVal(table),
				contents_of(strVal(table), final_rows(history)));
	}
}

/* An obstacle as a clause that can follow "could not rule out that". */
static char *
obstacle_clause(const AntWitness *witness, const AntEntry *call, const AntEntry *ahead_of)
{
	const char *subject = name_of(witness->side == ANT_CALL || ahead_of == NULL ? call : ahead_of);
	const char *other = "another call of it";
	const char *clause = NULL;

	if (ahead_of != NULL && ahead_of != call)
		other = name_of(witness->side == ANT_CALL ? ahead_of : call);
	switch (witness->obstacle)
	{
		case ANT_OBSTACLE_STRONG_WRITE:
			clause = psprintf("%s writes a strong field", subject);
			break;
		case ANT_OBSTACLE_WEAK_FAILURE:
			clause = psprintf("weak values decide whether %s fails", subject);
			break;
		case ANT_OBSTACLE_ORDER:
			clause = psprintf("%s does not commute with %s", subject, other);
			break;
		case ANT_OBSTACLE_PERMISSIBILITY:
			clause = psprintf("whether %s fails depends on whether %s ran first", subject, other);
			break;
		case ANT_OBSTACLE_STRONG_READ:
			clause = psprintf("%s reads a strong field that %s writes", subject, other);
			break;
		case ANT_OBSTACLE_COURSE:
			clause = psprintf("%s draws or loops differently after %s", subject, other);
			break;
	}
	return psprintf(witness->detail == NULL ? "%s" : "%s (%s)", clause, witness->detail);
}

static void
admit_doubt(StringInfo out, const char *clause, const char *untried)
{
	appendStringInfoChar(out, '\n');
	say(out, "Reason: ant could not rule out that %s.", clause);
	if (untried != NULL)
		say(out, "There is no confirmed counterexample: ant cannot try out %s.", untried);
	else
		say(out, "There is no confirmed counterexample.");
}

typedef enum Wanted
{
	EVERY_OBSTACLE,
	WEAK_FAILURE_ONLY,
	FIRST_CONFIRMED
} Wanted;

/*
 * Of one call if ahead_of is NULL.  Obstacles without a counterexample are told only if no other
 * is.  Returns 0 if it has told of none.
 */
static int
explain_obstacles(StringInfo out, const AntEntry *call, const AntEntry *ahead_of, Wanted wanted)
{
	const AntProcedure *second = ahead_of == NULL ? NULL : ahead_of->procedure;
	StringInfoData doubts;
	int told = 0;

	if (call->procedure->opaque != NULL || (second != NULL && second->opaque != NULL))
	{
		const AntEntry *opaque = call->procedure->opaque != NULL ? call : ahead_of;

		appendStringInfoChar(out, '\n');
		say(out, "Reason: %s conflicts with everything on its tables: %s.", name_of(opaque),
			opaque->procedure->opaque);
		say(out, "There is no confirmed counterexample.");
		return 1;
	}
	initStringInfo(&doubts);
	foreach_ptr(AntWitness, witness, ant_find_witnesses(call->procedure, second, 0))
	{
		const char *clause = obstacle_clause(witness, call, ahead_of);
		const char *untried = NULL;
		List *histories;

		/* With one procedure on both sides, these say again what the others have said. */
		if (call == ahead_of && witness->side == ANT_AHEAD_OF)
			continue;
		if (wanted == WEAK_FAILURE_ONLY && witness->obstacle != ANT_OBSTACLE_WEAK_FAILURE)
			continue;
		histories = ant_find_counterexample(call->procedure, second, witness, &untried);
		if (histories == NIL)
		{
			admit_doubt(&doubts, clause, untried);
			continue;
		}
		told++;
		appendStringInfoChar(out, '\n');
		say(out, "Reason: %s.", clause);
		print_counterexample(out, histories);
		if (wanted == FIRST_CONFIRMED)
			break;
	}
	if (told > 0 || wanted == FIRST_CONFIRMED)
		return told;
	appendStringInfoString(out, doubts.data);
	return doubts.len > 0;
}

static void
admit_no_reason(StringInfo out)
{
	appendStringInfoChar(out, '\n');
	say(out, "Reason: ant found no wider condition that it could prove.");
	say(out, "There is no confirmed counterexample.");
}

static char *
when(const AntCondition *condition, const AntEntry *call, const AntEntry *ahead_of)
{
	if (ant_condition_is(condition, true))
		return "always";
	if (ant_condition_is(condition, false))
		return "never, as far as ant can prove";
	return psprintf("when %s",
					ant_print_condition(condition, call->procedure, ahead_of->procedure));
}

static void
explain_pair(StringInfo out, const AntTable *table, const AntEntry *call, const AntEntry *ahead_of)
{
	const AntPairVerdict *verdict = ant_table_verdict(table, call, ahead_of);
	const AntCondition *anticipates = ant_anticipates_when(table, call, ahead_of);
	int told = 0;

	say(out, "%s anticipates %s: %s.", name_of(call), name_of(ahead_of),
		when(anticipates, call, ahead_of));
	say(out, "They are independent: %s.", when(verdict->independent, call, ahead_of));
	say(out, "They commute: %s.", when(verdict->commute, call, ahead_of));
	if (ant_condition_is(anticipates, true))
	{
		say(out, "Both orders leave the same rows, neither call can make the other fail, and "
				 "neither reads a strong field that the other writes.");
		return;
	}
	if (!ant_condition_is(verdict->independent, true))
		told += explain_obstacles(out, call, ahead_of, EVERY_OBSTACLE);
	if (!ant_condition_is(call->verdict->permissible, true) &&
		(told == 0 || call->procedure->opaque == NULL))
		told += explain_obstacles(out, call, NULL, WEAK_FAILURE_ONLY);
	if (told == 0)
		admit_no_reason(out);
}

static void
list_conflicts(StringInfo out, const AntTable *table, const AntEntry *entry)
{
	List *names = NIL;

	for (int i = 0; i < table->nentries; i++)
	{
		const AntEntry *other = &table->entries[i];

		if (other->procedure != NULL &&
			!ant_condition_is(ant_table_verdict(table, entry, other)->independent, true))
			names = lappend(names, makeString(name_of(other)));
	}
	if (names != NIL)
		say(out, "It may have to wait for a call of %s.", joined(names));
}

static void
explain_own_obstacles(StringInfo out, const AntEntry *entry)
{
	int told = explain_obstacles(out, entry, NULL, EVERY_OBSTACLE);

	if (entry->procedure->opaque == NULL)
		told += explain_obstacles(out, entry, entry, told > 0 ? FIRST_CONFIRMED : EVERY_OBSTACLE);
	if (told == 0)
		admit_no_reason(out);
}

static void
explain_procedure(StringInfo out, const AntTable *table, const AntEntry *entry)
{
	if (ant_condition_is(entry->local, true))
		say(out,
			"%s is local: it writes no strong field, no weak value can make it fail, and it is "
			"independent of every local call.",
			name_of(entry));
	else if (ant_condition_is(entry->local, false))
		say(out, "%s is coordinated.", name_of(entry));
	else
		say(out, "%s is local when %s, and otherwise coordinated.", name_of(entry),
			ant_print_condition(entry->local, entry->procedure, NULL));
	list_conflicts(out, table, entry);

	if (entry->pinned)
		say(out, "ant_coordinate() has asked for it to be coordinated.");
	if (entry->yields_to != NULL)
	{
		say(out, "It could be local, but not together with %s; ant_coordinate() can choose.",
			name_of(entry->yields_to));
		if (explain_obstacles(out, entry, entry->yields_to, EVERY_OBSTACLE) == 0)
			admit_no_reason(out);
	}
	if (!ant_condition_is(entry->verdict->local, true))
		explain_own_obstacles(out, entry);
}

Datum
ant_explain(PG_FUNCTION_ARGS)
{
	const AntTable *table;
	const AntEntry *call;
	StringInfoData out;

	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	table = ant_table_for_users();
	call = ant_require_entry(table, PG_GETARG_OID(0));
	initStringInfo(&out);
	if (PG_ARGISNULL(1))
		explain_procedure(&out, table, call);
	else
		explain_pair(&out, table, call, ant_require_entry(table, PG_GETARG_OID(1)));
	PG_RETURN_TEXT_P(cstring_to_text_with_len(out.data, out.len - 1));
}
