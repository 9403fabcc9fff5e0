/*
 * condition.h
 *		Conditions on the arguments of one call or two.
 *
 * There is no NOT: a condition only grows truer as its atoms do.  So an atom whose
 * value isn't known can be taken for false.
 */
#ifndef ANT_CONDITION_H
#define ANT_CONDITION_H

#include "effect/effect.h"

/* The two calls of a pair. */
typedef enum AntSide
{
	ANT_CALL,
	ANT_AHEAD_OF
} AntSide;

#define ANT_SIDES 2
#define ant_other_side(side) ((side) == ANT_CALL ? ANT_AHEAD_OF : ANT_CALL)

/* These numbers are stored. */
typedef enum AntTest
{
	ANT_TEST_NULL,
	ANT_TEST_NOT_NULL,
	ANT_TEST_EQUAL,
	ANT_TEST_UNEQUAL,
	ANT_TEST_AT_LEAST,
	ANT_TEST_AT_MOST,
	ANT_TEST_ABOVE,
	ANT_TEST_BELOW,
	ANT_TEST_SCALE /* has no more digits after the point than this */
} AntTest;

/* A test of one argument.  Of an array, every element must pass. */
typedef struct AntAtom
{
	int argument;
	AntTest test;
	const char *constant; /* as the type prints it; empty for a test of NULL */
} AntAtom;

typedef enum AntConditionKind
{
	ANT_CONDITION_AND, /* with no parts, true */
	ANT_CONDITION_OR,  /* with no parts, false */
	ANT_CONDITION_ATOM,
	ANT_CONDITION_DIFFER /* an argument of each call: not NULL, and no value in common */
} AntConditionKind;

typedef struct AntCondition
{
	AntConditionKind kind;
	List *parts;
	AntSide side;
	AntAtom atom;
	int arguments[ANT_SIDES];
} AntCondition;

extern AntCondition *ant_condition_constant(bool value);
extern AntCondition *ant_condition_atom(AntSide side, AntAtom atom);
extern AntCondition *ant_condition_differ(int call_argument, int ahead_of_argument);

/* Joins with AND or OR, and drops what that makes redundant. */
extern AntCondition *ant_condition_join(AntConditionKind kind, const AntCondition *a,
										const AntCondition *b);
#define ant_condition_and(a, b) ant_condition_join(ANT_CONDITION_AND, a, b)
#define ant_condition_or(a, b) ant_condition_join(ANT_CONDITION_OR, a, b)

/* The same condition with the two calls in each other's place. */
extern AntCondition *ant_condition_swap(const AntCondition *condition);

extern bool ant_condition_is(const AntCondition *condition, bool value);
extern bool ant_atoms_equal(const AntAtom *a, const AntAtom *b);

/* As SQL.  With no ahead_of, arguments go by their bare names. */
extern char *ant_print_condition(const AntCondition *condition, const AntProcedure *call,
								 const AntProcedure *ahead_of);

#endif /* ANT_CONDITION_H */
