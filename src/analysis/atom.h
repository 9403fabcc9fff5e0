/*
 * atom.h
 *		Conditions as terms, and the atoms worth trying in them.
 */
#ifndef ANT_ATOM_H
#define ANT_ATOM_H

#include "analysis/evaluate.h"

/* Holds wherever the condition does.  The calls must have been run. */
extern SmtTerm *sym_condition(SymCall *const calls[ANT_SIDES], const AntCondition *condition);

/*
 * These return AntConditions, about those arguments that have a part in the formula.  Of
 * tests, the narrower come first.
 */
extern List *sym_differences(SymCall *const calls[ANT_SIDES], SmtTerm *formula);
extern List *sym_tests(const SymCall *call, SmtTerm *formula);

/* Is it a test that any ordinary value passes: of its scale, or that it isn't NULL? */
#define sym_is_formality(condition)                                                                \
	((condition)->atom.test == ANT_TEST_SCALE || (condition)->atom.test == ANT_TEST_NOT_NULL)

#endif /* ANT_ATOM_H */
