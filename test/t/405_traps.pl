# Functions that look independent, or local, and are not.  In each case running them must
# show a conflict, and ant must not have missed it.
#
# A case is a name, a schema, and function bodies after "=>".  Those may use the arguments
# k and j, which are keys, x and y, which are values, and ks, an array of keys; and a
# variable a.  A line "name: type: values" replaces what %USUAL says of those.
use strict;
use warnings;

use Test::More;

use Ant::Oracle;
use Ant::Solver qw(mock_solver);

my %USUAL = (
	key => [ 'int', 1, 1, 1, 2, 3 ],
	value => [ 'int', -7, -2, -1, 0, 1, 2, 3, 5, undef ]
);
my %EFFORT = (rounds => 1, calls => 16, fillings => 4, stirrings => 3, tries => 3);
my $oracle = Ant::Oracle->new;

sub pools_of
{
	my ($keys, $values) = @_;
	my ($one, $two) = map { qq{"$_"} } @{$keys}[ 0, -2 ];

	return {
		(map { $_ => $keys } qw(id ref k j)),
		(map { $_ => $values } qw(v w s x y)),
		ks => [ '{}', "{$one}", "{$two}", "{$one,$two}", "{$two,$one}", "{{$one},{$one}}" ],
	};
}

sub function_of
{
	my ($number, $body, $key, $value) = @_;
	my %type = (k => $key, j => $key, x => $value, y => $value, ks => "$key\[]");
	my $arguments = join ', ', map { "$_ $type{$_}" } grep { $body =~ /\b$_\b/x } sort keys %type;

	return "CREATE FUNCTION f$number($arguments) RETURNS void LANGUAGE plant "
	  . "AS \$\$ DECLARE a $value; BEGIN $body END \$\$;";
}

my $cases = do { local $/ = undef; <DATA> };

for my $case (split /\n\n/x, $cases)
{
	my ($name, $rest) = split /\n/x, $case, 2;
	my %sort = %USUAL;

	next if defined $ENV{TRAP} && index($name, $ENV{TRAP}) < 0;
	$sort{$1} = [ $2, split /,[ ]/x, $3 =~ tr/_/ /r ]
	  while $rest =~ s/^(key|value):[ ](.*?):[ ](.*)\n//mx;

	my ($schema, @bodies) = split /^=>/mx, $rest;
	my ($key, @keys) = @{ $sort{key} };
	my ($value, @values) = @{ $sort{value} };
	my $number = 0;

	$oracle->start(1, pools_of(\@keys, \@values));
	$oracle->sql($schema);
	$oracle->sql(function_of(++$number, $_, $key, $value)) for @bodies;

	my $findings =
	  $oracle->examine(%EFFORT);
	ok($findings->{conflicts} > 0 && !@{ $findings->{faults} }, $name)
	  or diag join "\n", "$findings->{conflicts} conflicts", @{ $findings->{faults} };
}

# All of the above would pass if the oracle could find no fault.
$oracle->start(1, pools_of([ 1, 1 ], [ 1, 2 ]));
$oracle->sql(sprintf q{SET ant.solver = '%s'}, mock_solver('s/[(]check-sat[)]/(assert false)&/'));
$oracle->sql(q{CREATE TABLE t (id int PRIMARY KEY, v int); SELECT ant_weak('t', 'v')});
$oracle->sql(function_of(1, 'UPDATE t SET v = x WHERE id = k;', 'int', 'int'));
like(
	"@{ $oracle->examine(%EFFORT)->{faults} }",
	qr/said[ ]to[ ]commute/x,
	'an analysis that is broken on purpose is caught');

done_testing();

__DATA__
division and remainder truncate toward zero
CREATE TABLE t (id int PRIMARY KEY, v int NOT NULL); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = (v + x) % 3 WHERE id = k;
=> UPDATE t SET v = (2 * v + 1) / 2 WHERE id = k;
=> UPDATE t SET v = v + 3 WHERE id = k;

a half is rounded away from zero
value: numeric: 0, 0.5, -0.5, 1, -1
CREATE TABLE t (id int PRIMARY KEY, v numeric(9, 0) NOT NULL); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = v + x WHERE id = k;
=> UPDATE t SET v = v + 1 WHERE id = k;

equal numerics may print differently
value: numeric: 1, 1.0, 1.00, 0
CREATE TABLE t (id int PRIMARY KEY, v numeric NOT NULL); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = greatest(v, x) WHERE id = k;
=> UPDATE t SET v = 1.0 WHERE id = k;
=> UPDATE t SET v = 1.00 WHERE id = k;

a sum and a product agree on zero, but not on its scale
value: numeric: 0, 0.0, 0.00, 1, 1.0
CREATE TABLE t (id int PRIMARY KEY, v numeric NOT NULL); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = v + 0.00 WHERE id = k;
=> UPDATE t SET v = v * 1.0 WHERE id = k;
=> UPDATE t SET v = v + x WHERE id = k;

