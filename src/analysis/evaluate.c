/*
 * evaluate.c
 *		Evaluating an expression on terms.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "analysis/numeric.h"
#include "analysis/operator.h"
#include "catalog/compat.h"
#include "compile/failure.h"

#define SOURCES_PER_SIDE 32
#define MAX_LISTED_VALUES 100
#define MAX_NOTED_NUMBER 1000000000

uint64
sym_source(AntSide side, int argument)
{
	return argument < SOURCES_PER_SIDE ? UINT64CONST(1) << ((side * SOURCES_PER_SIDE) + argument)
									   : 0;
}

SymCall *
sym_call(AntSide side, const AntProcedure *procedure)
{
	SymCall *call = palloc(sizeof(SymCall));

	*call = (SymCall){side, procedure, palloc(procedure->nargs * sizeof(SymValue *))};
	for (int i = 0; i < procedure->nargs; i++)
	{
		Oid type = ((const AntVariable *) list_nth(procedure->variables, i))->type;
		SymValue *arg = sym_unknown(type, -1, true, psprintf("argument %d %d", side, i), NIL);

		(type == NUMERICOID ? arg->rest : arg->main)->sources = sym_source(side, i);
		call->args[i] = arg;
	}
	return call;
}

void
sym_note_element(SymCall *call, SymElement element)
{
	const SymValue *value = element.value;
	SymElement *noted = palloc(sizeof(SymElement));

	(value->type == NUMERICOID ? value->rest : value->main)->sources = element.array->main->sources;
	foreach_ptr(const SymElement, known, call->elements)
		if (known->taken == element.taken && known->value->null == value->null)
			return;
	*noted = element;
	call->elements = lappend(call->elements, noted);
}

const SymValue *
sym_evaluate_unknown(SymEvaluation *evaluation, const char *name, Oid type, const List *inputs,
					 SmtTerm *may_fail, bool nullable)
{
	List *terms = NIL;

	foreach_ptr(const SymValue, input, inputs)
		terms = sym_add_terms(terms, input);
	evaluation->fails =
		smt_or(evaluation->fails,
			   smt_and(may_fail, smt_unknown(SMT_BOOL, psprintf("failure of %s", name), terms)));
	return sym_unknown(type, -1, nullable, name, terms);
}

static bool
collect_inputs(Node *node, List **inputs)
{
	if (node != NULL && (IsA(node, Param) || IsA(node, Var)))
		*inputs = list_append_unique(*inputs, node);
	return expression_tree_walker(node, collect_inputs, inputs);
}

/* Whatever isn't modelled is some function of its variables, and of the caller's settings. */
static const SymValue *
evaluate_whole(SymEvaluation *evaluation, const Expr *expression)
{
	Node *node = (Node *) unconstify(Expr *, expression);
	int side = contain_mutable_functions(node) ? (int) evaluation->call->side : -1;
	List *inputs = NIL;

	collect_inputs(node, &inputs);
	return sym_evaluate_unknown(evaluation, psprintf("expression %p %d", expression, side),
								getBaseType(exprType(node)), sym_evaluate_all(evaluation, inputs),
								smt_bool(ant_can_fail(node)), true);
}

static const SymValue *
evaluate_if(SymEvaluation *evaluation, SmtTerm *condition, const Expr *expression)
{
	SymEvaluation inner = {evaluation->call, evaluation->values, smt_bool(false)};
	const SymValue *value = sym_evaluate(&inner, expression);

	evaluation->fails = smt_or(evaluation->fails, smt_and(condition, inner.fails));
	return value;
}

static const SymValue *
evaluate_constant(SymEvaluation *evaluation, const Const *constant)
{
	const SymValue *value = sym_constant(constant);

	if (evaluation->call != NULL && sym_class(value->type) == SYM_INTEGER &&
		value->magnitude <= MAX_NOTED_NUMBER)
		evaluation->call->numbers =
			list_append_unique_int(evaluation->call->numbers, (int) value->main->value);
	return value;
}

/* AND is settled by false, OR by true. */
static const SymValue *
join(const SymValue *a, const SymValue *b, bool decisive)
{
	SmtTerm *settled = smt_or(sym_is(a, decisive), sym_is(b, decisive));

	return sym_boolean(smt_and(smt_not(settled), smt_or(a->null, b->null)),
					   decisive ? settled : smt_not(settled));
}

