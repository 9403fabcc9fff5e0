/*
 * trial.h
 *		Trying calls out on made-up rows that exist only in memory.
 *
 * This is how a counterexample is confirmed before it is shown.  No table is read
 * or written and no value is drawn, so a trial needs no rights, reveals nothing,
 * and works on a standby.  Expressions are evaluated by PostgreSQL itself, which
 * makes a trial independent of the solver's model of them.
 *
 * Every value is a Const, NULL included.  A null pointer is a value not yet chosen.
 */
#ifndef ANT_TRIAL_H
#define ANT_TRIAL_H

#include "common/pg_prng.h"
#include "lib/stringinfo.h"

#include "effect/effect.h"

typedef struct AntTrialRow
{
	const AntRelation *relation;
	Const **cells;
	Const **stirred; /* other values for some of the weak cells */
} AntTrialRow;

typedef struct AntTrialCall
{
	const AntProcedure *procedure;
	int number; /* decides what it draws */
	Const **args;
} AntTrialCall;

typedef enum AntEnding
{
	ANT_SUCCEEDED,
	ANT_FAILED,
	ANT_OVERFLOWED, /* which the analysis assumes away */
	ANT_UNTRIED		/* it came to something that a trial can't run */
} AntEnding;

typedef struct AntOutcome
{
	AntTrialCall call;
	AntEnding ending;
	const char *cause; /* unless it succeeded */
	List *rows;		   /* all rows, afterwards */
	List *results;	   /* as SQL literals */
	List *draws;	   /* as in "now() = '2030-01-01'" */
	List *sought;	   /* incomplete AntTrialRows that it looked for, */
	List *avoided;	   /* or whose keys it wanted to be free */
} AntOutcome;

/* Where made-up values and rows come from, and what is known about their tables. */
typedef struct AntSampler
{
	MemoryContext context; /* of the lists below */
	pg_prng_state random;
	double boldness; /* the chance that a value is not one of the two plainest */
	List *constants; /* texts of the constants that the procedures and constraints mention */
	List *samples;
	List *shapes;
} AntSampler;

/* trial_value.c */
#define ERRCODE_UNTRIED ERRCODE_PROGRAM_LIMIT_EXCEEDED
extern ErrorData *ant_try_out(void (*action)(void *), void *argument);
extern void ant_give_up(const char *obstacle) pg_attribute_noreturn();
extern void ant_check_harmless(Node *expression);
extern Const *ant_compute(Expr *expression, Const **values);
extern Const *ant_make_value(Oid type, Datum datum, bool isnull);
extern Const *ant_read_value(const char *text, Oid type, int32 typmod);
extern Const *ant_try_reading(const char *text, Oid type, int32 typmod);
extern char *ant_value_text(const Const *value);
extern char *ant_value_literal(const Const *value);
extern bool ant_same_value(const Const *a, const Const *b);
extern bool ant_is_true(const Const *value);
extern void ant_note_constants(AntSampler *sampler, Node *expression);
extern List *ant_samples(AntSampler *sampler, Oid type, int32 typmod);
extern Const *ant_sample(AntSampler *sampler, Oid type, int32 typmod);
extern bool ant_chance(AntSampler *sampler, double probability);

/* trial_rows.c */
extern AntTrialRow *ant_blank_row(const AntRelation *relation);
extern List *ant_copy_rows(List *rows, bool stirred);
extern bool ant_row_matches(const AntTrialRow *row, const AntTrialRow *pattern);
extern bool ant_has_key(const AntTrialRow *pattern);
extern AntTrialRow *ant_find_row(List *rows, const AntTrialRow *pattern);
extern char *ant_table_of_row(const AntTrialRow *row);
extern char *ant_row_literal(const AntTrialRow *row);
extern List *ant_add_row(AntSampler *sampler, List *rows, const AntTrialRow *pattern);
extern bool ant_rows_are_valid(AntSampler *sampler, List *rows);
extern void ant_settle_row(AntSampler *sampler, AntTrialRow *row);
extern bool ant_fits_type(Const *value, Oid type);
extern List *ant_insert_statements(AntSampler *sampler, List *rows);

/* trial_query.c; a result is a List of rows, which are Lists of Consts. */
extern List *ant_try_query(AntSampler *sampler, const Query *query, List *params, List **rows);

/* trial_run.c */
extern AntOutcome *ant_run_call(AntSampler *sampler, const AntTrialCall *call, List *rows);

#endif /* ANT_TRIAL_H */
