/*
 * decide.c
 *		Asking the table about concrete calls.
 */
#include "postgres.h"

#include "utils/array.h"
#include "utils/lsyscache.h"

#include "analysis/argument.h"
#include "analysis/rule.h"

#define is_known(facts, operand) (((facts)->known & (1 << (operand))) != 0)

static bool
has_value(const AntFacts *facts, int operand, uint64 value)
{
	for (int i = facts->start[operand]; i < facts->start[operand + 1]; i++)
		if (facts->values[i] == value)
			return true;
	return false;
}

static bool
differ(const AntFacts *a, int a_operand, const AntFacts *b, int b_operand)
{
	if (!is_known(a, a_operand) || !is_known(b, b_operand))
		return false;
	for (int i = a->start[a_operand]; i < a->start[a_operand + 1]; i++)
		if (has_value(b, b_operand, a->values[i]))
			return false;
	return true;
}

static bool
holds(const AntRule *rule, const AntFacts *call, const AntFacts *ahead_of)
{
	bool all = rule->kind == ANT_CONDITION_AND;

	if (rule->kind == ANT_CONDITION_DIFFER)
		return differ(call, rule->slots[ANT_CALL], ahead_of, rule->slots[ANT_AHEAD_OF]);
	if (rule->kind == ANT_CONDITION_ATOM)
		return ((rule->side == ANT_CALL ? call : ahead_of)->atoms >> rule->slots[0]) & 1;
	for (const AntRule *part = rule + 1; part < rule + rule->size; part += part->size)
		if (holds(part, call, ahead_of) != all)
			return !all;
	return all;
}

/* Two calls of one procedure fit a pair's rule either way round. */
static bool
pair_holds(const AntRule *rule, const AntFacts *a, const AntFacts *b)
{
	return (a->subject <= b->subject && holds(rule, a, b)) ||
		   (b->subject <= a->subject && holds(rule, b, a));
}

/* The argument, or its elements.  Returns how many, or -1 if any is NULL. */
static int
values_of(const AntProbedArgument *argument, const NullableDatum *args, const Datum **values)
{
	const NullableDatum *arg = &args[argument->number];
	ArrayType *array;
	Datum *elements;
	int count;
	int16 length;
	bool by_value;
	char align;

	*values = &arg->value;
	if (arg->isnull || !argument->is_array)
		return arg->isnull ? -1 : 1;

	array = DatumGetArrayTypeP(arg->value);
	if (array_contains_nulls(array))
		return -1;
	get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &align);
	deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, align, &elements, NULL, &count);
	*values = elements;
	return count;
}

static bool
atom_holds(const AntProbedAtom *probed, const NullableDatum *args)
{
	const Datum *values;
	int count = values_of(&probed->argument, args, &values);

	if (probed->atom->test == ANT_TEST_NULL)
		return args[probed->argument.number].isnull;
	for (int i = 0; i < count; i++)
		if (!ant_passes(probed->atom->test, probed->constant, probed->argument.type, values[i]))
			return false;
	return count >= 0;
}

/* Operands are filled in turn.  One that outgrows the room becomes unknown. */
static void
open_operand(AntFacts *facts, int operand, bool known)
{
	facts->start[operand + 1] = facts->start[operand];
	facts->known |= (int) known << operand;
}

static void
add_value(AntFacts *facts, int operand, uint64 value)
{
	if (!is_known(facts, operand) || has_value(facts, operand, value))
		return;
	if (facts->start[operand + 1] < ANT_MAX_FACT_VALUES)
		facts->values[facts->start[operand + 1]++] = value;
	else
	{
		facts->known &= ~(1 << operand);
		facts->start[operand + 1] = facts->start[operand];
	}
}

void
ant_facts_of_call(const AntTable *table, const AntEntry *entry, const NullableDatum *args,
				  AntFacts *facts)
{
	const AntProbe *probe = entry->probe;

	*facts = (AntFacts){.kind = ANT_FACTS_CALL, .subject = entry->number};
	for (int i = 0; i < probe->natoms; i++)
		facts->atoms |= (uint64) atom_holds(&probe->atoms[i], args) << i;
	for (int i = 0; i < ANT_MAX_OPERANDS; i++)
	{
		const Datum *values = NULL;
		int count = i < probe->noperands ? values_of(&probe->operands[i], args, &values) : -1;

		open_operand(facts, i, count >= 0);
		for (int j = 0; j < count && is_known(facts, i); j++)
			add_value(facts, i, ant_fingerprint(probe->operands[i].type, values[j]));
	}
	facts->local = holds(probe->local, facts, facts);
}

void
ant_facts_of_relation(const AntTable *table, Oid relid, AntFacts *facts)
{
	int group = ant_table_group(table, relid);

	if (group < 0)
		ant_facts_of_everything(facts);
	else
		*facts = (AntFacts){.kind = ANT_FACTS_RELATION, .subject = group};
}

