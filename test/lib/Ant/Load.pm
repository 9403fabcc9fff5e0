# A run of pgbench in the background.
package Ant::Load;

use strict;
use warnings;

use Carp qw(croak);
use File::Temp ();
use IPC::Run ();
use PostgreSQL::Test::Utils;

# Options: dsn; scripts, each a text or a pair of text and weight; clients; seconds, or
# transactions for each client; seed; settings, a hash for the sessions; args for pgbench.
sub new
{
	my ($class, %options) = @_;
	my $self = bless { folder => File::Temp->newdir }, $class;
	my %settings = (log_statement => 'none', %{ $options{settings} // {} });
	my @command = (
		qw(pgbench --no-vacuum),
		'--client=' . ($options{clients} // 1),
		'--random-seed=' . ($options{seed} // 1),
		$options{seconds} ? "--time=$options{seconds}" : "--transactions=$options{transactions}",
		$self->script_arguments(@{ $options{scripts} }),
		@{ $options{args} // [] },
		$options{dsn}
	);

	local $ENV{PGOPTIONS} = join q{ }, map { "-c $_=$settings{$_}" } sort keys %settings;
	$self->{pgbench} =
	  IPC::Run::start(\@command, \undef, '>', "$self->{folder}/out", '2>', "$self->{folder}/err");
	return $self;
}

sub script_arguments
{
	my ($self, @scripts) = @_;
	my @arguments;

	for my $script (@scripts)
	{
		my ($text, $weight) = ref $script ? @{$script} : ($script, 1);
		my $file = "$self->{folder}/script" . @arguments;

		append_to_file($file, $text);
		push @arguments, "--file=$file\@$weight";
	}
	return @arguments;
}

# Waits for the end.  Returns a hash of ok (no client met an error), transactions, tps,
# out and err.
sub outcome
{
	my ($self) = @_;
	my %outcome = (ok => scalar $self->{pgbench}->finish);

	$outcome{$_} = slurp_file("$self->{folder}/$_") for qw(out err);
	($outcome{transactions}) = $outcome{out} =~ /actually[ ]processed:[ ](\d+)/x;
	($outcome{tps}) = $outcome{out} =~ /^tps[ ]=[ ]([\d.]+)/mx;
	return \%outcome;
}

# The same, but dies if a client met an error.
sub finish
{
	my ($self) = @_;
	my $outcome = $self->outcome;

	croak "pgbench failed: $outcome->{err}" if !$outcome->{ok};
	return $outcome;
}

# Ends a run that was given seconds now, as if they had passed.
sub stop
{
	my ($self) = @_;
	$self->{pgbench}->signal('ALRM');
	return $self;
}

1;
