/*
 * trial_rows.c
 *		The rows that a trial starts from.
 *
 * They must be rows that INSERT statements can really put in empty tables, in the
 * order of the list.  That asks more than the invariants that the analysis leans on:
 * constraints that aren't validated count too, and a parent comes before its child.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "explain/trial.h"
#include "catalog/compat.h"
#include "catalog/constraint.h"
#include "compile/lookup.h"

#define TRIES_A_ROW 25
#define MAX_ANCESTORS 8

/* What an INSERT has to heed, beyond what an AntRelation tells. */
typedef struct Shape
{
	const AntRelation *relation;
	TupleDesc descriptor;
	Expr **generated;	  /* by column number */
	List *checks;		  /* AntCheck */
	List *indexed;		  /* expressions, which must not fail */
	List *foreign_keys;	  /* AntForeignKey */
	List *triggers;		  /* names of those that an INSERT would fire */
	bool one_row_at_most; /* an index that is no AntKey might forbid a second */
} Shape;

typedef struct Growth
{
	AntSampler *sampler;
	List *rows;
	const AntTrialRow *pattern;
} Growth;

AntTrialRow *
ant_blank_row(const AntRelation *relation)
{
	AntTrialRow *row = palloc_object(AntTrialRow);

	row->relation = relation;
	row->cells = palloc0_array(Const *, relation->ncolumns);
	row->stirred = palloc0_array(Const *, relation->ncolumns);
	return row;
}

static AntTrialRow *
copy_row(const AntTrialRow *row, bool stirred)
{
	AntTrialRow *copy = ant_blank_row(row->relation);

	for (int i = 0; i < row->relation->ncolumns; i++)
		copy->cells[i] = stirred && row->stirred[i] != NULL ? row->stirred[i] : row->cells[i];
	return copy;
}

List *
ant_copy_rows(List *rows, bool stirred)
{
	List *copies = NIL;

	foreach_ptr(AntTrialRow, row, rows)
		copies = lappend(copies, copy_row(row, stirred));
	return copies;
}

static bool
are_equal(const AntColumn *column, const Const *a, const Const *b)
{
	TypeCacheEntry *type = lookup_type_cache(column->type, TYPECACHE_EQ_OPR_FINFO);

	if (a->constisnull || b->constisnull)
		return false;
	if (ant_is_integer(column->type))
		return ant_same_value(a, b);
	if (!OidIsValid(type->eq_opr_finfo.fn_oid))
		ant_give_up(psprintf("a comparison of type %s", format_type_be(column->type)));
	return DatumGetBool(
		FunctionCall2Coll(&type->eq_opr_finfo, column->collation, a->constvalue, b->constvalue));
}

/* Is the row in the pattern's table, and equal to it in each cell that the pattern has? */
bool
ant_row_matches(const AntTrialRow *row, const AntTrialRow *pattern)
{
	if (row->relation->relid != pattern->relation->relid)
		return false;
	for (int i = 0; i < row->relation->ncolumns; i++)
	{
		if (pattern->cells[i] != NULL &&
			!are_equal(&row->relation->columns[i], row->cells[i], pattern->cells[i]))
			return false;
	}
	return true;
}

/* Does the pattern have all the cells of some key, so that at most one row matches it? */
bool
ant_has_key(const AntTrialRow *pattern)
{
	foreach_ptr(const AntKey, key, pattern->relation->keys)
	{
		bool whole = true;

		foreach_int(column, key->columns)
			whole &= pattern->cells[column] != NULL;
		if (whole)
			return true;
	}
	return false;
}

AntTrialRow *
ant_find_row(List *rows, const AntTrialRow *pattern)
{
	foreach_ptr(AntTrialRow, row, rows)
	{
		if (ant_row_matches(row, pattern))
			return row;
	}
	return NULL;
}

/* As the session would write it. */
char *
ant_table_of_row(const AntTrialRow *row)
{
	return DatumGetCString(
		DirectFunctionCall1(regclassout, ObjectIdGetDatum(row->relation->relid)));
}

