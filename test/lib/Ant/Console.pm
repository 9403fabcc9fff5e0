# The terminal, for programs that use the test harness but are not tests.
# PostgreSQL::Test::Utils sends the standard streams to a log before they start.
package Ant::Console;

use strict;
use warnings;

use Carp qw(croak);
use English qw(-no_match_vars);
use Exporter qw(import);
use IO::Handle;
use POSIX ();

our @EXPORT_OK = qw(console show offer_servers);

my $console = IO::Handle->new_from_fd(POSIX::dup(1), 'w') or croak "no output: $ERRNO";
$console->autoflush(1);

sub console
{
	return $console;
}

# Like printf, and ends the line.
sub show
{
	my ($format, @values) = @_;
	$console->printf("$format\n", @values);
	return;
}

# Says how to reach the servers, and returns when the user is done with them.
sub offer_servers
{
	my @servers = @_;

	local @SIG{qw(INT TERM HUP)} = (sub { }) x 3;
	show('%-6s psql "%s"', $_->name, $_->dsn) for @servers;
	show('The logs are in %s/tmp_check/log.', $ENV{TESTDIR});
	show('Stop with Ctrl-C, or: kill %d', $PROCESS_ID);
	sleep;
	return;
}

1;
