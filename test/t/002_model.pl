# The model of the queue is safe and live, and is not without any one of its rules.
use strict;
use warnings;

use Cwd qw(abs_path);
use PostgreSQL::Test::Utils;
use Test::More;

my $model = abs_path('test/model/queue.pml');
my @rules = slurp_file($model) =~ /^[#]define[ ](\w+)[ ]\d+[ ]\/[*][ ]rule/gmx;

chdir PostgreSQL::Test::Utils::tempdir() or die "could not enter a scratch folder\n";

# What the search of all states reports.
sub search
{
	my ($without, $optimization) = @_;

	system_or_bail('spin', '-a', "-DWITHOUT=$without", $model);
	system_or_bail(qw(gcc -w -DSAFETY -DNOREDUCE -o pan pan.c), $optimization);
	return (run_command([qw(./pan -n -m1000 -w22)]))[0];
}

my $report = search(0, '-O1');

like($report, qr/errors:[ ]0$/mx, 'no schedule breaks safety or progress');
unlike($report, qr/not[ ]completed|too[ ]small/x, 'the search is complete');
like(search($_, '-O0'), qr/assertion[ ]violated/x, "some schedule does without $_") for @rules;

chdir $ENV{TESTDIR} or die "could not leave the scratch folder\n";
done_testing(2 + @rules);
