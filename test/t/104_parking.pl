# A transaction that can't be applied is parked, passed, kept, and applied in the end.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;

my $cluster = Ant::Cluster->new(
	nodes => 2,
	files => ['examples/account.sql'],
	sql => 'INSERT INTO account SELECT id, 1000 FROM generate_series(1, 6) AS id',
	conf => "ant.queue_size = 1024\nsynchronous_commit = off",
	round_trip => 0
);
my ($n1, $n2) = $cluster->nodes;
my $PARKED = q{FROM ant_queue WHERE state = 'parked'};

# A held row
my $holder = $n2->session;
$holder->sql('BEGIN; SELECT FROM account WHERE id = 1 FOR UPDATE');
$n1->sql(<<~'SQL');
	SELECT deposit(1, 100);
	SELECT transfer(1, 2, 1050);
	SELECT accrue_interest(2, 100);
	SELECT withdraw(3, 1)
	SQL
$n2->wait_for('SELECT get_balance(3)', 999);
is(
	$n2->sql("SELECT call, waits_for $PARKED"),
	<<~"ROWS" =~ s/\n\z//xr, 'calls that depend on a held row wait, and others pass them');
	deposit(1, 100)|the transaction of process @{[ $holder->pid ]}
	transfer(1, 2, 1050)|deposit(1, 100) parked from node "n1"
	accrue_interest(2, 100)|transfer(1, 2, 1050) parked from node "n1"
	ROWS
like($n2->attempt('SET ant.lock_timeout = 50; SELECT deposit(2, 1)')->{err},
	qr/55P03.*parked/x, q{the node's own calls wait for them too});
like($n1->attempt(q{SELECT ant_sync('100 ms')})->{err}, qr/55P03.*"n2"/x, 'and so does ant_sync');

my $worker = $n2->sql(q{SELECT pid FROM pg_stat_activity WHERE backend_type = 'ant worker'});
$n2->sql("SELECT pg_terminate_backend($worker, 60000)");
$n1->sql('SELECT withdraw(3, 1)');
is($n2->sql("SELECT count(*) $PARKED"), 3, 'a new worker takes them over');
$holder->sql('COMMIT');
$cluster->is_everywhere(
	'SELECT get_balance(1), get_balance(2)',
	'50|4100',
	'once the row is free, they are applied in order'
);

# A missing role
my $GRANT = 'CREATE ROLE teller LOGIN IN ROLE pg_read_all_data, pg_write_all_data';
$n1->sql($GRANT);
$n1->sql('SELECT deposit(4, 1)', user => 'teller');
$n1->sql('SELECT deposit(4, 2); SELECT withdraw(5, 1)');
$n2->wait_for('SELECT get_balance(4), get_balance(5)', '1002|999');
$n2->crash;
$n2->start;
ok(
	$n2->wait_for(qq{SELECT waits_for ~ 'role "teller" does not exist' $PARKED}),
	'a call that fails stays parked through a crash, and ant_queue says why'
);
like($n2->sql(q{SELECT last_error FROM ant_nodes WHERE name = 'n1'}),
	qr/teller/x, 'so does ant_nodes');
ok(
	$n1->wait_for(
		q{SELECT last_error ~ 'cannot replay' AND lag_bytes > 0 AND lag_time > '0'
	FROM ant_nodes WHERE name = 'n2'}
	),
	'the sender hears of it'
);

# More than can be parked
$n1->sql("SELECT deposit(4, 1);\n" x 400 . 'SELECT ant_token()', user => 'teller');
ok($n2->wait_for("SELECT count(*) $PARKED", 256), 'a quarter of the queue fills');
is($n2->sqlstate('SELECT deposit(6, 1)'), '00000', 'and local calls go on');
$n2->sql($GRANT);
$cluster->is_everywhere('SELECT get_balance(4)', 1403, 'after the repair, none is missing');
$cluster->is_everywhere('SELECT count(last_error) FROM ant_nodes', 0, 'and the error is gone');

# Two deposits that each fit, and together overflow
my $HALF = 1 << 62;
$cluster->network->hold;
$_->sql("SELECT deposit(6, $HALF)") for $n1, $n2;
$cluster->network->heal;
ok($_->wait_for("SELECT waits_for ~ 'out of range' $PARKED"), 'an overflow is parked') for $n1, $n2;
$n1->sql("SET ant.repair = on; SELECT withdraw(6, $HALF)");
$cluster->is_everywhere('SELECT get_balance(6)', $HALF + 1001, 'until a repair makes room');
$cluster->is_everywhere('SELECT count(*) FROM ant_parked', 0, 'nothing stays stored');

done_testing();
