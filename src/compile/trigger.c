/*
 * trigger.c
 *		Triggers, inlined in the write that fires them.
 */
#include "postgres.h"

#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "nodes/makefuncs.h"
#include "parser/parse_node.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/definition.h"
#include "compile/draw.h"
#include "compile/emit.h"

static bool
watches_columns(const Trigger *trigger, const AntWrite *write)
{
	for (int i = 0; i < trigger->tgnattr; i++)
	{
		if (bms_is_member(ant_column_number(write->relation, trigger->tgattr[i]), write->named))
			return true;
	}
	return trigger->tgnattr == 0 || write->command != CMD_UPDATE;
}

/* The triggers that a write may fire, in the order in which it would. */
List *
ant_triggers_of(AntCompiler *c, const AntWrite *write, int level, int timing)
{
	int event = write->command == CMD_INSERT   ? TRIGGER_TYPE_INSERT
				: write->command == CMD_UPDATE ? TRIGGER_TYPE_UPDATE
											   : TRIGGER_TYPE_DELETE;
	List *triggers = NIL;

	foreach_ptr(Trigger, trigger, ant_table_triggers(ant_open_table(c, write->relation->relid)))
	{
		if (TRIGGER_TYPE_MATCHES(trigger->tgtype, level, timing, event) &&
			watches_columns(trigger, write))
			triggers = lappend(triggers, trigger);
	}
	return triggers;
}

static void
check_trigger(const Trigger *trigger)
{
	if (!ant_is_inlined(trigger->tgfoid))
		ant_refuse(
			ERRCODE_FEATURE_NOT_SUPPORTED,
			psprintf("firing trigger \"%s\", whose function is not in PL/pgSQL", trigger->tgname),
			"Write the trigger's function in PL/pgSQL or plant.");
	if (trigger->tgdeferrable)
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED,
				   psprintf("firing deferrable trigger \"%s\"", trigger->tgname),
				   "Make it NOT DEFERRABLE, so that it runs within the call.");
	if (trigger->tgoldtable != NULL || trigger->tgnewtable != NULL)
		ant_refuse(ERRCODE_FEATURE_NOT_SUPPORTED,
				   psprintf("firing trigger \"%s\", which has transition tables", trigger->tgname),
				   "Write it FOR EACH ROW, without REFERENCING.");
}

static Datum
trigger_arguments(const Trigger *trigger)
{
	Datum *elements = palloc_array(Datum, trigger->tgnargs);
	int length = trigger->tgnargs;
	int lower_bound = 0;

	for (int i = 0; i < length; i++)
		elements[i] = CStringGetTextDatum(trigger->tgargs[i]);
	return PointerGetDatum(construct_md_array(elements, NULL, 1, &length, &lower_bound, TEXTOID, -1,
											  false, TYPALIGN_INT));
}

/* The value of a TG_ variable as text, or NULL for the two that have no text. */
static const char *
trigger_text(const char *name, const Trigger *trigger, const AntWrite *write)
{
	if (strcmp(name, "tg_name") == 0)
		return trigger->tgname;
	if (strcmp(name, "tg_when") == 0)
		return TRIGGER_FOR_BEFORE(trigger->tgtype) ? "BEFORE" : "AFTER";
	if (strcmp(name, "tg_level") == 0)
		return TRIGGER_FOR_ROW(trigger->tgtype) ? "ROW" : "STATEMENT";
	if (strcmp(name, "tg_op") == 0)
		return write->command == CMD_INSERT	  ? "INSERT"
			   : write->command == CMD_UPDATE ? "UPDATE"
											  : "DELETE";
	if (strcmp(name, "tg_table_name") == 0 || strcmp(name, "tg_relname") == 0)
		return get_rel_name(write->relation->relid);
	if (strcmp(name, "tg_table_schema") == 0)
		return get_namespace_name(get_rel_namespace(write->relation->relid));
	if (strcmp(name, "tg_nargs") == 0)
		return psprintf("%d", trigger->tgnargs);
	return NULL;
}

static void
describe_event(AntCompiler *c, const AntWrite *write)
{
	const Trigger *trigger = c->frame->trigger;

	for (int i = 0; i < c->frame->source->ndatums; i++)
	{
		const AntDatum *datum = &c->frame->source->datums[i];
		const char *text;
		Const *value;

		if (datum->kind != ANT_DATUM_TRIGGER || datum->type == OIDOID)
			continue;
		text = trigger_text(datum->name, trigger, write);
		value = makeNullConst(datum->type, -1, datum->collation);
		value->constisnull = text == NULL && trigger->tgnargs == 0;
		if (text != NULL)
		{
			Oid input;
			Oid parameter;

			getTypeInputInfo(datum->type, &input, &parameter);
			value->constvalue = OidInputFunctionCall(input, pstrdup(text), parameter, -1);
		}
		else if (!value->constisnull)
			value->constvalue = trigger_arguments(trigger);
		ant_slot(c, i)->constant = (Expr *) value;
	}
}

static AntSlot *
bind_row(AntCompiler *c, int datum, const AntRelation *relation, AntRow *row)
{
	Relation table = ant_open_table(c, relation->relid);
	AntSlot *record;

	ant_set_record_shape(c->frame->source, datum, RelationGetDescr(table));
	record = ant_make_slot(c, c->frame->source->datums[datum].name, table->rd_rel->reltype, -1,
						   InvalidOid);
	c->frame->slots[datum] = record;
	ant_declare(c, record);
	if (row == NULL)
		return record;
	for (int i = 0; i < relation->ncolumns; i++)
		ant_assign(c, ant_field_slot(record, relation->columns[i].name)->variable,
				   ant_column_value(c, row, i));
	ant_assign(c, record->variable, ant_boolean(true));
	return record;
}