/* The planner may reorder the parts, so one that fails may or may not be reached. */
static const SymValue *
evaluate_junction(SymEvaluation *evaluation, const BoolExpr *junction)
{
	bool decisive = junction->boolop == OR_EXPR;
	const SymValue *value = sym_boolean(smt_bool(false), smt_bool(!decisive));
	SmtTerm *some_part_fails = smt_bool(false);
	List *outcomes = NIL;

	foreach_ptr(const Expr, part, junction->args)
	{
		SymEvaluation inner = {evaluation->call, evaluation->values, smt_bool(false)};
		const SymValue *next = sym_evaluate(&inner, part);

		value = join(value, sym_null_if(inner.fails, next), decisive);
		some_part_fails = smt_or(some_part_fails, inner.fails);
		outcomes = lappend(sym_add_terms(outcomes, sym_null_if(inner.fails, next)), inner.fails);
	}
	if (!smt_is(some_part_fails, false))
	{
		int side = evaluation->call ? (int) evaluation->call->side : -1;
		SmtTerm *reached = smt_unknown(SMT_BOOL, psprintf("reach %p %d", junction, side), outcomes);

		evaluation->fails = smt_or(evaluation->fails, smt_and(some_part_fails, reached));
	}
	return value;
}

static const SymValue *
evaluate_not(SymEvaluation *evaluation, const Expr *operand)
{
	const SymValue *value = sym_evaluate(evaluation, operand);

	return sym_boolean(value->null, smt_not(value->main));
}

static SmtTerm *
passes(const SymValue *value, BoolTestType test)
{
	switch (test)
	{
		case IS_TRUE:
		case IS_FALSE:
			return sym_is(value, test == IS_TRUE);
		case IS_NOT_TRUE:
		case IS_NOT_FALSE:
			return smt_not(sym_is(value, test == IS_NOT_TRUE));
		default:
			return test == IS_UNKNOWN ? value->null : smt_not(value->null);
	}
}

static const SymValue *
evaluate_test(SymEvaluation *evaluation, const Expr *operand, BoolTestType test)
{
	return sym_boolean(smt_bool(false), passes(sym_evaluate(evaluation, operand), test));
}

static const SymValue *
evaluate_case(SymEvaluation *evaluation, const CaseExpr *choice, int n, SmtTerm *reached)
{
	const CaseWhen *when;
	const SymValue *value;
	SmtTerm *chosen;

	check_stack_depth();
	if (n == list_length(choice->args))
		return evaluate_if(evaluation, reached, choice->defresult);
	when = list_nth(choice->args, n);
	chosen = sym_is(evaluate_if(evaluation, reached, when->expr), true);
	value = evaluate_if(evaluation, smt_and(reached, chosen), when->result);
	return sym_if(chosen, value,
				  evaluate_case(evaluation, choice, n + 1, smt_and(reached, smt_not(chosen))));
}

static const SymValue *
evaluate_coalesce(SymEvaluation *evaluation, const CoalesceExpr *coalesce)
{
	const SymValue *value = sym_null(getBaseType(coalesce->coalescetype));

	foreach_ptr(const Expr, part, coalesce->args)
	{
		const SymValue *next = evaluate_if(evaluation, value->null, part);
		SymValue *chosen = sym_copy(*sym_if(value->null, next, value));

		chosen->null = smt_and(value->null, next->null);
		value = chosen;
	}
	return value;
}

/* NULLs are passed over, and of equal values the first wins. */
static const SymValue *
evaluate_extreme(SymEvaluation *evaluation, const MinMaxExpr *extreme)
{
	const SymValue *best = sym_null(getBaseType(extreme->minmaxtype));

	if (!sym_has_order(best->type, extreme->inputcollid))
		return evaluate_whole(evaluation, (const Expr *) extreme);
	foreach_ptr(const SymValue, next, sym_evaluate_all(evaluation, extreme->args))
	{
		SmtTerm *better = extreme->op == IS_LEAST ? sym_less(next, best, extreme->inputcollid)
												  : sym_less(best, next, extreme->inputcollid);

		best = sym_if(smt_or(best->null, smt_and(smt_not(next->null), better)), next, best);
	}
	return best;
}

static void
note_threshold(SymCall *call, const SymValue *value, Expr *other)
{
	const Node *constant = strip_implicit_coercions((Node *) other);

	for (int i = 0; call != NULL && IsA(constant, Const) && i < call->procedure->nargs; i++)
	{
		const SymValue *arg = call->args[i];
		SymThreshold *threshold;

		if (arg->type == NUMERICOID ? value->rest != arg->rest : value->main != arg->main)
			continue;
		threshold = palloc(sizeof(SymThreshold));
		*threshold = (SymThreshold){i, (const Const *) constant};
		call->thresholds = lappend(call->thresholds, threshold);
	}
}

