# ant_ddl, the refusal of plain DDL, and ant_verify.
use strict;
use warnings;

use List::Util qw(sum0);
use PostgreSQL::Test::Utils;
use Test::More;

use Ant::Cluster;
use Ant::Members qw(is_refused);

my $cluster = Ant::Cluster->new(round_trip => 0);
my ($n1, $n2, $n3) = $cluster->nodes;

sub ddl
{
	my ($script) = @_;
	return "CALL ant_ddl(\$script\$$script\$script\$)";
}

$n2->sql(ddl(slurp_file('examples/account.sql')));
is($n3->sql(q{SELECT local FROM ant_decide('deposit(1, 1)')}),
	't', 'when ant_ddl returns, every node has the script and its verdicts');
$n1->sql('INSERT INTO account SELECT id, 100 FROM generate_series(1, 5) AS id');

# Each call runs the same version of its function everywhere.
my @loads =
  map { $_->start_load(scripts => ["\\set a random(1, 5)\nSELECT deposit(:a, 1)"], seconds => 600) }
  $cluster->nodes;
for my $factor (2 .. 4)
{
	my $node = ($cluster->nodes)[ $factor % 3 ];
	my $money = $node->sql('SELECT sum(balance) FROM account');

	$node->wait_for("SELECT sum(balance) > $money + 50 FROM account");
	$node->sql(ddl(<<~"SQL"));
		ALTER TABLE account ADD extra$factor int;
		CREATE OR REPLACE FUNCTION deposit(acc bigint, amount bigint) RETURNS void LANGUAGE plant
		AS \$\$ BEGIN
		    ASSERT amount > 0;
		    UPDATE account SET balance = balance + $factor * amount WHERE id = acc;
		END \$\$
		SQL
}
cmp_ok(sum0(map { $_->stop->finish->{transactions} } @loads), '>', 0, 'no call fails meanwhile');
$cluster->is_identical('DDL under load takes effect at one point');

# Plain SQL locks its table before it waits, so it has to give way.
@loads = map {
	$_->start_load(
		scripts => ['UPDATE account SET extra4 = 1 WHERE id = 1'],
		seconds => 600,
		args => ['--max-tries=0']
	)
} $cluster->nodes;
$n1->wait_for('SELECT extra4 FROM account WHERE id = 1', 1);
is($n1->attempt(ddl('ALTER TABLE account ADD extra5 int'))->{err}, q{}, 'DDL under plain SQL');
$_->stop->finish for @loads;