NaN is above every bound, and infinities cancel to it
value: numeric: 0, 1, -1, NaN, Infinity, -Infinity
CREATE TABLE t (id int PRIMARY KEY, v numeric NOT NULL CHECK (v <> 'NaN')); SELECT ant_weak('t', 'v');
=> ASSERT x > 0; UPDATE t SET v = v + x WHERE id = k;
=> UPDATE t SET v = v * 0 WHERE id = k;

zero has two signs
value: float8: 0, -0, -1
CREATE TABLE t (id int PRIMARY KEY, v float8 NOT NULL); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = x WHERE id = k AND v < x;
=> UPDATE t SET v = greatest(v, x) WHERE id = k;

NULL passes a CHECK, and spreads
CREATE TABLE t (id int PRIMARY KEY, v int CHECK (v >= 0)); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = v + abs(x) WHERE id = k;
=> UPDATE t SET v = coalesce(v, 0) + 1 WHERE id = k;
=> UPDATE t SET v = coalesce(v, -1) WHERE id = k;

keys that are equal though they print differently
key: numeric: 1, 1.0, 1.00, 2, 2.0
CREATE TABLE t (id numeric PRIMARY KEY); SELECT ant_replicate('t');
=> INSERT INTO t VALUES (k) ON CONFLICT DO NOTHING;
=> INSERT INTO t VALUES (k);

keys that become equal when they are stored
key: text: aa, aa_, aa__, b, b
CREATE TABLE t (id varchar(2) PRIMARY KEY, v int); SELECT ant_weak('t', 'v');
=> INSERT INTO t VALUES (k, x);
=> DELETE FROM t WHERE id = k;

keys under a collation that ignores case
key: text: a, A, a, b, B
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TABLE t (id text COLLATE caseless PRIMARY KEY, v int); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = x WHERE id = k;
=> INSERT INTO t (id) VALUES (k) ON CONFLICT DO NOTHING;

keys of a type with an equality of its own
key: citext: a, A, a, b, B
CREATE EXTENSION citext; CREATE TABLE t (id citext PRIMARY KEY, v int); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = x WHERE id = k;
=> INSERT INTO t (id) VALUES (k) ON CONFLICT DO NOTHING;

a unique index on an expression
key: text: a, A, a, b, B
CREATE TABLE t (id text PRIMARY KEY); CREATE UNIQUE INDEX ON t (lower(id)); SELECT ant_replicate('t');
=> INSERT INTO t VALUES (k);
=> INSERT INTO t VALUES (k) ON CONFLICT DO NOTHING;

a key that is merely computed from a generated one
CREATE TABLE t (id bigint PRIMARY KEY, v int); SELECT ant_weak('t', 'v');
=> INSERT INTO t VALUES (10 + ant_id() % 2, x);
=> INSERT INTO t VALUES (least(ant_id(), 12), x);
=> INSERT INTO t VALUES (CASE WHEN x > 0 THEN ant_id() ELSE 13 END, x);

a generated key beside one that the caller picks
CREATE TABLE t (id bigint PRIMARY KEY DEFAULT ant_id(), ref int UNIQUE); SELECT ant_replicate('t');
=> INSERT INTO t (ref) VALUES (k + 10);
=> INSERT INTO t (ref) VALUES (k + 10) ON CONFLICT DO NOTHING;

a caller who picks a key that is about to be generated
key: int: 1001, 3001, 5001, 7001, 9001, 11001
CREATE TABLE t (id serial PRIMARY KEY, v int); SELECT ant_replicate('t');
=> INSERT INTO t (v) VALUES (x);
=> INSERT INTO t VALUES (k, x);

a count of the rows with generated keys
CREATE TABLE t (id serial PRIMARY KEY, v int); SELECT ant_replicate('t');
=> INSERT INTO t (v) VALUES (x);
=> UPDATE t SET v = (SELECT count(*) FROM t) WHERE id = k;

a count of the rows that local calls insert
CREATE TABLE log (ref int); CREATE TABLE t (id int PRIMARY KEY, v int);
SELECT ant_replicate('log'), ant_weak('t', 'v');
=> INSERT INTO log VALUES (k);
=> UPDATE t SET v = v + (SELECT count(*) FROM log WHERE ref = k) WHERE id = k;
=> DELETE FROM log WHERE ref = k;

a weak value that is copied to a new row
CREATE TABLE log (v int); CREATE TABLE t (id int PRIMARY KEY, v int);
SELECT ant_replicate('log'), ant_weak('t', 'v');
=> UPDATE t SET v = v + x WHERE id = k RETURNING v INTO a; INSERT INTO log VALUES (a);

a weak value that picks the row
CREATE TABLE t (id int PRIMARY KEY, v int, w int); SELECT ant_weak('t', 'v', 'w');
=> UPDATE t SET v = v + 1 WHERE id = k;
=> UPDATE t SET w = w + 1 WHERE id = (SELECT v FROM t WHERE id = k);

a cascade two tables deep
CREATE TABLE a (id int PRIMARY KEY);
CREATE TABLE b (id int PRIMARY KEY, ref int REFERENCES a ON DELETE CASCADE);
CREATE TABLE c (ref int REFERENCES b ON DELETE CASCADE);
SELECT ant_replicate('a'), ant_replicate('b'), ant_replicate('c');
=> DELETE FROM a WHERE id = k;
=> INSERT INTO c VALUES (k);

