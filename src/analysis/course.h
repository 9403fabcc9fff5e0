/*
 * course.h
 *		Comparing the traces of two runs of one call.
 *
 * Sets of SymTraceKind are given as their bits.
 */
#ifndef ANT_COURSE_H
#define ANT_COURSE_H

#include "analysis/run.h"

/* Can the term have a part in a trace of these kinds, in this turn or a later one? */
extern bool sym_influences(SmtTerm *term, const SymRun *run, int kinds);

/*
 * The runs differ in a trace of these kinds, or in a variable that a loop carries toward one.
 * Of the traces in focus, only those of the kinds in_focus are compared.
 */
extern SmtTerm *sym_courses_differ(const SymRun *a, const SymRun *b, int kinds, int in_focus);

#endif /* ANT_COURSE_H */
