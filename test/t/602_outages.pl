# Nodes crash and stay away, and the cluster recovers with no operator.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;

my $cluster = Ant::Cluster->new(
	files => ['examples/account.sql'],
	sql => 'INSERT INTO account SELECT id, 0 FROM generate_series(1, 5) AS id',
	round_trip => 0
);
my ($n1, $n2, $n3) = $cluster->nodes;
my $network = $cluster->network;

sub deposit_often
{
	my ($node, $account, $times) = @_;
	return $node->sql("SELECT deposit($account, 1);\n" x $times);
}

sub column_for_n3
{
	my ($expression) = @_;
	return "SELECT $expression FROM ant_nodes WHERE name = 'n3'";
}

# The receiver crashes between applying and acknowledging.
$cluster->sync;
$network->hold_one_way($n2, $n1);
my $start = $n1->sql('SELECT pg_current_wal_insert_lsn()');
deposit_often($n1, 1, 50);
$n2->wait_for('SELECT get_balance(1)', 50);
$n2->sql('CHECKPOINT');
$n2->crash;
$network->cut($n1, $n2);
is($n1->sql("SELECT min(confirmed_flush_lsn) <= '$start' FROM pg_replication_slots"),
	't', 'the sender does not know that its calls were applied');
$network->heal;
$n2->start;
$cluster->is_everywhere('SELECT get_balance(1)', 50, 'yet none is applied twice');

# It crashes, and may lose what it had applied last.
my $load = $n1->start_load(scripts => ['SELECT deposit(2, 1)'], clients => 2, seconds => 600);
for my $round (1 .. 2)
{
	my $balance = $n1->sql('SELECT get_balance(2)');

	$n2->wait_for("SELECT get_balance(2) > $balance + 100");
	$n2->crash;
	$n2->start;
}
$cluster->is_everywhere(
	'SELECT get_balance(2)',
	$load->stop->finish->{transactions},
	'a receiver that crashes under load misses no call'
);

# The receiver restarts while a transaction waits there for another that it follows.
$network->cut($n1, $n3);
deposit_often($n1, 2, 1);
my $seen = $n1->sql('SELECT get_balance(2)');
$n2->wait_for('SELECT get_balance(2)', $seen);
my $end = $n2->sql('SELECT deposit(2, 1) \g /dev/null' . "\nSELECT pg_current_wal_flush_lsn()");
$n2->wait_for("SELECT bool_and(write_lsn >= '$end') FROM pg_stat_replication");
is($n3->sql('SELECT get_balance(2)'), $seen - 1, 'a call waits for one that its origin had seen');
$n2->restart;
$n3->restart;
$network->heal;
$cluster->is_everywhere('SELECT get_balance(2)', $seen + 1, 'and outlasts restarts of both ends');

# The sender crashes before a checkpoint has saved its slots.
$n1->sql('CHECKPOINT');
deposit_often($n1, 3, 50);
$n1->sql('SELECT withdraw(3, 10)');
$cluster->sync;
$n1->crash;
$n1->start;
deposit_often($n1, 3, 5);
$cluster->is_everywhere('SELECT get_balance(3)', 45, 'a sender that crashes repeats no call');

# It crashes while it holds a reservation.
my $holder = $n1->session;
$holder->sql('BEGIN; SELECT withdraw(3, 40)');
$n1->crash;
$n1->start;
$n2->sql('SET ant.lock_timeout = 100000; SELECT withdraw(3, 45)');
$cluster->is_everywhere('SELECT get_balance(3)', 0, 'a restart releases reservations');

# A node is down.
$n3->crash;
my $retained = $n1->sql(column_for_n3('retained_wal'));
deposit_often($_, 4, 100) for $n1, $n2;
$_->wait_for('SELECT get_balance(4)', 200) for $n1, $n2;
is($n1->sql(q{SELECT waits FROM ant_stats WHERE procedure::text LIKE 'deposit(%'}),
	0, 'with a node down, local calls go on and never wait');

my $refusal = $n1->attempt(q{SET ant.lock_timeout = '1s'; SELECT withdraw(4, 1)});
is($refusal->{sqlstate}, '55P03', 'a coordinated call times out');
like($refusal->{err}, qr/\bn3\b/x, 'and names the node');
$n2->sql('SELECT deposit(4, 1)');
like($n1->attempt(q{SELECT ant_sync('1s')})->{err}, qr/\bn3\b/x, 'so does ant_sync');

$n1->wait_for(column_for_n3('last_error IS NOT NULL'));
is($n1->sql(column_for_n3("retained_wal > $retained + 100 * 100 AND lag_bytes > 0")),
	't', 'ant_nodes shows the WAL that is kept for it');

# It restarts while cut off.
$network->cut($n3);
$n3->start;
is($n3->sqlstate('SELECT deposit(4, 1)'),
	'00000', 'a node that restarts cut off serves local calls');

my $waiter = $n1->session;
$waiter->start('SET ant.lock_timeout = 100000; SELECT withdraw(4, 202)')->wait_until_blocked;
$network->heal;
is($waiter->outcome->{sqlstate}, '00000',
	'on its return, a waiting call goes on, with its deposit');
$cluster->is_everywhere('SELECT get_balance(4)', 0, 'all nodes have caught up');
ok($n1->wait_for(column_for_n3('last_error IS NULL')), 'and the error is gone');

# A grant outlives a restart.
$holder = $n1->session;
$n1->sql('SELECT deposit(5, 100)');
$holder->sql('BEGIN; SELECT accrue_interest(5, 100)');
$network->cut($n3);
$n3->crash;
$n3->start;
is($n3->sqlstate(q{SET ant.lock_timeout = '100ms'; SELECT deposit(5, 1)}),
	'55P03', 'a restarted node still honours its grants');
$holder->sql('COMMIT');
$network->heal;
$n3->sql('SET ant.lock_timeout = 100000; SELECT deposit(5, 1)');
$cluster->is_everywhere('SELECT get_balance(5)', 201, 'until they are released');

# A node stays away until the WAL for it is given up.
$n3->stop;
$n1->sql(q{ALTER SYSTEM SET max_slot_wal_keep_size = '48MB'; SELECT pg_reload_conf()});
for (1 .. 5)
{
	my $balance = $n1->sql('SELECT deposit(1, 1); SELECT get_balance(1)') =~ s/\s//grx;

	$n1->sql('SELECT pg_switch_wal(); CHECKPOINT');
	$n2->wait_for('SELECT get_balance(1)', $balance);
}
$n1->wait_for(q{SELECT count(*) FROM pg_replication_slots WHERE wal_status = 'lost'}, 1);
$n3->start;
like($n1->sql(column_for_n3('last_error')),
	qr/ant_leave/x, 'the sender reports a lost slot, and what to do');
ok($n3->wait_for(q{SELECT last_error ~ 'ant_leave' FROM ant_nodes WHERE name = 'n1'}),
	'so does the receiver');

$n1->sql(q{CALL ant_leave('n3', force => true)});
$cluster->forget_node($n3);
$n2->sql('SELECT withdraw(1, 55)');
$cluster->is_everywhere('SELECT get_balance(1)', 0, 'which mends it');

done_testing();
