# The bank on three nodes: calls replicate, and what is rolled back doesn't.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;

my $cluster = Ant::Cluster->new(
	files => ['examples/account.sql'],
	sql => 'INSERT INTO account SELECT id, 1000 FROM generate_series(1, 4) AS id'
);
my @nodes = my ($n1, $n2, $n3) = $cluster->nodes;

my $BALANCES = q{SELECT string_agg(balance::text, ' ' ORDER BY id) FROM account};

$cluster->is_everywhere($BALANCES, '1000 1000 1000 1000', 'joined nodes have the rows');
$cluster->is_everywhere(
	q{SELECT string_agg(name || ' ' || state, ', ' ORDER BY name) FROM ant_nodes},
	'n1 active, n2 active, n3 active',
	'and know each other'
);

$n1->sql('SELECT deposit(1, 10)');
$n2->sql('SELECT withdraw(2, 20)');
$n3->sql('SELECT transfer(3, 4, 30)');
$n2->sql('SELECT accrue_interest(1, 10)');
$cluster->is_everywhere($BALANCES, '1111 980 970 1030', 'calls on any node reach all');
is($n1->sql('SELECT sum(replayed) FROM ant_stats'), 3, 'each is replayed once');

# Calls that fail, or are taken back
is($n2->sqlstate('SELECT withdraw(1, 5000)'), '23514', 'an overdraft breaks the invariant');
is($n3->sqlstate('SELECT deposit(1, -5)'), 'P0004', 'a negative deposit breaks the precondition');
$n1->sql('BEGIN; SELECT deposit(1, 1); SELECT transfer(1, 2, 500); ROLLBACK');
my $client = $n2->session;
$client->sql('BEGIN; SELECT withdraw(3, 1)');
$client->disconnect;
$n3->sql('SELECT withdraw(3, 0 + 1); SELECT deposit(3, 1)');
$cluster->is_everywhere($BALANCES, '1111 980 970 1030', 'none of them leaves a trace in the rows');
$cluster->is_everywhere('SELECT count(*) FROM ant_queue', 0, 'nor in the queue');
$cluster->is_everywhere('SELECT count(*) FROM ant_reservation', 0, 'nor on disk');

# Reading one's own writes on another node
for my $round (1 .. 3)
{
	my ($from, $to) = @nodes[ $round % 3, ($round + 1) % 3 ];
	my $token = $from->sql(<<~'SQL');
		SET synchronous_commit = off;
		SELECT deposit(4, 1) \g /dev/null
		SELECT ant_token()
		SQL

	is(
		$to->sql("SELECT get_balance(4) FROM ant_wait('$token')"),
		1030 + $round,
		'a token carries a write from ' . $from->name . ' to ' . $to->name
	);
}
is($n1->sqlstate("SELECT ant_wait($_)"), '22023', "ant_wait refuses $_")
  for q{''}, q{'ant1-0'}, q{ant_token() || '-1'}, q{ant_token() || 'x'}, q{ant_token(), '-1 s'};
is($n1->sqlstate('SELECT ant_sync(NULL)'), '22004', 'ant_sync refuses NULL');

$cluster->is_everywhere('SELECT sum(lag_bytes), max(lag_time), count(last_error) FROM ant_nodes',
	'0|00:00:00|0', 'at rest, no node lags');

done_testing();
