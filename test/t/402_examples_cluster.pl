# Every example runs on three nodes at once, and leaves them identical.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;
use Ant::Examples qw(example_names);
use Ant::Oracle;

my $CALLS_A_NODE = 60;

# The oracle's server only draws the rows and the calls.  Each example gets a schema.
my $oracle = Ant::Oracle->new;
my ($setup, %calls);

for my $name (example_names())
{
	my $rows = $oracle->load_example($name)->random_rows(12);

	$setup .= <<~"SQL";
		CREATE SCHEMA "$name";
		SET search_path = "$name", public;
		\\i examples/$name.sql
		$rows
		SQL
	$calls{$name} = [ $oracle->random_calls(3 * $CALLS_A_NODE) ];
}

my $cluster = Ant::Cluster->new(sql => $setup, round_trip => 2);
my @sessions = map { $_->session } $cluster->nodes;

sub fingerprints
{
	my ($node, $name) = @_;
	my $tables = $node->sql(
		"SELECT DISTINCT relation::text FROM ant_columns WHERE relation::text ~ '^\"?$name\"?[.]' ORDER BY 1"
	);

	return join q{ }, map { $node->fingerprint($_) } split /\n/x, $tables;
}

for my $name (sort keys %calls)
{
	my $before = fingerprints(($cluster->nodes)[0], $name);

	for my $session (@sessions)
	{
		$session->start(
			join "\n",
			qq{SET search_path = "$name", public;},
			map { "SELECT $_;" } splice @{ $calls{$name} },
			0, $CALLS_A_NODE
		);
	}
	my @errors = map { $_->outcome->{err} =~ /ERROR:\s+(.*)/gx } @sessions;

	is_deeply([ grep { !/\A(?:23|P0)/x } @errors ],
		[], "$name: calls fail for their own reasons only");
	$cluster->sync;

	my @after = map { fingerprints($_, $name) } $cluster->nodes;
	isnt($after[0], $before, "$name: the calls changed rows");
	is_deeply(\@after, [ ($after[0]) x 3 ], "$name: the nodes hold the same rows");
}

done_testing();
