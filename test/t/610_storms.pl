# Seeded storms of faults; see Ant::Storm.  SEEDS, such as "7" or "1-100 250", chooses others.
use strict;
use warnings;

use English qw(-no_match_vars);
use Test::More;

use Ant::Seeds qw(seeds);
use Ant::Storm;
use Ant::Storm::Audit qw(audit);

for my $seed (seeds('1-4'))
{
	my $storm = Ant::Storm->new($seed);
	my $passed = subtest "seed $seed" => sub {
		ok(eval { $storm->run; audit($storm); 1 }, 'the storm passes') or diag $EVAL_ERROR;
	};

	$storm->clear($passed);
}

done_testing();
