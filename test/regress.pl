# Runs the given pg_regress tests and isolation specs on a stock server.
use strict;
use warnings;

use File::Basename qw(fileparse);
use PostgreSQL::Test::Utils;
use Test::More;

use Ant::Server;

my $server = Ant::Server->stock('stock');

for my $file (@ARGV)
{
	my ($name, undef, $suffix) = fileparse($file, qr/[.]\w+/x);
	my ($program, $inputs, $dbname) =
	  $suffix eq '.spec'
	  ? qw(pg_isolation_regress test isolation_regression)
	  : qw(pg_regress . contrib_regression);
	my $expected = "$inputs/expected/$name.out";

	# A new test fails, and leaves its output in build/out/results to be read.
	mkdir "$inputs/expected";
	append_to_file($expected, q{});

	my $passed = run_log(
		[
			$program, "--inputdir=$inputs",
			'--outputdir=out', "--dbname=$dbname",
			'--encoding=UTF8', '--no-locale',
			'--host=' . $server->host, '--port=' . $server->port,
			'--user=postgres', $name
		]
	);
	next if ok($passed, $file);
	diag slurp_file('out/regression.diffs') if -e 'out/regression.diffs';
	diag "The output is in build/out/results/$name.out.";
}

done_testing();
