# Making nodes: bad input, a join under load, and joins that fail and are tried again.
use strict;
use warnings;

use List::Util qw(sum0);
use Test::More;

use Ant::Cluster;
use Ant::Members qw(is_refused join_call members slots_and_origins);

my $stock = Ant::Server->stock('stock');
my $create = sprintf q{CALL ant_create_node('a', '%s')}, $stock->dsn;

$stock->sql('CREATE EXTENSION ant');
is_refused($stock, $create, [ 55000, q{shared_preload_libraries = 'ant'} ]);
is_refused($stock, q{CALL ant_leave('a')}, [ 55000, 'is not a node' ]);
is_refused($stock, 'SELECT ant_verify()', [ 55000, 'is not a node' ]);
$stock->append_conf(
	'postgresql.conf',
	sprintf "dynamic_library_path = '%s'\nshared_preload_libraries = 'ant'",
	Ant::Server::library_path()
);
$stock->restart;
is_refused($stock, $create, [ 55000, 'Set wal_level = logical' ]);
$stock->stop;

my $cluster = Ant::Cluster->new(nodes => 1, sql => <<'SQL');
CREATE ROLE teller LOGIN;
CREATE SCHEMA "Odd ""one""" AUTHORIZATION teller;
SET ROLE teller;
CREATE TYPE "Odd ""one""".mood AS ENUM ('ok', 'é');
CREATE TABLE "Odd ""one""".note (
    id serial PRIMARY KEY, gone int, at timestamptz, span interval, x float8, body text,
    mood "Odd ""one""".mood, twice int GENERATED ALWAYS AS (2 * id) STORED);
ALTER TABLE "Odd ""one""".note DROP gone;
INSERT INTO "Odd ""one""".note (at, span, x, body, mood) VALUES
    ('2020-03-04 05:06', '-1 day -2 hours', 0.1::float8 + 0.2, E'a\t"b",\n\\.', 'é'),
    (NULL, NULL, NULL, '', NULL);
SELECT ant_replicate('"Odd ""one""".note');
RESET ROLE;
CREATE TABLE scratch AS SELECT 1 AS n;
SQL
my ($n1) = $cluster->nodes;

$n1->load('examples/account.sql');
$n1->sql('INSERT INTO account SELECT id, 1000 FROM generate_series(1, 5000) AS id');
is($n1->sql(q{SELECT local FROM ant_decide('deposit(1, 1)')}),
	't', 'a node without peers takes plain DDL');

my $n2 = $cluster->add_server;
my $join = join_call('n2', $n2->dsn, $n1->dsn);

sub is_untouched
{
	my ($joiner, $members, $test_name) = @_;
	my $slots = $cluster->nodes - 1;

	return is_deeply(
		[
			$joiner->sql(q{SELECT ant_is_node(), to_regclass('account')}),
			$joiner->sql(slots_and_origins()),
			map { ($_->sql(members()), $_->sql('SELECT count(*) FROM pg_replication_slots')) }
			  $cluster->nodes
		],
		[ 'f|', '0|0', ($members, $slots) x $cluster->nodes ],
		$test_name
	);
}

is_refused($n2, $join, [ 42704, 'role "teller"' ]);
$n2->sql('CREATE ROLE teller LOGIN');
is_refused($n2, $join, [ 42501, 'permission denied' ], user => 'teller');
is_refused($n2, "BEGIN; $join", [ 25001, 'transaction block' ]);
is_refused($n2, q{CALL ant_join('n2', NULL, '')}, [ 22004, 'must not be null' ]);
is_refused($n2, join_call(q{}, $n2->dsn, $n1->dsn), [ 42602, 'invalid node name' ]);
is_refused($n2, join_call('n1', $n2->dsn, $n1->dsn), [ 42710, 'Choose another name' ]);
is_refused($n2, join_call('n2', $n1->dsn, $n1->dsn), [ 22023, 'reaches another database' ]);
is_refused($n2, join_call('n2', $n2->dsn, $n2->dsn), [ 55000, 'not an active node' ]);
is_refused($n2, join_call('n2', $n2->dsn, $stock->dsn), [ '08001', 'Check the connection string' ]);
is_refused($n2, join_call('n2', $n2->dsn, $n1->dsn(user => 'teller')), [ 42501, 'no superuser' ]);
is_refused(
	$n2,
	join_call('n2', $n2->dsn, $n1->dsn(dbname => 'template1')),
	[ 55000, 'lacks the extension' ]
);
is_refused($n1, join_call('n9', $n1->dsn, $n1->dsn), [ 55000, 'is already node "n1"' ]);

