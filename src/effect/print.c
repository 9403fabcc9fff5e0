/*
 * print.c
 *		Effects and their expressions as text, in the user's names.
 */
#include "postgres.h"

#include <ctype.h>

#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"

#include "catalog/compat.h"
#include "effect/print.h"
#include "effect/walk.h"

typedef struct Printer
{
	const AntProcedure *procedure;
	StringInfoData out;
} Printer;

static const char *
name_of(const AntProcedure *procedure, int variable)
{
	return ((AntVariable *) list_nth(procedure->variables, variable))->name;
}

/* PostgreSQL prints a variable as $n, and breaks lines; both are mended outside of quotes. */
char *
ant_print_expression(const AntProcedure *procedure, const Expr *expression, const char *prefix)
{
	char *printed = TextDatumGetCString(
		DirectFunctionCall3(pg_get_expr_ext, CStringGetTextDatum(nodeToString(expression)),
							ObjectIdGetDatum(InvalidOid), BoolGetDatum(true)));
	StringInfoData out;
	char quote = '\0';

	initStringInfo(&out);
	while (*printed != '\0')
	{
		char next = *printed++;

		if (next == quote || (quote == '\0' && (next == '\'' || next == '"')))
			quote = (char) (quote ? '\0' : next);
		if (quote == '\0' && next == '$' && isdigit((unsigned char) *printed))
			appendStringInfo(&out, "%s%s", prefix ? prefix : "",
							 name_of(procedure, (int) strtol(printed, &printed, 10)));
		else if (quote != '\0' || (next != ' ' && next != '\n'))
			appendStringInfoChar(&out, next);
		else if (out.len > 0 && out.data[out.len - 1] != ' ' && out.data[out.len - 1] != '(')
			appendStringInfoChar(&out, ' ');
	}
	return out.data;
}

static const char *
table_name(const AntRelation *relation)
{
	const char *name = get_rel_name(relation->relid);

	return name ? quote_identifier(name) : relation->name;
}

char *
ant_print_column(const AntRelation *relation, int column)
{
	return psprintf("%s.%s", table_name(relation),
					quote_identifier(relation->columns[column].name));
}

static const char *
text_of(const Printer *p, const Expr *expression)
{
	return ant_print_expression(p->procedure, expression, NULL);
}

static void
print_pairs(Printer *p, const char *first, const char *between, const AntRelation *relation,
			List *columns, List *values)
{
	for (int i = 0; i < list_length(columns); i++)
		appendStringInfo(&p->out, "%s%s = %s", i == 0 ? first : between,
						 quote_identifier(relation->columns[list_nth_int(columns, i)].name),
						 text_of(p, list_nth(values, i)));
}

static void
print_row(Printer *p, const AntEffect *read)
{
	appendStringInfoString(&p->out, table_name(read->relation));
	print_pairs(p, "[", ", ", read->relation, read->key->columns, read->values);
	appendStringInfoChar(&p->out, ']');
}

static void
print_targets(Printer *p, const AntEffect *effect)
{
	List *targets = list_copy(effect->targets);
	const char *separator = " into ";

	if (effect->target != ANT_NO_VARIABLE)
		targets = lcons_int(effect->target, targets);
	foreach_int(target, targets)
	{
		appendStringInfo(&p->out, "%s%s", separator, name_of(p->procedure, target));
		separator = ", ";
	}
}

static void
print_columns(Printer *p, const char *verb, const AntRelation *relation, const Bitmapset *columns)
{
	foreach_member(column, columns)
	{
		appendStringInfo(&p->out, "%s %s", verb, quote_identifier(relation->columns[column].name));
		verb = ",";
	}
}

static void
print_summary(Printer *p, const AntEffect *summary)
{
	const char *separator = " of ";

	appendStringInfoString(&p->out, summary->label);
	foreach_ptr(Expr, value, summary->values)
	{
		appendStringInfo(&p->out, "%s%s", separator, text_of(p, value));
		separator = ", ";
	}
	print_targets(p, summary);
	foreach_ptr(const AntRegion, region, summary->regions)
	{
		appendStringInfo(&p->out, "; %s[", table_name(region->relation));
		print_pairs(p, "", ", ", region->relation, region->columns, region->values);
		appendStringInfoString(&p->out, region->columns ? "]" : "all]");
		print_columns(p, " reads", region->relation, region->reads);
		print_columns(p, " writes", region->relation, region->writes);
		appendStringInfo(&p->out, "%s%s", region->inserts ? " inserts" : "",
						 region->deletes ? " deletes" : "");
	}
	if (summary->may_fail)
		appendStringInfoString(&p->out, "; may fail");
}

static void
print_access(Printer *p, const AntEffect *effect)
{
	if (effect->kind == ANT_EFFECT_READ)
	{
		appendStringInfoString(&p->out, "read ");
		print_row(p, effect);
		print_targets(p, effect);
		return;
	}
	if (effect->kind == ANT_EFFECT_INSERT)
		appendStringInfo(&p->out, "insert %s", table_name(effect->relation));
	else
	{
		appendStringInfoString(&p->out, effect->kind == ANT_EFFECT_UPDATE ? "update " : "delete ");
		print_row(p, effect->subject);
	}
	print_pairs(p, " set ", ", ", effect->relation, effect->columns, effect->values);
	if (effect->label != NULL)
		appendStringInfo(&p->out, " (trigger %s)", effect->label);
}

typedef struct BlockSearch
{
	const AntEffect *block;
	int number;
} BlockSearch;

static bool
count_blocks(AntEffect *effect, void *context)
{
	BlockSearch *search = context;

	search->number += effect->kind == ANT_EFFECT_BLOCK;
	return effect == search->block;
}

static int
block_number(const AntProcedure *procedure, const AntEffect *block)
{
	BlockSearch search = {block, 0};

	ant_any_effect(procedure->effects, count_blocks, &search);
	return search.number;
}

char *
ant_print_effect(const AntProcedure *procedure, const AntEffect *effect)
{
	Printer p = {procedure};

	switch (effect->kind)
	{
		case ANT_EFFECT_ASSIGN:
			return psprintf("%s := %s", name_of(procedure, effect->target),
							text_of(&p, effect->value));
		case ANT_EFFECT_ELEMENT:
			return psprintf("%s := element %s of %s", name_of(procedure, effect->target),
							text_of(&p, effect->position), text_of(&p, effect->value));
		case ANT_EFFECT_DRAW:
			return psprintf("draw %s into %s", effect->label, name_of(procedure, effect->target));
		case ANT_EFFECT_RESULT:
			return psprintf("result %s", text_of(&p, effect->value));
		case ANT_EFFECT_REQUIRE:
			return psprintf("%s %s (%s)",
							effect->requirement == ANT_REQUIRE_PRECONDITION ? "assume" : "require",
							text_of(&p, effect->value), effect->label);
		case ANT_EFFECT_IF:
			return psprintf("if %s", text_of(&p, effect->value));
		case ANT_EFFECT_BLOCK:
			return psprintf("block %d", block_number(procedure, effect));
		case ANT_EFFECT_LOOP:
			return pstrdup("loop");
		case ANT_EFFECT_LEAVE:
			return psprintf("leave block %d", block_number(procedure, effect->subject));
		default:
			initStringInfo(&p.out);
			if (effect->kind == ANT_EFFECT_SUMMARY)
				print_summary(&p, effect);
			else
				print_access(&p, effect);
			return p.out.data;
	}
}
