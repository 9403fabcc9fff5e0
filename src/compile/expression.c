/*
 * expression.c
 *		Lowering an expression: effects for all that it reads, draws, calls and
 *		checks, and a pure expression for the rest.
 *
 * The effects of a part that is evaluated lazily, as in CASE, AND, OR and COALESCE,
 * go under an IF.  Where such a part has none, the expression keeps its shape.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "compile/draw.h"
#include "compile/emit.h"
#include "compile/summary.h"
#include "effect/walk.h"

typedef struct Lowering
{
	AntCompiler *c;
	const AntScope *scope;
	Expr *case_value;	/* what a CaseTestExpr stands for, if it is a CASE's */
	Expr *domain_value; /* and a CoerceToDomainValue */
} Lowering;

static Node *lower_node(Node *node, Lowering *l);

static Expr *
lower_part(Lowering *l, void *expression)
{
	return (Expr *) lower_node(expression, l);
}

AntScope *
ant_make_scope(const AntScope *outer, List *rtable)
{
	AntScope *scope = palloc_object(AntScope);

	*scope = (AntScope){outer, rtable, palloc0_array(AntRow *, list_length(rtable) + 3)};
	return scope;
}

AntRow *
ant_make_row(const AntRelation *relation)
{
	AntRow *row = palloc0_object(AntRow);

	row->relation = relation;
	row->values = palloc0_array(Expr *, relation->ncolumns);
	return row;
}

/* A READ fetches only the columns that are asked for. */
Expr *
ant_column_value(AntCompiler *c, AntRow *row, int column)
{
	if (row->values[column] == NULL && row->base != NULL)
		row->values[column] = ant_column_value(c, row->base, column);
	if (row->values[column] == NULL)
	{
		const AntColumn *declared = &row->relation->columns[column];
		int variable = ant_new_variable(
			c, quote_qualified_identifier(get_rel_name(row->relation->relid), declared->name),
			declared->type, declared->typmod, declared->collation);

		row->values[column] = ant_value_of(c, variable);
		if (row->read != NULL)
		{
			row->read->columns = lappend_int(row->read->columns, column);
			row->read->targets = lappend_int(row->read->targets, variable);
		}
	}
	return row->values[column];
}

static Expr *
whole_row(AntCompiler *c, AntRow *row)
{
	RowExpr *result = makeNode(RowExpr);

	for (int i = 0; i < row->relation->ncolumns; i++)
	{
		while (list_length(result->args) < row->relation->columns[i].attnum - 1)
			result->args = lappend(result->args, makeNullConst(INT4OID, -1, InvalidOid));
		result->args = lappend(result->args, ant_column_value(c, row, i));
	}
	result->row_typeid = get_rel_type_id(row->relation->relid);
	result->row_format = COERCE_EXPLICIT_CAST;
	result->location = -1;
	return (Expr *) result;
}

static Expr *
lower_var(Lowering *l, Var *var)
{
	const AntScope *scope = l->scope;
	AntRow *row;

	for (Index level = 0; scope != NULL && level < var->varlevelsup; level++)
		scope = scope->outer;
	if (scope == NULL)
		elog(ERROR, "column reference outside of any query");
	row = scope->rows[var->varno];
	if (var->varattno < 0)
	{
		ant_vet_node(l->c, (Node *) var);
		return ant_draw(l->c, ANT_DRAW_ANY, "a system column", (Expr *) var);
	}
	if (row == NULL && var->varattno == InvalidAttrNumber)
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED, "the whole row of a join", "Name its columns.");
	if (row == NULL)
		return ant_lower(
			l->c, scope,
			list_nth(rt_fetch(var->varno, scope->rtable)->joinaliasvars, var->varattno - 1));
	if (var->varattno == InvalidAttrNumber)
		return row->relation ? whole_row(l->c, row) : row->whole;
	if (row->relation == NULL)
		return row->values[var->varattno - 1];
	return ant_column_value(l->c, row, ant_column_number(row->relation, var->varattno));
}

