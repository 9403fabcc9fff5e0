/*
 * program.c
 *		Which procedures can be run without PL/pgSQL, and making them ready for it.
 *
 * The allow-list is short: lookups by key, updates of columns that no key uses, and
 * expressions of built-in immutable functions.  Whatever can change without a new
 * anticipation table, such as privileges, is left for direct.c to check at each call.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/compat.h"
#include "catalog/constraint.h"
#include "compile/lookup.h"
#include "execute/program.h"

typedef struct Builder
{
	const AntProcedure *procedure;
	AntProgram *program;
	List *reads; /* AntStep */
} Builder;

static bool
require(Builder *builder, bool condition)
{
	builder->program->runnable &= condition;
	return builder->program->runnable;
}

static HeapTuple
look_up_function(Oid funcid)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(funcid));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", funcid);
	return tuple;
}

static bool
is_unfit_function(Oid funcid, void *context)
{
	HeapTuple tuple = look_up_function(funcid);
	Form_pg_proc function = (Form_pg_proc) GETSTRUCT(tuple);
	bool fit = funcid < FirstGenbkiObjectId && function->prolang == INTERNALlanguageId &&
			   function->provolatile == PROVOLATILE_IMMUTABLE &&
			   heap_attisnull(tuple, Anum_pg_proc_proacl, NULL);

	ReleaseSysCache(tuple);
	return !fit;
}

/* These are also nodes that the executor takes as they are, with no planning. */
static bool
is_unfit_expression(Node *node, void *context)
{
	if (node == NULL)
		return false;
	switch (nodeTag(node))
	{
		case T_ArrayExpr:
		case T_BoolExpr:
		case T_BooleanTest:
		case T_CaseExpr:
		case T_CaseTestExpr:
		case T_CoalesceExpr:
		case T_Const:
		case T_DistinctExpr:
		case T_FuncExpr:
		case T_List:
		case T_NullIfExpr:
		case T_OpExpr:
		case T_Param:
		case T_RelabelType:
		case T_ScalarArrayOpExpr:
			break;
		case T_MinMaxExpr:
			if (((MinMaxExpr *) node)->minmaxtype >= FirstGenbkiObjectId)
				return true;
			break;
		case T_NullTest:
			if (((NullTest *) node)->argisrow)
				return true;
			break;
		default:
			return true;
	}
	return check_functions_in_node(node, is_unfit_function, NULL) ||
		   expression_tree_walker(node, is_unfit_expression, NULL);
}

/* The executor finds such Params in an array, by their number. */
static bool
make_params_internal(Node *node, void *context)
{
	if (node != NULL && IsA(node, Param))
		((Param *) node)->paramkind = PARAM_EXEC;
	return expression_tree_walker(node, make_params_internal, NULL);
}

static ExprState *
build_expression(Builder *builder, const Expr *expression)
{
	Node *copy = copyObjectImpl(expression);

	if (copy == NULL || !require(builder, !is_unfit_expression(copy, NULL)))
		return NULL;
	make_params_internal(copy, NULL);
	fix_opfuncids(copy);
	return ExecInitExpr((Expr *) copy, NULL);
}

static int
place_of(const Builder *builder, const AntRelation *relation)
{
	int place = 0;

	while (list_nth(builder->procedure->relations, place) != relation)
		place++;
	return place;
}

static void
build_read(Builder *builder, AntStep *step)
{
	const AntEffect *read = step->effect;
	Relation index;

	step->table = place_of(builder, read->relation);
	step->read = builder->program->nreads++;
	builder->reads = lappend(builder->reads, step);
	if (!require(builder, read->purpose == ANT_READ_LOOKUP &&
							  SearchSysCacheExists1(INDEXRELID, read->key->index)))
		return;

	index = index_open(read->key->index, AccessShareLock);
	step->keys = palloc_array(ScanKeyData, list_length(read->values));
	for (int i = 0; i < list_length(read->values); i++)
	{
		Oid column_type = index->rd_opcintype[i];
		Oid value_type = ant_is_integer(column_type)
							 ? getBaseType(exprType(list_nth(read->values, i)))
							 : column_type;
		Oid equality = get_opfamily_member(index->rd_opfamily[i], column_type, value_type,
										   BTEqualStrategyNumber);
		const AntColumn *column = &read->relation->columns[list_nth_int(read->key->columns, i)];

		if (require(builder, OidIsValid(equality) && column_type < FirstGenbkiObjectId &&
								 column->attnum == index->rd_index->indkey.values[i]))
			ScanKeyEntryInitialize(&step->keys[i], 0, (AttrNumber) (i + 1), BTEqualStrategyNumber,
								   value_type, index->rd_indcollation[i], get_opcode(equality), 0);
	}
	index_close(index, AccessShareLock);
}

