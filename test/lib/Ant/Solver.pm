# Solvers that misbehave, for the setting ant.solver.
package Ant::Solver;

use strict;
use warnings;

use Carp qw(croak);
use Exporter qw(import);
use PostgreSQL::Test::Utils;

our @EXPORT_OK = qw(mock_solver solver_script);

# The path of a shell script with this body.
sub solver_script
{
	my ($body) = @_;
	my $path = PostgreSQL::Test::Utils::tempdir() . '/solver';

	append_to_file($path, "#!/bin/sh\n$body\n");
	chmod 0755, $path or croak "could not make $path executable";
	return $path;
}

# z3, with what ant sends it edited by a sed command.
sub mock_solver
{
	my ($edit) = @_;
	return solver_script(qq{sed -u '$edit' | z3 "\$@"});
}

1;
