/*
 * trial_value.c
 *		The values of a trial: computing them, printing them and making them up.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "executor/executor.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
#include "catalog/pg_enum.h"

#include "explain/trial.h"
#include "catalog/compat.h"
#include "catalog/subtransaction.h"

typedef struct Samples
{
	Oid type;
	int32 typmod;
	List *values; /* the plainest first */
} Samples;

typedef struct Reading
{
	const char *text;
	Oid type;
	int32 typmod;
	Const *value;
} Reading;

typedef struct Binding
{
	Const **values;
	List *used;
} Binding;

/* Errors that values can cause.  Any other, such as a cancel, is no outcome of a trial. */
static bool
is_outcome(int code)
{
	return ERRCODE_TO_CATEGORY(code) == ERRCODE_DATA_EXCEPTION ||
		   ERRCODE_TO_CATEGORY(code) == ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION ||
		   ERRCODE_TO_CATEGORY(code) == ERRCODE_PLPGSQL_ERROR ||
		   ERRCODE_TO_CATEGORY(code) == ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION ||
		   code == ERRCODE_FEATURE_NOT_SUPPORTED || code == ERRCODE_UNTRIED;
}

/* Runs an action in a subtransaction that is rolled back.  Returns its error, or NULL. */
ErrorData *
ant_try_out(void (*action)(void *), void *argument)
{
	ErrorData *error = ant_run_and_undo(action, argument);

	CHECK_FOR_INTERRUPTS();
	if (error != NULL && !is_outcome(error->sqlerrcode))
		ReThrowError(error);
	return error;
}

void
ant_give_up(const char *obstacle)
{
	ereport(ERROR, errcode(ERRCODE_UNTRIED), errmsg_internal("%s", obstacle));
}

/* Another role's code would run with the rights of whoever asks for an explanation. */
static bool
check_function(Oid funcid, void *unused)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(funcid));
	Form_pg_proc form;
	bool harmless;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", funcid);
	form = (Form_pg_proc) GETSTRUCT(tuple);
	if (funcid < FirstNormalObjectId)
		harmless = form->provolatile != PROVOLATILE_VOLATILE;
	else
		harmless = form->provolatile == PROVOLATILE_IMMUTABLE &&
				   (form->proowner == GetUserId() || superuser_arg(form->proowner));
	ReleaseSysCache(tuple);
	if (!harmless)
		ant_give_up(psprintf("function %s", format_procedure(funcid)));
	return false;
}

static bool
check_node(Node *node, void *unused)
{
	if (node == NULL)
		return false;
	if (IsA(node, CoerceToDomain))
		ant_give_up("a cast to a domain");
	if (IsA(node, NextValueExpr))
		ant_give_up("a sequence");
	(void) check_functions_in_node(node, check_function, NULL);
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, check_node, NULL, 0);
	return expression_tree_walker(node, check_node, NULL);
}

/* Gives up on an expression or a query that might do more than compute a value. */
void
ant_check_harmless(Node *expression)
{
	(void) check_node(expression, NULL);
}

/* The values become parameters: as constants, they would be folded in branches not taken. */
static Node *
bind_values(Node *node, Binding *binding)
{
	Param *param;
	int number = 0;

	if (node == NULL)
		return NULL;
	if (IsA(node, Param))
		number = ((Param *) node)->paramid;
	else if (IsA(node, Var))
		number = ((Var *) node)->varattno;
	else if (!IsA(node, CoerceToDomainValue))
		return expression_tree_mutator(node, bind_values, binding);
	if (IsA(node, Var) && number <= 0)
		ant_give_up("a whole row or a system column");

	binding->used = lappend(binding->used, binding->values[number]);
	param = makeNode(Param);
	param->paramkind = PARAM_EXTERN;
	param->paramid = list_length(binding->used);
	param->paramtype = exprType(node);
	param->paramtypmod = exprTypmod(node);
	param->paramcollid = exprCollation(node);
	param->location = -1;
	return (Node *) param;
}

static bool
type_params(Node *node, ParamListInfo params)
{
	if (node != NULL && IsA(node, Param))
		params->params[((Param *) node)->paramid - 1].ptype = ((Param *) node)->paramtype;
	return expression_tree_walker(node, type_params, params);
}

/* values is indexed by a Param's or a Var's number; a domain's VALUE is the first. */
Const *
ant_compute(Expr *expression, Const **values)
{
	Binding binding = {values, NIL};
	EState *estate;
	ParamListInfo params;
	Const *result;
	Datum datum;
	bool isnull;

	if (IsA(expression, Const))
		return (Const *) expression;
	ant_check_harmless((Node *) expression);
	expression = (Expr *) bind_values((Node *) expression, &binding);
	params = makeParamList(list_length(binding.used));
	for (int i = 0; i < params->numParams; i++)
	{
		const Const *value = list_nth(binding.used, i);

		params->params[i] = (ParamExternData){.isnull = value == NULL || value->constisnull,
											  .value = value == NULL ? 0 : value->constvalue};
	}
	(void) type_params((Node *) expression, params);

	estate = CreateExecutorState();
	estate->es_param_list_info = params;
	datum = ExecEvalExprSwitchContext(ExecPrepareExpr(expression, estate),
									  GetPerTupleExprContext(estate), &isnull);
	result = ant_make_value(exprType((Node *) expression), datum, isnull);
	FreeExecutorState(estate);
	return result;
}

