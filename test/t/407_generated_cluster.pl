# Generated functions leave three nodes identical: first their local calls, with the links
# held, and then all their calls at once.  SEEDS=100-199 runs other seeds than the usual few.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;
use Ant::Generator;
use Ant::Oracle;
use Ant::Seeds qw(seeds);

my $CALLS_A_NODE = 25;

# The oracle's server only sifts the functions, and draws the rows and the calls.
my $oracle = Ant::Oracle->new;
my $cluster = Ant::Cluster->new(round_trip => 2);
my @sessions = map { $_->session } $cluster->nodes;
my $local_calls = 0;

# Deals the calls out to the nodes, and returns the errors that aren't the functions' own.
sub run_everywhere
{
	my @calls = @_;

	for my $n (keys @sessions)
	{
		my @hand = @calls[ grep { $_ % @sessions == $n } keys @calls ];

		$sessions[$n]->start(join "\n", 'SELECT;', map { "SELECT $_;" } @hand);
	}
	return grep { !/\A(?:2[0-3]|P0|0A000:[ ]cannot[ ]convert)/x } map { $_->outcome->{err} =~ /ERROR:\s+(.*)/gx } @sessions;
}

$_->sql('SET search_path = subject, public; SET client_min_messages = warning') for @sessions;
for my $seed (seeds('1-6'))
{
	my $script = $oracle->adopt($seed, Ant::Generator->new($seed)) or next;
	my $rows = $oracle->random_rows(6);
	my @calls = $oracle->random_calls(3 * $CALLS_A_NODE);
	my @local = grep { $oracle->sql("SELECT local FROM ant_decide(\$\$$_\$\$)") eq 't' } @calls;

	$sessions[0]->sql("CALL ant_ddl(\$ddl\$ CREATE SCHEMA subject; $script \$ddl\$); $rows");
	$cluster->sync;

	$cluster->network->hold;
	my @errors = run_everywhere(@local);
	$cluster->network->heal;
	push @errors, run_everywhere(@calls);

	is_deeply([ @errors, $cluster->differing_tables ], [], "seed $seed") or diag $script;
	$local_calls += @local;
	$sessions[0]->sql(q{CALL ant_ddl('DROP SCHEMA subject CASCADE')});
}
cmp_ok($local_calls, '>', 0, 'some calls were local');

done_testing();
