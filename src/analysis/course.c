/*
 * course.c
 *		Comparing the traces of two runs of one call.
 */
#include "postgres.h"

#include "analysis/course.h"
#include "catalog/compat.h"

static List *
add_trace_terms(List *terms, const SymTrace *trace)
{
	terms = lappend(terms, trace->guard);
	return trace->value ? sym_add_terms(terms, trace->value) : terms;
}

/* The unknowns that stand for a value. */
static List *
unknowns_of(const SymValue *value)
{
	List *unknowns = NIL;

	foreach_ptr(SmtTerm, part, smt_parts(sym_add_terms(NIL, value)))
		if (part->function != NULL)
			unknowns = lappend(unknowns, part);
	return unknowns;
}

static Bitmapset *
add_ids(Bitmapset *ids, const List *terms)
{
	foreach_ptr(const SmtTerm, term, terms)
		ids = bms_add_member(ids, term->id);
	return ids;
}

/* The places of the traces that matter to these kinds.  *ids gets all their parts. */
static Bitmapset *
relevant_traces(const SymRun *run, int kinds, Bitmapset **ids)
{
	Bitmapset *relevant = NULL;
	List *added;

	*ids = NULL;
	do
	{
		added = NIL;
		for (int i = 0; i < list_length(run->traces); i++)
		{
			const SymTrace *trace = list_nth(run->traces, i);

			if (bms_is_member(i, relevant) ||
				!(trace->kind == SYM_CARRY
					  ? bms_overlap(*ids, add_ids(NULL, unknowns_of(trace->becomes)))
					  : (trace->kind & kinds) != 0))
				continue;
			relevant = bms_add_member(relevant, i);
			added = add_trace_terms(added, trace);
		}
		*ids = add_ids(*ids, smt_parts(added));
	} while (added != NIL);
	return relevant;
}

bool
sym_influences(SmtTerm *term, const SymRun *run, int kinds)
{
	Bitmapset *ids;

	(void) relevant_traces(run, kinds, &ids);
	return bms_is_member(term->id, ids);
}

SmtTerm *
sym_courses_differ(const SymRun *a, const SymRun *b, int kinds, int in_focus)
{
	SmtTerm *differ = smt_bool(false);
	Bitmapset *ids;
	Bitmapset *relevant =
		bms_join(relevant_traces(a, kinds, &ids), relevant_traces(b, kinds, &ids));

	foreach_member(i, relevant)
	{
		const SymTrace *in_a = list_nth(a->traces, i);
		const SymTrace *in_b = list_nth(b->traces, i);

		if (in_a->segment == a->focus && (in_a->kind & (in_focus | SYM_CARRY)) == 0)
			continue;
		differ = smt_or(differ, smt_unequal(in_a->guard, in_b->guard));
		if (in_a->value != NULL)
			differ =
				smt_or(differ, smt_and(in_a->guard, smt_not(sym_same(in_a->value, in_b->value))));
	}
	return differ;
}