a cascade within one table
CREATE TABLE t (id int PRIMARY KEY, ref int REFERENCES t ON DELETE CASCADE, v int CHECK (v >= 0));
SELECT ant_weak('t', 'v');
=> DELETE FROM t WHERE id = k;
=> UPDATE t SET v = v + 1 WHERE id = k; IF NOT FOUND THEN RAISE 'gone'; END IF;

a constraint over two weak columns
CREATE TABLE t (id int PRIMARY KEY, v int NOT NULL, w int NOT NULL, CHECK (v <= w));
SELECT ant_weak('t', 'v', 'w');
=> UPDATE t SET w = w + 1 WHERE id = k;
=> UPDATE t SET v = v + 1 WHERE id = k; UPDATE t SET w = w + 1 WHERE id = k;

a variable's domain is a guard
CREATE DOMAIN whole AS int NOT NULL CHECK (VALUE >= 0);
CREATE TABLE t (id int PRIMARY KEY, v int); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = v + x WHERE id = k;
=> DECLARE d whole := 0; BEGIN SELECT v INTO d FROM t WHERE id = k; END;
=> DECLARE d int NOT NULL := 0; BEGIN d := (SELECT v FROM t WHERE id = k); END;

a value that is computed and thrown away can fail
key: int: 1, 1
value: int: -1, 0, 1
CREATE TABLE t (id int PRIMARY KEY, v int NOT NULL); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = v + x WHERE id = k;
=> PERFORM 1 / v FROM t WHERE id = k;
=> PERFORM FROM t WHERE id = k AND sqrt(v) > 1;
=> SELECT v INTO a FROM t WHERE id = k; FOR i IN 1 .. 2 BY a LOOP END LOOP;

an index on an expression can fail
CREATE TABLE t (id int PRIMARY KEY, v int NOT NULL); CREATE INDEX ON t ((1 / v)); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = v + x WHERE id = k;

a loop that carries a value from one row to the next
CREATE TABLE t (id int PRIMARY KEY, v int NOT NULL, w int NOT NULL); SELECT ant_weak('t', 'v', 'w');
=> UPDATE t SET v = v + x WHERE id = k;
=> a := 0; FOREACH k IN ARRAY ks LOOP UPDATE t SET w = w + a WHERE id = k RETURNING v INTO a; END LOOP;

a loop whose key drifts from the arguments
CREATE TABLE t (id int PRIMARY KEY, v int NOT NULL); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = x WHERE id = k;
=> FOR i IN 1 .. 3 LOOP UPDATE t SET v = v + 1 WHERE id = k; k := k + 1; END LOOP;
=> FOREACH a IN ARRAY ks LOOP UPDATE t SET v = v + 1 WHERE id = k; k := a + 1; END LOOP;

a loop that fails only in a later turn
CREATE TABLE t (id int PRIMARY KEY, v int NOT NULL CHECK (v >= 0)); SELECT ant_weak('t', 'v');
=> FOR i IN 1 .. 4 LOOP UPDATE t SET v = v + 2 - i WHERE id = k; END LOOP;
=> a := 1; FOREACH k IN ARRAY ks LOOP UPDATE t SET v = v + a WHERE id = k; a := -2; END LOOP;

timestamps are no tie-break
CREATE TABLE t (id int PRIMARY KEY, v int, w bigint NOT NULL); SELECT ant_weak('t', 'v', 'w');
=> a := extract(epoch FROM now()); UPDATE t SET v = x, w = a WHERE id = k AND w < a;
=> a := ant_stamp() / 4000; UPDATE t SET v = x, w = a WHERE id = k AND w < a;

a comparison of rows ends at a tie or a NULL
CREATE TABLE t (id int PRIMARY KEY, v int, w int); SELECT ant_weak('t', 'v', 'w');
=> UPDATE t SET v = x, w = y WHERE id = k AND (v, w) < (x, y);
=> UPDATE t SET v = x, w = y WHERE id = k AND (v, j) <= (x, j);

months and days do not commute
value: date: 2020-01-29, 2020-01-30, 2020-01-31
CREATE TABLE t (id int PRIMARY KEY, v date NOT NULL); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = v + interval '1 month' WHERE id = k;
=> UPDATE t SET v = v + 1 WHERE id = k;

an operator that only looks like a sum
CREATE FUNCTION halve(int, int) RETURNS int IMMUTABLE RETURN ($1 OPERATOR(pg_catalog.+) $2) / 2;
CREATE DOMAIN odd AS int;
CREATE FUNCTION plus(odd, int) RETURNS int IMMUTABLE RETURN halve($1, $2);
CREATE OPERATOR + (leftarg = odd, rightarg = int, function = plus);
CREATE TABLE t (id int PRIMARY KEY, v odd); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = v + x WHERE id = k;

elements of an array
value: int[]: {1}, {2}, {1,2}
CREATE TABLE t (id int PRIMARY KEY, v int[]); SELECT ant_weak('t', 'v');
=> UPDATE t SET v = v || x WHERE id = k;
=> UPDATE t SET v[j] = k WHERE id = k;
