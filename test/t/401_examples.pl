# On the examples, running the calls never contradicts ant, and ant finds at least nine in
# ten of the pairs that running them shows to be independent.
use strict;
use warnings;

use Test::More;

use Ant::Examples qw(example_names);
use Ant::Oracle;

my $oracle = Ant::Oracle->new;
my ($found, $independent) = (0, 0);

for my $name (example_names())
{
	my $findings = $oracle->load_example($name)
	  ->examine(rounds => 1, calls => 24, fillings => 6, stirrings => 3, tries => 5);

	is_deeply($findings->{faults}, [], "$name: no verdict is wrong");
	note "$name: ant finds $findings->{found} of $findings->{independent} independent pairs";
	$found += $findings->{found};
	$independent += $findings->{independent};
}

diag sprintf 'ant finds %d of %d independent pairs: %.1f%%', $found, $independent,
  100 * $found / $independent;
cmp_ok($found / $independent, '>=', 0.9, 'ant finds at least 90% of the independent pairs');

done_testing();