static Expr *
lower_case_from(Lowering *l, const CaseExpr *choice, int n)
{
	AntCompiler *c = l->c;
	Expr *condition;
	Expr *values[2];
	List *effects[2];
	int result;

	if (n == list_length(choice->args))
		return lower_part(l, choice->defresult);
	condition = lower_part(l, list_nth_node(CaseWhen, choice->args, n)->expr);
	ant_begin_aside(c);
	values[0] = lower_part(l, list_nth_node(CaseWhen, choice->args, n)->result);
	effects[0] = ant_end(c);
	ant_begin_aside(c);
	values[1] = lower_case_from(l, choice, n + 1);
	effects[1] = ant_end(c);
	if (effects[0] == NIL && effects[1] == NIL)
		return ant_choose(condition, values[0], values[1]);

	result = ant_variable_like(c, "chosen", (const Expr *) choice);
	ant_begin_if(c, condition);
	ant_emit_all(c, effects[0]);
	ant_assign(c, result, values[0]);
	ant_else(c);
	ant_emit_all(c, effects[1]);
	ant_assign(c, result, values[1]);
	ant_end(c);
	return ant_value_of(c, result);
}

/* CASE x WHEN y comes out as CASE WHEN x = y. */
static Expr *
lower_case(Lowering *l, const CaseExpr *choice)
{
	Lowering inner = *l;

	if (choice->arg != NULL)
		inner.case_value = ant_save(l->c, "tested", lower_part(l, choice->arg));
	return lower_case_from(&inner, choice, 0);
}

static Expr *
join_parts(const Node *junction, Expr *left, Expr *right)
{
	CoalesceExpr *result;

	if (IsA(junction, BoolExpr))
		return is_andclause(junction) ? ant_and(left, right) : ant_or(left, right);
	result = makeNode(CoalesceExpr);
	result->coalescetype = getBaseType(exprType(junction));
	result->coalescecollid = exprCollation(junction);
	result->args =
		IsA(left, CoalesceExpr) ? list_copy(((CoalesceExpr *) left)->args) : list_make1(left);
	result->args = lappend(result->args, right);
	result->location = -1;
	return (Expr *) result;
}

/* AND, OR and COALESCE, which each stop once their value is settled. */
static Expr *
lower_junction(Lowering *l, const Node *junction, List *parts)
{
	AntCompiler *c = l->c;
	Expr *value = lower_part(l, linitial(parts));

	foreach_ptr(Node, part, list_copy_tail(parts, 1))
	{
		Expr *next;
		List *effects;
		int result;

		ant_begin_aside(c);
		next = lower_part(l, part);
		effects = ant_end(c);
		if (effects == NIL)
		{
			value = join_parts(junction, value, next);
			continue;
		}
		result = ant_variable_like(c, "so_far", (const Expr *) junction);
		ant_assign(c, result, value);
		value = ant_value_of(c, result);
		ant_begin_if(c, IsA(junction, CoalesceExpr)
							? ant_is_null(value)
							: ant_test(value, is_andclause(junction) ? IS_NOT_FALSE : IS_NOT_TRUE));
		ant_emit_all(c, effects);
		ant_assign(c, result, join_parts(junction, value, next));
		ant_end(c);
	}
	return value;
}

Expr *
ant_domain_test(AntCompiler *c, const AntCheck *check, Expr *value)
{
	Lowering l = {.c = c, .domain_value = value};

	if (ant_contains_draw((Node *) check->condition))
		ant_hazard(c, psprintf("constraint \"%s\" of a domain, which draws a value", check->name),
				   "Make it a CHECK constraint of the table.");
	return ant_test(lower_part(&l, check->condition), IS_NOT_FALSE);
}

static Expr *
lower_domain(Lowering *l, const CoerceToDomain *coercion)
{
	Expr *value = ant_save(l->c, "checked", lower_part(l, coercion->arg));
	bool not_null;
	List *checks = ant_domain_checks(coercion->resulttype, &not_null);

	ant_use_type(l->c, coercion->resulttype);
	if (not_null)
		ant_require(l->c, ANT_REQUIRE_INVARIANT,
					psprintf("NOT NULL of domain %s", format_type_be(coercion->resulttype)),
					ant_is_not_null(value));
	foreach_ptr(AntCheck, check, checks)
		ant_require(l->c, ANT_REQUIRE_INVARIANT, psprintf("constraint %s", check->name),
					ant_domain_test(l->c, check, value));
	return value;
}

/* What is done to each element must be pure, or the whole is summarised. */
static Expr *
lower_array_coercion(Lowering *l, ArrayCoerceExpr *coercion)
{
	ArrayCoerceExpr *result = copyObject(coercion);
	Lowering element = {.c = l->c};
	Expr *each;

	result->arg = lower_part(l, coercion->arg);
	ant_begin_aside(l->c);
	each = lower_part(&element, coercion->elemexpr);
	if (ant_end(l->c) != NIL)
		return ant_summarise_expression(l->c, l->scope, (Node *) result);
	result->elemexpr = each;
	return (Expr *) result;
}

