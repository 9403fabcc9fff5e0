/*
 * interleave.c
 *		Calls that row locks alone make indivisible to each other.
 *
 * A statement that writes one row locks it, and then works from its latest version.  So a
 * call that has just one such statement happens at that instant, provided that the other
 * call can't change what it reads elsewhere.  Holding one row, it can't deadlock either.
 */
#include "postgres.h"

#include "analysis/interleave.h"
#include "catalog/compat.h"
#include "effect/walk.h"

typedef struct Shape
{
	const AntEffect *statement; /* the READ that its writes belong to, or a lone INSERT */
	List *inserted;				/* the OID of the table, if it may insert */
	List *reads;
} Shape;

/* Returns true at anything that a call of one writing statement can't have. */
static bool
note_effect(AntEffect *effect, void *context)
{
	Shape *shape = context;
	const AntEffect *statement = effect->subject ? effect->subject : effect;

	if (effect->kind == ANT_EFFECT_READ)
		shape->reads = lappend(shape->reads, effect);
	if (effect->kind == ANT_EFFECT_INSERT)
		shape->inserted = lappend_oid(shape->inserted, effect->relation->relid);
	if (effect->kind == ANT_EFFECT_READ || effect->relation == NULL)
		return effect->kind == ANT_EFFECT_LOOP || effect->regions != NIL;
	if (shape->statement != NULL && shape->statement != statement)
		return true;
	shape->statement = statement;
	return false;
}

/* Independence vouches for the strong columns of rows that the other doesn't insert. */
static bool
reads_are_steady(const Shape *shape, const Shape *other)
{
	foreach_ptr(const AntEffect, read, shape->reads)
	{
		if (read == shape->statement || read->purpose == ANT_READ_UNIQUE)
			continue;
		if (list_member_oid(other->inserted, read->relation->relid))
			return false;
		foreach_int(column, read->columns)
			if (read->relation->columns[column].weak)
				return false;
	}
	return true;
}

bool
ant_always_interleave(const AntProcedure *a, const AntProcedure *b)
{
	Shape of_a = {NULL};
	Shape of_b = {NULL};

	/* What only reads is never replayed. */
	if (!a->writes || !b->writes)
		return true;
	return !ant_any_effect(a->effects, note_effect, &of_a) &&
		   !ant_any_effect(b->effects, note_effect, &of_b) && reads_are_steady(&of_a, &of_b) &&
		   reads_are_steady(&of_b, &of_a);
}