/* The effects leave out the checks that hold for every stored row, and so for the new one. */
static void
build_update(Builder *builder, AntStep *step)
{
	const AntEffect *update = step->effect;
	Relation table = table_open(update->relation->relid, AccessShareLock);
	Bitmapset *key_attnums = ant_key_attnums(table);

	foreach_int(column, update->columns)
		require(builder, !bms_is_member(update->relation->columns[column].attnum, key_attnums));
	foreach_ptr(const AntCheck, check, ant_table_checks(table))
		require(builder, check->validated);
	table_close(table, AccessShareLock);

	step->table = place_of(builder, update->relation);
	step->read = -1;
	foreach_ptr(AntStep, read, builder->reads)
	{
		if (read->effect != update->subject)
			continue;
		read->for_update = true;
		step->read = read->read;
	}
	require(builder, step->read >= 0);
	builder->program->written = bms_add_member(builder->program->written, step->table);
	builder->program->nupdates++;
}

static List *
build_steps(Builder *builder, const List *effects)
{
	List *steps = NIL;

	check_stack_depth();
	foreach_ptr(const AntEffect, effect, effects)
	{
		AntStep *step = palloc0_object(AntStep);

		step->effect = effect;
		switch (effect->kind)
		{
			case ANT_EFFECT_READ:
				build_read(builder, step);
				break;
			case ANT_EFFECT_UPDATE:
				build_update(builder, step);
				break;
			case ANT_EFFECT_RESULT:
				require(builder,
						builder->program->result_type == VOIDOID ||
							exprType((Node *) effect->value) == builder->program->result_type);
				break;
			case ANT_EFFECT_ASSIGN:
				step->length = get_typlen(exprType((Node *) effect->value));
				break;
			case ANT_EFFECT_REQUIRE:
			case ANT_EFFECT_IF:
			case ANT_EFFECT_BLOCK:
			case ANT_EFFECT_LEAVE:
				break;
			default:
				require(builder, false);
		}
		if (!builder->program->runnable)
			return NIL;
		step->value = build_expression(builder, effect->value);
		foreach_ptr(const Expr, value, effect->values)
			step->values = lappend(step->values, build_expression(builder, value));
		step->body = build_steps(builder, effect->body);
		step->otherwise = build_steps(builder, effect->otherwise);
		steps = lappend(steps, step);
	}
	return steps;
}

/* It returns one scalar or nothing, and what it calls runs with the same rights. */
static void
check_functions(Builder *builder)
{
	AntProgram *program = builder->program;

	foreach_oid(funcid, builder->procedure->functions)
	{
		HeapTuple tuple = look_up_function(funcid);
		Form_pg_proc function = (Form_pg_proc) GETSTRUCT(tuple);

		if (funcid == builder->procedure->oid)
		{
			program->result_type = function->prorettype;
			require(builder,
					!function->proretset && heap_attisnull(tuple, Anum_pg_proc_proargmodes, NULL));
		}
		else
			require(builder, !function->prosecdef);
		program->schemas = list_append_unique_oid(program->schemas, function->pronamespace);
		ReleaseSysCache(tuple);
	}
	if (require(builder, program->result_type == VOIDOID ||
							 get_typtype(program->result_type) == TYPTYPE_BASE))
		get_typlenbyval(program->result_type, &program->result_length, &program->result_by_value);
}

const AntProgram *
ant_program_of(const AntEntry *entry)
{
	const AntProcedure *procedure = entry->procedure;
	MemoryContext caller;
	Builder builder = {procedure};

	if (entry->program != NULL)
		return entry->program;

	caller = MemoryContextSwitchTo(GetMemoryChunkContext(unconstify(AntProcedure *, procedure)));
	builder.program = palloc0_object(AntProgram);
	builder.program->runnable = !procedure->does_more && procedure->opaque == NULL &&
								!procedure->uses_settings && entry->growing == NIL;
	check_functions(&builder);
	builder.program->steps = build_steps(&builder, procedure->effects);
	MemoryContextSwitchTo(caller);

	unconstify(AntEntry *, entry)->program = builder.program;
	return builder.program;
}
