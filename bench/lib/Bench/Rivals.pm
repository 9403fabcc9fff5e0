# ant beside the alternatives, over distances, shares of coordinated calls and workloads.
package Bench::Rivals;

use strict;
use warnings;

use List::Util qw(min pairkeys);

use Bench::Report qw(attempt in_turn figure table plot);
use Bench::System;
use Bench::Workload qw(schema scripts bank_scripts $ROWS);

my $CLIENTS = 16;
my $HOT_KEYS = 10;
my $ROUND_TRIP = 50;

# A name, a kind of Bench::System, and options for its drive().
my @CONTENDERS = (
	[ 'ant', 'ant' ],
	[ 'ant, anticipate off', 'ant', settings => { 'ant.anticipate' => 'off' } ],
	[ 'ant, coordinate_all on', 'ant', settings => { 'ant.coordinate_all' => 'on' } ],
	[ 'one server, clients near', 'single' ],
	[ 'one server, clients far', 'single', far => 1 ],
	[ 'logical replication', 'logical' ],
	[ 'synchronous replication', 'synchronous' ],
	[ 'two-way pglogical', 'pglogical' ]
);

sub start_systems
{
	my ($schema, @kinds) = @_;
	my %systems;

	for my $kind (@kinds)
	{
		$systems{$kind} //=
		  attempt("starting $kind", sub { Bench::System->$kind($schema, round_trip => 0) });
	}
	return \%systems;
}

# Runs every contender on every case: a pair of a label and options for drive().
# Writes a table and a plot, to which the other options go.
sub compare
{
	my ($effort, $name, %options) = @_;
	my @contenders = @{ $options{contenders} // \@CONTENDERS };
	my $systems = start_systems($options{schema}, map { $_->[1] } @contenders);
	my @labels = pairkeys @{ $options{cases} };
	my %cases = @{ $options{cases} };
	my @runs;

	for my $label (@labels)
	{
		for my $contender (grep { $systems->{ $_->[1] } } @contenders)
		{
			my ($title, $kind, @variant) = @{$contender};
			my %drive =
			  (clients => $CLIENTS, round_trip => $ROUND_TRIP, %{ $cases{$label} }, @variant);

			# Connecting and a first call take several round trips.
			$drive{seconds} = $effort->{stretch} + int($drive{round_trip} / 100);
			push @runs, "$label, $title" => sub { $systems->{$kind}->drive(%drive) };
		}
	}
	my $results = in_turn($effort->{rounds}, @runs);
	$_->stop for grep { defined } values %{$systems};

	my (@rows, @series);
	for my $title (map { $_->[0] } @contenders)
	{
		my @cells = map { $results->{"$_, $title"} // {} } @labels;

		push @rows,
		  [ $title, map { figure($_->{tps}) . ' (' . figure($_->{median}) . ')' } @cells ];
		push @series, [ $title, map { $_->{tps} } @cells ];
	}
	table($name, [ 'Calls a second (median ms)', @labels ], @rows);
	plot($name, %options, ticks => \@labels, series => \@series);
	return;
}

sub distance
{
	my ($effort) = @_;

	return compare(
		$effort, 'distance',
		title => "The bank with 10% withdrawals, $CLIENTS clients",
		xlabel => 'round trip between the two sites',
		schema => schema('account'),
		cases =>
		  [ map { ("$_ ms" => { round_trip => $_, scripts => bank_scripts(10) }) } 0, 10, 50, 150 ]
	);
}

sub share
{
	my ($effort) = @_;

	return compare(
		$effort, 'share',
		title => "The bank at $ROUND_TRIP ms, $CLIENTS clients",
		xlabel => 'share of coordinated calls (withdrawals)',
		contenders => [ grep { $_->[1] eq 'ant' } @CONTENDERS ],
		schema => schema('account'),
		cases => [ map { ("$_%" => { scripts => bank_scripts($_) }) } 0, 1, 10, 50, 100 ]
	);
}

sub workloads
{
	my ($effort) = @_;
	my %titles = (account => 'Bank', tpcb => 'TPC-B-like', smallbank => 'SmallBank');
	my @examples = qw(account tpcb smallbank);

	return compare(
		$effort,
		'workloads',
		title => "Workloads at $ROUND_TRIP ms, $CLIENTS clients",
		xlabel => "on uniform keys, and on $HOT_KEYS hot ones",
		bars => 1,
		schema => schema(@examples),
		cases => [
			map {
				(
					$titles{$_} => { scripts => scripts($_, $ROWS) },
					"$titles{$_}, hot" => { scripts => scripts($_, $HOT_KEYS) }
				)
			} @examples
		]
	);
}

# Deposits of 1 on both sites, and how many of them the balances show afterwards.
sub losses
{
	my ($effort) = @_;
	my $systems = start_systems(schema('account'), qw(ant pglogical));
	my $total = 'SELECT sum(balance) FROM account';
	my @rows;

	for my $contender (@CONTENDERS[ 0, -1 ])
	{
		my ($title, $kind) = @{$contender};
		my $system = $systems->{$kind} or next;

		for my $keys ($ROWS, $HOT_KEYS)
		{
			my @before = map { $_->sql($total) } $system->servers;
			my $made = $system->drive(
				scripts => bank_scripts(0, $keys),
				clients => $CLIENTS,
				round_trip => $ROUND_TRIP,
				seconds => $effort->{stretch}
			)->{transactions};
			my $lost = $made - min(map { $_->sql($total) - shift @before } $system->servers);

			push @rows,
			  [
				$title, $keys == $ROWS ? 'uniform' : 'hot',
				$made, $lost, figure(100 * $lost / $made, q{%})
			  ];
		}
		$system->stop;
	}
	return table('losses', [ 'System', 'Keys', 'Deposits committed', 'Lost', 'Share lost' ], @rows);
}

1;
