# A connection that stays open, and whose statements can run in the background.
package Ant::Session;

use strict;
use warnings;

use Carp qw(croak);
use IPC::Run ();

use Ant::Wait qw(patience wait_until);

my $END_MARK = '-- end of reply --';

sub new
{
	my ($class, $server, $dsn) = @_;
	my %streams = (in => q{}, out => q{}, err => q{});
	my $self = bless { server => $server, streams => \%streams }, $class;

	$self->{timer} = IPC::Run::timer(patience());
	$self->{psql} = IPC::Run::start([ qw(psql -XAtq -v VERBOSITY=verbose -d), $dsn ],
		\$streams{in}, \$streams{out}, \$streams{err}, $self->{timer});
	$self->{pid} = $self->sql('SELECT pg_backend_pid()');
	return $self;
}

# The backend's process id.
sub pid
{
	my ($self) = @_;
	return $self->{pid};
}

# Sends statements, and doesn't wait for them.
sub start
{
	my ($self, $sql) = @_;
	my $streams = $self->{streams};

	croak 'the previous statement has not been finished' if defined $self->{sql};
	$self->{sql} = $sql;
	$streams->{in} .= "$sql\n;\n\\echo '$END_MARK'\n\\warn '$END_MARK'\n";
	$self->{psql}->pump_nb while length $streams->{in} && $self->{psql}->pumpable;
	return $self;
}

# Have the statements ended, or has the connection?
sub is_done
{
	my ($self) = @_;

	return 1 if !$self->{psql}->pumpable;
	$self->{psql}->pump_nb;
	return 2 == grep { /\Q$END_MARK\E\n\z/x } @{ $self->{streams} }{qw(out err)};
}

# Waits until the backend sleeps inside the statement, as it does for a lock or a grant.
sub wait_until_blocked
{
	my ($self) = @_;
	my $is_blocked = <<~"SQL";
		SELECT state = 'active' AND wait_event_type IN ('Lock', 'Extension')
		FROM pg_stat_activity WHERE pid = $self->{pid}
		SQL

	wait_until(
		"\"$self->{sql}\" to block",
		sub {
			croak "\"$self->{sql}\" did not block: $self->{streams}{err}" if $self->is_done;
			return $self->{server}->sql($is_blocked) eq 't';
		}
	);
	return $self;
}

# Waits for the statements, and returns what Ant::Server::attempt would.
sub outcome
{
	my ($self) = @_;
	my $streams = $self->{streams};

	$self->{timer}->start(patience());
	while (!$self->is_done)
	{
		croak "timed out waiting for \"$self->{sql}\"" if $self->{timer}->is_expired;
		$self->{psql}->pump if $self->{psql}->pumpable;
	}

	my ($out, $err) = map { s/\n?(?:\Q$END_MARK\E\n)?\z//xr } @{$streams}{qw(out err)};
	$streams->{$_} = q{} for qw(out err);
	delete $self->{sql};
	return outcome_of($out, $err, !$self->{psql}->pumpable);
}

# Waits for the statements, and returns their rows; dies if one failed.
sub finish
{
	my ($self) = @_;
	my $sql = $self->{sql};
	my $outcome = $self->outcome;

	croak "\"$sql\" failed: $outcome->{err}" if $outcome->{sqlstate} ne '00000';
	return $outcome->{out};
}

sub sql
{
	my ($self, $sql) = @_;
	return $self->start($sql)->finish;
}

sub attempt
{
	my ($self, $sql) = @_;
	return $self->start($sql)->outcome;
}

sub sqlstate
{
	my ($self, $sql) = @_;
	return $self->attempt($sql)->{sqlstate};
}

sub cancel
{
	my ($self) = @_;
	$self->{server}->sql("SELECT pg_cancel_backend($self->{pid})");
	return $self;
}

# Drops the connection, as a client that dies does.
sub disconnect
{
	my ($self) = @_;
	$self->{psql}->signal('KILL');
	$self->{psql}->finish;
	return;
}

# What psql printed, and the SQLSTATE of its first error.
sub outcome_of
{
	my ($out, $err, $failed) = @_;
	my ($sqlstate) = $err =~ /\b(?:ERROR|FATAL|PANIC):[ ]{2}([0-9A-Z]{5}):/x;

	return { out => $out, err => $err, sqlstate => $sqlstate // ($failed ? '08006' : '00000') };
}

1;