# What could differ between the nodes.
$n1->sql('CREATE TABLE source AS SELECT 7 AS n');
$_->sql('CREATE TABLE source (n int); CREATE TABLE late (id serial PRIMARY KEY)') for $n2, $n3;
$n1->sql('CREATE TABLE late (id serial PRIMARY KEY); INSERT INTO late SELECT FROM account');
$n2->sql('INSERT INTO late VALUES (99)');
for my $script (
	'ALTER TABLE account ADD luck float8 DEFAULT random()',
	'ALTER TABLE account ADD since timestamptz NOT NULL DEFAULT now()',
	'ALTER TABLE account ADD rank serial',
	'UPDATE account SET extra2 = (SELECT n FROM source), luck = random()',
	'INSERT INTO account (id, balance) VALUES (6, 0); SELECT deposit(6, 1)',
	'ALTER TABLE account ALTER extra3 TYPE uuid USING gen_random_uuid()',
	q{SELECT ant_replicate('late')},
	q{CREATE TABLE coin AS SELECT n, random() FROM generate_series(1, 60000) AS n;
	  SELECT ant_replicate('coin'); DELETE FROM coin WHERE random < 0.1}
  )
{
	$n1->sql(ddl($script));
	$cluster->is_identical("alike after $script");
}
$_->sql('INSERT INTO late DEFAULT VALUES') for $n2, $n3;
$cluster->is_everywhere(
	'SELECT get_balance(6), min(extra2), (SELECT count(*) FROM late) FROM account',
	'4|7|7', q{the origin's outcome holds, once});

# The caller's rights and settings.
$n1->sql(
	ddl('CREATE ROLE app LOGIN; CREATE ROLE guest LOGIN; CREATE SCHEMA app AUTHORIZATION app'));
$n2->sql(
	q{SET DateStyle = 'ISO, DMY'; SET TimeZone = 'Asia/Tokyo'; } . ddl(<<'SQL'), user => 'app');
CREATE TYPE mood AS ENUM ('ok');
CREATE DOMAIN small AS int;
CREATE FUNCTION fits(int) RETURNS bool IMMUTABLE LANGUAGE sql AS 'SELECT true';
CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE TABLE item (id serial PRIMARY KEY, m mood, s small CHECK (fits(s)),
                   due timestamptz DEFAULT '01/02/2020 09:00');
CREATE TRIGGER touch BEFORE UPDATE ON item FOR EACH ROW EXECUTE FUNCTION touch();
CREATE POLICY everyone ON item USING (true);
SELECT ant_replicate('item');
SQL
$cluster->is_everywhere(
	<<'SQL', q{app|'2020-02-01 00:00:00+00'::timestamp with time zone}, 'a script runs as its caller');
SET TimeZone = UTC;
SELECT relowner::regrole, pg_get_expr(adbin, adrelid) FROM pg_class c
JOIN pg_attrdef ON adrelid = c.oid AND adnum = 4 WHERE c.oid = 'app.item'::regclass
SQL
is_refused($n2, ddl('DROP TABLE account'), [ 42501, 'must be owner' ], user => 'app');
is_refused($n2, ddl('RESET ROLE'), [ 42501, 'cannot set parameter' ], user => 'app');
is_refused($n2, ddl('SELECT 1'), [ 42501, 'permission denied to run DDL' ], user => 'guest');

# A script that fails leaves nothing anywhere.
my $make = 'CREATE TABLE half (id int PRIMARY KEY);';
is_refused($n1, ddl("$make SELECT 1 / 0"), [ 22012, 'division by zero' ]);
is_refused($n1, ddl("$make COMMIT"), [ '2D000', 'Leave out BEGIN and COMMIT' ]);
is_refused(
	$n1,
	ddl("$make ALTER TABLE late ADD FOREIGN KEY (id) REFERENCES half NOT VALID"),
	[ 42830, 'ant_replicate' ]
);
$n1->sql('CREATE ROLE lonely');
is_refused($n1, ddl("$make GRANT ALL ON half TO lonely"), [ 42704, 'on node "n2": role "lonely"' ]);
is_refused(
	$n1,
	ddl(qq{$make ALTER TABLE account ALTER since SET DEFAULT 'now'}),
	[ '42P17', 'another schema' ]
);
$n1->sql('BEGIN; ' . ddl($make) . '; ROLLBACK');
$cluster->network->cut($n3);
is_refused($n1, q{SET ant.lock_timeout = '300ms'; } . ddl($make), [ '55P03', 'n3' ]);
$cluster->network->heal;
$cluster->is_everywhere(q{SELECT to_regclass('half') IS NULL}, 't', 'nothing is half done');

$n1->sql(
	join ';', 'BEGIN', 'SELECT deposit(6, 1)',
	ddl($make),
	ddl(q{SELECT ant_replicate('half')}),
	'INSERT INTO half VALUES (1)',
	'SELECT withdraw(6, 8)', 'COMMIT'
);
$cluster->is_everywhere('SELECT get_balance(6), id FROM half',
	'0|1', 'scripts and calls share a transaction');

$n1->sql('BEGIN;'
	  . ddl(q{ALTER TYPE app.mood ADD VALUE 'new'})
	  . q{; COMMIT; INSERT INTO app.item (m) VALUES ('new')});
$cluster->is_everywhere('SELECT m FROM app.item', 'new', 'a new enum label can be used at once');

my $version = $n2->sql('SELECT ant_table_version()');
is_refused($n2, $_, [ '0A000', 'ant_ddl' ]) for split /\n/x, <<'SQL';
ALTER TABLE account ADD c int
ALTER TABLE account RENAME TO ledger
ALTER TABLE account RENAME min_cash TO least_cash
ALTER TABLE account ALTER min_cash SET DEFAULT 60
ALTER TABLE account OWNER TO app
ALTER TABLE account ENABLE ROW LEVEL SECURITY
ALTER TABLE account DISABLE TRIGGER ALL
DROP TABLE account
CREATE UNIQUE INDEX ON account (luck)
CREATE UNIQUE INDEX CONCURRENTLY ON account (luck)
CREATE TABLE child (id bigint REFERENCES account)
CREATE RULE r AS ON DELETE TO late DO INSTEAD NOTHING
SELECT ant_strong('account', 'balance')
SELECT ant_invariant('account', 'id > 0')
SELECT ant_replicate('source')
SELECT ant_coordinate('deposit(bigint, bigint)')
CREATE FUNCTION one() RETURNS int LANGUAGE plant AS 'BEGIN RETURN 1; END'
DROP FUNCTION get_balance
ALTER FUNCTION deposit SECURITY DEFINER
REVOKE EXECUTE ON FUNCTION deposit FROM PUBLIC
GRANT UPDATE ON account TO app
GRANT UPDATE (balance) ON account TO app
GRANT USAGE ON SCHEMA app TO guest
GRANT USAGE ON SEQUENCE app.item_id_seq TO guest
ALTER SEQUENCE app.item_id_seq MAXVALUE 1000000
ALTER TYPE app.mood ADD VALUE 'sad'
ALTER DOMAIN app.small ADD CHECK (VALUE < 9)
CREATE OR REPLACE FUNCTION app.fits(int) RETURNS bool IMMUTABLE LANGUAGE sql AS 'SELECT false'
CREATE OR REPLACE FUNCTION app.touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN OLD; END'
ALTER TABLE app.item DISABLE TRIGGER touch
ALTER POLICY everyone ON app.item USING (false)
ALTER SCHEMA app RENAME TO shop
DROP OWNED BY app
SET session_replication_role = replica; ALTER TABLE account ADD c int
SET check_function_bodies = off; ALTER TABLE account ADD c int
DO 'BEGIN ALTER TABLE account ADD c int; END'
SQL

is_refused($n2, $_, [ 42809, 'cannot replicate' ])
  for 'CREATE TEMP TABLE heir () INHERITS (account)', ddl('ALTER TABLE half SET UNLOGGED');

is($n2->attempt($_)->{err}, q{}, "a node's own affair: $_") for split /\n/x, <<'SQL';
CREATE TEMP TABLE account (id int PRIMARY KEY); ALTER TABLE account ADD c int; DROP TABLE account
CREATE TABLE own (id serial PRIMARY KEY); ALTER TABLE own RENAME TO mine; DROP TABLE mine
CREATE INDEX CONCURRENTLY by_luck ON account (luck); DROP INDEX by_luck
CREATE VIEW rich AS SELECT * FROM account; GRANT SELECT ON rich TO guest
CREATE FUNCTION two() RETURNS int LANGUAGE sql AS 'SELECT 2'
ALTER TABLE account SET (fillfactor = 70); COMMENT ON TABLE account IS 'money'
GRANT CREATE, USAGE ON SCHEMA public TO guest
CREATE EXTENSION pgcrypto; VACUUM FULL account; REINDEX TABLE account
SQL
$n2->sql('SELECT withdraw(1, 1)');
$cluster->is_everywhere('SELECT ant_table_version()', $version, 'the nodes still agree');

# A row goes astray behind ant's back.
my $verify = q{SELECT node, rows, matches FROM ant_verify('half') ORDER BY node};
is($n1->sql($verify), "n1|1|t\nn2|1|t\nn3|1|t", 'ant_verify lists every node');
is_refused($n1, q{SELECT ant_verify('source')}, [ 42809, 'not a replicated table' ]);
my $file = $n3->data_dir . q{/} . $n3->sql(q{CHECKPOINT; SELECT pg_relation_filepath('half')});
$n3->stop;
truncate $file, 0 or BAIL_OUT("cannot empty $file");
$n3->start;
is($n1->sql($verify), "n1|1|t\nn2|1|t\nn3|0|f", 'and finds the one that differs');
$n1->sql(ddl('TRUNCATE half; INSERT INTO half VALUES (1)'));
is($n3->sql('SELECT bool_and(matches) FROM ant_verify()'), 't', 'which a script mends');

done_testing();
