/*
 * tidy.c
 *		Removing from a list of effects what can't matter.
 *
 * The other files emit a flag or a column whenever one might be needed.  A forward
 * pass folds the flags whose values are plain, and a backward pass drops what is
 * assigned and never used.  The second is more than cosmetic: a strong column that
 * SELECT * fetches for nothing would make conflicts.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/hsearch.h"

#include "compile/emit.h"
#include "effect/walk.h"

/* What holds at a point on every path that gets there. */
typedef struct Flags
{
	bool unreachable;
	Bitmapset *trues;
	Bitmapset *falses;
} Flags;

/* An enclosing BLOCK, with what holds after it. */
typedef struct Exit
{
	const AntEffect *block;
	struct Exit *outer;
	int leaves;
	Flags flags;
	Bitmapset *needed;
} Exit;

static List *simplify_list(List *effects, Flags *flags, Exit *exits);

static Flags
copy_flags(const Flags *flags)
{
	return (Flags){flags->unreachable, bms_copy(flags->trues), bms_copy(flags->falses)};
}

static void
meet(Flags *flags, const Flags *other)
{
	if (flags->unreachable)
		*flags = copy_flags(other);
	else if (!other->unreachable)
	{
		flags->trues = bms_int_members(flags->trues, other->trues);
		flags->falses = bms_int_members(flags->falses, other->falses);
	}
}

static Exit *
find_exit(Exit *exits, const AntEffect *block)
{
	while (exits->block != block)
		exits = exits->outer;
	return exits;
}

static Expr *
fold_junction(const BoolExpr *junction)
{
	Expr *result = linitial(junction->args);

	if (junction->boolop == NOT_EXPR)
		return ant_not(result);
	foreach_ptr(Expr, part, list_copy_tail(junction->args, 1))
		result = junction->boolop == AND_EXPR ? ant_and(result, part) : ant_or(result, part);
	return result;
}

static Node *
fold(Node *node, Flags *flags)
{
	if (node == NULL)
		return NULL;
	if (IsA(node, Param) && bms_is_member(((Param *) node)->paramid, flags->trues))
		return (Node *) ant_boolean(true);
	if (IsA(node, Param) && bms_is_member(((Param *) node)->paramid, flags->falses))
		return (Node *) ant_boolean(false);
	node = expression_tree_mutator(node, fold, flags);
	if (IsA(node, BoolExpr))
		return (Node *) fold_junction((BoolExpr *) node);
	if (IsA(node, CaseExpr) && list_length(((CaseExpr *) node)->args) == 1)
	{
		const CaseWhen *branch = linitial(((CaseExpr *) node)->args);

		return (Node *) ant_choose(branch->expr, branch->result, ((CaseExpr *) node)->defresult);
	}
	return node;
}

static bool
forget_assigned(AntEffect *effect, void *context)
{
	Flags *flags = context;
	Bitmapset *assigned = ant_add_assigned_variables(NULL, effect);

	flags->trues = bms_del_members(flags->trues, assigned);
	flags->falses = bms_del_members(flags->falses, assigned);
	bms_free(assigned);
	return false;
}

static List *
simplify_if(AntEffect *effect, Flags *flags, Exit *exits)
{
	Flags otherwise;

	if (IsA(effect->value, Const))
		return simplify_list(ant_is_boolean(effect->value, true) ? effect->body : effect->otherwise,
							 flags, exits);
	otherwise = copy_flags(flags);
	effect->body = simplify_list(effect->body, flags, exits);
	effect->otherwise = simplify_list(effect->otherwise, &otherwise, exits);
	meet(flags, &otherwise);
	return list_make1(effect);
}

/* A LEAVE at the very end of its block goes nowhere. */
static List *
drop_last_leaves(List *effects, Exit *exit)
{
	AntEffect *last = effects ? llast(effects) : NULL;

	if (last != NULL && last->kind == ANT_EFFECT_LEAVE && last->subject == exit->block)
	{
		exit->leaves--;
		return list_delete_last(effects);
	}
	if (last != NULL && (last->kind == ANT_EFFECT_IF || last->kind == ANT_EFFECT_BLOCK))
	{
		last->body = drop_last_leaves(last->body, exit);
		last->otherwise = drop_last_leaves(last->otherwise, exit);
	}
	return effects;
}