char *
ant_row_literal(const AntTrialRow *row)
{
	StringInfoData text;

	initStringInfo(&text);
	for (int i = 0; i < row->relation->ncolumns; i++)
		appendStringInfo(&text, "%s%s", i > 0 ? ", " : "", ant_value_literal(row->cells[i]));
	return psprintf("(%s)", text.data);
}

static Form_pg_attribute
attribute_of(const Shape *shape, int column)
{
	return TupleDescAttr(shape->descriptor, shape->relation->columns[column].attnum - 1);
}

static void
describe_indexes(Shape *shape, Relation table)
{
	foreach_oid(oid, ant_table_indexes(table))
	{
		Relation index = index_open(oid, AccessShareLock);

		shape->indexed = list_concat(shape->indexed, RelationGetIndexExpressions(index));
		shape->indexed = list_concat(shape->indexed, RelationGetIndexPredicate(index));
		if (index->rd_index->indisexclusion ||
			(index->rd_index->indisunique && ant_key_of_index(shape->relation, oid) == NULL))
			shape->one_row_at_most = true;
		index_close(index, AccessShareLock);
	}
}

static Shape *
make_shape(Oid relid)
{
	Shape *shape = palloc0_object(Shape);
	Relation table = table_open(relid, AccessShareLock);

	shape->relation = ant_describe_relation(relid);
	shape->descriptor = CreateTupleDescCopyConstr(RelationGetDescr(table));
	shape->checks = ant_table_checks(table);
	shape->generated = palloc0_array(Expr *, shape->relation->ncolumns);
	for (int i = 0; i < shape->relation->ncolumns; i++)
	{
		if (attribute_of(shape, i)->attgenerated)
			shape->generated[i] =
				(Expr *) build_column_default(table, shape->relation->columns[i].attnum);
	}
	describe_indexes(shape, table);
	foreach_ptr(ForeignKeyCacheInfo, key, copyObject(RelationGetFKeyList(table)))
		shape->foreign_keys = lappend(shape->foreign_keys, ant_foreign_key(key->conoid));
	foreach_ptr(Trigger, trigger, ant_table_triggers(table))
	{
		if (TRIGGER_FOR_INSERT(trigger->tgtype) && !trigger->tgisinternal)
			shape->triggers = lappend(shape->triggers, trigger->tgname);
	}
	table_close(table, AccessShareLock);
	return shape;
}

static const Shape *
shape_of(AntSampler *sampler, Oid relid)
{
	MemoryContext caller;

	foreach_ptr(Shape, shape, sampler->shapes)
	{
		if (shape->relation->relid == relid)
			return shape;
	}
	caller = MemoryContextSwitchTo(sampler->context);
	sampler->shapes = lappend(sampler->shapes, make_shape(relid));
	MemoryContextSwitchTo(caller);
	return llast(sampler->shapes);
}

static void
require(bool condition)
{
	if (!condition)
		ereport(ERROR, errcode(ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION),
				errmsg_internal("a row breaks a constraint"));
}

static bool
passes_checks(List *checks, Const **values)
{
	foreach_ptr(AntCheck, check, checks)
	{
		Const *verdict = ant_compute(check->condition, values);

		if (!verdict->constisnull && !ant_is_true(verdict))
			return false;
	}
	return true;
}

/* Does a value of a domain's base type belong to the domain?  True of any other type. */
bool
ant_fits_type(Const *value, Oid type)
{
	bool not_null;
	List *checks = ant_domain_checks(type, &not_null);

	return !(not_null && value->constisnull) && passes_checks(checks, &value);
}

