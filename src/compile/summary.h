/*
 * summary.h
 *		Describing a statement by what it touches.
 *
 * Bounds are an array with, for each column of a table, the value that all the
 * rows in question have there, or NULL.
 */
#ifndef ANT_SUMMARY_H
#define ANT_SUMMARY_H

#include "compile/compiler.h"

typedef struct AntSummary
{
	AntCompiler *c;
	const char *label;
	AntSummaryKind kind;
	Query *query;
	Bitmapset *inputs; /* variables */
	List *regions;
	List *targets;
	bool may_fail;
	bool ordered; /* the rows at hand come in the same order on every node */
	bool draws;	  /* something is drawn for each row */

	/* Tables that it writes, and those that its functions read between one row and the next. */
	List *written;
	List *peeked;

	/* The actions of foreign keys that are being followed, and those followed without bounds. */
	List *following;
	List *followed;
} AntSummary;

/* summary.c */
extern AntSummary *ant_begin_summary(AntCompiler *c, const char *label);
extern void ant_summary_input(AntSummary *s, Expr *value);
extern Expr *ant_summary_target(AntSummary *s, const char *name, const Expr *like, bool never_null);
extern Expr *ant_summary_output(AntSummary *s, int output, Expr *target);
extern void ant_summary_query(AntSummary *s, const Query *query);
extern void ant_summary_draw(AntSummary *s, const char *source);
extern AntRegion *ant_add_region(AntSummary *s, const AntRelation *relation, Expr **bounds);
extern void ant_end_summary(AntSummary *s);

/*
 * Adds what some effects touch when they run for any number of rows.  Returns the
 * variables that they need, given those that are needed after them.
 */
extern Bitmapset *ant_absorb(AntSummary *s, List *effects, Bitmapset *needed);

/* Notes what effects read that run while the statement is half done. */
extern void ant_note_peeks(AntSummary *s, List *effects);

/* Values like those given, of which only this is known: they are functions of the inputs. */
extern List *ant_derive(AntCompiler *c, const char *label, List *inputs, List *like,
						bool never_null);
extern List *ant_derive_row(AntCompiler *c, Expr *rows, Expr *position, List *like);

/* scan.c; *contents, if wanted, stands for all the rows. */
extern AntRows ant_summarise_query(AntCompiler *c, const AntScope *outer, Query *query,
								   AntWant want, Expr **contents);
extern Expr *ant_summarise_expression(AntCompiler *c, const AntScope *scope, Node *expression);

/* consequence.c */
extern Expr **ant_no_bounds(const AntRelation *relation);
extern Expr **ant_carry_bounds(const AntRelation *relation, List *attnums, List *values);
extern void ant_summarise_write(AntSummary *s, AntWrite *write, Expr **before, Expr **set,
								const Bitmapset *fresh);
extern void ant_summarise_index(AntSummary *s, const AntRelation *relation, Relation index,
								Expr **bounds);
extern void ant_summarise_parent(AntSummary *s, const AntForeignKey *reference, List *values);
extern void ant_summarise_children(AntSummary *s, const AntForeignKey *reference, CmdType command,
								   List *values);

#endif /* ANT_SUMMARY_H */
