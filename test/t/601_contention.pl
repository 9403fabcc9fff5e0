# Nodes that write the same rows at once, linked or not, lose nothing.
use strict;
use warnings;

use List::Util qw(sum0);
use Test::More;

use Ant::Cluster;

my $cluster = Ant::Cluster->new(
	files => ['examples/account.sql'],
	sql => 'INSERT INTO account VALUES (1, 10), (2, 0), (3, 0), (4, 1000), (5, 1000), (6, 1000)',
	round_trip => 0
);
my @nodes = my ($n1, $n2, $n3) = $cluster->nodes;
my $network = $cluster->network;

sub load_all
{
	my (%options) = @_;
	my @loads = map { $nodes[$_]->start_load(clients => 3, seed => $_ + 1, %options) } keys @nodes;

	return sum0 map { $_->finish->{transactions} } @loads;
}

# A cut link
$network->cut($n1, $n2);
$n1->sql('SELECT deposit(1, 1)');
$n2->sql('SELECT deposit(1, 2)');
$n3->wait_for('SELECT get_balance(1)', 13);
is($n1->sql('SELECT get_balance(1)') . q{ } . $n2->sql('SELECT get_balance(1)'),
	'11 12', 'nodes that are cut apart each take a deposit');
$network->heal;
$cluster->is_everywhere('SELECT get_balance(1)', 13, 'and have both afterwards');

# Withdrawals that are all under way before any node hears of another
my @sessions = map { $_->session } @nodes;
for my $racers ([ 0, 1 ], [ 1, 2 ], [ 0, 1, 2 ])
{
	my @racing = @sessions[ @{$racers} ];

	$n1->sql('SELECT deposit(2, 1000)');
	$cluster->sync;
	$network->hold;
	$_->start('SET ant.lock_timeout = 100000; SELECT withdraw(2, 1000)')->wait_until_blocked
	  for @racing;
	$network->heal;
	is_deeply(
		[ sort map { $_->outcome->{sqlstate} } @racing ],
		[ '00000', ('23514') x $#racing ],
		'of ' . @racing . ' withdrawals of the whole balance, one succeeds'
	);
	$cluster->is_everywhere('SELECT get_balance(2)', 0, 'and leaves nothing');
}

# One row
my $calls = load_all(scripts => ['SELECT deposit(3, 1)'], transactions => 500);
$cluster->is_everywhere('SELECT get_balance(3)', $calls, "$calls deposits on one row all count");

$calls = load_all(scripts => ["SELECT deposit(3, 3);\nSELECT withdraw(3, 2);"], transactions => 60);
$cluster->is_everywhere('SELECT get_balance(3)', 4500 + $calls, 'so they do among withdrawals');

# A few rows.  The transfers go in both directions, and may fail for lack of money only.
my $TRANSFER = <<'SQL';
DO 'BEGIN PERFORM transfer(:a, :b, 400); EXCEPTION WHEN check_violation THEN NULL; END'
SQL
my $DRAW = "\\set a random(4, 6)\n\\set b random(4, 6)\n";
my @moves = ("$DRAW$TRANSFER", "${DRAW}SELECT deposit(:a, 5);\nSELECT get_balance(:b);");

load_all(scripts => [ $moves[0] ], transactions => 60);
$cluster->is_everywhere('SELECT sum(balance) FROM account WHERE id >= 4',
	3000, 'transfers conserve money');

$network->delay(2);
load_all(
	scripts => [ @moves, "${DRAW}SELECT accrue_interest(:a, 3)" ],
	transactions => 60
);
$cluster->is_identical('with interest, which commutes with nothing, the nodes still agree');
$cluster->is_everywhere('SELECT count(*) FROM ant_queue', 0, 'nothing stays queued');

done_testing();
