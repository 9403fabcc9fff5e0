/*
 * footprint.h
 *		What must be alike on all nodes for a call to have one outcome.
 */
#ifndef ANT_FOOTPRINT_H
#define ANT_FOOTPRINT_H

/* A hash that is good for telling whether DDL here changed any of it. */
extern uint64 ant_footprint(void);

#endif /* ANT_FOOTPRINT_H */
