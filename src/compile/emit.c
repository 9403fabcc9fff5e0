/*
 * emit.c
 *		Building effects, and the expressions in them.
 *
 * Our variables are PARAM_EXEC Params while PL/pgSQL's are PARAM_EXTERN, so an
 * expression can hold both, and lowering it twice does no harm.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "compile/emit.h"

static AntEffect *
make_effect(AntCompiler *c, AntEffectKind kind)
{
	AntEffect *effect = palloc_object(AntEffect);
	const AntFrame *root = c->frame;

	CHECK_FOR_INTERRUPTS();
	if (++c->steps > ANT_MAX_STEPS)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("plant function is too large"),
				errdetail("With all that it calls, it has more than %d steps.", ANT_MAX_STEPS),
				errhint("Split it into functions that the client calls in one transaction."));
	while (root->caller != NULL)
		root = root->caller;
	*effect = (AntEffect){.kind = kind, .line = root->line, .target = ANT_NO_VARIABLE};
	return effect;
}

AntEffect *
ant_emit(AntCompiler *c, AntEffectKind kind)
{
	AntEffect *effect = make_effect(c, kind);
	List **branch = llast(c->branches);

	*branch = lappend(*branch, effect);
	return effect;
}

void
ant_emit_all(AntCompiler *c, List *effects)
{
	List **branch = llast(c->branches);

	*branch = list_concat(*branch, effects);
}

void
ant_assign(AntCompiler *c, int variable, Expr *value)
{
	AntEffect *effect = ant_emit(c, ANT_EFFECT_ASSIGN);

	effect->target = variable;
	effect->value = value;
}

void
ant_leave(AntCompiler *c, const AntEffect *block)
{
	ant_emit(c, ANT_EFFECT_LEAVE)->subject = block;
}

AntEffect *
ant_require(AntCompiler *c, AntRequirement requirement, const char *label, Expr *condition)
{
	AntEffect *effect = ant_emit(c, ANT_EFFECT_REQUIRE);

	effect->requirement = requirement;
	effect->label = label;
	effect->value = condition;
	return effect;
}

/* What is the same throughout a call is drawn once, before all else. */
Expr *
ant_draw(AntCompiler *c, AntDrawKind kind, const char *label, Expr *like)
{
	AntEffect *effect;

	c->procedure->does_more = true;
	if (kind == ANT_DRAW_CONSTANT || kind == ANT_DRAW_STAMP)
	{
		foreach_ptr(AntEffect, earlier, c->constants)
		{
			if (strcmp(earlier->label, label) == 0)
				return ant_value_of(c, earlier->target);
		}
		effect = make_effect(c, ANT_EFFECT_DRAW);
		c->constants = lappend(c->constants, effect);
	}
	else
		effect = ant_emit(c, ANT_EFFECT_DRAW);
	effect->draw = kind;
	effect->label = label;
	effect->target = ant_variable_like(c, "drawn", like);
	return ant_value_of(c, effect->target);
}

Expr *
ant_unforeseen(AntCompiler *c, const char *label)
{
	return ant_test(ant_draw(c, ANT_DRAW_ANY, label, ant_boolean(true)), IS_TRUE);
}

/* The label of a real draw is a call. */
bool
ant_is_unforeseen(const AntEffect *draw)
{
	return draw->label[strlen(draw->label) - 1] != ')';
}

static AntEffect *
open_body(AntCompiler *c, AntEffect *effect)
{
	check_stack_depth();
	c->open = lappend(c->open, effect);
	c->branches = lappend(c->branches, &effect->body);
	return effect;
}

AntEffect *
ant_begin(AntCompiler *c, AntEffectKind kind)
{
	return open_body(c, ant_emit(c, kind));
}

void
ant_begin_if(AntCompiler *c, Expr *condition)
{
	ant_begin(c, ANT_EFFECT_IF)->value = condition;
}

void
ant_begin_aside(AntCompiler *c)
{
	open_body(c, palloc0_object(AntEffect));
}

void
ant_else(AntCompiler *c)
{
	llast(c->branches) = &((AntEffect *) llast(c->open))->otherwise;
}

List *
ant_end(AntCompiler *c)
{
	const AntEffect *effect = llast(c->open);

	c->open = list_delete_last(c->open);
	c->branches = list_delete_last(c->branches);
	return effect->body;
}

int
ant_new_variable(AntCompiler *c, const char *name, Oid type, int32 typmod, Oid collation)
{
	AntVariable *variable = palloc_object(AntVariable);

	ant_use_type(c, type);
	*variable = (AntVariable){.name = name, .typmod = typmod, .collation = collation};
	variable->type = getBaseTypeAndTypmod(type, &variable->typmod);
	c->procedure->variables = lappend(c->procedure->variables, variable);
	return list_length(c->procedure->variables) - 1;
}

int
ant_variable_like(AntCompiler *c, const char *name, const Expr *value)
{
	const Node *node = (const Node *) value;

	return ant_new_variable(c, name, exprType(node), exprTypmod(node), exprCollation(node));
}

Expr *
ant_value_of(const AntCompiler *c, int variable)
{
	const AntVariable *declared = list_nth(c->procedure->variables, variable);
	Param *param = makeNode(Param);

	param->paramkind = PARAM_EXEC;
	param->paramid = variable;
	param->paramtype = declared->type;
	param->paramtypmod = declared->typmod;
	param->paramcollid = declared->collation;
	param->location = -1;
	return (Expr *) param;
}

