# What single parts of ant cost: calls, replay, the queue and the hook.
package Bench::Costs;

use strict;
use warnings;

use Time::HiRes qw(sleep time);

use Ant::Wait qw(patience);
use Bench::Report qw(attempt in_turn figure ratio table);
use Bench::System;
use Bench::Workload qw(schema bank_scripts generated_schema $ROWS);

my $ROUND_TRIP = 50;
my $BACKLOG = 200_000;
my $TALLY = 1000;

# Makes deposits, committing after every batch.  Account 1 gets every thousandth and no
# other, so that its balance tells cheaply how far a replica has come.
my $DEPOSITS = <<"SQL";
CREATE PROCEDURE deposit_many(calls int, batch int, accounts int = $ROWS) LANGUAGE plpgsql AS \$\$
BEGIN
	FOR n IN 1 .. calls LOOP
		PERFORM deposit(CASE WHEN n % $TALLY = 0 THEN 1 ELSE 2 + n * 7919::bigint % (accounts - 1) END, 1);
		IF n % batch = 0 THEN COMMIT; END IF;
	END LOOP;
END \$\$;
SQL

sub bank
{
	my ($kind, %options) = @_;
	return Bench::System->$kind(schema('account') . $DEPOSITS, %options);
}

sub deposits_on_first
{
	my ($system, %options) = @_;
	return $system->drive(
		scripts => bank_scripts(0),
		writers => [ ($system->servers)[0] ],
		clients => 4,
		%options
	);
}

sub local_rate
{
	my ($effort, $ant) = @_;
	my $single = bank('single');
	my $peer = ($ant->servers)[1];
	my @drive = (seconds => 2 * $effort->{stretch}, unsettled => 1);

	$peer->stop;
	my $results = in_turn(
		$effort->{rounds} + 1,
		ant => sub { deposits_on_first($ant, @drive) },
		plpgsql => sub { deposits_on_first($single, @drive) }
	);
	$single->stop;
	$peer->start;
	$ant->settle;
	return [
		quotient(
			'Local calls a second with the peer stopped, against PL/pgSQL',
			map { $results->{$_}{tps} } qw(ant plpgsql)
		)
	];
}

# A row of the table that compares two numbers.
sub quotient
{
	my ($title, $dividend, $divisor, $unit) = @_;
	return [
		$title,
		figure(ratio($dividend, $divisor), '×'),
		figure($dividend, $unit) . ' against ' . figure($divisor, $unit)
	];
}

# Stops the second server, commits on the first, and times the second's catching up.
sub replay_backlog
{
	my ($system, $calls) = @_;
	my ($origin, $replica) = $system->servers;
	my $tally = "SELECT $TALLY * balance FROM account WHERE id = 1";
	my $base = $origin->sql($tally);

	$replica->stop;
	$origin->sql("SET synchronous_commit = off; CALL deposit_many($calls, 1)");
	$replica->start;

	my $session = $replica->session;
	my $deadline = time + patience();
	my ($done, $start, $head_start) = (0);
	while ($done < $calls)
	{
		die "the replay has stopped after $done calls\n" if time > $deadline;
		sleep 0.01;
		$done = $session->sql($tally) - $base;
		($start, $head_start) = (time, $done) if $done && !$start;
	}
	my $rate = ($calls - $head_start) / (time - $start);

	$session->disconnect;
	$system->settle;
	return { tps => $rate };
}

sub replay_rate
{
	my ($effort, $ant) = @_;
	my $logical = bank('logical');
	my $calls = $BACKLOG * $effort->{stretch};
	my $results = in_turn(
		$effort->{rounds},
		ant => sub { replay_backlog($ant, $calls) },
		logical => sub { replay_backlog($logical, $calls) }
	);

	$logical->stop;
	return [
		quotient(
			'One-call transactions replayed a second, against logical replication',
			map { $results->{$_}{tps} } qw(ant logical)
		)
	];
}

# Times deposits while open transactions on the peer hold a thousand reservations.
sub deposits_beside_queue
{
	my ($ant, @drive) = @_;
	my ($node, $peer) = $ant->servers;
	my $withdrawals = join q{}, map { "SELECT withdraw($ROWS - 8 * :client_id - $_, 1);\n" } 0 .. 7;
	my $gate = $peer->session;

	$gate->sql('SELECT pg_advisory_lock(1)');
	my $holders = $peer->start_load(
		scripts => ["BEGIN;\n${withdrawals}SELECT pg_advisory_xact_lock_shared(1);\nROLLBACK;"],
		clients => 125,
		transactions => 1
	);
	$node->wait_for('SELECT count(*) >= 1000 FROM ant_queue');

	my $result = deposits_on_first($ant, @drive, unsettled => 1);
	$gate->disconnect;
	$holders->finish;
	$ant->settle;
	return $result;
}

sub queue_cost
{
	my ($effort, $ant) = @_;
	my @drive =
	  (scripts => bank_scripts(0, $ROWS / 2), clients => 1, seconds => $effort->{stretch});
	my $results = in_turn(
		$effort->{rounds},
		queued => sub { deposits_beside_queue($ant, @drive) },
		empty => sub { deposits_on_first($ant, @drive) }
	);

	return [
		quotient(
			'Median local call with 1,000 unrelated entries queued, against none',
			(map { $results->{$_}{median} } qw(queued empty)),
			' ms'
		)
	];
}

