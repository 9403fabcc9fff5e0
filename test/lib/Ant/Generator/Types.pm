# The sorts of keys and of values that a generated schema is made of.  Each brings its
# awkward values, and the rules of the grammar that depend on the type.
package Ant::Generator::Types;

use strict;
use warnings;

use Exporter qw(import);

our @EXPORT_OK = qw(key_sorts value_sorts);

sub evenly
{
	my @alternatives = @_;
	return map { (1 => $_) } @alternatives;
}

# Rows have one of three stored keys.  Calls also pass keys that no row has, and keys that
# are equal to a stored one, or become so when stored, though they are spelled otherwise.
sub key_sort
{
	my (%sort) = @_;
	my @constants = map { "'$_'::<key_type>" } @{ $sort{stored} };

	$sort{rules} = {
		key_type => [ keep => 1, evenly(@{ $sort{types} }) ],
		key_argument_type => [ keep => 2, evenly(@{ $sort{argument_types} // ['<key_type>'] }) ],
		key_constant => [ evenly(@constants[ 0, 0, 1, 2 ]) ],
		near_key => [ keep => 1, evenly(@{ $sort{near} }) ],
		new_key => [ 1 => $sort{new} // '<key>' ],
	};
	return \%sort;
}

sub key_sorts
{
	return (
		12 => key_sort(
			types => [qw(int bigint)],
			argument_types => [qw(int bigint smallint)],
			stored => [ 1, 2, 3 ],
			passed => [ 0, 3, 4, -1 ],
			near => [ '%1 + 1', '3 - %1', 'abs(%1)', '%1 / 2', 'coalesce(%1, 1)' ],
			new => 'ant_id()'
		),
		1 => key_sort(
			types => [ 'int', 'numeric', 'numeric(3, 0)' ],
			argument_types => ['numeric'],
			stored => [ 1, 2, 3 ],
			passed => [qw(1.0 1.0 1.00 1.4 1.4 0.5 2.0 NaN)],
			near => [ 'round(%1)', '%1 * 1.0' ]
		),
		1 => key_sort(
			types => [qw(float8 numeric)],
			stored => [qw(0 NaN 1)],
			passed => [qw(-0 -0 0.0 0.0 1.0 NaN Infinity)],
			near => [ '0 - %1', '%1 * -1' ]
		),
		3 => key_sort(
			types => [ 'text', 'text', 'varchar(2)', 'char(2)' ],
			argument_types => [qw(text text varchar bpchar)],
			stored => [qw(aa b c)],
			passed => [ 'aa ', 'aa ', 'AA', 'b ', 'c', 'd', q{} ],
			near => [ 'lower(%1)', 'rtrim(%1)', q{%1 || ''} ]
		),
		1 => key_sort(
			types => ['interval'],
			stored => [ '1 day', '1 mon', '0' ],
			passed => [ '24 hours', '24 hours', '30 days', '30 days', '1 hour' ],
			near => ['justify_hours(%1)']
		),
		1 => key_sort(
			types => [ 'date', 'timestamp', 'timestamp(0)' ],
			argument_types => [qw(date timestamp)],
			stored => [qw(2020-01-01 2020-01-02 infinity)],
			passed => [ '2020-01-01 00:00:00.2', '2020-01-01 12:00', 'infinity' ],
			near => ['%1::date + 1']
		)
	);
}

# An operation takes the old value first.  A bound is a CHECK on one column.
sub value_sort
{
	my (%sort) = @_;
	my @operations = (
		@{ $sort{operations} },
		2 => 'greatest(%1, %2)',
		1 => 'least(%1, %2)',
		1 => 'coalesce(%1, %2)',
		1 => 'nullif(%1, %2)',
		1 => 'CASE WHEN %1 <comparison> %2 THEN %2 ELSE %1 END',
		1 => 'CASE %1 WHEN %2 THEN <constant> ELSE %1 END'
	);

	$sort{rules} = {
		type => [ keep => 2, evenly(@{ $sort{types} }) ],
		argument_type => [ keep => 2, evenly(@{ $sort{argument_types} // ['<type>'] }) ],
		constant => [ keep => 3, evenly(@{ $sort{constants} }) ],
		operation => [ keep => 3, @operations ],
		aggregate => [ keep => 2, evenly(@{ $sort{aggregates} }) ],
		bound => [ keep => 2, @{ $sort{bounds} }, 1 => '%1 != <constant>' ],
	};
	return \%sort;
}

my @SUMS = (
	9 => '(%1 + %2)',
	5 => '(%1 - %2)',
	3 => '(%1 * %2)',
	2 => '(%1 / %2)',
	1 => '(%2 / %1)',
	1 => '(%2 - %1)',
	1 => 'abs(%1 + %2)',
	1 => '(%1 + abs(%2))',
	1 => '(%1 + %2 / 2)',
	1 => '(%1 / 2 * 2 + %2)',
	1 => '(%1 + %1 * %2 / 10)',
	1 => '(coalesce(%1, 0) + %2)',
	1 => '(%1 + coalesce(%2, 1))',
	1 => 'greatest(%1 + %2, 0)',
	1 => '(- %1)'
);
my @REMAINDERS = (1 => '(%1 % %2)', 1 => '((%1 + %2) % 3)', 1 => 'mod(%1 + %2, -2)');
my @ROUNDINGS = (1 => 'round(%1 + %2)', 1 => 'trunc(%1 + %2)', 1 => '(%1 + floor(%2))');
my @BOUNDS = (
	6 => '%1 >= 0',
	1 => '%1 > 0',
	1 => '%1 <= 5',
	1 => '%1 BETWEEN -2 AND 10',
	1 => '%1 / 2 >= 0',
	1 => '10 / %1 != 3'
);
my @EXTREMES = qw(min(%1) max(%1));
my @TOTALS = (@EXTREMES, qw(sum(%1) sum(%1) count(*) count(%1)));

sub value_sorts
{
	return (10 => integers(), 5 => numerics(), 2 => floats(), 2 => texts(), others());
}

sub integers
{
	return value_sort(
		types => [qw(int bigint int bigint smallint whole)],
		values => [ -7, -3, -2, -1, 0, 0, 1, 1, 2, 3, 4, 5, 6, 10, 11 ],
		constants => [ 0, 1, 1, 2, 3, 5, '(-1)', '(-2)' ],
		operations =>
		  [ @SUMS, @REMAINDERS, 1 => '(%1::int | %2::int)', 1 => '(%1::int & %2::int)' ],
		aggregates => \@TOTALS,
		bounds => [ @BOUNDS, 1 => '%1 % 2 = 0', 1 => '%1 % 3 >= 0', 1 => '%1 IN (0, 1, 2, 5)' ]
	);
}

sub numerics
{
	return value_sort(
		types => [ 'numeric', 'numeric(9, 2)', 'numeric(9, 1)', 'numeric(9, -1)', 'int' ],
		argument_types => [qw(numeric numeric numeric int)],
		values => [
			qw(-2 -1 -0.5 -0.05 -0.005 -0.004 0 0.0 0.004 0.005 0.01 0.05 0.5 1 1.0 1.00 1.5 3 5 10),
			qw(NaN NaN Infinity -Infinity)
		],
		constants => [qw(0 1 1.0 0.5 0.005 3 (-0.5) (-1))],
		operations => [ @SUMS, @REMAINDERS, @ROUNDINGS, 2 => '(%1 + round(%2, 1))' ],
		aggregates => [ @TOTALS, 'avg(%1)' ],
		bounds => [ @BOUNDS, 1 => q{%1::numeric != 'NaN'}, 1 => 'scale(%1) < 2' ]
	);
}

sub floats
{
	return value_sort(
		types => [qw(float8 float8 float4 int)],
		argument_types => [qw(float8 float8 float4 int)],
		values => [qw(-1 -0 -0 0 0 0.1 0.2 0.3 0.5 1 1.5 2.5 3 1e9 -1e9 NaN Infinity -Infinity)],
		constants => [qw(0 1 3 0.1::float8 0.5::float8 (-1))],
		operations => [ @SUMS, @ROUNDINGS ],
		aggregates => \@TOTALS,
		bounds => \@BOUNDS
	);
}

sub texts
{
	return value_sort(
		types => [ 'text', 'text', 'varchar(3)', 'char(2)', 'text COLLATE "POSIX"' ],
		argument_types => [qw(text varchar)],
		values => [ q{}, 'a', 'a ', 'A', 'b', 'ab', 'abc', '1', '01' ],
		constants => [ map { "'$_'::text" } q{}, 'a', 'b', '1' ],
		operations => [
			3 => '(%1 || %2)',
			1 => 'lower(%1)',
			1 => 'left(%1 || %2, 2)',
			1 => q{replace(%1, %2, '')},
			1 => '(%1::int + length(%2))::text'
		],
		aggregates => [ @EXTREMES, q{string_agg(%1, '')}, q{string_agg(%1, '' ORDER BY %1)} ],
		bounds => [ 1 => 'length(%1) < 3', 1 => q{%1 >= 'a'}, 1 => q{%1 LIKE 'a%'} ]
	);
}

sub others
{
	return (
		1 => value_sort(
			types => ['boolean'],
			values => [qw(t f t f)],
			constants => [qw(true false)],
			operations =>
			  [ 4 => '(%1 OR %2)', 4 => '(%1 AND %2)', 3 => '(%1 != %2)', 2 => '(NOT %1)' ],
			aggregates => [qw(bool_or(%1) bool_and(%1))],
			bounds => [ 1 => '%1 IS NOT FALSE' ]
		),
		1 => value_sort(
			types => ['mood'],
			values => [qw(sad fine glad)],
			constants => [ map { "'$_'::mood" } qw(sad fine glad) ],
			operations => [ 1 => '%2' ],
			aggregates => \@EXTREMES,
			bounds => [ 1 => q{%1 > 'sad'} ]
		),
		1 => value_sort(
			types => [ 'date', 'timestamp', 'timestamp(0)' ],
			values => [
				qw(2020-01-29 2020-01-30 2020-01-31 2020-02-29 infinity -infinity),
				'2020-01-30 00:00:00.5'
			],
			constants => [ q{'2020-01-30'::date}, q{'2020-01-31 12:00'::timestamp} ],
			operations => [
				3 => '(%1::date + <small>)',
				3 => q{(%1 + interval '1 month')},
				2 => q{(%1 + interval '0.5 s')},
				2 => q{(%1 - interval '1 day')}
			],
			aggregates => \@EXTREMES,
			bounds => [ 1 => q{%1 >= '2020-01-30'}, 1 => 'isfinite(%1)' ]
		),
		1 => value_sort(
			types => ['jsonb'],
			values => [ '1', '1.0', '[]', '[1]', '[2]', '{}', '{"p": 1}', '{"p": 2}', 'null' ],
			constants => [ map { "'$_'::jsonb" } '[]', '[1]', '{"p": 1}' ],
			operations => [ 5 => '(%1 || %2)', 2 => q{(%1 - 'p')}, 1 => '(%1 -> 0)' ],
			aggregates => [ 'jsonb_agg(%1)', 'to_jsonb(count(*))' ],
			bounds => [ 1 => q{jsonb_typeof(%1) != 'array'} ]
		)
	);
}

1;
