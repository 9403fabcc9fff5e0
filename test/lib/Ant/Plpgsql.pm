# What a schema would be without ant.
package Ant::Plpgsql;

use strict;
use warnings;

use Exporter qw(import);

our @EXPORT_OK = qw(in_plpgsql);

# The same tables, constraints and bodies, for a script laid out as the examples are.
sub in_plpgsql
{
	my ($sql) = @_;

	$sql =~ s/LANGUAGE[ ]plant/LANGUAGE plpgsql/gx;
	$sql =~ s/^SELECT[ ]ant_invariant[(]'(\w+)',[ ]'(.*)'[)]/ALTER TABLE $1 ADD CHECK ($2)/gmx;
	$sql =~ s/^(?:CREATE[ ]EXTENSION|SELECT[ ]ant_).*//gmx;
	return $sql;
}

1;
