/*
 * effects.c
 *		ant_effects(), which shows what the compiler made of a function.
 */
#include "postgres.h"

#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/regproc.h"

#include "catalog/annotation.h"
#include "catalog/compat.h"
#include "compile/compile.h"
#include "effect/print.h"

PG_FUNCTION_INFO_V1(ant_effects);

typedef struct Listing
{
	const AntProcedure *procedure;
	ReturnSetInfo *result;
	int steps;
} Listing;

static void
add_row(Listing *listing, int line, int depth, const char *text)
{
	Datum values[] = {Int32GetDatum(++listing->steps), Int32GetDatum(line),
					  CStringGetTextDatum(psprintf("%*s%s", 2 * depth, "", text))};
	bool nulls[] = {false, line == 0, false};

	CHECK_FOR_INTERRUPTS();
	tuplestore_putvalues(listing->result->setResult, listing->result->setDesc, values, nulls);
}

static void
list_effects(Listing *listing, List *effects, int depth)
{
	check_stack_depth();
	foreach_ptr(const AntEffect, effect, effects)
	{
		add_row(listing, effect->line, depth, ant_print_effect(listing->procedure, effect));
		list_effects(listing, effect->body, depth + 1);
		if (effect->otherwise != NIL)
			add_row(listing, effect->line, depth, "else");
		list_effects(listing, effect->otherwise, depth + 1);
	}
}

Datum
ant_effects(PG_FUNCTION_ARGS)
{
	Oid funcid = PG_GETARG_OID(0);
	Listing listing = {.result = (ReturnSetInfo *) fcinfo->resultinfo};

	if (!ant_is_plant_function(funcid))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("%s is not a plant function", format_procedure(funcid)),
				errhint("Name a function or procedure of LANGUAGE plant. A trigger's steps are "
						"among those of each function that fires it."));
	InitMaterializedSRF(fcinfo, 0);
	listing.procedure = ant_compile(funcid);
	if (listing.procedure->opaque != NULL)
		add_row(&listing, 0, 0,
				psprintf("anything on its tables, since %s", listing.procedure->opaque));
	list_effects(&listing, listing.procedure->effects, 0);
	return (Datum) 0;
}
