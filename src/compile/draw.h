/*
 * draw.h
 *		Expressions whose value is drawn at the origin and shipped with the call.
 */
#ifndef ANT_DRAW_H
#define ANT_DRAW_H

#include "effect/effect.h"

/*
 * Is this very node a draw, and if so of what kind?  A draw is a FuncExpr whose
 * arguments are all constants, a SQLValueFunction or a NextValueExpr.
 */
extern bool ant_is_draw(const Node *node, AntDrawKind *kind);

/* Does it tell the current role or schema?  A replay has those too, in each function it enters. */
extern bool ant_draw_follows_function(const Node *draw);

/* Is there a draw in it that goes on the tape? */
extern bool ant_contains_draw(Node *expression);

/* Names the source of a draw, free of OIDs; equal sources have equal labels. */
extern char *ant_draw_label(const Node *draw);

/* Like contain_volatile_functions(), but blind to draws that are constant in a call. */
extern bool ant_is_volatile(Node *node);

#endif /* ANT_DRAW_H */
