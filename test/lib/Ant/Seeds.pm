# The seeds that a random test is to run.
package Ant::Seeds;

use strict;
use warnings;

use Exporter qw(import);

our @EXPORT_OK = qw(seeds);

# Those in SEEDS, such as "7" or "1-100 250", or else the usual ones.
sub seeds
{
	my ($usual) = @_;
	return map { /^(\d+)-(\d+)$/x ? $1 .. $2 : $_ } split q{ }, $ENV{SEEDS} || $usual;
}

1;
