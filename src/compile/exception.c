/*
 * exception.c
 *		Blocks with an EXCEPTION clause.
 *
 * Effects can't be undone.  A handler that only raises another error needs no
 * undoing, since the call fails all the same; any other makes the procedure opaque.
 */
#include "postgres.h"

#include "commands/trigger.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "compile/emit.h"

static bool
can_jump(const AntStatement *statement)
{
	List *inner = list_concat_copy(statement->body, statement->otherwise);

	foreach_ptr(const AntHandler, handler, statement->handlers)
		inner = list_concat(inner, handler->body);
	foreach_ptr(const AntStatement, part, inner)
	{
		if (can_jump(part))
			return true;
	}
	return statement->kind == ANT_STATEMENT_RETURN || statement->kind == ANT_STATEMENT_EXIT ||
		   statement->kind == ANT_STATEMENT_CONTINUE;
}

/* Does every path through these statements end in an error? */
static bool
always_raises(List *statements)
{
	foreach_ptr(const AntStatement, statement, statements)
	{
		if (statement->kind == ANT_STATEMENT_RAISE ||
			(always_raises(statement->body) &&
			 (statement->kind == ANT_STATEMENT_IF ? always_raises(statement->otherwise)
												  : statement->kind == ANT_STATEMENT_CASE)))
			return true;
		if (can_jump(statement))
			return false;
	}
	return false;
}

/* Are these errors decided by the data alone, and not by locks, resources or rights? */
static bool
is_repeatable(int sqlstate)
{
	switch (ERRCODE_TO_CATEGORY(sqlstate))
	{
		case 0: /* OTHERS */
		case ERRCODE_CONNECTION_EXCEPTION:
		case ERRCODE_INVALID_TRANSACTION_STATE:
		case ERRCODE_TRANSACTION_ROLLBACK:
		case ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION:
		case ERRCODE_INSUFFICIENT_RESOURCES:
		case ERRCODE_PROGRAM_LIMIT_EXCEEDED:
		case ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE:
		case ERRCODE_OPERATOR_INTERVENTION:
		case ERRCODE_SYSTEM_ERROR:
		case ERRCODE_INTERNAL_ERROR:
			return false;
		default:
			return true;
	}
}

static bool
catches(const AntHandler *handler, int sqlstate)
{
	return list_member_int(handler->sqlstates, sqlstate) ||
		   list_member_int(handler->sqlstates, ERRCODE_TO_CATEGORY(sqlstate));
}

/* A replay doesn't check deferrable constraints, so it has no such error to catch. */
static void
vet_deferrable(AntCompiler *c, const AntHandler *handler, const AntRelation *written)
{
	const TriggerDesc *all = ant_open_table(c, written->relid)->trigdesc;

	for (int i = 0; all != NULL && i < all->numtriggers; i++)
	{
		const Trigger *trigger = &all->triggers[i];
		bool is_reference = RI_FKey_trigger_type(trigger->tgfoid) != RI_TRIGGER_NONE;

		if (trigger->tgdeferrable &&
			(is_reference ? catches(handler, ERRCODE_FOREIGN_KEY_VIOLATION)
						  : catches(handler, ERRCODE_UNIQUE_VIOLATION) ||
								catches(handler, ERRCODE_EXCLUSION_VIOLATION)))
			ant_hazard(c,
					   psprintf("catching the violation of deferrable constraint \"%s\"",
								get_constraint_name(trigger->tgconstraint)),
					   "Make the constraint NOT DEFERRABLE.");
	}
}

/* For a handler after which the call may still succeed. */
static void
vet_handler(AntCompiler *c, const AntHandler *handler, List *written)
{
	foreach_int(sqlstate, handler->sqlstates)
	{
		if (!is_repeatable(sqlstate))
			ant_hazard(c, "a handler that goes on after an error such as a lock timeout",
					   "Name the errors to be caught, such as unique_violation, or end the "
					   "handler with RAISE.");
	}
	foreach_ptr(const AntRelation, relation, written)
		vet_deferrable(c, handler, relation);
}

void
ant_compile_handled(AntCompiler *c, const AntStatement *block)
{
	int written_before = list_length(c->written);
	bool goes_on = false;
	List *written;

	foreach_ptr(const AntHandler, handler, block->handlers)
		goes_on |= !always_raises(handler->body);
	ant_begin_if(c, goes_on ? ant_unforeseen(c, "whether all goes well") : ant_boolean(true));
	c->catching += goes_on;
	ant_compile_statements(c, block->body);
	c->catching -= goes_on;
	ant_end(c);

	written = list_copy_tail(c->written, written_before);
	foreach_ptr(const AntHandler, handler, block->handlers)
	{
		if (always_raises(handler->body) && c->catching == 0)
			continue;
		c->frame->line = handler->line;
		vet_handler(c, handler, written);
		c->procedure->uses_settings = true; /* SQLERRM does */
		ant_make_opaque(c, "it goes on after catching an error");
		ant_begin_if(c, ant_unforeseen(c, "whether an error is caught"));
		ant_compile_statements(c, handler->body);
		ant_end(c);
	}
}
