/*
 * solver.c
 *		The dialogue with the solver.
 *
 * Declarations and axioms go into an outer scope, where they stay for the queries
 * that follow; each query has an inner one.
 */
#include "postgres.h"

#include "analysis/process.h"
#include "analysis/solver.h"
#include "catalog/compat.h"

/* The older arithmetic gives up sooner on what neither can settle. */
#define PREAMBLE                                                                                   \
	"(set-option :smt.arith.solver 2)(set-option :pp.decimal true)(set-option :pp.decimal_precision 30)(push)"

/* The limit counts steps, not time, so that verdicts repeat.  Left on, it would count them all. */
#define CHECK "(set-option :rlimit %d)(check-sat)(set-option :rlimit 0)"
#define LINEAR_STEPS 2000000
#define NONLINEAR_STEPS 50000

/* After so many queries without an answer, a problem is given up. */
#define MAX_DOUBTS 24

static struct
{
	int scope; /* numbers the outer scope; a term's "sent" is the scope that has it */
	bool scope_is_stale;
	bool query_is_open;
	int doubts;
	SmtTerm *definitions; /* of all that the scope has */
} dialogue;

void
smt_begin_problem(void)
{
	smt_begin();
	smt_forget();
	dialogue.doubts = 0;
}

void
smt_forget(void)
{
	dialogue.scope++;
	dialogue.scope_is_stale = true;
	dialogue.definitions = smt_bool(true);
}

int
smt_doubts(void)
{
	return dialogue.doubts;
}

static void
enter_outer_scope(StringInfo out)
{
	if (!ant_process_running())
	{
		smt_forget();
		appendStringInfoString(out, PREAMBLE);
	}
	else
		appendStringInfo(out, "%s%s", dialogue.query_is_open ? "(pop)" : "",
						 dialogue.scope_is_stale ? "(pop)(push)" : "");
	dialogue.scope_is_stale = false;
	dialogue.query_is_open = true;
}

static bool
is_news(SmtTerm *term)
{
	bool news = term->sent != dialogue.scope;

	term->sent = dialogue.scope;
	return news;
}

static void
assert_formula(StringInfo out, SmtTerm *formula)
{
	appendStringInfoString(out, "(assert ");
	smt_print(out, formula);
	appendStringInfoString(out, ")\n");
}

/* Sends the declarations and axioms that these terms need, and that those need. */
static void
introduce(StringInfo out, List *roots)
{
	SmtTerm *all = smt_bool(true);

	while (roots != NIL)
	{
		List *parts = smt_parts(roots);

		roots = NIL;
		foreach_ptr(SmtTerm, part, parts)
		{
			if (part->function != NULL && is_news(part->function))
				appendStringInfoString(out, part->function->declaration);
			if (part->definition != NULL && is_news(part->definition))
				dialogue.definitions = smt_and(dialogue.definitions, part->definition);
			foreach_ptr(SmtTerm, axiom, part->axioms)
				if (is_news(axiom))
				{
					roots = lappend(roots, axiom);
					all = smt_and(all, axiom);
				}
		}
		list_free(parts);
	}
	if (!smt_is(all, true))
		assert_formula(out, all);
}

/* After a reply that makes no sense, nothing that this process says can be trusted. */
static SmtAnswer
give_up(const char *reply)
{
	elog(LOG, "ant gave up on the solver: %s", reply ? reply : "it ran out of time or memory");
	ant_process_stop();
	dialogue.doubts = MAX_DOUBTS;
	return SMT_UNKNOWN;
}

static SmtAnswer
fetch_values(List *wanted, List **values)
{
	StringInfoData out;
	char *reply;

	initStringInfo(&out);
	foreach_ptr(SmtTerm, term, wanted)
	{
		appendStringInfoString(&out, "(eval ");
		smt_print(&out, term);
		appendStringInfoString(&out, " :completion true)(echo \";\")");
	}
	reply = ant_process_talk(out.data);
	if (reply == NULL || strstr(reply, "(error") != NULL)
		return give_up(reply);

	*values = NIL;
	for (char *end; (end = strstr(reply, "\n;\n")) != NULL; reply = end + strlen("\n;\n"))
		*values = lappend(*values, pnstrdup(reply, end - reply));
	return list_length(*values) == list_length(wanted) ? SMT_POSSIBLE : give_up(reply);
}

SmtAnswer
smt_check(SmtTerm *formula, SmtPrecision precision, List *wanted, List **values)
{
	StringInfoData out;
	const char *reply;
	SmtTerm *definitions;

	if (smt_overgrown())
		dialogue.doubts = MAX_DOUBTS;
	else if (smt_is(formula, false))
		return SMT_IMPOSSIBLE;
	if (dialogue.doubts >= MAX_DOUBTS)
		return SMT_UNKNOWN;
	if (smt_is(formula, true) && wanted == NIL)
		return SMT_POSSIBLE;

	initStringInfo(&out);
	enter_outer_scope(&out);
	introduce(&out, lappend(list_copy(wanted), formula));
	appendStringInfoString(&out, "(push)");
	definitions = precision == SMT_EXACTLY ? dialogue.definitions : smt_bool(true);
	assert_formula(&out, smt_and(formula, definitions));
	appendStringInfo(&out, CHECK, smt_is(definitions, true) ? LINEAR_STEPS : NONLINEAR_STEPS);
	reply = ant_process_talk(out.data);
	pfree(out.data);

	if (reply != NULL && strcmp(reply, "unsat\n") == 0)
		return SMT_IMPOSSIBLE;
	if (reply != NULL && strcmp(reply, "sat\n") == 0)
		return wanted != NIL ? fetch_values(wanted, values) : SMT_POSSIBLE;
	if (reply == NULL || strcmp(reply, "unknown\n") != 0)
		return give_up(reply);
	dialogue.doubts++;
	return SMT_UNKNOWN;
}

bool
smt_refutes(SmtTerm *formula)
{
	SmtAnswer answer = smt_check(formula, SMT_ROUGHLY, NIL, NULL);

	if (answer == SMT_POSSIBLE && !smt_is(dialogue.definitions, true))
		answer = smt_check(formula, SMT_EXACTLY, NIL, NULL);
	return answer == SMT_IMPOSSIBLE;
}