/* Computes the generated columns, and checks what concerns this row alone. */
static void
settle_row(const Shape *shape, AntTrialRow *row)
{
	const AntRelation *relation = shape->relation;
	Const **by_attnum = palloc0_array(Const *, shape->descriptor->natts + 1);

	for (int i = 0; i < relation->ncolumns; i++)
		by_attnum[relation->columns[i].attnum] = row->cells[i];
	for (int i = 0; i < relation->ncolumns; i++)
	{
		if (shape->generated[i] != NULL)
			row->cells[i] = by_attnum[relation->columns[i].attnum] =
				ant_compute(shape->generated[i], by_attnum);
		require(!(relation->columns[i].not_null && row->cells[i]->constisnull));
		require(ant_fits_type(row->cells[i], attribute_of(shape, i)->atttypid));
	}
	require(passes_checks(shape->checks, by_attnum));
	foreach_ptr(Expr, expression, shape->indexed)
		(void) ant_compute(expression, by_attnum);
}

void
ant_settle_row(AntSampler *sampler, AntTrialRow *row)
{
	settle_row(shape_of(sampler, row->relation->relid), row);
}

static void
check_keys(const Shape *shape, const AntTrialRow *row, List *earlier)
{
	require(!shape->one_row_at_most || !ant_find_row(earlier, ant_blank_row(shape->relation)));
	foreach_ptr(const AntKey, key, shape->relation->keys)
	{
		AntTrialRow *rival = ant_blank_row(shape->relation);

		foreach_int(column, key->columns)
			rival->cells[column] = row->cells[column];
		require(!ant_find_row(earlier, rival));
	}
}

/* The pattern of the parent that a row needs, or NULL if it needs none. */
static AntTrialRow *
parent_pattern(AntSampler *sampler, const AntTrialRow *child, const AntForeignKey *key)
{
	AntTrialRow *parent = ant_blank_row(shape_of(sampler, key->parent)->relation);
	int nulls = 0;

	for (int i = 0; i < list_length(key->child_attnums); i++)
	{
		int from = ant_column_number(child->relation, list_nth_int(key->child_attnums, i));
		int to = ant_column_number(parent->relation, list_nth_int(key->parent_attnums, i));

		nulls += child->cells[from]->constisnull;
		parent->cells[to] = ant_read_value(ant_value_text(child->cells[from]),
										   parent->relation->columns[to].type, -1);
	}
	require(!key->match_full || nulls == 0 || nulls == list_length(key->child_attnums));
	return nulls > 0 ? NULL : parent;
}

/* By the constraints that concern this column alone. */
static bool
suits_column(const Shape *shape, int column, Const *value)
{
	AttrNumber attnum = shape->relation->columns[column].attnum;
	Const **by_attnum = palloc0_array(Const *, attnum + 1);
	List *checks = NIL;

	by_attnum[attnum] = value;
	foreach_ptr(AntCheck, check, shape->checks)
	{
		Bitmapset *used = NULL;

		pull_varattnos((Node *) check->condition, 1, &used);
		if (bms_equal(used, bms_make_singleton(attnum - FirstLowInvalidHeapAttributeNumber)))
			checks = lappend(checks, check);
	}
	return ant_fits_type(value, attribute_of(shape, column)->atttypid) &&
		   passes_checks(checks, by_attnum);
}

/* The value, or else the plainest that suits. */
static Const *
make_suitable(AntSampler *sampler, const Shape *shape, int column, Const *value)
{
	const AntColumn *declared = &shape->relation->columns[column];

	foreach_ptr(Const, choice,
				lcons(value, list_copy(ant_samples(sampler, declared->type, declared->typmod))))
		if (suits_column(shape, column, choice))
			return choice;
	return value;
}

/* Appends a row like the pattern, after any parents that it lacks. */
static List *
grow(AntSampler *sampler, List *rows, const AntTrialRow *pattern, int depth)
{
	const Shape *shape = shape_of(sampler, pattern->relation->relid);
	AntTrialRow *row = ant_blank_row(shape->relation);

	require(depth < MAX_ANCESTORS);
	for (int i = 0; i < shape->relation->ncolumns; i++)
	{
		const AntColumn *column = &shape->relation->columns[i];

		if (pattern->cells[i] == NULL)
			row->cells[i] = ant_sample(sampler, column->type, column->typmod);
		else
			row->cells[i] =
				ant_read_value(ant_value_text(pattern->cells[i]), column->type, column->typmod);
		row->cells[i] = make_suitable(sampler, shape, i, row->cells[i]);
	}
	settle_row(shape, row);
	foreach_ptr(AntForeignKey, key, shape->foreign_keys)
	{
		AntTrialRow *parent = parent_pattern(sampler, row, key);

		if (parent != NULL && !ant_row_matches(row, parent) && !ant_find_row(rows, parent))
			rows = grow(sampler, rows, parent, depth + 1);
	}
	check_keys(shape, row, rows);
	return lappend(rows, row);
}

