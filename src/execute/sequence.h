/*
 * sequence.h
 *		Keeping the nodes' copies of a sequence from giving the same value.
 */
#ifndef ANT_SEQUENCE_H
#define ANT_SEQUENCE_H

/* Does a replicated table or a plant function draw from it? */
extern bool ant_is_shared_sequence(Oid sequence);

/* Given a value just drawn, draws on until one is in the lane. */
extern int64 ant_draw_into_lane(Oid sequence, int64 value, int lane, int nlanes);

/* The last value that the sequence gave, unless it has given none.  No rights are needed. */
extern NullableDatum ant_sequence_position(Oid sequence);
extern void ant_set_sequence_position(Oid sequence, int64 value);

/* Moves a sequence past a value that it gave on another node. */
extern void ant_follow_sequence(Oid sequence, int64 value);

#endif /* ANT_SEQUENCE_H */