void
ant_reset(AntCompiler *c, int variable)
{
	if (c->loop_depth > 0)
		ant_assign(c, variable, ant_null_like(ant_value_of(c, variable)));
}

Expr *
ant_copy(AntCompiler *c, const char *name, Expr *value)
{
	int variable;

	if (IsA(value, Const))
		return value;
	variable = ant_variable_like(c, name, value);
	ant_assign(c, variable, value);
	return ant_value_of(c, variable);
}

Expr *
ant_save(AntCompiler *c, const char *name, Expr *value)
{
	return IsA(value, Param) ? value : ant_copy(c, name, value);
}

int
ant_variable_in(const Expr *value)
{
	return IsA(value, Param) ? ((const Param *) value)->paramid : ANT_NO_VARIABLE;
}

Expr *
ant_boolean(bool value)
{
	return (Expr *) makeBoolConst(value, false);
}

Expr *
ant_bigint(int64 value)
{
	return (Expr *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(value), false,
							  FLOAT8PASSBYVAL);
}

Expr *
ant_null_like(const Expr *value)
{
	const Node *node = (const Node *) value;

	return (Expr *) makeNullConst(exprType(node), exprTypmod(node), exprCollation(node));
}

bool
ant_is_boolean(const Expr *value, bool truth)
{
	const Const *constant = (const Const *) value;

	return IsA(value, Const) && constant->consttype == BOOLOID && !constant->constisnull &&
		   DatumGetBool(constant->constvalue) == truth;
}

Expr *
ant_not(Expr *condition)
{
	if (ant_is_boolean(condition, true) || ant_is_boolean(condition, false))
		return ant_boolean(ant_is_boolean(condition, false));
	return is_notclause(condition) ? get_notclausearg(condition) : make_notclause(condition);
}

/* Folds only what leaves the same parts evaluated. */
static Expr *
join_conditions(BoolExprType junction, Expr *left, Expr *right)
{
	bool neutral = junction == AND_EXPR;
	List *arguments = NIL;

	if (ant_is_boolean(left, neutral))
		return right;
	if (ant_is_boolean(right, neutral) || ant_is_boolean(left, !neutral))
		return left;
	foreach_ptr(BoolExpr, side, list_make2(left, right))
	{
		if (IsA(side, BoolExpr) && side->boolop == junction)
			arguments = list_concat(arguments, side->args);
		else
			arguments = lappend(arguments, side);
	}
	return makeBoolExpr(junction, arguments, -1);
}

Expr *
ant_and(Expr *left, Expr *right)
{
	return join_conditions(AND_EXPR, left, right);
}

Expr *
ant_or(Expr *left, Expr *right)
{
	return join_conditions(OR_EXPR, left, right);
}

static Expr *
null_test(Expr *value, NullTestType type)
{
	NullTest *test = makeNode(NullTest);

	if (IsA(value, Const))
		return ant_boolean(((Const *) value)->constisnull == (type == IS_NULL));
	test->arg = value;
	test->nulltesttype = type;
	test->location = -1;
	return (Expr *) test;
}

Expr *
ant_is_null(Expr *value)
{
	return null_test(value, IS_NULL);
}

Expr *
ant_is_not_null(Expr *value)
{
	return null_test(value, IS_NOT_NULL);
}

Expr *
ant_test(Expr *condition, BoolTestType test)
{
	BooleanTest *result = makeNode(BooleanTest);

	Assert(test == IS_TRUE || test == IS_NOT_FALSE || test == IS_NOT_TRUE);
	if (ant_is_boolean(condition, true) || ant_is_boolean(condition, false) ||
		IsA(condition, NullTest) || IsA(condition, BooleanTest))
		return test == IS_NOT_TRUE ? ant_not(condition) : condition;
	result->arg = condition;
	result->booltesttype = test;
	result->location = -1;
	return (Expr *) result;
}

Expr *
ant_choose(Expr *condition, Expr *then, Expr *otherwise)
{
	CaseExpr *choice = makeNode(CaseExpr);
	CaseWhen *branch = makeNode(CaseWhen);

	if (IsA(condition, Const))
		return ant_is_boolean(condition, true) ? then : otherwise;
	branch->expr = condition;
	branch->result = then;
	branch->location = -1;
	choice->casetype = exprType((Node *) then);
	choice->casecollid = exprCollation((Node *) then);
	choice->args = list_make1(branch);
	choice->defresult = otherwise;
	choice->location = -1;
	if (IsA(otherwise, CaseExpr))
	{
		choice->args = list_concat(choice->args, ((CaseExpr *) otherwise)->args);
		choice->defresult = ((CaseExpr *) otherwise)->defresult;
	}
	return (Expr *) choice;
}

Expr *
ant_operate(Expr *left, const char *name, Expr *right)
{
	Oid opno = OpernameGetOprid(list_make2(makeString("pg_catalog"), makeString(pstrdup(name))),
								exprType((Node *) left), exprType((Node *) right));
	Expr *result =
		make_opclause(opno, get_op_rettype(opno), false, left, right, InvalidOid, InvalidOid);

	set_opfuncid((OpExpr *) result);
	return result;
}