static List *
simplify_block(AntEffect *block, Flags *flags, Exit *exits)
{
	Exit exit = {block, exits, .flags.unreachable = true};

	block->body = drop_last_leaves(simplify_list(block->body, flags, &exit), &exit);
	meet(flags, &exit.flags);
	return exit.leaves > 0 ? list_make1(block) : block->body;
}

static List *
simplify_effect(AntEffect *effect, Flags *flags, Exit *exits)
{
	effect->value = (Expr *) fold((Node *) effect->value, flags);
	effect->values = (List *) fold((Node *) effect->values, flags);
	forget_assigned(effect, flags);
	switch (effect->kind)
	{
		case ANT_EFFECT_ASSIGN:
			if (ant_is_boolean(effect->value, true))
				flags->trues = bms_add_member(flags->trues, effect->target);
			else if (ant_is_boolean(effect->value, false))
				flags->falses = bms_add_member(flags->falses, effect->target);
			break;
		case ANT_EFFECT_REQUIRE:
			if (ant_is_boolean(effect->value, true))
				return NIL;
			flags->unreachable = IsA(effect->value, Const);
			break;
		case ANT_EFFECT_IF:
			return simplify_if(effect, flags, exits);
		case ANT_EFFECT_BLOCK:
			return simplify_block(effect, flags, exits);
		case ANT_EFFECT_LOOP:
			ant_any_effect(effect->body, forget_assigned, flags);
			effect->body = simplify_list(effect->body, flags, exits);
			flags->unreachable = true;
			break;
		case ANT_EFFECT_LEAVE:
			find_exit(exits, effect->subject)->leaves++;
			meet(&find_exit(exits, effect->subject)->flags, flags);
			flags->unreachable = true;
			break;
		default:
			break;
	}
	return list_make1(effect);
}

static List *
simplify_list(List *effects, Flags *flags, Exit *exits)
{
	List *result = NIL;

	check_stack_depth();
	foreach_ptr(AntEffect, effect, effects)
	{
		CHECK_FOR_INTERRUPTS();
		if (!flags->unreachable)
			result = list_concat(result, simplify_effect(effect, flags, exits));
	}
	return result;
}

List *
ant_simplify(List *effects)
{
	Flags flags = {0};

	return simplify_list(effects, &flags, NULL);
}

static List *prune_list(List *effects, Bitmapset **needed, Exit *exits, int *dropped);

static bool
note_used(AntEffect *effect, void *needed)
{
	*(Bitmapset **) needed = ant_add_used_variables(*(Bitmapset **) needed, effect);
	return false;
}

static void
prune_targets(AntEffect *effect, const Bitmapset *needed)
{
	for (int i = list_length(effect->targets) - 1; i >= 0; i--)
	{
		if (bms_is_member(list_nth_int(effect->targets, i), needed))
			continue;
		effect->targets = list_delete_nth_cell(effect->targets, i);
		if (effect->kind == ANT_EFFECT_READ)
			effect->columns = list_delete_nth_cell(effect->columns, i);
	}
}

/* Prunes within an effect, and returns whether the effect itself must stay. */
static bool
prune_effect(AntEffect *effect, Bitmapset **needed, Exit *exits, int *dropped)
{
	Exit exit = {effect, exits};
	Bitmapset *otherwise;

	switch (effect->kind)
	{
		case ANT_EFFECT_ASSIGN:
		case ANT_EFFECT_ELEMENT:
		case ANT_EFFECT_DRAW:
			return bms_is_member(effect->target, *needed) || ant_can_fail((Node *) effect->value);
		case ANT_EFFECT_IF:
			otherwise = bms_copy(*needed);
			effect->body = prune_list(effect->body, needed, exits, dropped);
			effect->otherwise = prune_list(effect->otherwise, &otherwise, exits, dropped);
			*needed = bms_join(*needed, otherwise);
			return effect->body != NIL || effect->otherwise != NIL ||
				   ant_can_fail((Node *) effect->value);
		case ANT_EFFECT_BLOCK:
			exit.needed = bms_copy(*needed);
			effect->body = prune_list(effect->body, needed, &exit, dropped);
			return true;
		case ANT_EFFECT_LOOP:
			for (const Exit *outer = exits; outer != NULL; outer = outer->outer)
				*needed = bms_add_members(*needed, outer->needed);
			ant_any_effect(effect->body, note_used, needed);
			effect->body = prune_list(effect->body, needed, exits, dropped);
			return true;
		case ANT_EFFECT_LEAVE:
			*needed = bms_copy(find_exit(exits, effect->subject)->needed);
			return true;
		default:
			prune_targets(effect, *needed);
			return effect->kind != ANT_EFFECT_SUMMARY || effect->targets != NIL ||
				   effect->regions != NIL || effect->may_fail;
	}
}