static const SymValue *
evaluate_operator(SymEvaluation *evaluation, const OpExpr *operation)
{
	List *args = sym_evaluate_all(evaluation, operation->args);
	const SymValue *value = sym_operate(evaluation, operation->opno, operation->opresulttype,
										operation->inputcollid, args);
	const SymValue *left = linitial(args);
	const SymValue *right = llast(args);

	if (operation->opresulttype == BOOLOID)
	{
		note_threshold(evaluation->call, left, llast(operation->args));
		note_threshold(evaluation->call, right, linitial(operation->args));
	}
	return value;
}

/* IS DISTINCT FROM and NULLIF apply their operator to values that are not NULL. */
static const SymValue *
evaluate_distinction(SymEvaluation *evaluation, const OpExpr *operation)
{
	List *args = sym_evaluate_all(evaluation, operation->args);
	const SymValue *left = linitial(args);
	const SymValue *right = lsecond(args);
	SmtTerm *either_null = smt_or(left->null, right->null);
	SymEvaluation inner = {evaluation->call, evaluation->values, smt_bool(false)};
	const SymValue *equal =
		sym_operate(&inner, operation->opno, BOOLOID, operation->inputcollid, args);

	evaluation->fails = smt_or(evaluation->fails, smt_and(smt_not(either_null), inner.fails));
	if (IsA(operation, NullIfExpr))
		return sym_null_if(smt_and(smt_not(either_null), sym_is(equal, true)), left);
	return sym_if(either_null, sym_boolean(smt_bool(false), smt_unequal(left->null, right->null)),
				  sym_boolean(equal->null, smt_not(equal->main)));
}

/* The members of an array that is written out; NIL for any other. */
static List *
listed_members(Node *array)
{
	const Const *constant = (const Const *) array;
	Oid type = get_element_type(exprType(array));
	List *members = NIL;
	ArrayIterator iterator;
	Datum value;
	bool isnull;

	if (IsA(array, ArrayExpr) && !((ArrayExpr *) array)->multidims)
		return ((ArrayExpr *) array)->elements;
	if (IsA(array, ArrayCoerceExpr) && IsA(((ArrayCoerceExpr *) array)->elemexpr, RelabelType) &&
		type == TEXTOID)
		return listed_members((Node *) ((ArrayCoerceExpr *) array)->arg);
	if (!IsA(array, Const) || constant->constisnull)
		return NIL;
	iterator = array_create_iterator(DatumGetArrayTypeP(constant->constvalue), 0, NULL);
	while (array_iterate(iterator, &value, &isnull))
		members = lappend(members, makeConst(type, -1, constant->constcollid, get_typlen(type),
											 value, isnull, get_typbyval(type)));
	return members;
}

static const SymValue *
evaluate_membership(SymEvaluation *evaluation, const ScalarArrayOpExpr *test)
{
	List *members = listed_members(lsecond(test->args));
	SymEvaluation inner = {evaluation->call, evaluation->values, smt_bool(false)};
	const SymValue *value = sym_boolean(smt_bool(false), smt_bool(!test->useOr));
	const SymValue *left = sym_evaluate(&inner, linitial(test->args));

	if (members == NIL || list_length(members) > MAX_LISTED_VALUES)
		return evaluate_whole(evaluation, (const Expr *) test);
	foreach_ptr(Expr, member, members)
	{
		List *args = list_make2(unconstify(SymValue *, left),
								unconstify(SymValue *, sym_evaluate(&inner, member)));

		note_threshold(evaluation->call, left, member);
		value = join(value, sym_operate(&inner, test->opno, BOOLOID, test->inputcollid, args),
					 test->useOr);
	}
	return smt_is(inner.fails, false) ? value : evaluate_whole(evaluation, (const Expr *) test);
}

static const SymValue *
evaluate_row_comparison(SymEvaluation *evaluation, const RowCompareExpr *comparison)
{
	SymEvaluation inner = {evaluation->call, evaluation->values, smt_bool(false)};
	List *left = sym_evaluate_all(&inner, comparison->largs);
	const SymValue *value =
		sym_compare_rows(comparison, left, sym_evaluate_all(&inner, comparison->rargs));

	return value && smt_is(inner.fails, false)
			   ? value
			   : evaluate_whole(evaluation, (const Expr *) comparison);
}