static Expr *
lower_sublink(Lowering *l, SubLink *link)
{
	Query *query = castNode(Query, link->subselect);
	AntRows rows;

	if (link->subLinkType == EXISTS_SUBLINK)
		return ant_compile_query(l->c, l->scope, query, ANT_WANT_EXISTENCE).found;
	if (link->subLinkType != EXPR_SUBLINK)
		return ant_summarise_expression(l->c, l->scope, (Node *) link);
	rows = ant_compile_query(l->c, l->scope, query, ANT_WANT_ONLY_ROW);
	if (rows.several)
		ant_require(l->c, ANT_REQUIRE_GUARD, "a subquery used as a value",
					ant_operate(rows.count, "<=", ant_bigint(1)));
	return linitial(rows.values);
}

static Expr *
lower_call(Lowering *l, const FuncExpr *call)
{
	FuncExpr *result = palloc_object(FuncExpr);
	HeapTuple function = SearchSysCache1(PROCOID, ObjectIdGetDatum(call->funcid));

	if (!HeapTupleIsValid(function))
		elog(ERROR, "cache lookup failed for function %u", call->funcid);
	*result = *call;
	result->args = expand_function_arguments(call->args, false, call->funcresulttype, function);
	ReleaseSysCache(function);
	result->args = (List *) lower_part(l, result->args);
	if (ant_is_inlined(call->funcid))
		return ant_inline_call(l->c, call, result->args);
	if (!ant_is_signal(call->funcid))
		return (Expr *) result;
	l->c->procedure->does_more = true;
	foreach_ptr(Expr, argument, result->args)
		ant_emit_result(l->c, argument);
	return ant_null_like((const Expr *) call);
}

static Expr *
lower_field(Lowering *l, FieldSelect *select)
{
	FieldSelect *result = copyObject(select);
	TupleDesc shape;

	result->arg = lower_part(l, select->arg);
	(void) ant_split_row(result->arg, &shape);
	if (shape == NULL || select->fieldnum < 1 || select->fieldnum > shape->natts)
		return (Expr *) result;
	return ant_select_field(result->arg, shape, select->fieldnum - 1);
}

/* A row IS NULL if all its fields are, and IS NOT NULL if none is. */
static Expr *
lower_row_test(Lowering *l, NullTest *test)
{
	NullTest *whole = copyObject(test);
	Expr *result = ant_boolean(true);
	TupleDesc shape;
	List *fields;

	whole->arg = lower_part(l, test->arg);
	fields = ant_split_row(whole->arg, &shape);
	foreach_ptr(Expr, field, fields)
		result = ant_and(result, test->nulltesttype == IS_NULL ? ant_is_null(field)
															   : ant_is_not_null(field));
	return fields != NIL ? result : (Expr *) whole;
}

/* Nested assignments to elements and fields use CaseTestExpr for their own ends. */
static Expr *
lower_arguments(Lowering *l, Node *node)
{
	Lowering inner = *l;

	if (IsA(node, FieldStore) ||
		(IsA(node, SubscriptingRef) && ((SubscriptingRef *) node)->refassgnexpr != NULL))
		inner.case_value = NULL;
	return (Expr *) expression_tree_mutator(node, lower_node, &inner);
}

static Expr *
lower_expression(Lowering *l, Node *node)
{
	switch (nodeTag(node))
	{
		case T_Var:
			return lower_var(l, (Var *) node);
		case T_Param:
			if (((Param *) node)->paramkind != PARAM_EXTERN)
				return (Expr *) node;
			return ant_load_datum(l->c, ((Param *) node)->paramid - 1);
		case T_CaseTestExpr:
			return l->case_value ? l->case_value : (Expr *) node;
		case T_CoerceToDomainValue:
			return l->domain_value;
		case T_CaseExpr:
			return lower_case(l, (CaseExpr *) node);
		case T_CoalesceExpr:
			return lower_junction(l, node, ((CoalesceExpr *) node)->args);
		case T_BoolExpr:
			if (is_notclause(node))
				return ant_not(lower_part(l, get_notclausearg(node)));
			return lower_junction(l, node, ((BoolExpr *) node)->args);
		case T_CoerceToDomain:
			return lower_domain(l, (CoerceToDomain *) node);
		case T_ArrayCoerceExpr:
			return lower_array_coercion(l, (ArrayCoerceExpr *) node);
		case T_SubLink:
			return lower_sublink(l, (SubLink *) node);
		case T_FuncExpr:
			return lower_call(l, (FuncExpr *) node);
		case T_FieldSelect:
			return lower_field(l, (FieldSelect *) node);
		case T_NullTest:
			if (((NullTest *) node)->argisrow)
				return lower_row_test(l, (NullTest *) node);
			return lower_arguments(l, node);
		default:
			return lower_arguments(l, node);
	}
}