my $outcome = $n2->attempt(join_call('n2', $n2->dsn, $n1->dsn . ' password=open sesame'));
is($outcome->{sqlstate}, 22023, 'a malformed connection string is refused');
unlike($outcome->{err}, qr/sesame/x, 'and not repeated');

for my $case (
	[ q{ENCODING 'LATIN1'}, 'CREATE EXTENSION ant', 'encoding is LATIN1' ],
	[ q{LC_COLLATE 'C.utf8'}, 'CREATE EXTENSION ant', 'collation is C.utf8' ],
	[ q{}, 'CREATE SCHEMA s; CREATE EXTENSION ant SCHEMA s', 'SCHEMA public' ],
	[ q{}, 'CREATE EXTENSION ant; CREATE TABLE mine ()', 'not empty' ]
  )
{
	my ($options, $setup, $words) = @{$case};
	my $call = join_call('n2', $n2->dsn(dbname => 'other'), $n1->dsn);

	$n2->sql("CREATE DATABASE other TEMPLATE template0 $options");
	is_refused(
		$n2,
		"$setup; SET search_path = public, s; $call",
		[ 55000, $words ],
		dbname => 'other'
	);
	$n2->sql('DROP DATABASE other');
}
is_untouched($n2, 'n1 active', 'none of that changed anything');

# The schema can't be copied, which shows only after the admission.
$n2->sql('CREATE VIEW scratch AS SELECT');
is_refused($n2, $join, [ '42P07', 'already exists' ]);
is_untouched($n2, 'n1 active', 'a join that fails withdraws');
$n2->sql('DROP VIEW scratch');

$n1->sql(<<'SQL');
ALTER DATABASE postgres SET DateStyle = 'SQL, DMY';
ALTER DATABASE postgres SET IntervalStyle = sql_standard;
ALTER DATABASE postgres SET extra_float_digits = -5;
SQL
like(
	$n2->attempt($join)->{err},
	qr/copied[ ]table[ ]public.account.*5000[ ]rows.*has[ ]joined/sx,
	'it can be tried again, and reports its progress'
);
push @{ $cluster->{nodes} }, $n2;
$n1->sql('ALTER DATABASE postgres RESET ALL');
$cluster->is_identical('rows are copied whatever the settings');
is($n2->sql('SELECT count(*) FROM scratch'), 0, 'a table that is not replicated comes empty');
is($n2->sql($_), $n1->sql($_), "copied: $_")
  for 'TABLE ant_columns', 'TABLE ant_procedures', 'SELECT ant_table_version()';
$_->sql('INSERT INTO "Odd ""one""".note DEFAULT VALUES', user => 'teller') for $n2, $n1;
$cluster->is_everywhere('SELECT count(*) FROM "Odd ""one""".note',
	4, 'sequences go on, and owners own');

is_refused($n2, $_, [ 42501, 'permission denied' ], user => 'teller')
  for 'TABLE ant_member', 'TABLE ant_identity', q{CALL ant_leave('n1')}, 'SELECT ant_verify()',
  'SELECT ant_hold()', q{SELECT ant_admit('x', '')}, q{SELECT ant_checksum('account')};

# An open transaction holds a join up at the making of slots.
my $n3 = $cluster->add_server;
my $blocker = $n2->session;
my $joiner = $n3->session;
my $making_slot = q{SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'transactionid'};

