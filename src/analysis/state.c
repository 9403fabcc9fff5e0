/*
 * state.c
 *		The contents of the tables, as terms.
 *
 * Columns are unknown functions of a row's name and of an origin: the state that the log
 * starts from, or the outcome of a summary.  What holds of all rows is said of each row
 * that is looked at, so no formula has a quantifier.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "analysis/evaluate.h"
#include "analysis/state.h"
#include "catalog/compat.h"

SymState
sym_any_state(const char *strong_name, const char *weak_name)
{
	return (SymState){smt_unknown(SMT_INT, psprintf("state %s", strong_name), NIL),
					  smt_unknown(SMT_INT, psprintf("state %s", weak_name), NIL)};
}

void
sym_log(SymState *state, SymWrite write)
{
	SymWrite *entry = palloc(sizeof(SymWrite));

	*entry = write;
	state->log = lappend(state->log, entry);
	if (write.after != NULL)
		entry->result = sym_row(state, write.relation, write.after->id);
}

static Bitmapset *
column_set(const List *columns)
{
	Bitmapset *set = NULL;

	foreach_int(column, columns)
		set = bms_add_member(set, column);
	return set;
}

static SymRegion
region_around(const AntRelation *relation, const SymValue *const *values, List *columns)
{
	SymRegion region = {relation, columns};

	foreach_int(column, columns)
		region.values = lappend(region.values, unconstify(SymValue *, values[column]));
	return region;
}

/* A value that bounds a region is compared as its column's type. */
static List *
bound_terms(const SymRegion *region, int n)
{
	const AntColumn *column = &region->relation->columns[list_nth_int(region->columns, n)];
	SymValue value = *(const SymValue *) list_nth(region->values, n);

	value.type = column->type;
	return sym_key(&value, column->collation);
}

static SmtTerm *
bound_is_null(const SymRegion *region, int n)
{
	return ((const SymValue *) list_nth(region->values, n))->null;
}

/* The two regions agree on each column that bounds both. */
static SmtTerm *
may_overlap(const SymRegion *a, const SymRegion *b)
{
	SmtTerm *overlap = smt_bool(true);

	for (int i = 0; i < list_length(a->columns); i++)
		for (int j = 0; j < list_length(b->columns); j++)
			if (list_nth_int(a->columns, i) == list_nth_int(b->columns, j))
				overlap = smt_and(
					smt_and(overlap, smt_not(smt_or(bound_is_null(a, i), bound_is_null(b, j)))),
					smt_all_equal(bound_terms(a, i), bound_terms(b, j)));
	return overlap;
}

static SmtTerm *
is_in(const SymRow *row, const SymRegion *region)
{
	SymRegion point = region_around(row->relation, row->values, region->columns);

	return smt_and(row->exists, may_overlap(&point, region));
}

static bool
is_identity(const SymRegion *key)
{
	return key->relation->identity != NULL && equal(key->relation->identity->columns, key->columns);
}

/*
 * The name of the row with a key.  An identity settles it for good, and different ones give
 * different names.  For another key, it depends on the contents of the table.
 */
static SmtTerm *
row_id(const SymRegion *key, SmtTerm *contents)
{
	const char *name =
		psprintf("row of %u by %s", key->relation->relid, nodeToString(key->columns));
	List *terms = NIL;
	SmtTerm *id;

	for (int i = 0; i < list_length(key->columns); i++)
		terms = list_concat(terms, bound_terms(key, i));
	if (!is_identity(key))
		return smt_unknown(SMT_INT, name, lappend(terms, contents));
	if (list_length(terms) == 1 && ((const SmtTerm *) linitial(terms))->sort == SMT_INT)
		return linitial(terms);

	id = smt_unknown(SMT_INT, name, terms);
	for (int i = 0; i < list_length(terms); i++)
	{
		SmtTerm *part = list_nth(terms, i);
		SmtTerm *back = smt_unknown(part->sort, psprintf("part %d of %s", i, name), list_make1(id));

		smt_add_axiom(id, smt_equal(back, part));
	}
	return id;
}

/* Without an identity, rows that were there have names below zero. */
SmtTerm *
sym_new_row_id(const AntRelation *relation, const SymValue *const *values, const char *tag)
{
	SymRegion key;

	if (relation->identity == NULL)
		return smt_code(tag);
	key = region_around(relation, values, relation->identity->columns);
	return row_id(&key, NULL);
}

static bool
needs_whole_row(Node *node, void *context)
{
	if (node != NULL && IsA(node, Var))
		return ((Var *) node)->varattno <= 0;
	return expression_tree_walker(node, needs_whole_row, NULL);
}