void
ant_facts_of_everything(AntFacts *facts)
{
	*facts = (AntFacts){.kind = ANT_FACTS_EVERYTHING};
}

void
ant_facts_widen(AntFacts *facts, const AntFacts *other)
{
	const AntFacts old = *facts;

	if (old.kind != other->kind || old.subject != other->subject)
	{
		ant_facts_of_everything(facts);
		return;
	}
	facts->atoms &= other->atoms;
	facts->local &= other->local;
	facts->known = 0;
	for (int i = 0; i < ANT_MAX_OPERANDS; i++)
	{
		open_operand(facts, i, is_known(&old, i) && is_known(other, i));
		for (int j = old.start[i]; j < old.start[i + 1]; j++)
			add_value(facts, i, old.values[j]);
		for (int j = other->start[i]; j < other->start[i + 1]; j++)
			add_value(facts, i, other->values[j]);
	}
}

void
ant_facts_forget(AntFacts *facts)
{
	*facts = (AntFacts){.kind = facts->kind, .subject = facts->subject};
}

bool
ant_facts_cover(const AntFacts *wide, const AntFacts *narrow)
{
	if (wide->kind == ANT_FACTS_EVERYTHING)
		return true;
	if (wide->kind != narrow->kind || wide->subject != narrow->subject ||
		(wide->atoms & ~narrow->atoms) != 0 || (wide->known & ~narrow->known) != 0 ||
		(wide->local && !narrow->local))
		return false;
	for (int i = 0; i < ANT_MAX_OPERANDS; i++)
		for (int j = narrow->start[i]; is_known(wide, i) && j < narrow->start[i + 1]; j++)
			if (!has_value(wide, i, narrow->values[j]))
				return false;
	return true;
}

/* Facts from another table may name an entry that this one lacks. */
static inline bool
is_call(const AntTable *table, const AntFacts *facts)
{
	return facts->kind == ANT_FACTS_CALL && facts->subject >= 0 && facts->subject < table->nentries;
}

/* For facts of which one at least is not a call's. */
static bool
on_different_tables(const AntTable *table, const AntFacts *a, const AntFacts *b)
{
	const AntFacts *plain = a->kind == ANT_FACTS_RELATION ? a : b;
	const AntFacts *other = plain == a ? b : a;

	if (plain->kind != ANT_FACTS_RELATION || plain->subject < 0)
		return false;
	if (other->kind == ANT_FACTS_RELATION)
		return plain->subject != other->subject;
	return is_call(table, other) &&
		   !bms_is_member(plain->subject, table->entries[other->subject].groups);
}

bool
ant_independent(const AntTable *table, const AntFacts *a, const AntFacts *b)
{
	const AntPair *pair;

	if (!is_call(table, a) || !is_call(table, b))
		return on_different_tables(table, a, b);
	if (a->local && b->local)
		return true;
	pair = ant_table_pair(table, a->subject, b->subject);
	return pair == NULL || pair_holds(pair->independent, a, b);
}

bool
ant_commute(const AntTable *table, const AntFacts *a, const AntFacts *b)
{
	const AntProbe *lower = table->entries[Min(a->subject, b->subject)].probe;

	return ant_independent(table, a, b) ||
		   pair_holds(lower->commute[Max(a->subject, b->subject)], a, b);
}

bool
ant_anticipates(const AntTable *table, const AntFacts *call, const AntFacts *ahead_of)
{
	return ant_independent(table, call, ahead_of) &&
		   holds(table->entries[call->subject].probe->permissible, call, call);
}

/* NULL unless both are calls, of procedures that may meet. */
static inline const AntPair *
pair_of(const AntTable *table, const AntFacts *a, const AntFacts *b)
{
	if (!is_call(table, a) || !is_call(table, b))
		return NULL;
	return ant_table_pair(table, a->subject, b->subject);
}

bool
ant_may_reorder(const AntTable *table, const AntFacts *a, const AntFacts *b)
{
	const AntPair *pair = pair_of(table, a, b);

	return (pair == NULL || !pair->feeds) && ant_independent(table, a, b);
}

bool
ant_may_interleave(const AntTable *table, const AntFacts *a, const AntFacts *b)
{
	const AntPair *pair = pair_of(table, a, b);

	return pair != NULL ? pair_holds(pair->interleave, a, b) : ant_independent(table, a, b);
}

bool
ant_keyed(const AntTable *table, int32 a, int32 b)
{
	if (Min(a, b) < 0 || Max(a, b) >= table->nentries)
		return false;
	return ant_table_pair(table, a, b) == NULL || ant_table_pair(table, a, b)->keyed;
}

bool
ant_facts_complete(const AntTable *table, const AntFacts *facts)
{
	return is_call(table, facts) &&
		   facts->known == (1 << table->entries[facts->subject].probe->noperands) - 1;
}
