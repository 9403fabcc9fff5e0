# The harness does to servers and links what the other tests believe that it does.
use strict;
use warnings;

use Test::More;
use Time::HiRes qw(time);

use Ant::Cluster;

my $cluster = Ant::Cluster->new(nodes => 0, round_trip => 0);
my ($near, $far) = map { $cluster->add_server } 1 .. 2;
my $network = $cluster->network;

# Rows and errors
is($near->sqlstate('SELECT 1'), '00000', 'a success has no error code');
is($near->sqlstate('SELECT 1 / 0'), '22012', 'an error has its code');

# Sessions
$far->sql('CREATE TABLE item (n int); INSERT INTO item VALUES (1)');
my ($holder, $waiter) = map { $far->session } 1 .. 2;
$holder->sql('BEGIN; UPDATE item SET n = 2');
$waiter->start('UPDATE item SET n = n + 1')->wait_until_blocked;
is($waiter->cancel->outcome->{sqlstate}, '57014', 'a blocked statement can be cancelled');
$waiter->start('UPDATE item SET n = n + 1 RETURNING n')->wait_until_blocked;
$holder->disconnect;
is($waiter->finish, 2, 'a dropped connection rolls back');

# Links, as one server sees another
my $remote = sprintf q{SELECT * FROM dblink('%s', 'TABLE item') AS item (n int)}, $far->dsn;
my $caller = $near->session;
$caller->sql('CREATE EXTENSION dblink');
is($caller->sql($remote), 2, 'servers reach each other');

$network->cut($near, $far);
is($caller->sqlstate($remote), '08001', 'a cut link refuses connections');
is($far->sql('TABLE item'), 2, 'but not those of clients');

$network->hold($far);
$caller->start($remote);
$near->wait_for("SELECT state = 'active' FROM pg_stat_activity WHERE pid = " . $caller->pid);
ok(!$caller->is_done, 'a held link delivers nothing');
$network->heal;
is($caller->finish, 2, 'a held link delivers once it is healed');

$network->delay(100);
my $start = time;
$caller->sql($remote);
cmp_ok(time - $start, '>=', 0.2, 'connecting and asking take two round trips');
is(
	$caller->sql(
		sprintf
		  q{SELECT length(t) FROM dblink('%s', 'SELECT repeat(''x'', 40000000)') AS r (t text)},
		$far->dsn
	),
	40_000_000,
	'a link carries more than it can buffer'
);

# Loads and crashes
my $load = $far->start_load(scripts => ['UPDATE item SET n = n + 1'], clients => 2, seconds => 600);
$far->wait_for('SELECT n > 10 FROM item');
my $count = $load->stop->finish->{transactions};

$far->crash;
is($waiter->sqlstate('SELECT 1'), '08006', 'a crash ends sessions');
$far->start;
is($far->sql('TABLE item'), 2 + $count, 'a crash loses no commit of a load');

done_testing();
