/*
 * definition.c
 *		Text that is equal wherever two objects are the same.
 *
 * Nodes compare these texts, and a node that joined holds a restored dump of what
 * the others hold.  So there are no OIDs or attnums here, nothing is in the order
 * of its creation, and expressions are first given the shape that reading their
 * own text would give them.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_enum.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteHandler.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "catalog/compat.h"
#include "catalog/constraint.h"
#include "catalog/definition.h"

static Node *
replace_element(Node *node, Node *element)
{
	if (node == NULL)
		return NULL;
	if (IsA(node, CaseTestExpr))
		return element;
	return expression_tree_mutator(node, replace_element, element);
}

/* ARRAY[a, b]::text[] is read back as ARRAY[a::text, b::text]. */
static Node *
coerce_each_element(const ArrayCoerceExpr *coercion)
{
	ArrayExpr *array = (ArrayExpr *) coercion->arg;
	ListCell *cell;

	array->array_typeid = coercion->resulttype;
	array->array_collid = coercion->resultcollid;
	array->element_typeid = exprType((Node *) coercion->elemexpr);
	foreach(cell, array->elements)
		lfirst(cell) = replace_element((Node *) coercion->elemexpr, lfirst(cell));
	return (Node *) array;
}

/* (a AND b) AND c, as BETWEEN makes it, is read back as a AND b AND c. */
static Node *
flatten_junction(BoolExpr *junction)
{
	List *arguments = NIL;

	foreach_ptr(BoolExpr, argument, junction->args)
	{
		if (IsA(argument, BoolExpr) && argument->boolop == junction->boolop)
			arguments = list_concat(arguments, argument->args);
		else
			arguments = lappend(arguments, argument);
	}
	junction->args = arguments;
	return (Node *) junction;
}

static Node *
canonical_mutator(Node *node, void *context)
{
	node = expression_tree_mutator(node, canonical_mutator, NULL);
	if (is_andclause(node) || is_orclause(node))
		return flatten_junction((BoolExpr *) node);
	if (node != NULL && IsA(node, ArrayCoerceExpr))
	{
		const ArrayCoerceExpr *coercion = (ArrayCoerceExpr *) node;

		if (IsA(coercion->arg, ArrayExpr) && !((ArrayExpr *) coercion->arg)->multidims)
			return coerce_each_element(coercion);
	}
	return node;
}

Node *
ant_canonical_expression(Node *node)
{
	return canonical_mutator(node, NULL);
}

char *
ant_deparse_over(Relation table, Node *expression)
{
	List *context = deparse_context_for(RelationGetRelationName(table), RelationGetRelid(table));

	return deparse_expression(ant_canonical_expression(expression), context, false, true);
}

static char *
call_for_text(PGFunction function, Oid oid)
{
	return TextDatumGetCString(DirectFunctionCall1(function, ObjectIdGetDatum(oid)));
}

void
ant_append_function_definition(StringInfo out, Oid funcid)
{
	if (funcid >= FirstNormalObjectId && get_func_prokind(funcid) != PROKIND_AGGREGATE)
		appendStringInfoString(out, call_for_text(pg_get_functiondef, funcid));
}

static bool
append_called_function(Oid funcid, void *out)
{
	ant_append_function_definition(out, funcid);
	return false;
}

static bool
append_called_functions(Node *node, StringInfo out)
{
	if (node == NULL)
		return false;
	(void) check_functions_in_node(node, append_called_function, out);
	return expression_tree_walker(node, append_called_functions, out);
}

/* Table may be NULL, for a domain's constraint. */
static void
append_expression(StringInfo out, const char *role, Relation table, Node *expression)
{
	if (expression == NULL)
		return;
	appendStringInfo(
		out, " %s %s", role,
		table ? ant_deparse_over(table, expression)
			  : deparse_expression(ant_canonical_expression(expression), NIL, false, true));
	(void) append_called_functions(expression, out);
}

