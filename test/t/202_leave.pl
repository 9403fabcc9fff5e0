# Removing nodes, gracefully and by force, and what becomes of them.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;
use Ant::Members qw(is_refused members slots_and_origins);

my $cluster = Ant::Cluster->new(
	files => ['examples/account.sql'],
	sql => 'INSERT INTO account SELECT id, 100 FROM generate_series(1, 3) AS id',
	round_trip => 0
);
my ($n1, $n2, $n3) = $cluster->nodes;
my $network = $cluster->network;
my $slots = 'SELECT count(*) FROM pg_replication_slots';
my $removed = [ 55000, 'has been removed' ];

sub wipe_and_join
{
	my ($node) = @_;

	$node->sql('DROP DATABASE postgres; CREATE DATABASE postgres', dbname => 'template1');
	is($node->sql(slots_and_origins()), '0|0', 'a removed node drops without a trace');
	$node->sql('CREATE EXTENSION ant');
	return $cluster->add_node($node);
}

is_refused($n1, q{CALL ant_leave('n9')}, [ 42704, 'no node "n9"' ]);
is_refused($n1, q{CALL ant_leave('n1', true)}, [ 22023, 'cannot remove itself by force' ]);

# A graceful leave, under load.
my $load = $n3->start_load(scripts => ['SELECT deposit(1, 1)'], clients => 2, seconds => 600);
$n1->wait_for('SELECT get_balance(1) > 200');
$n1->sql(q{CALL ant_leave('n3')});
$cluster->forget_node($n3);

my $outcome = $load->outcome;
like($outcome->{err}, qr/has[ ]been[ ]removed/x, 'a node that leaves stops taking writes');
is($_->sql('SELECT get_balance(1)'), 100 + $outcome->{transactions}, 'and all it took is kept')
  for $n1, $n2;
is($_->sql($slots), 1, 'its slot is dropped') for $n1, $n2;
is($n3->sql($slots), 0, 'and so are its own');
is_refused($n3, $_, $removed) for 'SELECT deposit(1, 1)', 'DELETE FROM account';
is($n3->sql('SELECT count(*) FROM account'), 3, 'it can still be read');
$n2->sql('SELECT init(1, 100)');

$n3->sql(q{CALL ant_leave('n3'); SELECT withdraw(2, 1); ALTER TABLE account ADD note text});
is($n3->sql('SELECT ant_is_node(), get_balance(2)'), 'f|99', 'a second leave makes it standalone');
wipe_and_join($n3);

# It dies with calls that only one survivor has, and with a reservation.
my $holder = $n3->session;
$holder->sql('BEGIN; SELECT withdraw(3, 100)');
$network->cut($n3, $n1);
$n3->sql("SELECT deposit(2, 1);\n" x 20);
$n2->wait_for('SELECT get_balance(2)', 120);
$n2->sql('SELECT deposit(2, 5)');
$n3->crash;
is_refused($n1, q{CALL ant_leave('n3')}, [ '08001', 'force => true' ]);
is($n1->sql(members()), 'n1 active,n2 active,n3 active', 'a graceful leave needs the node');
is($n1->sql('SELECT get_balance(2)'), 100, 'one survivor lacks its last calls');

$n1->sql(q{CALL ant_leave('n3', force => true)});
$cluster->forget_node($n3);
$cluster->is_everywhere('SELECT get_balance(2)', 125, 'after a forced leave all have them');
$n1->sql('SELECT withdraw(3, 100)');
$cluster->is_everywhere('SELECT get_balance(3)', 0, 'its reservations are released');
$cluster->is_everywhere($slots, 1, 'and no WAL is kept for it');

# It comes back, and takes a call before it hears.
$network->cut($n3);
$n3->start;
$n3->sql('SELECT deposit(1, 1000)');
$network->heal;
$n3->wait_for(q{SELECT state FROM ant_member JOIN ant_identity USING (serial)}, 'left');
is_refused($n3, $_, $removed) for 'SELECT deposit(1, 1)', q{CALL ant_leave('n1', true)};
$cluster->is_everywhere('SELECT get_balance(1)', 100, 'the cluster takes nothing from it');

wipe_and_join($n3);
$n3->sql('SELECT withdraw(1, 1)');
$cluster->is_everywhere('SELECT get_balance(1)', 99, 'wiped, it joins under its old name');
$cluster->is_identical;

# A node that is up is removed by force while a survivor is out of reach.
$network->cut($n2);
is_refused($n1, q{CALL ant_leave('n3', true)}, [ '08006', 'without node "n2"' ]);
is_refused($n1, q{SET ant.lock_timeout = '100ms'; SELECT withdraw(1, 1)}, [ '55P03', 'n2' ]);

# That one is gone too.
$n1->sql(q{CALL ant_leave('n2', true); SELECT withdraw(1, 1)});
is($n1->sql(members()), 'n1 active', 'the removal of a second node finishes that of the first');
$n3->wait_for($slots, 0);
is_refused($n3, 'SELECT deposit(1, 1)', $removed);

$n1->sql(q{CALL ant_leave('n1'); SELECT withdraw(1, 1)});
is($n1->sql('SELECT ant_is_node(), get_balance(1)'), 'f|97', 'the last node becomes standalone');
is($n1->sql(slots_and_origins()), '0|0', 'with no slot or origin');

done_testing();
