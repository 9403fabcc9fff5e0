# Five nodes need no more settings than two, and clients may come through PgBouncer.
use strict;
use warnings;

use List::Util qw(sum0);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

use Ant::Cluster;

my $cluster = Ant::Cluster->new(
	nodes => 5,
	files => ['examples/account.sql'],
	sql => 'INSERT INTO account SELECT id, 100000 FROM generate_series(1, 4) AS id'
);
my @nodes = $cluster->nodes;

# Each adds 1 to the bank.
my @scripts = map { "\\set a random(1, 3)\n\\set b random(1, 3)\n$_" } 'SELECT deposit(:a, 1)',
  "SELECT transfer(:a, :b, 7);\nSELECT deposit(:b, 1);",
  "BEGIN;\nSELECT withdraw(:a, 1);\nSELECT deposit(:a, 2);\nCOMMIT;";
my $money = 400_000;

sub is_paid_in
{
	my ($test_name, @dsns) = @_;
	my @loads = map {
		Ant::Load->new(
			dsn => $dsns[$_],
			scripts => \@scripts,
			clients => 4,
			transactions => 25,
			seed => $_ + 1
		)
	} keys @dsns;

	$money += sum0 map { $_->finish->{transactions} } @loads;
	return $cluster->is_everywhere('SELECT sum(balance) FROM account', $money, $test_name);
}

is_paid_in('five nodes take calls at once', map { $_->dsn } @nodes);
$cluster->is_identical;

# Two connections to each node serve all its clients, a transaction at a time.
my $folder = PostgreSQL::Test::Utils::tempdir();
my $port = PostgreSQL::Test::Cluster::get_free_port();
my @pooled = map { "host=127.0.0.1 port=$port user=postgres dbname=" . $_->name } @nodes;

append_to_file("$folder/pgbouncer.ini", join "\n", '[databases]',
	(map { $_->name . ' = ' . $_->dsn } @nodes), <<"INI");
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = $port
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
ignore_startup_parameters = options
pidfile = $folder/pgbouncer.pid
logfile = $folder/pgbouncer.log
INI
my $pgbouncer = IPC::Run::start([ 'pgbouncer', '--quiet', "$folder/pgbouncer.ini" ]);
END { local $? = $?; $pgbouncer->kill_kill if $pgbouncer }    ## no critic (ProhibitPunctuationVars)

$nodes[0]->wait_for('SELECT true', 't', dsn => $pooled[0]);
is_paid_in('so they do through PgBouncer', @pooled);

my $token =
  $nodes[0]->sql('SELECT init(4, 77) \g /dev/null' . "\nSELECT ant_token()", dsn => $pooled[0]);
is($nodes[4]->sql("SELECT get_balance(4) FROM ant_wait('$token')", dsn => $pooled[4]),
	77, 'a token carries a write from one pool to another');

my $client = $nodes[0]->session(dsn => $pooled[0]);
$client->sql('BEGIN; SELECT withdraw(4, 77)');
$client->disconnect;
$nodes[1]->sql('SELECT withdraw(4, 70)', dsn => $pooled[1]);
$cluster->is_everywhere('SELECT get_balance(4)', 7, 'a client that dies leaves no reservation');

done_testing();