static void
append_checks(StringInfo out, Relation table, List *checks)
{
	foreach_ptr(AntCheck, check, checks)
	{
		appendStringInfo(out, "\n constraint %s", quote_identifier(check->name));
		append_expression(out, check->validated ? "check" : "check not valid", table,
						  (Node *) check->condition);
	}
}

static int
compare_enum_labels(const ListCell *a, const ListCell *b)
{
	return ((Form_pg_enum) lfirst(a))->enumsortorder < ((Form_pg_enum) lfirst(b))->enumsortorder
			   ? -1
			   : 1;
}

static void
append_enum_labels(StringInfo out, Oid type)
{
	CatCList *members = SearchSysCacheList1(ENUMTYPOIDNAME, ObjectIdGetDatum(type));
	List *labels = NIL;

	for (int i = 0; i < members->n_members; i++)
		labels = lappend(labels, GETSTRUCT(&members->members[i]->tuple));
	list_sort(labels, compare_enum_labels);
	foreach_ptr(FormData_pg_enum, label, labels)
		appendStringInfo(out, " %s", quote_literal_cstr(NameStr(label->enumlabel)));
	ReleaseCatCacheList(members);
}

static void
append_attribute(StringInfo out, Form_pg_attribute attribute)
{
	appendStringInfo(out, "\n %s ", quote_identifier(NameStr(attribute->attname)));
	ant_append_type_definition(out, attribute->atttypid, attribute->atttypmod,
							   attribute->attcollation);
}

static void
append_fields(StringInfo out, Oid type)
{
	TupleDesc fields = lookup_rowtype_tupdesc_copy(type, -1);

	for (int i = 0; i < fields->natts; i++)
	{
		if (!TupleDescAttr(fields, i)->attisdropped)
			append_attribute(out, TupleDescAttr(fields, i));
	}
}

static void
append_domain(StringInfo out, Oid type)
{
	int32 typmod = -1;
	Oid base = getBaseTypeAndTypmod(type, &typmod);
	bool not_null;
	List *checks = ant_domain_checks(type, &not_null);

	ant_append_type_definition(out, base, typmod, InvalidOid);
	if (not_null)
		appendStringInfoString(out, " not null");
	append_checks(out, NULL, checks);
}

void
ant_append_type_definition(StringInfo out, Oid type, int32 typmod, Oid collation)
{
	check_stack_depth();
	appendStringInfoString(out, format_type_with_typemod(type, typmod));
	if (OidIsValid(collation) && collation != DEFAULT_COLLATION_OID)
		appendStringInfo(out, " collate %s", generate_collation_name(collation));
	if (type < FirstNormalObjectId)
		return;

	appendStringInfoString(out, " (");
	if (get_typtype(type) == TYPTYPE_ENUM)
		append_enum_labels(out, type);
	else if (get_typtype(type) == TYPTYPE_DOMAIN)
		append_domain(out, type);
	else if (get_typtype(type) == TYPTYPE_COMPOSITE)
		append_fields(out, type);
	else if (OidIsValid(get_element_type(type)))
		ant_append_type_definition(out, get_element_type(type), -1, InvalidOid);
	appendStringInfoChar(out, ')');
}

static void
append_column(StringInfo out, Relation table, const AntColumn *column)
{
	Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(table), column->attnum - 1);

	append_attribute(out, attribute);
	if (column->weak)
		appendStringInfoString(out, " weak");
	if (column->not_null)
		appendStringInfoString(out, " not null");
	if (attribute->attidentity)
		appendStringInfo(out, " identity %c", attribute->attidentity);
	else
		append_expression(out, attribute->attgenerated ? "generated" : "default", table,
						  build_column_default(table, column->attnum));
}