$n3->sql('CREATE ROLE teller');
$join = join_call('n3', $n3->dsn, $n1->dsn);
$blocker->sql('BEGIN; INSERT INTO scratch VALUES (1)');
$joiner->start($join);
$n2->wait_for($making_slot, 1);
$n1->sql('SELECT withdraw(1, 1), deposit(1, 1)');
is_refused(
	$n1,
	q{SET ant.lock_timeout = '100ms'; CALL ant_ddl('CREATE TABLE t ()')},
	[ '55P03', 'node "n3" is still joining' ]
);
is($joiner->cancel->outcome->{sqlstate}, 57014, 'a join can be cancelled');
is_untouched($n3, 'n1 active,n2 active', 'and then leaves nothing');

$joiner->start($join);
$n2->wait_for($making_slot, 1);
$n3->crash;
$blocker->sql('ROLLBACK');
$n3->start;
is($n1->sql(members()), 'n1 active,n2 active,n3 joining', 'a joiner that crashes stays known');

# A join is cancelled after its copy, while an open call keeps it from being activated.
my $pauser = $n3->session;
$pauser->sql(<<'SQL');
CREATE FUNCTION pause() RETURNS event_trigger LANGUAGE plpgsql AS
    'BEGIN PERFORM pg_advisory_xact_lock(1); END';
CREATE EVENT TRIGGER pause ON ddl_command_end WHEN TAG IN ('CREATE TABLE') EXECUTE FUNCTION pause();
BEGIN;
SELECT pg_advisory_xact_lock(1);
SQL
$joiner = $n3->session->start($join);
$n3->wait_for(q{SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'advisory'}, 1);
$blocker->sql('BEGIN; SELECT deposit(1, 1)');
$pauser->sql('ROLLBACK');
my $activating = q{SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'SELECT ant_activate%'};
$n1->wait_for($activating, 1);
is($joiner->cancel->outcome->{sqlstate}, 57014, 'a join can be cancelled after its copy');
$n1->wait_for($activating, 0);
$blocker->sql('ROLLBACK');
is_refused($n3, 'SELECT deposit(1, 1)', [ 55000, 'has not finished joining' ]);
$n3->sql($join);
$n3->sql(q{SELECT withdraw(1, 1), deposit(1, 1); CALL ant_leave('n3')});
pass('and then goes on from there');
$n3->sql('DROP DATABASE postgres (FORCE); CREATE DATABASE postgres', dbname => 'template1');
$n3->sql('CREATE EXTENSION ant');

my @scripts = map { "\\set a random(1, 5)\n\\set b random(1, 5)\n$_" } 'SELECT deposit(:a, 1)',
  "SELECT transfer(:a, :b, 1);\nSELECT deposit(:b, 1);";
my @loads = map { $_->start_load(scripts => \@scripts, clients => 2, seconds => 600) } $n1, $n2;

$n1->wait_for('SELECT sum(balance) > 5000050 FROM account');
$cluster->add_node($n3, $n2);
push @loads, $n3->start_load(scripts => \@scripts, transactions => 20);

my $paid = pop(@loads)->finish->{transactions};
is($n3->sql('SELECT count(*), bool_and(matches) FROM ant_verify()'),
	'6|t', 'ant_verify finds one point under load');
$paid += sum0 map { $_->stop->finish->{transactions} } @loads;
$cluster->is_everywhere(
	'SELECT sum(balance) FROM account',
	5_000_000 + $paid,
	'a join under load misses nothing, and applies nothing twice'
);
$cluster->is_identical;
$cluster->is_everywhere(members(), 'n1 active,n2 active,n3 active', 'the crashed attempt is gone');
$cluster->is_everywhere('SELECT count(*) FROM pg_replication_slots', 2, 'and so are its slots');

# Two more databases of the same servers join at once.
my @sessions;
for my $server ($n2, $n3)
{
	$server->sql('CREATE DATABASE second');
	push @sessions, $server->session(dbname => 'second');
	$sessions[-1]->sql('CREATE EXTENSION ant');
}
$sessions[0]->start(join_call('n4', $n2->dsn(dbname => 'second'), $n1->dsn));
$sessions[1]->start(join_call('n5', $n3->dsn(dbname => 'second'), $n2->dsn));
$_->finish for @sessions;
$_->sql('SELECT withdraw(9, 1)') for @sessions;
is($n1->sql(q{SELECT count(*), bool_and(matches) FROM ant_verify('account')}),
	'5|t', 'joins take turns');

done_testing();
