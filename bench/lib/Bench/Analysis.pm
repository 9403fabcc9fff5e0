# How long the analysis takes on a stock server, and how much memory its solver does.
package Bench::Analysis;

use strict;
use warnings;

use List::Util qw(max pairkeys);
use PostgreSQL::Test::Utils;
use Time::HiRes qw(sleep time);

use Ant::Server;
use Bench::Report qw(in_turn figure megabytes table);
use Bench::Workload qw(generated_schema);

my $REPLACEMENT = <<'SQL';
CREATE OR REPLACE FUNCTION sell1(item bigint, n bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
	ASSERT n > 1;
	UPDATE stock1 SET quantity = quantity - n, sales = sales + (n - 1) * price WHERE id = item;
END $$;
SQL

# Times a script until every verdict is known, and watches the backend's children.
sub analyse
{
	my ($server, $script) = @_;
	my $session = $server->session(dbname => 'analysed');
	my $pid = $session->pid;
	my $start = time;
	my $peak = 0;

	$session->start("$script; SELECT count(*) FROM ant_procedures");
	while (!$session->is_done)
	{
		my @solvers = split q{ }, slurp_file("/proc/$pid/task/$pid/children");

		$peak = max($peak, map { megabytes($_, 'VmHWM') } @solvers);
		sleep 0.005;
	}
	my $seconds = time - $start;

	$session->finish;
	$session->disconnect;
	return { seconds => $seconds, megabytes => $peak };
}

sub analyse_afresh
{
	my ($server, $script) = @_;

	$server->sql('DROP DATABASE IF EXISTS analysed (FORCE); CREATE DATABASE analysed');
	$server->sql('CREATE EXTENSION ant', dbname => 'analysed');
	return analyse($server, $script);
}

sub analysis
{
	my ($effort) = @_;
	my $server = Ant::Server->stock('analysis', conf => 'log_statement = none');
	my @runs = (
		'The bank' => sub { analyse_afresh($server, '\i examples/account.sql' . "\n") },
		'SmallBank' => sub { analyse_afresh($server, '\i examples/smallbank.sql' . "\n") },
		'10 functions on 2 tables' => sub { analyse_afresh($server, generated_schema(2)) },
		'100 functions on 20 tables' => sub { analyse_afresh($server, generated_schema(20)) },
		'Replacing one of the 100' => sub { analyse($server, $REPLACEMENT) }
	);
	my $results = in_turn($effort->{stretch}, @runs);

	$server->stop;
	return table(
		'analysis',
		[ 'Schema', 'Loaded and analysed in', q{Solver's peak memory} ],
		map {
			[ $_, figure($results->{$_}{seconds}, ' s'), figure($results->{$_}{megabytes}, ' MB') ]
		} pairkeys @runs
	);
}

1;
