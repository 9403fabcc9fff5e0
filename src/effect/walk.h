/*
 * walk.h
 *		Visiting the effects of a list, and the variables of an effect.
 */
#ifndef ANT_WALK_H
#define ANT_WALK_H

#include "effect/effect.h"

/* Visits each effect before those in its branches, until the visitor returns true. */
extern bool ant_any_effect(List *effects, bool (*visit)(AntEffect *, void *), void *context);

/* These add to a set of variables, and don't look into an effect's branches. */
extern Bitmapset *ant_add_expression_variables(Bitmapset *set, Node *expression);
extern Bitmapset *ant_add_used_variables(Bitmapset *set, const AntEffect *effect);
extern Bitmapset *ant_add_assigned_variables(Bitmapset *set, const AntEffect *effect);

#endif /* ANT_WALK_H */
