/*
 * compile.c
 *		From a plant function to its effects: the passes, and what they note.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/transam.h"
#include "rewrite/rewriteHandler.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"

#include "catalog/definition.h"
#include "catalog/settings.h"
#include "compile/compile.h"
#include "compile/compiler.h"
#include "effect/walk.h"

void
ant_refuse(int sqlstate, const char *what, const char *hint)
{
	ereport(ERROR, errcode(sqlstate), errmsg("plant does not allow %s", what), errhint("%s", hint));
}

char *
ant_place(const AntFrame *frame)
{
	if (frame->trigger != NULL)
		return psprintf("function %s of trigger %s, line %d", get_func_name(frame->funcid),
						frame->trigger->tgname, frame->line);
	return psprintf("function %s, line %d", get_func_name(frame->funcid), frame->line);
}

/* A call that writes nothing is never replayed, so the verdict waits for the end. */
void
ant_hazard(AntCompiler *c, const char *what, const char *hint)
{
	AntHazard *hazard = palloc_object(AntHazard);

	*hazard = (AntHazard){what, hint, ant_place(c->frame)};
	for (const AntFrame *frame = c->frame->caller; frame != NULL; frame = frame->caller)
		hazard->place = psprintf("%s\n%s", hazard->place, ant_place(frame));
	c->hazards = lappend(c->hazards, hazard);
}

static void
refuse_hazard(const AntHazard *hazard)
{
	ereport(
		ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		errmsg("plant does not allow %s", hazard->what),
		errdetail("The function writes, so every node runs it again, and could get another "
				  "result."),
		errhint("%s  A function that stays in PL/pgSQL may do this, as plain SQL.", hazard->hint),
		errcontext("%s", hazard->place));
}

void
ant_make_opaque(AntCompiler *c, const char *why)
{
	if (c->procedure->opaque == NULL)
		c->procedure->opaque = why;
}

static const AntRelation *
find_relation(List *relations, Oid relid)
{
	foreach_ptr(const AntRelation, relation, relations)
	{
		if (relation->relid == relid)
			return relation;
	}
	return NULL;
}

/* An AntDescriber. */
const AntRelation *
ant_use_relation(Oid relid, void *compiler)
{
	AntCompiler *c = compiler;
	const AntRelation *relation = find_relation(*c->described, relid);

	if (relation == NULL)
	{
		*c->described = lappend(*c->described, ant_describe_relation(relid));
		relation = llast(*c->described);
	}
	c->procedure->relations =
		list_append_unique_ptr(c->procedure->relations, unconstify(AntRelation *, relation));
	return relation;
}

/* It stays open until the end of the compilation. */
Relation
ant_open_table(AntCompiler *c, Oid relid)
{
	foreach_ptr(RelationData, table, c->tables)
	{
		if (RelationGetRelid(table) == relid)
			return table;
	}
	c->tables = lappend(c->tables, table_open(relid, AccessShareLock));
	return llast(c->tables);
}

void
ant_use_type(AntCompiler *c, Oid type)
{
	if (type >= FirstNormalObjectId)
		c->types = list_append_unique_oid(c->types, type);
}

/* Effects see every earlier write, but a statement doesn't see those made since it began. */
void
ant_note_read(AntCompiler *c, const AntRelation *relation)
{
	for (int i = c->frame->snapshot; i < list_length(c->written); i++)
	{
		if (list_nth(c->written, i) == relation)
			ant_make_opaque(
				c, psprintf("one statement uses %s after it has changed it", relation->name));
	}
}

void
ant_note_write(AntCompiler *c, const AntRelation *relation)
{
	c->written = lappend(c->written, unconstify(AntRelation *, relation));
	c->procedure->writes = true;
}

/* pg_get_viewdef() would read the catalog as of the statement's snapshot. */
static void
append_view(StringInfo out, Oid relid)
{
	Relation view = table_open(relid, AccessShareLock);

	appendStringInfo(out, "view %s %d %s\n", ant_relation_name(relid), RelationHasCheckOption(view),
					 pg_get_querydef(copyObject(get_view_query(view)), true));
	table_close(view, AccessShareLock);
}

static char *
definition(const AntCompiler *c)
{
	StringInfoData out;

	initStringInfo(&out);
	appendStringInfo(&out, "options%s\n", c->options.data);
	foreach_oid(funcid, c->functions)
		ant_append_function_definition(&out, funcid);
	foreach_oid(view, c->views)
		append_view(&out, view);
	foreach_oid(type, c->types)
	{
		ant_append_type_definition(&out, type, -1, InvalidOid);
		appendStringInfoChar(&out, '\n');
	}

	/* What %TYPE stood for when PL/pgSQL read the function. */
	foreach_ptr(const AntVariable, variable, c->procedure->variables)
		appendStringInfo(&out, "%s,", format_type_with_typemod(variable->type, variable->typmod));
	foreach_ptr(const AntRelation, relation, c->procedure->relations)
		appendStringInfo(&out, "\n%s", relation->definition);
	return out.data;
}

AntProcedure *
ant_compile_sharing(Oid funcid, List **relations)
{
	AntProcedure *procedure = palloc0_object(AntProcedure);
	AntCompiler c = {.procedure = procedure, .described = relations};
	int settings = ant_fix_settings();

	procedure->oid = funcid;
	procedure->signature = format_procedure_qualified(funcid);
	c.branches = list_make1(&procedure->effects);
	initStringInfo(&c.options);
	ant_compile_root(&c);
	foreach_ptr(RelationData, table, c.tables)
		table_close(table, AccessShareLock);
	if (procedure->writes && c.hazards != NIL)
		refuse_hazard(linitial(c.hazards));

	procedure->effects = list_concat(c.constants, procedure->effects);
	procedure->functions = c.functions;
	procedure->does_more |= c.views != NIL;
	ant_tidy(procedure);
	ant_check_preconditions(&c);
	procedure->definition = definition(&c);
	ant_restore_settings(settings);
	return procedure;
}

AntProcedure *
ant_compile(Oid funcid)
{
	List *relations = NIL;

	return ant_compile_sharing(funcid, &relations);
}

void
ant_check_trigger_function(Oid funcid)
{
	Trigger none = {0};

	(void) ant_read_source(funcid, InvalidOid, &none);
}

static bool
writes_replicated(AntEffect *effect, void *context)
{
	foreach_ptr(const AntRegion, region, effect->regions)
	{
		if (region->relation->replicated &&
			(region->inserts || region->deletes || region->writes != NULL))
			return true;
	}
	return effect->relation != NULL && effect->kind != ANT_EFFECT_READ &&
		   effect->relation->replicated;
}

void
ant_check_replicable(const AntProcedure *procedure)
{
	foreach_ptr(const AntRelation, relation, procedure->relations)
	{
		if (!relation->replicated && ant_any_effect(procedure->effects, writes_replicated, NULL))
			ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					errmsg("%s writes a replicated table, but uses %s, which is not replicated",
						   procedure->signature, relation->name),
					errdetail("Every node runs the call again, and could get another result."),
					errhint("Put that table under ant with ant_replicate()."));
	}
}
