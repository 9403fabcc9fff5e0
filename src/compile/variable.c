/*
 * variable.c
 *		PL/pgSQL's variables and records, as scalar variables of the effect list.
 *
 * A record is a variable for each field, and one that says whether it holds a row
 * at all.  As a whole it is CASE WHEN that THEN ROW(fields) END, a form that
 * ant_select_field() sees through.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "compile/emit.h"

const char *
ant_datum_name(const AntDatum *datum)
{
	return datum->name[0] == '$' ? datum->name : quote_identifier(datum->name);
}

static AntSlot *
make_scalar(AntCompiler *c, const char *name, Oid type, int32 typmod, Oid collation)
{
	AntSlot *slot = palloc_object(AntSlot);

	*slot = (AntSlot){.name = name, .type = type, .typmod = typmod, .datum = ANT_NO_DATUM};
	slot->variable = ant_new_variable(c, name, type, typmod, collation);
	return slot;
}

AntSlot *
ant_field_slot(const AntSlot *record, const char *name)
{
	for (int i = list_length(record->fields) - 1; i >= 0; i--)
	{
		AntSlot *field = list_nth(record->fields, i);

		if (strcmp(field->name, name) == 0)
			return field;
	}
	return NULL;
}

static AntSlot *
field_at(const AntSlot *record, int index)
{
	const FormData_pg_attribute *attribute = TupleDescAttr(record->shape, index);

	return attribute->attisdropped ? NULL : ant_field_slot(record, NameStr(attribute->attname));
}

/* Shapes share the fields of equal name, so it doesn't matter which branch gave the row. */
static void
reshape(AntCompiler *c, AntSlot *record, TupleDesc shape)
{
	record->shape = shape;
	for (int i = 0; i < shape->natts; i++)
	{
		const FormData_pg_attribute *attribute = TupleDescAttr(shape, i);
		const char *name = NameStr(attribute->attname);
		AntSlot *field = field_at(record, i);

		if (attribute->attisdropped || (field != NULL && field->type == attribute->atttypid &&
										field->typmod == attribute->atttypmod))
			continue;
		if (field != NULL)
			ant_make_opaque(c, psprintf("field %s.%s has more than one type", record->name, name));
		field = make_scalar(c, psprintf("%s.%s", record->name, quote_identifier(name)),
							attribute->atttypid, attribute->atttypmod, attribute->attcollation);
		field->name = name;
		record->fields = lappend(record->fields, field);
	}
	if (record->type == RECORDOID && record->datum != ANT_NO_DATUM)
		ant_set_record_shape(c->frame->source, record->datum, shape);
}

AntSlot *
ant_make_slot(AntCompiler *c, const char *name, Oid type, int32 typmod, Oid collation)
{
	AntSlot *slot;

	if (!type_is_rowtype(type))
		return make_scalar(c, name, type, typmod, collation);
	slot = make_scalar(c, psprintf("%s.is_set", name), BOOLOID, -1, InvalidOid);
	slot->name = name;
	slot->type = type;
	slot->is_record = true;
	ant_use_type(c, type);
	if (getBaseType(type) != type)
		ant_make_opaque(c, psprintf("%s is of a domain over a row type", name));
	if (type != RECORDOID)
		reshape(c, slot, lookup_rowtype_tupdesc_copy(getBaseType(type), -1));
	return slot;
}

AntSlot *
ant_slot(AntCompiler *c, int datum)
{
	const AntDatum *declared = &c->frame->source->datums[datum];
	AntSlot **slot = &c->frame->slots[datum];

	if (declared->kind == ANT_DATUM_FIELD)
	{
		AntSlot *record = ant_slot(c, declared->record);
		AntSlot *field = ant_field_slot(record, declared->name);

		if (field == NULL)
			ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
					errmsg("record \"%s\" has no field \"%s\"", record->name, declared->name));
		if (record->type == RECORDOID)
			ant_require(c, ANT_REQUIRE_GUARD, psprintf("the use of record %s", record->name),
						ant_value_of(c, record->variable));
		return field;
	}
	if (*slot == NULL)
	{
		/* The others of this kind have their values from the start. */
		if (declared->kind == ANT_DATUM_TRIGGER && declared->type == OIDOID)
			ant_hazard(c, "TG_RELID", "Use TG_TABLE_NAME, since OIDs differ between nodes.");
		*slot = ant_make_slot(c, ant_datum_name(declared), declared->type, declared->typmod,
							  declared->collation);
		(*slot)->not_null = declared->not_null;
		(*slot)->datum = datum;
	}
	return *slot;
}

