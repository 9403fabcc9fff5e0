# Copies of a node are not that node, and a node is not dropped from under its peers.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;

use Ant::Cluster;
use Ant::Members qw(is_refused join_call slots_and_origins);

my $cluster = Ant::Cluster->new(
	nodes => 2,
	files => ['examples/account.sql'],
	sql => 'INSERT INTO account VALUES (1, 100)'
);
my ($n1, $n2) = $cluster->nodes;
my $workers = q{SELECT count(*) FROM pg_stat_activity WHERE backend_type ~ '^ant' AND datname = }
  . 'current_database()';

sub is_standalone
{
	my ($server, $database, $what) = @_;

	is($server->sql(<<~"SQL", dbname => $database), "\nf|99|t\n0", "$what is standalone");
		ALTER TABLE account ADD note text;
		SELECT withdraw(1, 1);
		SELECT ant_is_node(), get_balance(1), local FROM ant_decide('deposit(1, 1)');
		$workers
		SQL
	$n2->sql('SELECT withdraw(1, 1), deposit(1, 1)');
	return $cluster->is_everywhere('SELECT get_balance(1)', 100, 'and the cluster goes on');
}

sub copy_of_files
{
	my ($name, %options) = @_;
	my $copy = Ant::Server->new($name);

	$copy->init_from_backup($n1, 'base', %options);
	return $copy;
}

my ($dump) = run_command([ 'pg_dump', $n1->dsn ]);
unlike($dump, qr/port=|PUBLICATION/x, 'a dump names no peer');
$n2->sql('CREATE DATABASE restored');
$n2->sql($dump, dbname => 'restored');
is_standalone($n2, 'restored', 'a restored dump');

$n1->sql('CREATE DATABASE copied TEMPLATE postgres', dbname => 'template1');
is_standalone($n1, 'copied', q{a template's copy});
$n1->sql(sprintf(q{CALL ant_create_node('c', '%s')}, $n1->dsn(dbname => 'copied')),
	dbname => 'copied');
$n1->sql('SELECT withdraw(1, 1)', dbname => 'copied');
$n1->sql('DROP DATABASE copied');
pass('it can start a cluster of its own, and a node without peers can be dropped');

$n1->backup('base');
my $standby = copy_of_files('standby', has_streaming => 1);
$standby->start;
$n2->sql('SELECT deposit(1, 5)');
ok($standby->wait_for('SELECT get_balance(1)', 105), 'a standby answers reads');
is($standby->sql(q{SELECT local FROM ant_decide('deposit(1, 1)')}), 't', 'and has the verdicts');
is($standby->sql($workers), 0, 'it starts no worker');
is($standby->sqlstate('SELECT deposit(1, 1)'), 25006, 'and takes no write');
$n2->sql('SELECT withdraw(1, 5)');
$standby->wait_for('SELECT get_balance(1)', 100);
$standby->promote;
is_standalone($standby, 'postgres', 'a promoted standby');
$standby->stop;

my $clone = copy_of_files('clone');
$clone->start;
$clone->wait_for('SELECT ant_is_node()', 'f');
is_standalone($clone, 'postgres', 'a base backup');
$clone->stop;

# Files that have moved are still the node.
$n1->stop('fast');
my $version_file = $n1->data_dir . '/PG_VERSION';
append_to_file("$version_file.new", slurp_file($version_file));
rename "$version_file.new", $version_file or BAIL_OUT('cannot replace PG_VERSION');
$n1->start;
$n1->sql('SELECT withdraw(1, 1)');
$cluster->is_everywhere('SELECT get_balance(1)', 99, 'a node survives a move of its files');

is_refused($n2, 'DROP EXTENSION ant CASCADE', [ 55006, 'ant_leave' ]);
is_refused($n2, 'DROP SCHEMA public CASCADE', [ 55006, 'ant_leave' ]);
is_refused($n2, $_, [ 55006, 'ant_leave' ], dbname => 'template1')
  for 'DROP DATABASE postgres', 'DROP DATABASE postgres WITH (FORCE)';
$n2->sql('SELECT withdraw(1, 1)');
$cluster->is_everywhere('SELECT get_balance(1)', 98, 'a refused drop harms nothing');

$n2->sql(q{CALL ant_leave('n2'); DROP EXTENSION ant CASCADE});
is($n2->sql(slots_and_origins()), '0|0',
	'after ant_leave, DROP EXTENSION leaves no slot or origin');
is($n2->sql('SELECT count(*) FROM pg_seclabel UNION ALL SELECT count(*) FROM pg_publication'),
	"0\n0", 'nor a label or a publication');
is($n2->sql('UPDATE account SET balance = 1 RETURNING id'), 1, 'and the table is an ordinary one');

$n1->sql('DROP DATABASE postgres', dbname => 'template1');
is($n1->sql(slots_and_origins(), dbname => 'template1'), '0|0', 'nor does DROP DATABASE');

done_testing();
