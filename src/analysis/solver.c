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

/* Limits count steps, not time, so that verdicts repeat.  Left on, z3's would count them all. */
#define CHECK "(set-option :rlimit %d)(check-sat)(set-option :rlimit 0)(get-info :rlimit)"
#define STEPS_REPLY "\n(:rlimit "
#define EXACT_STEPS 50000
#define ROUGH_STEPS 1500000
#define PROBLEM_STEPS 3000000

static struct
{
	int scope; /* numbers the outer scope; a term's "sent" is the scope that has it */
	bool scope_is_stale;
	bool query_is_open;
	bool doubted;
	int64 steps_left;
	int64 steps_taken;	  /* by the process */
	SmtTerm *definitions; /* of all that the scope has */
} dialogue;

void
smt_begin_problem(void)
{
	smt_begin();
	smt_forget();
	dialogue.doubted = false;
	dialogue.steps_left = PROBLEM_STEPS;
}

void
smt_forget(void)
{
	dialogue.scope++;
	dialogue.scope_is_stale = true;
	dialogue.definitions = smt_bool(true);
}

bool
smt_doubted(void)
{
	return dialogue.doubted;
}

bool
smt_is_tired(void)
{
	return dialogue.steps_left < PROBLEM_STEPS * 3 / 4;
}

static void
enter_outer_scope(StringInfo out)
{
	if (!ant_process_running())
	{
		smt_forget();
		appendStringInfoString(out, PREAMBLE);
		dialogue.steps_taken = 0;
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
	dialogue.steps_left = 0;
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

static SmtAnswer
read_answer(char *reply)
{
	char *count = reply ? strstr(reply, STEPS_REPLY) : NULL;
	int64 taken;

	if (count == NULL || strstr(reply, "(error") != NULL)
		return give_up(reply);
	taken = strtoi64(count + strlen(STEPS_REPLY), NULL, 10);
	dialogue.steps_left -= taken - dialogue.steps_taken;
	dialogue.steps_taken = taken;
	*count = '\0';
	if (strcmp(reply, "unsat") == 0)
		return SMT_IMPOSSIBLE;
	if (strcmp(reply, "sat") == 0)
		return SMT_POSSIBLE;
	return strcmp(reply, "unknown") == 0 ? SMT_UNKNOWN : give_up(reply);
}

static SmtAnswer
ask(SmtTerm *formula, SmtPrecision precision, List *wanted)
{
	StringInfoData out;
	SmtTerm *definitions;
	SmtAnswer answer;

	initStringInfo(&out);
	enter_outer_scope(&out);
	introduce(&out, lappend(list_copy(wanted), formula));
	appendStringInfoString(&out, "(push)");
	definitions = precision == SMT_EXACTLY ? dialogue.definitions : smt_bool(true);
	assert_formula(&out, smt_and(formula, definitions));
	appendStringInfo(
		&out, CHECK,
		(int) Min(dialogue.steps_left, smt_is(definitions, true) ? ROUGH_STEPS : EXACT_STEPS));
	answer = read_answer(ant_process_talk(out.data));
	pfree(out.data);
	return answer;
}

SmtAnswer
smt_check(SmtTerm *formula, SmtPrecision precision, List *wanted, List **values)
{
	SmtAnswer answer = SMT_UNKNOWN;

	if (formula->is_literal && wanted == NIL && !smt_overgrown())
		return formula->value ? SMT_POSSIBLE : SMT_IMPOSSIBLE;
	if (dialogue.steps_left > 0 && !smt_overgrown())
		answer = ask(formula, precision, wanted);
	if (answer == SMT_POSSIBLE && wanted != NIL)
		answer = fetch_values(wanted, values);
	dialogue.doubted |= answer == SMT_UNKNOWN && precision == SMT_ROUGHLY;
	return answer;
}

bool
smt_refutes(SmtTerm *formula)
{
	SmtAnswer answer = smt_check(formula, SMT_ROUGHLY, NIL, NULL);

	if (answer == SMT_POSSIBLE && !smt_is(dialogue.definitions, true))
		answer = smt_check(formula, SMT_EXACTLY, NIL, NULL);
	return answer == SMT_IMPOSSIBLE;
}
