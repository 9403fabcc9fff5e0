/*
 * consistency.c
 *		The level of consistency that a procedure's calls get.
 */
#include "postgres.h"

#include "analysis/consistency.h"
#include "catalog/compat.h"
#include "effect/walk.h"

/* What a procedure does with one table. */
typedef struct Use
{
	Oid relid;
	bool looks;
	bool adds_or_removes;
	Bitmapset *reads;
	Bitmapset *writes;
} Use;

static bool
note_use(AntEffect *effect, void *context)
{
	Use *use = context;

	foreach_ptr(const AntRegion, region, effect->regions)
		if (region->relation->relid == use->relid)
		{
			use->looks = true;
			use->adds_or_removes |= region->inserts || region->deletes;
			use->reads = bms_add_members(use->reads, region->reads);
			use->writes = bms_add_members(use->writes, region->writes);
		}
	if (effect->relation == NULL || effect->relation->relid != use->relid)
		return false;
	use->looks |= effect->kind == ANT_EFFECT_READ &&
				  (effect->purpose == ANT_READ_LOOKUP || effect->purpose == ANT_READ_REFERENCE);
	use->adds_or_removes |= effect->kind == ANT_EFFECT_INSERT || effect->kind == ANT_EFFECT_DELETE;
	foreach_int(column, effect->columns)
		if (effect->kind == ANT_EFFECT_READ)
			use->reads = bms_add_member(use->reads, column);
		else if (effect->kind == ANT_EFFECT_UPDATE)
			use->writes = bms_add_member(use->writes, column);
	return false;
}

static Use
use_of(const AntEntry *entry, const AntRelation *relation)
{
	Use use = {relation->relid};

	if (entry->procedure != NULL)
		ant_any_effect(entry->procedure->effects, note_use, &use);
	return use;
}

/* Which rows exist is strong too, unless local calls add to them. */
static bool
reads_strong_fields(const AntTable *table, const AntEntry *entry)
{
	bool only_strong = entry->procedure->relations != NIL;

	foreach_ptr(const AntRelation, relation, entry->procedure->relations)
	{
		foreach_member(column, use_of(entry, relation).reads)
		{
			if (!relation->columns[column].weak &&
				!(relation->identity && list_member_int(relation->identity->columns, column)))
				return true;
			only_strong &= !relation->columns[column].weak;
		}
		for (int i = 0; i < table->nentries; i++)
			only_strong &= ant_condition_is(table->entries[i].local, false) ||
						   !use_of(&table->entries[i], relation).adds_or_removes;
	}
	return only_strong;
}

/* The columns that it writes itself don't count: a sum is the same whatever it is added to. */
static bool
depends_on_others(const AntTable *table, const AntEntry *entry)
{
	foreach_ptr(const AntRelation, relation, entry->procedure->relations)
	{
		Use own = use_of(entry, relation);
		const Bitmapset *needs = bms_difference(own.reads, own.writes);

		for (int i = 0; i < table->nentries; i++)
		{
			Use other = use_of(&table->entries[i], relation);

			if (i != entry->number &&
				(bms_overlap(needs, other.writes) || (own.looks && other.adds_or_removes)))
				return true;
		}
	}
	return false;
}

AntConsistency
ant_consistency(const AntTable *table, const AntEntry *entry)
{
	if (ant_condition_is(entry->local, false))
		return ANT_STRONG;
	if (!entry->procedure->writes)
		return reads_strong_fields(table, entry) ? ANT_STRONG : ANT_EVENTUAL;
	return depends_on_others(table, entry) ? ANT_CAUSAL : ANT_EVENTUAL;
}
