# A solver that is missing, dies, hangs or talks nonsense never yields "may pass".
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;

use Ant::Server;
use Ant::Solver qw(mock_solver solver_script);

my $server = Ant::Server->stock('solver');
my $session = $server->session;
my $pid = $session->pid;
my $version = 0;

$session->sql(<<'SQL');
SET client_min_messages = warning;
CREATE EXTENSION ant;
CREATE TABLE t (id int PRIMARY KEY, v int NOT NULL CHECK (v >= 0));
SELECT ant_weak('t', 'v')
SQL

# Each version is local if the solver works, and has no stored verdict yet.
sub new_function
{
	my ($solver) = @_;

	$session->sql("DROP FUNCTION IF EXISTS f; SET ant.solver = '$solver'");
	return sprintf 'CREATE FUNCTION f(k int) RETURNS void LANGUAGE plant AS '
	  . '$$ BEGIN UPDATE t SET v = greatest(v, %d) WHERE id = k; END $$', ++$version;
}

sub left_nothing
{
	my ($test_name) = @_;

	is(slurp_file("/proc/$pid/task/$pid/children"), q{}, "$test_name leaves no process");
	return is($server->sql(q{SELECT to_regproc('f')}), q{}, 'and no function');
}

sub decision
{
	return $session->sql(q{SELECT * FROM ant_decide('f(1)', 'f(1)')});
}

$session->sql(new_function('z3'));
is(decision(), 't|t|t|t', 'with z3 the function is local');

my $outcome = $session->attempt(new_function('/no/such/z3'));
like($outcome->{err}, qr/58P01.*could[ ]not[ ]run.*HINT:\s+Install[ ]z3/sx, 'a missing solver');
left_nothing('that');

$outcome = $session->attempt(new_function(solver_script('read -r line; kill -9 $$')));
like($outcome->{err}, qr/58000.*died.*signal[ ]9.*HINT/sx, 'a solver that dies');
left_nothing('that');

my %ANSWERS = (
	'answers "unknown"' => mock_solver('s/[(]check-sat[)]/(echo "unknown")/'),
	'reports an error, and then "unsat"' => mock_solver('s/[(]check-sat[)]/(x)(echo "unsat")/'),
	'says nothing' => mock_solver('s/[(]check-sat[)]//'),
	'runs out of memory' => solver_script('exit 101'));
for my $behaviour (sort keys %ANSWERS)
{
	$session->sql(new_function($ANSWERS{$behaviour}));
	is(decision(), 'f|f|f|f', "a solver that $behaviour proves nothing");
}

my $hanging = solver_script(q{trap '' INT; exec sleep 1000});
$session->start('BEGIN; ' . new_function($hanging));
$server->poll_query_until('postgres',
	"SELECT wait_event = 'Extension' FROM pg_stat_activity WHERE pid = $pid");
$session->cancel;
is($session->outcome->{sqlstate}, '57014', 'a cancel stops the analysis');
left_nothing('even before the rollback, that');
$session->sql('ROLLBACK');

is($session->sqlstate('SET statement_timeout = 200; ' . new_function($hanging)),
	'57014', 'so does statement_timeout');
$session->sql('RESET statement_timeout');
left_nothing('that');

$session->sql(new_function('z3'));
is(decision(), 't|t|t|t', 'afterwards the analysis works again');
is($server->sql(q{SET ant.solver = '/no/such/z3'; SELECT local FROM ant_decide('f(1)')}),
	't', 'and a stored verdict needs no solver');

done_testing();