static const SymValue *
evaluate_subscript(SymEvaluation *evaluation, const SubscriptingRef *subscript)
{
	Oid type = getBaseType(subscript->refrestype);
	List *inputs;
	const SymValue *value;

	if (subscript->refassgnexpr != NULL || subscript->reflowerindexpr != NIL ||
		!type_is_array(subscript->refcontainertype) || evaluation->call == NULL)
		return evaluate_whole(evaluation, (const Expr *) subscript);
	inputs = sym_evaluate_all(evaluation,
							  lcons(subscript->refexpr, list_copy(subscript->refupperindexpr)));
	value = sym_evaluate_unknown(evaluation, psprintf("subscript %u", type), type, inputs,
								 smt_bool(false), true);
	sym_note_element(evaluation->call, (SymElement){smt_not(value->null), linitial(inputs), value});
	return value;
}

static const SymValue *
evaluate_relabel(SymEvaluation *evaluation, const RelabelType *relabel)
{
	Oid from = getBaseType(exprType((Node *) relabel->arg));
	Oid to = getBaseType(relabel->resulttype);
	SymValue *value;

	/* As for anyarray or anyenum, which the operator sees through. */
	if (from == to || get_typtype(to) == TYPTYPE_PSEUDO)
		return sym_evaluate(evaluation, relabel->arg);
	if (sym_class(from) != SYM_STRING || sym_class(to) != SYM_STRING)
		return evaluate_whole(evaluation, (const Expr *) relabel);
	value = sym_copy(*sym_evaluate(evaluation, relabel->arg));
	value->type = to;
	return value;
}

static const SymValue *
evaluate_variable(SymEvaluation *evaluation, int number, Oid type)
{
	const SymValue *value = evaluation->values[number];
	SymValue *relabelled;

	type = getBaseType(type);
	if (value == NULL)
		return sym_null(type);
	if (value->type == type || sym_class(value->type) != SYM_STRING)
		return value;
	relabelled = sym_copy(*value);
	relabelled->type = type;
	return relabelled;
}

const SymValue *
sym_evaluate(SymEvaluation *evaluation, const Expr *expression)
{
	const void *node = expression;

	check_stack_depth();
	switch (nodeTag(node))
	{
		case T_Const:
			return evaluate_constant(evaluation, node);
		case T_Param:
			return evaluate_variable(evaluation, ((const Param *) node)->paramid, exprType(node));
		case T_Var:
			return evaluate_variable(evaluation, ((const Var *) node)->varattno - 1,
									 exprType(node));
		case T_BoolExpr:
			return is_notclause(node) ? evaluate_not(evaluation, get_notclausearg(node))
									  : evaluate_junction(evaluation, node);
		case T_BooleanTest:
			return evaluate_test(evaluation, ((const BooleanTest *) node)->arg,
								 ((const BooleanTest *) node)->booltesttype);
		case T_NullTest:
			if (((const NullTest *) node)->argisrow)
				break;
			return evaluate_test(
				evaluation, ((const NullTest *) node)->arg,
				((const NullTest *) node)->nulltesttype == IS_NULL ? IS_UNKNOWN : IS_NOT_UNKNOWN);
		case T_CaseExpr:
			if (((const CaseExpr *) node)->arg != NULL)
				break;
			return evaluate_case(evaluation, node, 0, smt_bool(true));
		case T_CoalesceExpr:
			return evaluate_coalesce(evaluation, node);
		case T_MinMaxExpr:
			return evaluate_extreme(evaluation, node);
		case T_OpExpr:
			return evaluate_operator(evaluation, node);
		case T_DistinctExpr:
		case T_NullIfExpr:
			return evaluate_distinction(evaluation, node);
		case T_ScalarArrayOpExpr:
			return evaluate_membership(evaluation, node);
		case T_RowCompareExpr:
			return evaluate_row_comparison(evaluation, node);
		case T_FuncExpr:
			return sym_apply(evaluation, node,
							 sym_evaluate_all(evaluation, ((const FuncExpr *) node)->args));
		case T_SubscriptingRef:
			return evaluate_subscript(evaluation, node);
		case T_RelabelType:
			return evaluate_relabel(evaluation, node);
		case T_CollateExpr:
			return sym_evaluate(evaluation, ((const CollateExpr *) node)->arg);
		default:
			break;
	}
	return evaluate_whole(evaluation, expression);
}

List *
sym_evaluate_all(SymEvaluation *evaluation, const List *expressions)
{
	List *values = NIL;

	foreach_ptr(const Expr, expression, expressions)
		values = lappend(values, unconstify(SymValue *, sym_evaluate(evaluation, expression)));
	return values;
}
