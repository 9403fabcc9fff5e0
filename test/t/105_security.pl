# What an ordinary role can't do to a cluster, and what a damaged message does.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;
use Ant::Seal qw(seal);

my $cluster = Ant::Cluster->new(nodes => 0);
my @nodes = my ($n1, $n2) = map { $cluster->add_server } 1 .. 2;

$_->sql('CREATE ROLE teller LOGIN; CREATE ROLE guest LOGIN') for @nodes;
$n1->load('examples/account.sql');
$n1->sql(<<~"SQL");
	INSERT INTO account SELECT id, 1000 FROM generate_series(1, 3) AS id;
	GRANT SELECT, UPDATE ON account TO teller;
	CALL ant_create_node('n1', '@{[ $n1->dsn ]}')
	SQL
push @{ $cluster->{nodes} }, $n1;
$cluster->add_node($n2);

# The bytes of the last message that a statement put into n1's stream.
sub message_of
{
	my ($sql) = @_;

	$n1->sql(q{SELECT pg_create_logical_replication_slot('tap', 'pgoutput')});
	$n1->sql($sql);
	my $message = $n1->sql(<<~'SQL');
		SELECT substr(data, 19)
		FROM pg_logical_slot_get_binary_changes('tap', NULL, NULL,
			'proto_version', '1', 'publication_names', 'ant', 'messages', 'true')
		WHERE substr(data, 1, 2) = '\x4d01' ORDER BY lsn DESC LIMIT 1
		SQL
	$n1->sql(q{SELECT pg_drop_replication_slot('tap')});
	return $message;
}

# Forgeries
my $genuine = message_of('SELECT deposit(1, 1)');
like($genuine, qr/@{[ unpack 'H*', 'deposit' ]}/x, 'a real message has been overheard');
$n1->sql(<<~"SQL", user => 'guest');
	SELECT pg_logical_emit_message(transactional, prefix, content)
	FROM unnest('{t, f}'::bool[]) AS transactional, unnest('{ant, other, ""}'::text[]) AS prefix,
		unnest(ARRAY['$genuine', '', 'x', substr('$genuine'::bytea, 1, 30),
					 repeat('x', 100000)::bytea]) AS content
	SQL
$n1->sql(<<~"SQL", user => 'teller');
	BEGIN;
	SELECT deposit(1, 10), pg_logical_emit_message(true, 'ant', '$genuine'::bytea);
	COMMIT
	SQL
$cluster->is_everywhere('SELECT get_balance(1)', 1011, 'copies and junk are ignored');
$cluster->is_everywhere('SELECT count(last_error) FROM ant_nodes', 0, 'and stop no stream');

# Rights
is($n1->sqlstate('SELECT deposit(1, 1)', user => 'guest'), '42501', 'a call needs its rights');
$n1->sql('GRANT pg_read_all_data, pg_write_all_data TO guest');
$n1->sql('SELECT deposit(2, 77)', user => 'guest');
$n1->sql('REVOKE pg_read_all_data, pg_write_all_data FROM guest');
ok($n2->wait_for(q{SELECT waits_for ~ 'permission denied' FROM ant_queue}), 'so does its replay');
is(
	$n2->sql(
		<<~'SQL', user => 'teller'), "deposit(...)|f\nf", 'others see neither values nor error');
	SELECT call, waits_for ~ 'denied' FROM ant_queue;
	SELECT bool_or(last_error ~ 'denied') FROM ant_nodes
	SQL
is($n2->sql('SELECT call FROM ant_queue', user => 'guest'), 'deposit(2, 77)', 'the caller does');
unlike($n2->attempt('SET ant.lock_timeout = 20; SELECT withdraw(2, 1)', user => 'teller')->{err},
	qr/77[)]/x, 'a timeout gives no arguments away');
is($n2->sqlstate('SET ant.repair = on', user => 'teller'), '42501', 'only a superuser repairs');
$n2->sql('GRANT pg_read_all_data, pg_write_all_data TO guest');
$cluster->sync;
is(
	$n2->sql(
		'SELECT count(*) FROM ant_member FULL JOIN ant_identity USING (serial)',
		user => 'guest'
	),
	0,
	'the right to read all data shows no connection string or secret'
);
is($n2->sqlstate("INSERT INTO ant_$_ VALUES (1, '0/1', 0, '')", user => 'guest'),
	'42501', "nor does the right to write it reach ant_$_")
  for qw(parked relayed);

my @FORBIDDEN = (
	(map { "TABLE ant_$_" } qw(member identity reservation parked history relayed)),
	q{CALL ant_leave('n2')},
	q{CALL ant_join('x', '', '')},
	'SELECT ant_hold()',
	'SELECT ant_settle()',
	'SET session_replication_role = replica'
);
is($n1->sqlstate($_, user => 'teller'), '42501', "an ordinary role cannot $_") for @FORBIDDEN;

# No setting keeps a write from the peers.
$n1->sql(<<~'SQL', user => 'teller');
	SET ant.anticipate = off;
	SET ant.replaying = on;
	SET check_function_bodies = off;
	SET plpgsql.check_asserts = off;
	SET application_name = 'ant worker';
	SELECT withdraw(3, 1);
	UPDATE account SET min_cash = 60 WHERE id = 3
	SQL
$cluster->is_everywhere(
	'SELECT balance, min_cash FROM account WHERE id = 3',
	'999|60',
	'writes replicate whatever is set'
);

# Messages that a node's key has sealed, and that can't be read
my ($secret) = pack 'H*', $n1->sql(q{SELECT encode(secret, 'hex') FROM ant_identity});
my $ping = pack 'C a q< q<', 1, 'P', 0, 0;

sub emit
{
	my ($node, $bytes) = @_;
	return $node->sql(sprintf q{SELECT pg_logical_emit_message(false, 'ant', '\x%s'::bytea)},
		unpack 'H*', $bytes);
}

emit($n1, seal($secret, 1, $ping));
$n1->sql('SELECT deposit(1, 1)');
emit($n1, substr seal($secret, 1, $ping), 0, -1);
$n1->sql('SELECT deposit(1, 100)');
ok($n2->wait_for(q{SELECT last_error ~ 'truncated' FROM ant_nodes WHERE name = 'n1'}),
	'a truncated message stops its stream, with an error');
ok($n2->wait_for('SELECT get_balance(1)', 1012), 'all before it is applied, and nothing after');
$n2->sql('SELECT deposit(3, 1)');
ok($n1->wait_for('SELECT get_balance(3)', 1000), 'the other direction goes on');

emit($n2, seal($secret, 2, "\x63$ping"));
$n2->sql('SELECT deposit(3, 1)');
ok($n1->wait_for(q{SELECT last_error ~ 'unknown version' FROM ant_nodes WHERE name = 'n2'}),
	'a message of another version stops its stream too');
is($n1->sql('SELECT deposit(3, 5); SELECT get_balance(3)') =~ s/\s//grx, 1005, 'local calls go on');

done_testing();