static SmtTerm *
invariants(const SymRow *row, SmtTerm *origin)
{
	const AntRelation *relation = row->relation;
	SmtTerm *all = smt_bool(true);

	foreach_ptr(Node, check, relation->checks)
	{
		SymEvaluation evaluation = {NULL, row->values, smt_bool(false)};

		if (!contain_mutable_functions(check) && !needs_whole_row(check, NULL))
			all = smt_and(all, smt_not(sym_is(sym_evaluate(&evaluation, (Expr *) check), false)));
	}
	foreach_ptr(const AntKey, key, relation->keys)
	{
		SymRegion region = region_around(relation, row->values, key->columns);

		all = smt_and(
			all, smt_implies(is_in(row, &region), smt_equal(row_id(&region, origin), row->id)));
	}
	return all;
}

static SymRow *
original_row(const AntRelation *relation, SmtTerm *strong, SmtTerm *weak, SmtTerm *id)
{
	SymRow *row = palloc(sizeof(SymRow));

	*row =
		(SymRow){relation, id,
				 smt_unknown(SMT_BOOL, psprintf("row %u", relation->relid), list_make2(strong, id)),
				 palloc(relation->ncolumns * sizeof(SymValue *))};
	for (int i = 0; i < relation->ncolumns; i++)
	{
		const AntColumn *column = &relation->columns[i];

		row->values[i] = sym_unknown(column->type, column->typmod, !column->not_null,
									 psprintf("column %u %d", relation->relid, i),
									 list_make2(column->weak ? weak : strong, id));
	}
	smt_add_axiom(row->exists, smt_implies(row->exists, invariants(row, strong)));
	return row;
}

/* If a write adds to a column, say so of the row at hand: sums are easily seen to commute. */
static const SymValue *
as_increment(const SymValue *current, const SymValue *before, const SymValue *after)
{
	SmtTerm *addend = smt_addend(after->main, before->main);
	SymValue *value = sym_copy(*after);

	if (addend != NULL && smt_plainly_implies(before->null, after->null))
		value->main = smt_add(current->main, addend);
	return value;
}

static void
overwrite(SymRow *row, SmtTerm *condition, const SymRow *with, const SymWrite *write)
{
	for (int i = 0; i < row->relation->ncolumns; i++)
	{
		const SymValue *value = with->values[i];

		if (!write->inserts && !bms_is_member(i, write->columns))
			continue;
		if (write->before != NULL)
			value = as_increment(row->values[i], write->before->values[i], value);
		row->values[i] = sym_if(condition, value, row->values[i]);
	}
	if (write->inserts || write->deletes)
		row->exists = smt_if(condition, with->exists, row->exists);
}

/* A summary may or may not touch each row of its region, and may add rows to it. */
static void
apply_summary(SymRow *row, const SymWrite *write)
{
	SymRow *result = original_row(row->relation, write->outcome, write->outcome, row->id);
	const char *name = psprintf("touched %u", row->relation->relid);
	SmtTerm *touched =
		smt_and(write->guard, smt_unknown(SMT_BOOL, name, list_make2(write->outcome, row->id)));
	SmtTerm *changed = smt_and(touched, is_in(row, write->region));
	SmtTerm *added = smt_and(smt_and(touched, smt_not(row->exists)), is_in(result, write->region));
	SymWrite change = *write;

	/* Only where it does both can it put one row in another's place. */
	change.inserts = write->inserts && write->deletes;
	overwrite(row, changed, result, &change);
	if (write->inserts)
		overwrite(row, added, result, write);
}

/* The row after the last write to it by this very name, and how many writes that takes in. */
static SymRow *
latest_known_row(const SymState *state, const AntRelation *relation, SmtTerm *id, int *writes)
{
	size_t size = relation->ncolumns * sizeof(SymValue *);
	SymRow *row;

	for (*writes = list_length(state->log); *writes > 0; (*writes)--)
	{
		const SymRow *known = ((const SymWrite *) list_nth(state->log, *writes - 1))->result;

		if (known == NULL || known->id != id || known->relation->relid != relation->relid)
			continue;
		row = palloc(sizeof(SymRow));
		*row = (SymRow){relation, id, known->exists, memcpy(palloc(size), known->values, size)};
		return row;
	}
	row = original_row(relation, state->strong, state->weak, id);
	if (relation->identity == NULL)
		smt_add_axiom(row->exists, smt_implies(row->exists, smt_is_negative(id)));
	return row;
}

SymRow *
sym_row(const SymState *state, const AntRelation *relation, SmtTerm *id)
{
	int known;
	SymRow *row = latest_known_row(state, relation, id, &known);

	for (int i = known; i < list_length(state->log) && !smt_overgrown(); i++)
	{
		const SymWrite *write = list_nth(state->log, i);
		SmtTerm *applies;

		if (write->relation->relid != relation->relid)
			continue;
		if (write->region != NULL)
		{
			apply_summary(row, write);
			continue;
		}
		applies = smt_and(write->guard, smt_equal(write->after->id, id));
		if (!smt_is(applies, false))
			overwrite(row, applies, write->after, write);
	}
	return row;
}

