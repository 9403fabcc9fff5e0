# On generated schemas, nothing that ant says is contradicted by running the calls, and
# plant gives what PL/pgSQL gives.  SEEDS=100-199 runs other seeds than the usual few.
use strict;
use warnings;

use Test::More;

use Ant::Generator;
use Ant::Oracle;
use Ant::Seeds qw(seeds);

my $oracle = Ant::Oracle->new;
my %total;

for my $seed (seeds('1-12'))
{
	my $world = Ant::Generator->new($seed);
	my $accepted = $oracle->adopt($seed, $world) or next;
	my $findings =
	  $oracle->examine(rounds => 3, calls => 14, fillings => 3, stirrings => 3, tries => 4);
	my @faults = @{ delete $findings->{faults} };

	is(scalar @faults, 0, "seed $seed") or diag join "\n", @faults, $accepted;
	$total{$_} += $findings->{$_} for keys %{$findings};
}

note join ', ', map { "$_: $total{$_}" } sort keys %total;
cmp_ok($total{$_}, '>', 0, "the count of $_ is not zero") for qw(local_calls conflicts found);

done_testing();