sub decision_time
{
	my ($effort) = @_;
	my $server = Ant::Server->stock('decisions');

	# Its first line loads ant, which the module needs.
	my $timing = "SELECT ant_is_node() \\g /dev/null\nSELECT nanoseconds_per_decision(10)";

	$server->load('examples/account.sql');
	$server->sql(<<~"SQL");
		SELECT * FROM ant_table('account');
		CREATE FUNCTION nanoseconds_per_decision(keys bigint) RETURNS float8
		LANGUAGE c AS '$ENV{TESTDIR}/bin/decide.so';
		SQL
	my $results =
	  in_turn($effort->{rounds} + 1, decision => sub { +{ ns => $server->sql($timing) } });

	$server->stop;
	return [
		[
			'One decision of the hook',
			figure($results->{decision}{ns}, ' ns'),
			'mean over random pairs of calls on ten accounts'
		]
	];
}

sub latencies
{
	my ($effort) = @_;
	my ($ant, $single) = map { bank($_, round_trip => 0) } qw(ant single);
	my @alone = (clients => 1, seconds => $effort->{stretch}, round_trip => $ROUND_TRIP);
	my @mixed =
	  (@alone, clients => 16, seconds => 3 * $effort->{stretch}, scripts => bank_scripts(10));
	my $results = in_turn(
		$effort->{rounds},
		local => sub { deposits_on_first($ant, @alone) },
		plpgsql => sub { deposits_on_first($single, @alone) },
		coordinated => sub { deposits_on_first($ant, @alone, scripts => bank_scripts(100)) },
		mixed => sub { $ant->drive(@mixed) },
		all => sub { $ant->drive(@mixed, settings => { 'ant.coordinate_all' => 'on' }) }
	);
	my %median = map { $_ => $results->{$_}{median} } keys %{$results};

	$_->stop for $ant, $single;
	return [
		quotient('Median local call, against the round trip', $median{local}, $ROUND_TRIP, ' ms'),
		quotient(
			'Median local call, against PL/pgSQL on one server', $median{local},
			$median{plpgsql}, ' ms'
		),
		quotient(
			'Median coordinated call, against the round trip', $median{coordinated},
			$ROUND_TRIP, ' ms'
		),
		quotient(
			"Calls a second at $ROUND_TRIP ms with 10% coordinated, against `ant.coordinate_all`",
			map { $results->{$_}{tps} } qw(mixed all)
		)
	];
}

sub costs
{
	my ($effort) = @_;
	my $ant = bank('ant');
	my @rows = map { @{ attempt('a measure', $_) // [] } } sub { local_rate($effort, $ant) },
	  sub { replay_rate($effort, $ant) }, sub { queue_cost($effort, $ant) },
	  sub { $ant->stop; latencies($effort) }, sub { decision_time($effort) };

	return table('costs', [qw(Measure Result From)], @rows);
}

sub memory
{
	my ($effort) = @_;
	my $ant = bank('ant');
	my ($origin, $replica) = $ant->servers;
	my $step = 1_000_000 * $effort->{stretch};
	my @sizes;

	for (1 .. 10)
	{
		$origin->sql(
			"SET synchronous_commit = off; CALL deposit_many($step, 100); SELECT ant_sync()");
		push @sizes, $replica->worker_megabytes;
	}
	$ant->settle;
	$ant->stop;
	return table(
		'memory',
		[ 'Calls replayed', map { figure($_ * $step) } 1, 2, 5, 10 ],
		[ q{A worker's private memory}, map { figure($sizes[ $_ - 1 ], ' MB') } 1, 2, 5, 10 ]
	);
}

# Microseconds for each deposit of one transaction on a node, until its peer has them too.
sub time_deposits
{
	my ($ant, $calls, $accounts) = @_;
	my $session = ($ant->servers)[0]->session;

	$session->sql('CALL deposit_many(10, 10); SELECT ant_sync()');
	my $start = time;
	$session->sql("CALL deposit_many($calls, $calls, $accounts); SELECT ant_sync()");
	my $elapsed = time - $start;

	$session->disconnect;
	return { microseconds => 1e6 * $elapsed / $calls };
}

sub growth
{
	my ($effort) = @_;
	my $ant = bank('ant');
	my $more_rows =
	  Bench::System->ant(schema('account')
		  . $DEPOSITS
		  . "INSERT INTO account SELECT n, 0 FROM generate_series($ROWS + 1, 10 * $ROWS) n; VACUUM ANALYZE"
	  );
	my $more_functions = Bench::System->ant(schema('account') . $DEPOSITS . generated_schema(11));
	my $calls = 20_000;
	my $results = in_turn(
		$effort->{rounds},
		base => sub { time_deposits($ant, $calls, $ROWS) },
		rows => sub { time_deposits($more_rows, $calls, 10 * $ROWS) },
		calls => sub { time_deposits($ant, 10 * $calls, $ROWS) },
		functions => sub { time_deposits($more_functions, $calls, $ROWS) }
	);

	$_->settle for $ant, $more_rows, $more_functions;
	$_->stop for $ant, $more_rows, $more_functions;
	return table(
		'growth',
		[ 'Ten times the', 'Cost of a call', 'From' ],
		map { quotient($_, $results->{$_}{microseconds}, $results->{base}{microseconds}, ' µs') }
		  qw(rows calls functions)
	);
}

1;
