/*
 * witness.c
 *		Reading a counterexample from the solver's model.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "analysis/numeric.h"
#include "analysis/process.h"
#include "analysis/solver.h"
#include "catalog/compat.h"
#include "effect/walk.h"
#include "explain/trial.h"
#include "explain/witness.h"

#define SMALL 1000

typedef struct Model
{
	const SymStudy *study;
	List *rows[2];	 /* SymRow: each that is looked at, in the two starting states */
	List *values;	 /* SymValue: of those and of the arguments */
	List *constants; /* Const */
	List *terms;
	List *texts; /* one for each of the terms */
} Model;

static bool
collect_constants(Node *node, List **constants)
{
	if (node != NULL && IsA(node, Const) && !((Const *) node)->constisnull)
		*constants = lappend(*constants, node);
	return expression_tree_walker(node, collect_constants, constants);
}

static bool
collect_constants_of(AntEffect *effect, void *constants)
{
	return collect_constants((Node *) list_make2(effect->value, effect->values), constants);
}

static void
want_value(Model *model, const SymValue *value)
{
	model->values = lappend(model->values, unconstify(SymValue *, value));
	model->terms = lappend(model->terms, value->null);
	model->terms = lappend(model->terms, value->rest ? sym_amount(value) : value->main);
	if (value->type == NUMERICOID)
		model->terms = lappend(model->terms, value->kind);
}

static void
want_row(Model *model, const AntRelation *relation, SmtTerm *id)
{
	foreach_ptr(const SymRow, known, model->rows[0])
		if (known->id == id && known->relation->relid == relation->relid)
			return;
	for (int n = 0; n < (model->study->calls[ANT_AHEAD_OF] ? 1 : 2); n++)
	{
		SymRow *row = sym_row(&model->study->states[n], relation, id);

		model->rows[n] = lappend(model->rows[n], row);
		model->terms = lappend(lappend(model->terms, id), row->exists);
		for (int i = 0; i < relation->ncolumns; i++)
			want_value(model, row->values[i]);
	}
}

static Model
plan_model(const SymStudy *study)
{
	Model model = {study};

	for (AntSide side = 0; side < ANT_SIDES && study->calls[side] != NULL; side++)
	{
		const SymCall *call = study->calls[side];

		ant_any_effect(call->procedure->effects, collect_constants_of, &model.constants);
		foreach_ptr(const AntRelation, relation, call->procedure->relations)
			collect_constants((Node *) relation->checks, &model.constants);
		for (int i = 0; i < call->procedure->nargs; i++)
			want_value(&model, call->args[i]);
	}
	foreach_ptr(const SymRun, run, study->runs)
		foreach_ptr(const SymRead, read, run->reads)
			if (read->row != NULL)
				want_row(&model, read->row->relation, read->row->id);
	return model;
}

/* The solver writes -5 as "(- 5)", and ends a real that it has cut short with "?". */
static char *
text_of(const Model *model, const SmtTerm *term)
{
	for (int i = 0; i < list_length(model->terms); i++)
		if (list_nth(model->terms, i) == term)
		{
			char *text = list_nth(model->texts, i);
			bool negative = text[0] == '(';

			text += negative ? strlen("(- ") : 0;
			return psprintf("%s%.*s", negative ? "-" : "", (int) strcspn(text, "?)"), text);
		}
	elog(ERROR, "a term is not in the model");
}

static bool
is_true(const Model *model, const SmtTerm *term)
{
	return strcmp(text_of(model, term), "true") == 0;
}

static const char *
numeric_text(const Model *model, const SymValue *value)
{
	char *text = text_of(model, sym_amount(value));
	size_t length = strlen(text);

	switch ((SymNumericKind) strtol(text_of(model, value->kind), NULL, 10))
	{
		case SYM_MINUS_INFINITY:
			return "-Infinity";
		case SYM_INFINITY:
			return "Infinity";
		case SYM_NAN:
			return "NaN";
		default:
			return length > 2 && strcmp(text + length - 2, ".0") == 0 ? pnstrdup(text, length - 2)
																	  : text;
	}
}

/* Of a value that is only a code: the constant that has it, or else something made up. */
static const char *
opaque_text(const Model *model, const SymValue *value, int64 code)
{
	foreach_ptr(const Const, constant, model->constants)
		if ((constant->consttype == value->type ||
			 (sym_class(value->type) == SYM_STRING &&
			  sym_class(constant->consttype) == SYM_STRING)) &&
			smt_is(sym_constant(constant)->main, code))
			return ant_value_text(constant);
	if (value->type == UUIDOID)
		return psprintf("00000000-0000-0000-0000-%012d", (int) (code & 0xFFFFFF));
	return sym_class(value->type) == SYM_STRING ? psprintf("v" INT64_FORMAT, code) : NULL;
}