/* Values has an entry for each attribute, dropped or not. */
static Expr *
make_row(TupleDesc shape, List *values)
{
	RowExpr *row = makeNode(RowExpr);

	row->args = values;
	row->row_typeid = shape->tdtypeid;
	row->row_format = COERCE_EXPLICIT_CAST;
	row->location = -1;
	for (int i = 0; shape->tdtypeid == RECORDOID && i < shape->natts; i++)
		row->colnames =
			lappend(row->colnames, makeString(NameStr(TupleDescAttr(shape, i)->attname)));
	return (Expr *) row;
}

Expr *
ant_load(AntCompiler *c, const AntSlot *slot)
{
	List *values = NIL;
	Expr *row;

	if (!slot->is_record)
		return slot->constant ? slot->constant : ant_value_of(c, slot->variable);
	if (slot->shape == NULL)
		return (Expr *) makeNullConst(RECORDOID, -1, InvalidOid);
	for (int i = 0; i < slot->shape->natts; i++)
	{
		const AntSlot *field = field_at(slot, i);

		values = lappend(values, field ? ant_value_of(c, field->variable)
									   : (Expr *) makeNullConst(INT4OID, -1, InvalidOid));
	}
	row = make_row(slot->shape, values);
	return ant_choose(ant_value_of(c, slot->variable), row, ant_null_like(row));
}

Expr *
ant_load_datum(AntCompiler *c, int datum)
{
	const AntDatum *declared = &c->frame->source->datums[datum];
	List *names = NIL;
	List *values = NIL;
	TupleDesc shape;

	if (declared->kind != ANT_DATUM_LIST)
		return ant_load(c, ant_slot(c, datum));
	foreach_int(member, declared->members)
	{
		names = lappend(names, makeString(pstrdup(c->frame->source->datums[member].name)));
		values = lappend(values, ant_load_datum(c, member));
	}
	shape = ExecTypeFromExprList(values);
	ExecTypeSetColNames(shape, names);
	return make_row(shape, values);
}

/* The ROW() in a value that is one, or is a whole record. */
static RowExpr *
row_within(Expr *value)
{
	const CaseExpr *choice = (CaseExpr *) value;

	if (IsA(value, CaseExpr) && list_length(choice->args) == 1 && IsA(choice->defresult, Const) &&
		((Const *) choice->defresult)->constisnull)
		value = linitial_node(CaseWhen, choice->args)->result;
	return IsA(value, RowExpr) ? (RowExpr *) value : NULL;
}

static Expr *
holds_row(Expr *value)
{
	if (row_within(value) == NULL)
		return ant_is_not_null(value);
	return IsA(value, RowExpr) ? ant_boolean(true)
							   : linitial_node(CaseWhen, ((CaseExpr *) value)->args)->expr;
}

Expr *
ant_select_field(Expr *row, TupleDesc shape, int index)
{
	const FormData_pg_attribute *attribute = TupleDescAttr(shape, index);
	FieldSelect *select = makeNode(FieldSelect);

	select->arg = row;
	select->fieldnum = (AttrNumber) (index + 1);
	select->resulttypmod = attribute->atttypmod;
	select->resulttype = getBaseTypeAndTypmod(attribute->atttypid, &select->resulttypmod);
	select->resultcollid = attribute->attcollation;
	if (IsA(row, Const) && ((Const *) row)->constisnull)
		return ant_null_like((Expr *) select);
	if (row_within(row) == NULL || index >= list_length(row_within(row)->args))
		return (Expr *) select;
	return ant_choose(holds_row(row), list_nth(row_within(row)->args, index),
					  ant_null_like((Expr *) select));
}

/* The fields of a composite value, less the dropped ones.  Its shape is NULL if unknown. */
List *
ant_split_row(Expr *row, TupleDesc *shape)
{
	List *values = NIL;

	*shape =
		get_expr_result_tupdesc(row_within(row) ? (Node *) row_within(row) : (Node *) row, true);
	for (int i = 0; *shape != NULL && i < (*shape)->natts; i++)
	{
		if (!TupleDescAttr(*shape, i)->attisdropped)
			values = lappend(values, ant_select_field(row, *shape, i));
	}
	return values;
}

