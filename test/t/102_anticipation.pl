# The paper's Figure 1: which calls go ahead of a transfer that awaits its grants.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;

my $cluster = Ant::Cluster->new(
	files => ['examples/account.sql'],
	sql => 'INSERT INTO account SELECT id, 1000 FROM generate_series(1, 5) AS id',
	conf => 'ant.lock_timeout = 0',
	round_trip => 0
);
my ($n1, $n2, $n3) = $cluster->nodes;
my $network = $cluster->network;
my ($transfer, $deposit, $patient) = map { $n1->session } 1 .. 3;

# No grant can arrive, so a call that returns has not waited for one.
$network->hold($n1);
$transfer->start('SELECT transfer(2, 3, 100)')->wait_until_blocked;
$deposit->start('SELECT deposit(2, 30)')->wait_until_blocked;
is($n1->sqlstate('SELECT deposit(3, 20)'), '00000', 'a deposit on the target goes ahead');
is($n1->sql('SELECT get_balance(2)'), 1000, 'so does a read of the source');
$patient->start('SET ant.anticipate = off; SELECT deposit(3, 5)')->wait_until_blocked;

is(
	$n1->sql('SELECT position, call, state, waits_for IS NULL FROM ant_queue'),
	<<~'ROWS' =~ s/\n\z//xr, 'the transfer waits, and two deposits behind it');
	1|transfer(2, 3, 100)|waiting|f
	2|deposit(2, 30)|waiting|f
	3|deposit(3, 5)|waiting|f
	ROWS
is(
	$n1->sql('SELECT waits_for FROM ant_queue WHERE position <= 2'),
	<<~'ROWS' =~ s/\n\z//xr, 'ant_queue says for what');
	a grant from node "n2" and a grant from node "n3"
	transfer(2, 3, 100) on node "n1"
	ROWS

$network->heal;
$_->finish for $transfer, $deposit, $patient;
$cluster->is_everywhere('SELECT get_balance(2), get_balance(3)', '930|1125', 'then all go on');
is($n1->sql(<<~'SQL'), '3|0|1|2|t', 'ant_stats has counted the deposits');
	SELECT local_calls, coordinated_calls, anticipations, waits, wait_time > '0'
	FROM ant_stats WHERE procedure = 'deposit(bigint, bigint)'::regprocedure
	SQL

# A reservation that has been granted
$transfer->sql('BEGIN; SELECT withdraw(1, 1)');
is(
	$n2->sql('SELECT origin, call, state FROM ant_queue'),
	'n1|withdraw(1, 1)|granted',
	'peers hold the reservation of an open transaction'
);
is($_->sqlstate('SELECT withdraw(4, 1), transfer(5, 4, 1)'),
	'00000', 'coordinated calls on other accounts go on, on ' . $_->name)
  for $n1, $n2;
for my $call ('withdraw(1, 1)', 'deposit(1, 1)')
{
	my $refusal = $n3->attempt("SET ant.lock_timeout = 50; SELECT $call");

	like(
		$refusal->{err},
		qr/55P03.*withdraw[(]1,[ ]1[)][ ]on[ ]node[ ]"n1"/x,
		"$call times out, and says why"
	);
}

# Giving up
my $waiter = $n2->session;
$waiter->start('SELECT transfer(1, 2, 1)')->wait_until_blocked;
is($waiter->cancel->outcome->{sqlstate}, '57014', 'a waiting call can be cancelled');
is($waiter->sqlstate('SET statement_timeout = 50; SELECT transfer(1, 2, 1)'),
	'57014', 'and obeys statement_timeout');
$cluster->is_everywhere('SELECT call FROM ant_queue', 'withdraw(1, 1)', 'neither leaves an entry');
$transfer->sql('ROLLBACK');

$network->hold($n1);
like($n1->attempt(<<~'SQL')->{err}, qr/55P03.*grant/x, 'ant.coordinate_all coordinates a deposit');
	SET ant.coordinate_all = on;
	SET ant.lock_timeout = 50;
	SELECT get_balance(1);
	SELECT deposit(1, 1)
	SQL

done_testing();