static void
append_exclusion(StringInfo out, Relation index)
{
	Oid *operators;
	Oid *functions;
	uint16 *strategies;

	RelationGetExclusionInfo(index, &operators, &functions, &strategies);
	for (int i = 0; i < index->rd_index->indnkeyatts; i++)
		appendStringInfo(out, " with %s", format_operator(operators[i]));
}

/* An index that constrains nothing is each node's own affair. */
static void
append_index(StringInfo out, Relation table, Oid oid)
{
	Relation index = index_open(oid, AccessShareLock);
	Form_pg_index form = index->rd_index;

	if (form->indisunique || form->indisexclusion)
	{
		appendStringInfo(out, "\n index %s primary %d unique %d immediate %d valid %d nulls %d",
						 quote_identifier(RelationGetRelationName(index)), form->indisprimary,
						 form->indisunique, form->indimmediate, form->indisvalid,
						 form->indnullsnotdistinct);
		for (int i = 0; i < form->indnkeyatts; i++)
		{
			AttrNumber attnum = form->indkey.values[i];

			appendStringInfo(out, " (%s", attnum ? get_attname(form->indrelid, attnum, false) : "");
			if (OidIsValid(index->rd_indcollation[i]))
				appendStringInfo(out, " %s", generate_collation_name(index->rd_indcollation[i]));
			appendStringInfoChar(out, ')');
		}
		append_expression(out, "on", table, (Node *) RelationGetIndexExpressions(index));
		append_expression(out, "where", table, (Node *) RelationGetIndexPredicate(index));
		if (form->indisexclusion)
			append_exclusion(out, index);
	}
	index_close(index, AccessShareLock);
}

static void
append_names(StringInfo out, Oid relid, List *attnums)
{
	appendStringInfo(out, " %s:", ant_relation_name(relid));
	foreach_int(attnum, attnums)
		appendStringInfo(out, " %s",
						 quote_identifier(get_attname(relid, (AttrNumber) attnum, false)));
}

/* pg_get_constraintdef() would read the catalog as of the transaction's snapshot. */
static void
append_reference(StringInfo out, const Trigger *trigger)
{
	const AntForeignKey *key = ant_foreign_key(trigger->tgconstraint);

	appendStringInfo(out, "\n %s of %s full %d deferrable %d %d", get_func_name(trigger->tgfoid),
					 quote_identifier(key->name), key->match_full, key->deferrable,
					 trigger->tginitdeferred);
	append_names(out, key->child, key->child_attnums);
	append_names(out, key->parent, key->parent_attnums);
	append_names(out, key->child, key->cleared_attnums);
}

static void
append_trigger(StringInfo out, const Trigger *trigger)
{
	if (RI_FKey_trigger_type(trigger->tgfoid) != RI_TRIGGER_NONE)
	{
		append_reference(out, trigger);
		return;
	}
	appendStringInfo(out, "\n %s",
					 TextDatumGetCString(DirectFunctionCall2(pg_get_triggerdef_ext,
															 ObjectIdGetDatum(trigger->tgoid),
															 BoolGetDatum(true))));
	if (trigger->tgqual != NULL)
		(void) append_called_functions(stringToNode(trigger->tgqual), out);
	ant_append_function_definition(out, trigger->tgfoid);
}

char *
ant_relation_definition(const AntRelation *relation, Relation table)
{
	StringInfoData out;

	initStringInfo(&out);
	appendStringInfo(&out, "table %s replicated %d row security %d rules %d", relation->name,
					 relation->replicated, table->rd_rel->relrowsecurity,
					 table->rd_rules ? table->rd_rules->numLocks : 0);
	for (int i = 0; i < relation->ncolumns; i++)
		append_column(&out, table, &relation->columns[i]);
	append_checks(&out, table, ant_table_checks(table));
	foreach_oid(index, ant_table_indexes(table))
		append_index(&out, table, index);
	foreach_ptr(Trigger, trigger, ant_table_triggers(table))
		append_trigger(&out, trigger);
	return out.data;
}