static Expr *
nth_or_null(List *values, int n)
{
	return n < list_length(values) ? list_nth(values, n)
								   : (Expr *) makeNullConst(UNKNOWNOID, -1, InvalidOid);
}

/* Fields are matched by position, and too few or too many are no error. */
void
ant_store_row(AntCompiler *c, AntSlot *record, TupleDesc shape, List *values)
{
	int n = 0;

	if (record->type == RECORDOID && shape != NULL)
		reshape(c, record, shape);
	for (int i = 0; record->shape != NULL && i < record->shape->natts; i++)
	{
		if (field_at(record, i) != NULL)
			ant_store(c, field_at(record, i), nth_or_null(values, n++));
	}
	ant_assign(c, record->variable, ant_boolean(true));
}

static void
clear_record(AntCompiler *c, AntSlot *record)
{
	ant_assign(c, record->variable, ant_boolean(false));
	foreach_ptr(AntSlot, field, record->fields)
		ant_assign(c, field->variable, ant_null_like(ant_load(c, field)));
}

static void
store_record(AntCompiler *c, AntSlot *record, Expr *value)
{
	List *values = NIL;
	TupleDesc shape;

	if (!type_is_rowtype(exprType((Node *) value)))
		value = ant_coerce(c, value, record->type, -1);
	if (row_within(value) == NULL)
		value = ant_save(c, "row", value);
	if (record->not_null)
		ant_require(c, ANT_REQUIRE_GUARD, psprintf("NOT NULL of %s", record->name),
					holds_row(value));
	ant_begin_if(c, holds_row(value));
	foreach_ptr(Expr, field, ant_split_row(value, &shape))
		values = lappend(values, ant_copy(c, "field", field));
	if (shape == NULL && !IsA(value, Const))
		ant_refuse(ERRCODE_INDETERMINATE_DATATYPE, "a record whose fields aren't known",
				   "Cast it to a row type.");
	ant_store_row(c, record, shape, values);
	ant_else(c);
	clear_record(c, record);
	ant_end(c);
}

void
ant_store(AntCompiler *c, AntSlot *slot, Expr *value)
{
	if (slot->constant != NULL)
		ant_make_opaque(c, psprintf("it assigns to %s", slot->name));
	slot->stored = true;
	if (slot->is_record)
	{
		store_record(c, slot, value);
		return;
	}
	ant_assign(c, slot->variable, ant_coerce(c, value, slot->type, slot->typmod));
	if (slot->not_null)
		ant_require(c, ANT_REQUIRE_GUARD, psprintf("NOT NULL of %s", slot->name),
					ant_is_not_null(ant_load(c, slot)));
}

void
ant_store_datum(AntCompiler *c, int datum, Expr *value)
{
	const AntDatum *declared = &c->frame->source->datums[datum];
	TupleDesc shape;

	if (declared->kind == ANT_DATUM_LIST)
	{
		List *values = ant_split_row(value, &shape);

		ant_store_into(c, datum, shape, values);
		return;
	}
	ant_store(c, ant_slot(c, datum), value);
	if (declared->kind == ANT_DATUM_FIELD)
		ant_assign(c, ant_slot(c, declared->record)->variable, ant_boolean(true));
}

/* As INTO does.  The values must not depend on what they are stored in. */
void
ant_store_into(AntCompiler *c, int datum, TupleDesc shape, List *values)
{
	const AntDatum *declared = &c->frame->source->datums[datum];
	int n = 0;

	if (declared->kind == ANT_DATUM_RECORD)
		ant_store_row(c, ant_slot(c, datum), shape, values);
	foreach_int(member, declared->members)
		ant_store_datum(c, member, nth_or_null(values, n++));
}

/* A variable without a default starts as NULL, which its domain may forbid. */
void
ant_declare(AntCompiler *c, AntSlot *slot)
{
	if (slot->is_record)
		clear_record(c, slot);
	else if (get_typtype(slot->type) == TYPTYPE_DOMAIN)
		ant_store(c, slot, nth_or_null(NIL, 0));
	else
		ant_reset(c, slot->variable);
}