static AntWitnessValue
read_value(const Model *model, const SymValue *value)
{
	const char *text;
	int64 number;

	if (is_true(model, value->null))
		return (AntWitnessValue){true, NULL};
	if (value->type == NUMERICOID)
		return (AntWitnessValue){true, numeric_text(model, value)};

	text = text_of(model, value->main);
	number = strtoi64(text, NULL, 10);
	if (sym_class(value->type) == SYM_INSTANT)
		text = number < -SMALL || number > SMALL
				   ? NULL
				   : ant_value_text(ant_make_value(value->type, Int64GetDatum(number), false));
	else if (sym_class(value->type) == SYM_STRING || sym_class(value->type) == SYM_OPAQUE)
		text = opaque_text(model, value, number);
	return (AntWitnessValue){text != NULL, text};
}

static AntWitnessValue *
read_values(const Model *model, const SymValue *const *values, int count)
{
	AntWitnessValue *read = palloc(count * sizeof(AntWitnessValue));

	for (int i = 0; i < count; i++)
		read[i] = read_value(model, values[i]);
	return read;
}

static List *
read_rows(const Model *model, const List *rows)
{
	List *read = NIL;
	List *names = NIL;

	foreach_ptr(const SymRow, row, rows)
	{
		String *name = makeString(psprintf("%u %s", row->relation->relid, text_of(model, row->id)));
		AntWitnessRow *given;

		if (!is_true(model, row->exists) || list_member(names, name))
			continue;
		names = lappend(names, name);
		given = palloc(sizeof(AntWitnessRow));
		*given = (AntWitnessRow){row->relation,
								 read_values(model, row->values, row->relation->ncolumns)};
		read = lappend(read, given);
	}
	return read;
}

/* No value is NULL, and every number is within these bounds. */
static SmtTerm *
is_plain(const Model *model, int lowest)
{
	SmtTerm *plain = smt_bool(true);

	foreach_ptr(const SymValue, value, model->values)
	{
		const SymValue *low = sym_constant(
			makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(lowest), false, true));
		const SymValue *high = sym_constant(
			makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(SMALL), false, true));

		plain = smt_and(plain, smt_not(value->null));
		if (value->type == NUMERICOID)
		{
			low = sym_integer_as_numeric(low);
			high = sym_integer_as_numeric(high);
		}
		else if (sym_class(value->type) != SYM_INTEGER && sym_class(value->type) != SYM_INSTANT)
			continue;
		plain = smt_and(plain, smt_not(smt_or(sym_less(value, low, InvalidOid),
											  sym_less(high, value, InvalidOid))));
	}
	return plain;
}

/* NULL if the hazard is ruled out. */
static AntWitness *
find_witness(Model *model, const SymHazard *hazard, int attempt)
{
	SmtTerm *const preferences[] = {is_plain(model, 1 + attempt), is_plain(model, -SMALL),
									smt_bool(true)};
	AntWitness *witness = palloc(sizeof(AntWitness));

	if (smt_refutes(hazard->holds))
		return NULL;
	*witness = (AntWitness){hazard->obstacle, hazard->side, hazard->detail};
	for (size_t i = 0; i < lengthof(preferences) && !witness->solved; i++)
		witness->solved = smt_check(smt_and(hazard->holds, preferences[i]), SMT_EXACTLY,
									model->terms, &model->texts) == SMT_POSSIBLE;
	for (AntSide side = 0; witness->solved && side < ANT_SIDES; side++)
	{
		const SymCall *call = model->study->calls[side];

		witness->args[side] = call ? read_values(model, call->args, call->procedure->nargs) : NULL;
	}
	witness->rows = witness->solved ? read_rows(model, model->rows[0]) : NIL;
	witness->other_rows = witness->solved ? read_rows(model, model->rows[1]) : NIL;
	return witness;
}

static bool
is_told(const List *witnesses, const SymHazard *hazard)
{
	foreach_ptr(const AntWitness, witness, witnesses)
		if (witness->obstacle == hazard->obstacle && witness->side == hazard->side)
			return true;
	return false;
}

List *
ant_find_witnesses(const AntProcedure *call, const AntProcedure *ahead_of, int attempt)
{
	List *witnesses = NIL;
	Model model;

	smt_begin_problem();
	model = plan_model(ahead_of ? sym_study_pair(sym_begin_pair(sym_call(ANT_CALL, call),
																sym_call(ANT_AHEAD_OF, ahead_of)))
								: sym_study_call(sym_call(ANT_CALL, call)));
	foreach_ptr(const SymHazard, hazard, model.study->hazards)
	{
		AntWitness *witness =
			is_told(witnesses, hazard) ? NULL : find_witness(&model, hazard, attempt);

		if (witness != NULL)
			witnesses = lappend(witnesses, witness);
	}
	ant_process_stop();
	return witnesses;
}