/* Copies the datum. */
Const *
ant_make_value(Oid type, Datum datum, bool isnull)
{
	Const *value = makeNullConst(type, -1, get_typcollation(type));

	value->constisnull = isnull;
	if (!isnull)
		value->constvalue = datumCopy(datum, value->constbyval, value->constlen);
	return value;
}

/* Reading a row or a domain would run its constraints, which are anybody's code. */
static bool
is_readable(Oid type)
{
	Oid element = get_element_type(type);

	if (OidIsValid(element))
		return is_readable(element);
	return get_typtype(type) == TYPTYPE_BASE || get_typtype(type) == TYPTYPE_ENUM ||
		   (type_is_range(type) && type < FirstNormalObjectId);
}

/* NULL stands for NULL.  Fails if the text is no value of the type. */
Const *
ant_read_value(const char *text, Oid type, int32 typmod)
{
	Oid input;
	Oid parameter;

	if (text == NULL)
		return ant_make_value(type, 0, true);
	if (!is_readable(type))
		ant_give_up(psprintf("a value of type %s", format_type_be(type)));
	getTypeInputInfo(type, &input, &parameter);
	return ant_make_value(type, OidInputFunctionCall(input, pstrdup(text), parameter, typmod),
						  false);
}

static void
read_value(void *argument)
{
	Reading *reading = argument;

	reading->value = ant_read_value(reading->text, reading->type, reading->typmod);
}

/* The same, but returns a null pointer instead of failing. */
Const *
ant_try_reading(const char *text, Oid type, int32 typmod)
{
	Reading reading = {text, type, typmod, NULL};

	(void) ant_try_out(read_value, &reading);
	return reading.value;
}

/* NULL for NULL. */
char *
ant_value_text(const Const *value)
{
	Oid output;
	bool varlena;

	if (value->constisnull)
		return NULL;
	getTypeOutputInfo(value->consttype, &output, &varlena);
	return OidOutputFunctionCall(output, value->constvalue);
}

/* A literal on one line, without a cast.  It is bare only if that is right in every place. */
char *
ant_value_literal(const Const *value)
{
	char *text = ant_value_text(value);
	StringInfoData literal;

	if (text == NULL)
		return "NULL";
	if (value->consttype == BOOLOID)
		return ant_is_true(value) ? "true" : "false";
	if ((value->consttype == INT4OID || value->consttype == INT8OID ||
		 value->consttype == NUMERICOID) &&
		text[strspn(text, "-.0123456789")] == '\0')
		return text;

	initStringInfo(&literal);
	appendStringInfoString(&literal, strpbrk(text, "\\\n\r") != NULL ? "E'" : "'");
	for (const char *c = text; *c != '\0'; c++)
	{
		if (*c == '\n' || *c == '\r')
			appendStringInfoString(&literal, *c == '\n' ? "\\n" : "\\r");
		else if (*c == '\'' || *c == '\\')
			appendStringInfo(&literal, "%c%c", *c, *c);
		else
			appendStringInfoChar(&literal, *c);
	}
	appendStringInfoChar(&literal, '\'');
	return literal.data;
}

/* Do they print alike?  1.0 and 1.00 don't. */
bool
ant_same_value(const Const *a, const Const *b)
{
	if (a->constisnull || b->constisnull)
		return a->constisnull == b->constisnull;
	return strcmp(ant_value_text(a), ant_value_text(b)) == 0;
}

bool
ant_is_true(const Const *value)
{
	return !value->constisnull && DatumGetBool(value->constvalue);
}

static bool
note_constant(Node *node, AntSampler *sampler)
{
	const Const *constant = (Const *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, note_constant, sampler, 0);
	if (!IsA(node, Const))
		return expression_tree_walker(node, note_constant, sampler);
	if (constant->constisnull || !is_readable(constant->consttype))
		return false;

	sampler->constants =
		list_append_unique(sampler->constants, makeString(ant_value_text(constant)));

	/* A bound is best tried from both sides. */
	for (int64 step = -1; constant->consttype == INT4OID && step <= 1; step += 2)
		sampler->constants = list_append_unique(
			sampler->constants,
			makeString(psprintf(INT64_FORMAT, DatumGetInt32(constant->constvalue) + step)));
	return false;
}