static List *
prune_list(List *effects, Bitmapset **needed, Exit *exits, int *dropped)
{
	List *kept = NIL;

	check_stack_depth();
	for (int i = list_length(effects) - 1; i >= 0; i--)
	{
		AntEffect *effect = list_nth(effects, i);
		Bitmapset *assigned;

		CHECK_FOR_INTERRUPTS();
		if (!prune_effect(effect, needed, exits, dropped))
		{
			list_nth_cell(effects, i)->ptr_value = NULL;
			++*dropped;
			continue;
		}
		assigned = ant_add_assigned_variables(NULL, effect);
		*needed = ant_add_used_variables(bms_del_members(*needed, assigned), effect);
		bms_free(assigned);
	}
	foreach_ptr(AntEffect, effect, effects)
	{
		if (effect != NULL)
			kept = lappend(kept, effect);
	}
	return kept;
}

/* Takes the variables that are needed after the effects, and leaves those needed before. */
List *
ant_prune(List *effects, Bitmapset **needed)
{
	const Bitmapset *after = *needed;
	int dropped;

	/* A loop is taken to need all that it uses, which is less each time. */
	do
	{
		dropped = 0;
		*needed = bms_copy(after);
		effects = prune_list(effects, needed, NULL, &dropped);
	} while (dropped > 0);
	return effects;
}

typedef struct Renumbering
{
	List *old;
	List *new;
	int *numbers; /* plus one */
	HTAB *names;
} Renumbering;

typedef struct NameCount
{
	char name[NAMEDATALEN];
	int count;
} NameCount;

static int
new_number(Renumbering *r, int old)
{
	if (r->numbers[old] == 0)
	{
		AntVariable *variable = list_nth(r->old, old);
		bool seen;
		NameCount *entry = hash_search(r->names, variable->name, HASH_ENTER, &seen);

		entry->count = seen ? entry->count + 1 : 1;
		if (seen)
			variable->name = psprintf("%s#%d", variable->name, entry->count);
		r->new = lappend(r->new, variable);
		r->numbers[old] = list_length(r->new);
	}
	return r->numbers[old] - 1;
}

static Node *
renumber_expression(Node *node, Renumbering *r)
{
	node = expression_tree_mutator(node, renumber_expression, r);
	if (node != NULL && IsA(node, Param))
	{
		((Param *) node)->paramkind = PARAM_EXTERN;
		((Param *) node)->paramid = new_number(r, ((Param *) node)->paramid);
	}
	return node;
}

static bool
renumber_effect(AntEffect *effect, void *r)
{
	ListCell *cell;

	effect->value = (Expr *) renumber_expression((Node *) effect->value, r);
	effect->position = (Expr *) renumber_expression((Node *) effect->position, r);
	effect->values = (List *) renumber_expression((Node *) effect->values, r);
	foreach_ptr(AntRegion, region, effect->regions)
		region->values = (List *) renumber_expression((Node *) region->values, r);
	if (effect->target != ANT_NO_VARIABLE)
		effect->target = new_number(r, effect->target);
	foreach(cell, effect->targets)
		lfirst_int(cell) = new_number(r, lfirst_int(cell));
	return false;
}

/* Also leaves only the variables that are used, each with a name of its own. */
void
ant_tidy(AntProcedure *procedure)
{
	HASHCTL control = {
		.keysize = NAMEDATALEN, .entrysize = sizeof(NameCount), .hcxt = CurrentMemoryContext};
	Renumbering r = {
		procedure->variables, NIL, palloc0_array(int, list_length(procedure->variables)),
		hash_create("variables", 64, &control, HASH_ELEM | HASH_STRINGS | HASH_CONTEXT)};
	Bitmapset *needed = NULL;

	procedure->effects = ant_prune(ant_simplify(procedure->effects), &needed);
	for (int i = 0; i < procedure->nargs; i++)
		new_number(&r, i);
	ant_any_effect(procedure->effects, renumber_effect, &r);
	procedure->variables = r.new;
	hash_destroy(r.names);
}