/* A BEFORE ROW trigger leaves the row to be written in NEW, and whether to go on in result. */
void
ant_return_from_trigger(AntCompiler *c, const AntStatement *statement)
{
	const AntFrame *frame = c->frame;
	AntSlot *returned;

	if (statement->sql != NULL)
	{
		Expr *value = ant_evaluate(c, statement->sql);

		if (frame->result == NULL || (IsA(value, Const) && ((Const *) value)->constisnull))
		{
			ant_save(c, "ignored", value);
			return;
		}
		returned = ant_slot(c, frame->source->new_row);
		ant_store(c, returned, value);
	}
	else
		returned = ant_slot(c, statement->target);
	if (frame->result == NULL)
		return;
	if (!returned->is_record)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("a trigger must return a row"));
	if (returned != ant_slot(c, frame->source->new_row))
		ant_store(c, ant_slot(c, frame->source->new_row), ant_load(c, returned));
	ant_assign(c, frame->result->variable, ant_value_of(c, returned->variable));
}

static Expr *
fires(AntCompiler *c, const Trigger *trigger, const AntWrite *write)
{
	AntScope *scope = ant_make_scope(NULL, NIL);

	if (trigger->tgqual == NULL)
		return ant_boolean(true);
	if (ant_contains_draw(stringToNode(trigger->tgqual)))
		ant_hazard(c, psprintf("trigger \"%s\", whose WHEN draws a value", trigger->tgname),
				   "Test that in the trigger's function.");
	scope->rows[PRS2_OLD_VARNO] = write->old;
	scope->rows[PRS2_NEW_VARNO] = write->new;
	return ant_test(ant_lower(c, scope, ant_canonical_expression(stringToNode(trigger->tgqual))),
					IS_TRUE);
}

static void
take_changes(AntCompiler *c, AntWrite *write, const AntSlot *record)
{
	for (int i = 0; write->new != NULL &&i < write->relation->ncolumns; i++)
	{
		const AntSlot *field = ant_field_slot(record, write->relation->columns[i].name);

		if (field->stored)
		{
			write->new->values[i] = ant_load(c, field);
			write->changed = bms_add_member(write->changed, i);
		}
	}
}

/* Returns whether the write is to go on. */
static Expr *
fire(AntCompiler *c, Trigger *trigger, AntWrite *write)
{
	bool decides = TRIGGER_FOR_ROW(trigger->tgtype) && TRIGGER_FOR_BEFORE(trigger->tgtype);
	Expr *condition = fires(c, trigger, write);
	AntSlot *proceeds = ant_make_slot(c, "proceeds", BOOLOID, -1, InvalidOid);
	const AntSlot *new;

	check_trigger(trigger);
	ant_enter_function(c, trigger->tgfoid, InvalidOid, trigger);
	c->frame->result = decides ? proceeds : NULL;
	describe_event(c, write);
	bind_row(c, c->frame->source->old_row, write->relation, write->old);
	new = bind_row(c, c->frame->source->new_row, write->relation, write->new);
	ant_begin_if(c, condition);
	ant_assign(c, proceeds->variable, ant_boolean(false));
	ant_compile_body(c);
	ant_else(c);
	ant_assign(c, proceeds->variable, ant_boolean(true));
	ant_end(c);
	if (decides)
		take_changes(c, write, new);
	ant_leave_function(c);
	return ant_load(c, proceeds);
}

Expr *
ant_fire_before(AntCompiler *c, AntWrite *write)
{
	Expr *proceeds = ant_boolean(true);

	foreach_ptr(Trigger, trigger, ant_triggers_of(c, write, TRIGGER_TYPE_ROW, TRIGGER_TYPE_BEFORE))
	{
		Expr *next;

		ant_begin_if(c, proceeds);
		next = fire(c, trigger, write);
		ant_end(c);
		proceeds = ant_and(proceeds, next);
	}
	return proceeds;
}

/* UPDATE OF a generated column fires when what it is generated from is set. */
static AntWrite
as_seen_after(AntCompiler *c, const AntWrite *write)
{
	TupleDesc shape = RelationGetDescr(ant_open_table(c, write->relation->relid));
	AntWrite seen = *write;

	seen.named = bms_copy(write->named);
	foreach_member(i, write->changed)
	{
		if (TupleDescAttr(shape, write->relation->columns[i].attnum - 1)->attgenerated)
			seen.named = bms_add_member(seen.named, i);
	}
	return seen;
}

/* The checks of foreign keys are left out for a write whose rows aren't known. */
void
ant_fire_after(AntCompiler *c, AntWrite *write)
{
	AntWrite seen = as_seen_after(c, write);

	foreach_ptr(Trigger, trigger, ant_triggers_of(c, &seen, TRIGGER_TYPE_ROW, TRIGGER_TYPE_AFTER))
	{
		if (RI_FKey_trigger_type(trigger->tgfoid) == RI_TRIGGER_NONE)
			fire(c, trigger, &seen);
		else if (!write->summarised)
			ant_check_reference(c, write, trigger);
	}
}

void
ant_fire_statement(AntCompiler *c, const AntWrite *write, int timing)
{
	AntWrite statement = {write->command, write->relation, .named = write->named};

	foreach_ptr(Trigger, trigger, ant_triggers_of(c, write, TRIGGER_TYPE_STATEMENT, timing))
		fire(c, trigger, &statement);
}
