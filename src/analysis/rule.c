/*
 * rule.c
 *		Compiling conditions to run on facts.
 *
 * Facts have room for so many atoms and operands.  One that finds no room is false,
 * so the conditions that matter most are compiled first.
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "analysis/argument.h"
#include "analysis/rule.h"
#include "catalog/compat.h"

static AntProbedArgument
probed_argument(const AntEntry *entry, int number)
{
	const AntVariable *variable = list_nth(entry->procedure->variables, number);
	Oid element = get_element_type(variable->type);

	if (OidIsValid(element))
		return (AntProbedArgument){number, getBaseType(element), true};
	return (AntProbedArgument){number, variable->type, false};
}

static bool
find_atom_slot(const AntEntry *entry, const AntAtom *atom, uint8 *slot)
{
	AntProbe *probe = entry->probe;
	AntProbedArgument argument;

	for (*slot = 0; *slot < probe->natoms; (*slot)++)
		if (ant_atoms_equal(probe->atoms[*slot].atom, atom))
			return true;
	if (probe->natoms == ANT_MAX_ATOMS)
		return false;
	argument = probed_argument(entry, atom->argument);
	probe->atoms[probe->natoms++] =
		(AntProbedAtom){argument, atom, ant_atom_constant(atom, argument.type)};
	return true;
}

static bool
find_operand_slot(const AntEntry *entry, int number, uint8 *slot)
{
	AntProbe *probe = entry->probe;

	for (*slot = 0; *slot < probe->noperands; (*slot)++)
		if (probe->operands[*slot].number == number)
			return true;
	if (probe->noperands == ANT_MAX_OPERANDS)
		return false;
	probe->operands[probe->noperands++] = probed_argument(entry, number);
	return true;
}

static int
count_nodes(const AntCondition *condition)
{
	int count = 1;

	foreach_ptr(const AntCondition, part, condition->parts)
		count += count_nodes(part);
	return count;
}

static void
fill_rule(AntRule *rule, const AntCondition *condition, const AntEntry *call,
		  const AntEntry *ahead_of)
{
	bool fits = true;

	*rule = (AntRule){.kind = condition->kind, .size = 1, .side = condition->side};
	if (condition->kind == ANT_CONDITION_ATOM)
		fits = find_atom_slot(condition->side == ANT_CALL ? call : ahead_of, &condition->atom,
							  &rule->slots[0]);
	else if (condition->kind == ANT_CONDITION_DIFFER)
		fits = find_operand_slot(call, condition->arguments[0], &rule->slots[0]) &&
			   find_operand_slot(ahead_of, condition->arguments[1], &rule->slots[1]);
	if (!fits)
		rule->kind = ANT_CONDITION_OR;

	foreach_ptr(const AntCondition, part, condition->parts)
	{
		fill_rule(rule + rule->size, part, call, ahead_of);
		rule->size += rule[rule->size].size;
	}
}

static AntRule *
compile_rule(const AntCondition *condition, const AntEntry *call, const AntEntry *ahead_of)
{
	AntRule *rule = palloc(count_nodes(condition) * sizeof(AntRule));

	fill_rule(rule, condition, call, ahead_of);
	return rule;
}

/* Does the rule hold when all operands differ, though no atom is known? */
static bool
holds_by_keys(const AntRule *rule)
{
	bool all = rule->kind == ANT_CONDITION_AND;

	if (rule->kind == ANT_CONDITION_ATOM || rule->kind == ANT_CONDITION_DIFFER)
		return rule->kind == ANT_CONDITION_DIFFER;
	for (const AntRule *part = rule + 1; part < rule + rule->size; part += part->size)
		if (holds_by_keys(part) != all)
			return !all;
	return all;
}

static void
compile_for_queue(AntPair *pair, const AntEntry *a, const AntEntry *b)
{
	pair->independent = compile_rule(pair->verdict->independent, a, b);
	pair->interleave = compile_rule(pair->verdict->interleave, a, b);
	pair->keyed = holds_by_keys(pair->independent) && holds_by_keys(pair->interleave);
}

static void
compile_for_users(AntPair *pair, const AntEntry *a, const AntEntry *b)
{
	a->probe->commute[b->number] = compile_rule(pair->verdict->commute, a, b);
}

static void
for_each_pair(AntTable *table, void (*compile)(AntPair *, const AntEntry *, const AntEntry *))
{
	for (int a = 0; a < table->nentries; a++)
		for (int b = a; b < table->nentries; b++)
			if (ant_table_pair(table, a, b) != NULL)
				compile(ant_table_pair(table, a, b), &table->entries[a], &table->entries[b]);
}

void
ant_compile_rules(AntTable *table)
{
	for (int i = 0; i < table->nentries; i++)
	{
		AntEntry *entry = &table->entries[i];

		entry->probe = palloc0(sizeof(AntProbe));
		entry->probe->commute = palloc0(table->nentries * sizeof(AntRule *));
		entry->probe->local = compile_rule(entry->local, entry, entry);
		entry->probe->permissible = compile_rule(entry->verdict->permissible, entry, entry);
	}
	for_each_pair(table, compile_for_queue);
	for_each_pair(table, compile_for_users);
}
