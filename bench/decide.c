/*
 * decide.c
 *		Times the question that the queue asks of the table: are two calls independent?
 *
 * This is a module of its own, loaded after ant, whose functions it calls.
 */
#include "postgres.h"

#include "common/pg_prng.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "portability/instr_time.h"

#include "analysis/decide.h"

#define CALLS 256
#define PASSES 100

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(nanoseconds_per_decision);

/* A call of any plant function.  All their arguments must be integers. */
static void
draw_call(const AntTable *table, int64 keys, pg_prng_state *random, AntFacts *facts)
{
	const AntEntry *entry = &table->entries[pg_prng_uint64_range(random, 0, table->nentries - 1)];
	NullableDatum args[FUNC_MAX_ARGS];

	for (int i = 0; i < FUNC_MAX_ARGS; i++)
		args[i] = (NullableDatum){.value = Int64GetDatum(pg_prng_uint64_range(random, 1, keys))};
	ant_facts_of_call(table, entry, args, facts);
}

/* The mean over all pairs of random calls, whose arguments are between 1 and the one given. */
Datum
nanoseconds_per_decision(PG_FUNCTION_ARGS)
{
	const AntTable *table = ant_table();
	AntFacts *calls = palloc(CALLS * sizeof(AntFacts));
	pg_prng_state random;
	instr_time start;
	instr_time elapsed;

	pg_prng_seed(&random, 1);
	for (int i = 0; i < CALLS; i++)
		draw_call(table, PG_GETARG_INT64(0), &random, &calls[i]);

	INSTR_TIME_SET_CURRENT(start);
	for (int pass = 0; pass < PASSES; pass++)
	{
		CHECK_FOR_INTERRUPTS();
		for (int i = 0; i < CALLS; i++)
			for (int j = 0; j < CALLS; j++)
				(void) ant_independent(table, &calls[i], &calls[j]);
	}
	INSTR_TIME_SET_CURRENT(elapsed);
	INSTR_TIME_SUBTRACT(elapsed, start);

	PG_RETURN_FLOAT8(INSTR_TIME_GET_DOUBLE(elapsed) * 1e9 / (PASSES * CALLS * CALLS));
}