static bool
may_change(const SymWrite *write, const AntRelation *relation, const Bitmapset *columns)
{
	return write->relation->relid == relation->relid &&
		   (write->inserts || write->deletes || bms_overlap(write->columns, columns));
}

/* The rows that could have a key: the one that had it, and those given one since. */
static List *
candidates(const SymState *state, const SymRegion *key)
{
	SymRegion all_keys = {key->relation, .reads = column_set(key->columns)};
	List *ids = list_make1(row_id(key, state->strong));
	bool summarised = false;

	foreach_ptr(const SymWrite, write, is_identity(key) ? NIL : state->log)
	{
		if (!may_change(write, key->relation, all_keys.reads))
			continue;
		if (write->region == NULL)
			ids = list_append_unique_ptr(ids, write->after->id);
		summarised |= write->region != NULL;
	}
	return summarised ? lappend(ids, row_id(key, sym_digest(state, &all_keys))) : ids;
}

SymRow *
sym_look_up(const SymState *state, const SymRegion *key)
{
	List *ids = candidates(state, key);
	SmtTerm *id = llast(ids);
	SymRow *row;

	for (int i = list_length(ids) - 2; i >= 0; i--)
		id = smt_if(is_in(sym_row(state, key->relation, list_nth(ids, i)), key), list_nth(ids, i),
					id);
	row = sym_row(state, key->relation, id);
	if (!is_identity(key))
		row->exists = is_in(row, key);
	foreach_ptr(const SymValue, value, key->values)
		row->exists = smt_and(row->exists, smt_not(value->null));
	return row;
}

SmtTerm *
sym_touches(const SymWrite *write, const SymRegion *region)
{
	if (!may_change(write, region->relation, bms_union(region->reads, column_set(region->columns))))
		return smt_bool(false);
	if (write->region != NULL)
		return smt_and(write->guard, may_overlap(write->region, region));
	if (is_identity(region))
		return smt_and(smt_and(write->guard, may_overlap(region, region)),
					   smt_equal(write->after->id, row_id(region, NULL)));
	return smt_and(write->guard,
				   smt_or(write->before ? is_in(write->before, region) : smt_bool(false),
						  is_in(write->after, region)));
}

/* Less any bound that a summary may have moved rows across, with all their past. */
static SymRegion
steady_part(const SymState *state, const SymRegion *region)
{
	SymRegion steady = {region->relation, NIL, NIL,
						bms_union(region->reads, column_set(region->columns))};
	Bitmapset *moved = NULL;

	foreach_ptr(const SymWrite, write, state->log)
		if (write->region != NULL && write->relation->relid == region->relation->relid)
			moved = bms_add_members(moved, write->columns);
	for (int i = 0; i < list_length(region->columns); i++)
		if (!bms_is_member(list_nth_int(region->columns, i), moved))
		{
			steady.columns = lappend_int(steady.columns, list_nth_int(region->columns, i));
			steady.values = lappend(steady.values, list_nth(region->values, i));
		}
	return steady;
}

/* The digest is the origin, and the history of the writes that touched the region. */
SmtTerm *
sym_digest(const SymState *state, const SymRegion *region)
{
	SymRegion steady = steady_part(state, region);
	SmtTerm *digest = state->strong;

	foreach_member(column, steady.reads)
		if (region->relation->columns[column].weak)
			digest = smt_unknown(SMT_INT, "both", list_make2(state->strong, state->weak));
	foreach_ptr(const SymWrite, write, state->log)
	{
		SmtTerm *touches = sym_touches(write, &steady);
		List *terms;

		if (smt_is(touches, false))
			continue;
		terms = write->region ? list_make2(digest, write->outcome)
							  : list_make3(digest, write->after->id, write->after->exists);
		foreach_member(column, write->region ? NULL : steady.reads)
			terms = sym_add_terms(terms, write->after->values[column]);
		digest = smt_if(touches, smt_unknown(SMT_INT, "history", terms), digest);
	}
	return digest;
}

SmtTerm *
sym_states_differ(const SymState *a, const SymState *b, SmtTerm *id)
{
	SmtTerm *differ = smt_bool(false);
	List *compared = NIL;

	foreach_ptr(const SymWrite, write, list_concat_copy(a->log, b->log))
	{
		const SymRow *in_a;
		const SymRow *in_b;

		if (list_member_oid(compared, write->relation->relid))
			continue;
		compared = lappend_oid(compared, write->relation->relid);
		in_a = sym_row(a, write->relation, id);
		in_b = sym_row(b, write->relation, id);
		differ = smt_or(differ, smt_unequal(in_a->exists, in_b->exists));
		for (int i = 0; i < write->relation->ncolumns; i++)
			differ = smt_or(
				differ, smt_and(in_a->exists, smt_not(sym_same(in_a->values[i], in_b->values[i]))));
	}
	return differ;
}
