# A worker that replays a million calls ends no larger than it was after the first tenth.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;

my $TENTH = 100_000;
my $ACCOUNTS = 10_000;

my $cluster = Ant::Cluster->new(
	nodes => 2,
	files => ['examples/account.sql'],
	conf => 'synchronous_commit = off',
	sql => <<~"SQL");
		INSERT INTO account SELECT id, 0 FROM generate_series(1, $ACCOUNTS) AS id;
		CREATE PROCEDURE deposit_many(calls int) LANGUAGE plpgsql AS \$\$
		BEGIN
			FOR n IN 1 .. calls LOOP
				PERFORM deposit(1 + n % $ACCOUNTS, 1);
				IF n % 10 IN (0, 1) THEN COMMIT; END IF;
			END LOOP;
		END \$\$
		SQL
my ($origin, $replica) = $cluster->nodes;

$origin->sql("CALL deposit_many($TENTH)");
$cluster->sync;
my $early = $replica->worker_megabytes;

$origin->sql("CALL deposit_many($TENTH)") for 2 .. 10;
$cluster->is_everywhere('SELECT sum(balance) FROM account', 10 * $TENTH, 'all calls are replayed');

my $late = $replica->worker_megabytes;
cmp_ok($late, '<', $early + 2, 'the worker has not grown');
cmp_ok($late, '<', 64, 'and is small');

done_testing();
