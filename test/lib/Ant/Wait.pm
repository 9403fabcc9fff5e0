# Waiting for a condition, never for a time.
package Ant::Wait;

use strict;
use warnings;

use Carp qw(croak);
use Exporter qw(import);
use List::Util qw(min);
use Time::HiRes qw(sleep time);

our @EXPORT_OK = qw(wait_until patience);
our @CARP_NOT = qw(Ant::Server Ant::Session Ant::Cluster);

# Seconds after which any wait is taken to have failed.
sub patience
{
	return $ENV{PG_TEST_TIMEOUT_DEFAULT} || 120;
}

# Returns the condition's first true value.  $what, a text or a function that
# returns one, completes "timed out waiting for".
sub wait_until
{
	my ($what, $condition, $longest_pause) = @_;
	my $deadline = time + patience();
	my $pause = 0.005;

	while (time < $deadline)
	{
		my $value = $condition->();
		return $value if $value;
		sleep $pause;
		$pause = min(2 * $pause, $longest_pause // 0.2);
	}
	croak 'timed out waiting for ' . (ref $what ? $what->() : $what);
}

1;