static void
try_growing(void *argument)
{
	Growth *growth = argument;

	growth->rows = grow(growth->sampler, list_copy(growth->rows), growth->pattern, 0);
}

/* The rows, and one like the pattern if values can be found for the cells that it lacks. */
List *
ant_add_row(AntSampler *sampler, List *rows, const AntTrialRow *pattern)
{
	Growth growth = {sampler, rows, pattern};
	double boldness = sampler->boldness;

	for (int i = 0; i < TRIES_A_ROW && ant_try_out(try_growing, &growth) != NULL; i++)
		sampler->boldness = Max(boldness, 0.6);
	sampler->boldness = boldness;
	return growth.rows;
}

static void
check_rows(void *argument)
{
	const Growth *growth = argument;
	List *earlier = NIL;

	foreach_ptr(AntTrialRow, row, growth->rows)
	{
		const Shape *shape = shape_of(growth->sampler, row->relation->relid);

		settle_row(shape, row);
		check_keys(shape, row, earlier);
		earlier = lappend(earlier, row);
		foreach_ptr(AntForeignKey, key, shape->foreign_keys)
		{
			AntTrialRow *parent = parent_pattern(growth->sampler, row, key);

			require(parent == NULL || ant_find_row(earlier, parent));
		}
	}
}

/* Also brings the generated columns up to date. */
bool
ant_rows_are_valid(AntSampler *sampler, List *rows)
{
	Growth growth = {sampler, rows, NULL};

	return ant_try_out(check_rows, &growth) == NULL;
}

static char *
insert_statement(const Shape *shape, const AntTrialRow *row, const char *table)
{
	StringInfoData names;
	StringInfoData values;
	bool overrides = false;

	initStringInfo(&names);
	initStringInfo(&values);
	for (int i = 0; i < shape->relation->ncolumns; i++)
	{
		const char *comma = names.len > 0 ? ", " : "";

		if (shape->generated[i] != NULL)
			continue;
		overrides |= attribute_of(shape, i)->attidentity == ATTRIBUTE_IDENTITY_ALWAYS;
		appendStringInfo(&names, "%s%s", comma, quote_identifier(shape->relation->columns[i].name));
		appendStringInfo(&values, "%s%s", comma, ant_value_literal(row->cells[i]));
	}
	if (names.len == 0)
		return psprintf("INSERT INTO %s DEFAULT VALUES;", table);
	return psprintf("INSERT INTO %s (%s) %sVALUES (%s);", table, names.data,
					overrides ? "OVERRIDING SYSTEM VALUE " : "", values.data);
}

/* Statements that put exactly these rows in empty tables. */
List *
ant_insert_statements(AntSampler *sampler, List *rows)
{
	List *before = NIL;
	List *inserts = NIL;
	List *after = NIL;
	List *seen = NIL;

	foreach_ptr(AntTrialRow, row, rows)
	{
		const Shape *shape = shape_of(sampler, row->relation->relid);
		const char *table = ant_table_of_row(row);

		inserts = lappend(inserts, insert_statement(shape, row, table));
		if (list_member_ptr(seen, shape))
			continue;
		seen = lappend(seen, unconstify(Shape *, shape));
		foreach_ptr(char, trigger, shape->triggers)
		{
			const char *name = quote_identifier(trigger);

			before = lappend(before, psprintf("ALTER TABLE %s DISABLE TRIGGER %s;", table, name));
			after = lappend(after, psprintf("ALTER TABLE %s ENABLE TRIGGER %s;", table, name));
		}
	}
	return list_concat(list_concat(before, inserts), after);
}
