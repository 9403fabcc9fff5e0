/*
 * rule.h
 *		Conditions compiled to run on facts.
 */
#ifndef ANT_RULE_H
#define ANT_RULE_H

#include "analysis/decide.h"

#define ANT_MAX_ATOMS 64

/* A condition's nodes in prefix order. */
typedef struct AntRule
{
	AntConditionKind kind;
	int size;				/* this node and those under it */
	uint8 side;				/* ATOM */
	uint8 slots[ANT_SIDES]; /* ATOM: its bit; DIFFER: each call's operand */
} AntRule;

typedef struct AntProbedArgument
{
	int number;
	Oid type; /* of an array, its elements' */
	bool is_array;
} AntProbedArgument;

typedef struct AntProbedAtom
{
	AntProbedArgument argument;
	const AntAtom *atom;
	Datum constant;
} AntProbedAtom;

/* All that the table's conditions ask about one procedure's calls. */
typedef struct AntProbe
{
	int natoms;
	AntProbedAtom atoms[ANT_MAX_ATOMS];
	int noperands;
	AntProbedArgument operands[ANT_MAX_OPERANDS];
	AntRule *local;
	AntRule *permissible;
	AntRule **commute; /* by the other entry's number, where that is no lower */
} AntProbe;

/* Gives each entry its probe, and each pair its rules. */
extern void ant_compile_rules(AntTable *table);

#endif /* ANT_RULE_H */