void
ant_note_constants(AntSampler *sampler, Node *expression)
{
	MemoryContext caller = MemoryContextSwitchTo(sampler->context);

	(void) note_constant(expression, sampler);
	MemoryContextSwitchTo(caller);
}

static List *
enum_labels(Oid type)
{
	CatCList *members = SearchSysCacheList1(ENUMTYPOIDNAME, ObjectIdGetDatum(type));
	List *labels = NIL;

	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_enum member = (Form_pg_enum) GETSTRUCT(&members->members[i]->tuple);

		labels = lappend(labels, makeString(pstrdup(NameStr(member->enumlabel))));
	}
	ReleaseSysCacheList(members);
	return labels;
}

/* Texts, of which the type may accept some. */
static List *
usual_texts(Oid type)
{
	const char *texts;
	char category;
	bool preferred;
	List *list = NIL;

	get_type_category_preferred(type, &category, &preferred);
	switch (category)
	{
		case TYPCATEGORY_ENUM:
			return enum_labels(type);
		case TYPCATEGORY_BOOLEAN:
			texts = "true|false";
			break;
		case TYPCATEGORY_NUMERIC:
			texts = "1|2|0|-1|3|10|100|-200|1000|0.1|0.2|0.5|0.005|-0.005";
			break;
		case TYPCATEGORY_STRING:
			texts = "a|b|c|A|a@example.com|abcdefgh";
			break;
		case TYPCATEGORY_DATETIME:
			texts = "2030-01-01 10:00|2030-01-02 11:00|2030-01-31 12:00|2020-01-01 09:00";
			break;
		case TYPCATEGORY_TIMESPAN:
			texts = "1 day|1 hour|1 mon|-1 day";
			break;
		default:
			texts = "00000000-0000-0000-0000-000000000001|00000000-0000-0000-0000-000000000002|"
					"{\"a\": 1}|{\"a\": 2}|[1]|[2]|[1,3)|[2,4)|[2030-01-01,2030-01-03)|"
					"[2030-01-02,2030-01-04)|192.0.2.1|192.0.2.2|(1,1)|(2,2)|1|0";
	}
	while (*texts != '\0')
	{
		size_t length = strcspn(texts, "|");

		list = lappend(list, makeString(pnstrdup(texts, length)));
		texts += length + (texts[length] == '|');
	}
	return list;
}

static Const *
make_array(Oid type, List *elements)
{
	ArrayBuildState *array = initArrayResult(get_element_type(type), CurrentMemoryContext, false);

	foreach_ptr(Const, element, elements)
		array = accumArrayResult(array, element->constvalue, element->constisnull,
								 array->element_type, CurrentMemoryContext);
	return ant_make_value(type, makeArrayResult(array, CurrentMemoryContext), false);
}

static List *
make_samples(AntSampler *sampler, Oid type, int32 typmod)
{
	List *values = NIL;

	if (OidIsValid(get_element_type(type)) && is_readable(type))
	{
		List *elements = ant_samples(sampler, get_element_type(type), typmod);

		foreach_ptr(Const, element, elements)
			values = lappend(values, make_array(type, list_make1(element)));
		foreach_ptr(Const, element, elements)
			values = lappend(values, make_array(type, list_make2(linitial(elements), element)));
		values = lappend(values, make_array(type, NIL));
	}
	else
	{
		foreach_ptr(String, text, list_concat(usual_texts(type), sampler->constants))
		{
			Const *value = ant_try_reading(strVal(text), type, typmod);

			if (value != NULL)
				values = list_append_unique(values, value);
		}
	}
	return lappend(values, ant_make_value(type, 0, true));
}

/* Values of a type, the plainest first and NULL last. */
List *
ant_samples(AntSampler *sampler, Oid type, int32 typmod)
{
	MemoryContext caller;
	Samples *samples;

	foreach_ptr(Samples, known, sampler->samples)
	{
		if (known->type == type && known->typmod == typmod)
			return known->values;
	}
	caller = MemoryContextSwitchTo(sampler->context);
	samples = palloc_object(Samples);
	*samples = (Samples){type, typmod, make_samples(sampler, type, typmod)};
	sampler->samples = lappend(sampler->samples, samples);
	MemoryContextSwitchTo(caller);
	return samples->values;
}

bool
ant_chance(AntSampler *sampler, double probability)
{
	return pg_prng_double(&sampler->random) < probability;
}

Const *
ant_sample(AntSampler *sampler, Oid type, int32 typmod)
{
	List *values = ant_samples(sampler, type, typmod);

	if (!ant_chance(sampler, sampler->boldness))
		return list_nth(values, list_length(values) > 1 && ant_chance(sampler, 0.3) ? 1 : 0);
	if (ant_chance(sampler, 0.15))
		return llast(values);
	return list_nth(values, pg_prng_uint64_range(&sampler->random, 0, list_length(values) - 1));
}