Expr *
ant_lower_draw(AntCompiler *c, Node *draw, AntDrawKind kind)
{
	AntProcedure *procedure = c->procedure;
	const char *label = ant_draw_label(draw);
	int known = list_length(c->constants);
	Expr *value;

	if (ant_draw_follows_function(draw) && c->frame->caller != NULL)
		label = psprintf("%s in %s", label, ant_place(c->frame));
	appendStringInfo(&c->options, " draw %d", kind);
	if (OidIsValid(ant_draw_sequence(draw)))
		procedure->sequences =
			list_append_unique_oid(procedure->sequences, ant_draw_sequence(draw));
	value = ant_draw(c, kind, label, (Expr *) draw);
	if (list_length(c->constants) > known && !ant_draw_follows_function(draw))
	{
		AntConstant *constant = palloc_object(AntConstant);

		*constant = (AntConstant){label, (Expr *) copyObject(draw)};
		procedure->constants = lappend(procedure->constants, constant);
	}
	return value;
}

static Node *
lower_node(Node *node, Lowering *l)
{
	AntDrawKind kind;
	Expr *result;

	if (node == NULL)
		return NULL;
	check_stack_depth();
	if (ant_is_draw(node, &kind))
		return (Node *) ant_lower_draw(l->c, node, kind);
	if (!IsA(node, Var))
		ant_vet_node(l->c, node);
	result = lower_expression(l, node);

	/* Comparisons of TG_OP and its kin are settled here, to spare the other branches. */
	if (l->c->frame->trigger != NULL && (IsA(result, OpExpr) || IsA(result, ScalarArrayOpExpr)) &&
		ant_add_expression_variables(NULL, (Node *) result) == NULL &&
		!ant_can_fail((Node *) result))
		return eval_const_expressions(NULL, (Node *) result);

	/* All that is left of relabelling a domain as its base type. */
	if (IsA(result, RelabelType) &&
		exprType((Node *) ((RelabelType *) result)->arg) == ((RelabelType *) result)->resulttype &&
		exprCollation((Node *) ((RelabelType *) result)->arg) == exprCollation((Node *) result))
		result = ((RelabelType *) result)->arg;
	return (Node *) result;
}

Expr *
ant_lower(AntCompiler *c, const AntScope *scope, Node *expression)
{
	Lowering l = {.c = c, .scope = scope};

	return lower_part(&l, expression);
}

/* For an expression from the catalog, over one table. */
Expr *
ant_lower_over(AntCompiler *c, AntRow *row, Node *expression)
{
	AntScope *scope = ant_make_scope(NULL, NIL);

	scope->rows[1] = row;
	return ant_lower(c, scope, expression);
}

/* As PL/pgSQL assigns: by a cast if there is one, else through text. */
Expr *
ant_coerce(AntCompiler *c, Expr *value, Oid type, int32 typmod)
{
	Oid from = exprType((Node *) value);
	Node *result;

	if (from == type && (typmod == -1 || typmod == exprTypmod((Node *) value)))
		return value;
	if (IsA(value, Const) && ((Const *) value)->constisnull)
	{
		int32 base_typmod = typmod;

		from = getBaseTypeAndTypmod(type, &base_typmod);
		value = (Expr *) makeNullConst(from, base_typmod, get_typcollation(from));
	}
	result = from == RECORDOID ? NULL
							   : coerce_to_target_type(NULL, (Node *) value, from, type, typmod,
													   COERCION_PLPGSQL, COERCE_IMPLICIT_CAST, -1);
	if (result == NULL)
	{
		CoerceViaIO *conversion = makeNode(CoerceViaIO);

		conversion->arg = value;
		conversion->resulttype = getBaseType(type);
		conversion->coerceformat = COERCE_IMPLICIT_CAST;
		conversion->location = -1;
		return ant_coerce(c, (Expr *) conversion, type, typmod);
	}
	result = copyObject(result);
	assign_expr_collations(NULL, result);
	return ant_lower(c, NULL, result);
}
