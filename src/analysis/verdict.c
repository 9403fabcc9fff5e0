/*
 * verdict.c
 *		Verdicts as text.
 *
 * The text is a row of numbers and counted strings, each followed by a space, and
 * the first is the format's version.  Conditions are written in prefix order.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "analysis/verdict.h"
#include "catalog/compat.h"

#define VERDICT_FORMAT 1

AntVerdict *
ant_worst_verdict(const char *obstacle)
{
	AntVerdict *verdict = palloc0(sizeof(AntVerdict));

	verdict->permissible = verdict->local = ant_condition_constant(false);
	verdict->obstacle = obstacle;
	return verdict;
}

AntPairVerdict *
ant_uniform_pair_verdict(bool independent)
{
	AntPairVerdict *verdict = palloc(sizeof(AntPairVerdict));
	AntCondition *condition = ant_condition_constant(independent);

	*verdict = (AntPairVerdict){condition, condition, condition, independent};
	return verdict;
}

AntPairVerdict *
ant_swap_pair_verdict(const AntPairVerdict *verdict)
{
	AntPairVerdict *swapped = palloc(sizeof(AntPairVerdict));

	swapped->commute = ant_condition_swap(verdict->commute);
	swapped->independent = ant_condition_swap(verdict->independent);
	swapped->interleave = ant_condition_swap(verdict->interleave);
	swapped->both_local = verdict->both_local;
	return swapped;
}

static void
write_number(StringInfo out, int number)
{
	appendStringInfo(out, "%d ", number);
}

static void
write_string(StringInfo out, const char *string)
{
	appendStringInfo(out, "%zu %s ", strlen(string), string);
}

static void
write_condition(StringInfo out, const AntCondition *condition)
{
	write_number(out, condition->kind);
	switch (condition->kind)
	{
		case ANT_CONDITION_AND:
		case ANT_CONDITION_OR:
			write_number(out, list_length(condition->parts));
			foreach_ptr(const AntCondition, part, condition->parts)
				write_condition(out, part);
			break;
		case ANT_CONDITION_ATOM:
			write_number(out, condition->side);
			write_number(out, condition->atom.argument);
			write_number(out, condition->atom.test);
			write_string(out, condition->atom.constant);
			break;
		case ANT_CONDITION_DIFFER:
			write_number(out, condition->arguments[ANT_CALL]);
			write_number(out, condition->arguments[ANT_AHEAD_OF]);
			break;
	}
}

char *
ant_write_verdict(const AntVerdict *verdict)
{
	StringInfo out = makeStringInfo();

	write_number(out, VERDICT_FORMAT);
	write_condition(out, verdict->permissible);
	write_condition(out, verdict->local);
	write_string(out, verdict->obstacle);
	write_number(out, verdict->accumulates);
	write_number(out, bms_num_members(verdict->fresh));
	foreach_member(place, verdict->fresh)
		write_number(out, place);
	return out->data;
}

char *
ant_write_pair_verdict(const AntPairVerdict *verdict)
{
	StringInfo out = makeStringInfo();

	write_number(out, VERDICT_FORMAT);
	write_condition(out, verdict->commute);
	write_condition(out, verdict->independent);
	write_condition(out, verdict->interleave);
	write_number(out, verdict->both_local);
	return out->data;
}

static void
require_well_formed(bool holds)
{
	if (!holds)
		ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
				errmsg("a stored verdict is damaged or of an unknown format"),
				errhint("Empty the table ant_verdicts, and the functions are analysed again."));
}

static int
read_number(const char **cursor, int max)
{
	char *end;
	long number = strtol(*cursor, &end, 10);

	require_well_formed(end != *cursor && *end == ' ' && number >= 0 && number <= max);
	*cursor = end + 1;
	return (int) number;
}

static char *
read_string(const char **cursor)
{
	size_t length = read_number(cursor, PG_INT32_MAX);
	const char *start = *cursor;

	require_well_formed(strnlen(start, length + 1) > length);
	*cursor += length + 1;
	return pnstrdup(start, length);
}

static AntCondition *
read_condition(const char **cursor)
{
	AntCondition *condition = palloc0(sizeof(AntCondition));

	check_stack_depth();
	condition->kind = read_number(cursor, ANT_CONDITION_DIFFER);
	switch (condition->kind)
	{
		case ANT_CONDITION_AND:
		case ANT_CONDITION_OR:
			for (int parts = read_number(cursor, PG_INT32_MAX); parts > 0; parts--)
				condition->parts = lappend(condition->parts, read_condition(cursor));
			break;
		case ANT_CONDITION_ATOM:
			condition->side = read_number(cursor, ANT_AHEAD_OF);
			condition->atom.argument = read_number(cursor, FUNC_MAX_ARGS - 1);
			condition->atom.test = read_number(cursor, ANT_TEST_SCALE);
			condition->atom.constant = read_string(cursor);
			break;
		case ANT_CONDITION_DIFFER:
			condition->arguments[ANT_CALL] = read_number(cursor, FUNC_MAX_ARGS - 1);
			condition->arguments[ANT_AHEAD_OF] = read_number(cursor, FUNC_MAX_ARGS - 1);
			break;
	}
	return condition;
}

AntVerdict *
ant_read_verdict(const char *text)
{
	AntVerdict *verdict = palloc0(sizeof(AntVerdict));

	require_well_formed(read_number(&text, PG_INT32_MAX) == VERDICT_FORMAT);
	verdict->permissible = read_condition(&text);
	verdict->local = read_condition(&text);
	verdict->obstacle = read_string(&text);
	verdict->accumulates = read_number(&text, true);
	for (int members = read_number(&text, PG_INT32_MAX); members > 0; members--)
		verdict->fresh = bms_add_member(verdict->fresh, read_number(&text, PG_INT16_MAX));
	return verdict;
}

AntPairVerdict *
ant_read_pair_verdict(const char *text)
{
	AntPairVerdict *verdict = palloc(sizeof(AntPairVerdict));

	require_well_formed(read_number(&text, PG_INT32_MAX) == VERDICT_FORMAT);
	verdict->commute = read_condition(&text);
	verdict->independent = read_condition(&text);
	verdict->interleave = read_condition(&text);
	verdict->both_local = read_number(&text, true);
	return verdict;
}
