# Transactions of several calls: savepoints, snapshots, deadlocks, and sheer size.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;

my $cluster = Ant::Cluster->new(
	nodes => 2,
	files => ['examples/account.sql'],
	sql => 'INSERT INTO account SELECT id, 1000 FROM generate_series(1, 2000) AS id',
	conf => "ant.lock_timeout = 0\nmax_prepared_transactions = 1"
);
my ($n1, $n2) = $cluster->nodes;
my ($one, $other) = map { $_->session } $n1, $n2;

# Savepoints
$one->sql(<<~'SQL');
	BEGIN;
	SELECT deposit(1, 1);
	SAVEPOINT outer_one;
	UPDATE account SET balance = 0 WHERE id = 2;
	SAVEPOINT inner_one;
	SELECT withdraw(3, 10);
	RELEASE inner_one;
	ROLLBACK TO outer_one
	SQL
is($n2->sqlstate('SELECT withdraw(3, 100)'), '00000', 'ROLLBACK TO releases reservations');
$one->sql(<<~'SQL');
	SELECT withdraw(1, 20);
	UPDATE account SET balance = balance * 2 WHERE id = 1;
	DO $$
	BEGIN
		BEGIN
			PERFORM deposit(2, 7);
			UPDATE account SET balance = 5 WHERE id = 3;
			PERFORM withdraw(2, 5000);
		EXCEPTION WHEN check_violation THEN
			PERFORM deposit(1, 300);
		END;
	END $$;
	COMMIT
	SQL
$cluster->is_everywhere(
	'SELECT get_balance(1), get_balance(2), get_balance(3)',
	'2262|1000|900',
	'calls and plain SQL replay in order, but for those taken back'
);
is($n1->sqlstate(q{BEGIN; SELECT withdraw(1, 1); PREPARE TRANSACTION 'p'}),
	'0A000', 'PREPARE TRANSACTION is refused');

# A reservation that arrives between two calls
for my $second ('deposit(4, 1)', 'withdraw(4, 1)')
{
	$one->sql('BEGIN; SELECT withdraw(4, 1)');
	$other->start('SELECT withdraw(4, 1)')->wait_until_blocked;
	$n1->wait_for(q{SELECT count(*) FROM ant_queue WHERE state = 'reserved'}, 1);
	is($one->sqlstate("SELECT $second; COMMIT"), '00000', "$second goes ahead of it");
	$other->finish;
}
$cluster->is_everywhere('SELECT get_balance(4)', 996, 'and all count');

# Snapshots
for my $level ('REPEATABLE READ', 'SERIALIZABLE')
{
	$one->sql("BEGIN ISOLATION LEVEL $level; SELECT 1");
	$n2->sql('SELECT withdraw(6, 1)');
	is($one->sqlstate('SELECT withdraw(5, 1)'), '00000', "$level ignores other rows");
	$one->sql('COMMIT');

	$one->sql("BEGIN ISOLATION LEVEL $level; SELECT 1");
	$n2->sql('INSERT INTO account VALUES (0, 50)');
	is($one->sqlstate('SELECT withdraw(0, 1)'), '40001', 'but not a row that its snapshot lacks');
	$one->sql('ROLLBACK; DELETE FROM account WHERE id = 0');
}

# Each session runs its first statement, and then all their second at once.
sub is_deadlock
{
	my ($test_name, @parties) = @_;

	$_->[0]->sql("BEGIN; $_->[1]") for @parties;
	$_->[0]->start("$_->[2]; COMMIT") for @parties;
	return is_deeply([ sort map { $_->[0]->outcome->{sqlstate} } @parties ],
		[ ('00000') x $#parties, '40P01' ], $test_name);
}

my ($third, $fourth) = map { $_->session } $n1, $n2;
my @takes = map { "SELECT withdraw($_, 1)" } 7 .. 9;
my $LOCK = 'SELECT pg_advisory_xact_lock(1)';

is_deadlock(
	'a deadlock across nodes has one victim',
	[ $one, @takes[ 0, 1 ] ],
	[ $other, @takes[ 1, 0 ] ]
);
is_deadlock('so has one within a node', [ $one, @takes[ 0, 1 ] ], [ $third, @takes[ 1, 0 ] ]);
is_deadlock(
	'one of three transactions',
	[ $one, @takes[ 0, 1 ] ],
	[ $other, @takes[ 1, 2 ] ],
	[ $third, @takes[ 2, 0 ] ]
);
is_deadlock(
	q{one through a lock of PostgreSQL's},
	[ $one, $takes[0], $LOCK ],
	[ $other, @takes[ 1, 0 ] ],
	[ $third, $LOCK, $takes[1] ]
);

$one->sql('BEGIN; SELECT FROM account WHERE id = 10 FOR UPDATE');
$n2->sql('SELECT withdraw(10, 1)');
is($one->sqlstate('SELECT withdraw(10, 1)'), '40P01', 'and one through a parked transaction');
$one->sql('ROLLBACK');

# A statement that has locked a table and waits for the fence makes way for the script.
for my $node ($n1, $n2)
{
	my $writer = $node == $n1 ? $third : $fourth;
	my $column = 'note_' . $node->name;

	$writer->sql('BEGIN; SELECT count(*) FROM account');
	$one->start("CALL ant_ddl('ALTER TABLE account ADD $column text')");
	$node->wait_for('SELECT count(*) FROM pg_locks WHERE NOT granted', 1);
	is($writer->sqlstate('UPDATE account SET balance = 0; COMMIT'),
		'40P01', 'a writer on ' . $node->name . ' makes way for ant_ddl');
	$one->finish;
}
$cluster->is_identical;

# More calls than the queue has entries
my $money = $n1->sql('SELECT sum(balance) FROM account');
$n1->sql(<<~'SQL');
	BEGIN;
	SELECT count(deposit(1 + n % 2000, 2)) FROM generate_series(1, 40000) AS n;
	SELECT count(withdraw(1 + n % 2000, 1)) FROM generate_series(1, 20000) AS n;
	UPDATE account SET note_n1 = repeat(md5(id::text), 40);
	COMMIT
	SQL
$cluster->is_everywhere(
	'SELECT sum(balance) FROM account',
	$money + 60_000,
	'a large transaction is replayed'
);
$cluster->is_identical;
$cluster->is_everywhere('SELECT count(*) FROM ant_queue', 0, 'nothing stays queued');

done_testing();
