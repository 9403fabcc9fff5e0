# A run of pgbench in the background.
package Ant::Load;

use strict;
use warnings;

use Carp qw(croak);
use Exporter qw(import);
use File::Temp ();
use IPC::Run ();
use List::Util qw(max min);
use PostgreSQL::Test::Utils;

our @EXPORT_OK = qw(median);

# Options: dsn; scripts, each a text or a pair of text and weight; clients; seconds, or
# transactions for each client; seed; settings, a hash for the sessions; args for pgbench;
# timed, to record every transaction for timings().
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
		$options{timed} ? ('--log', "--log-prefix=$self->{folder}/timings") : (),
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

# After the end, a hash of tps and of latencies: a list of milliseconds for each script.
# Both are of the steady part of the run, which leaves out its first quarter, when
# backends are cold, and all after the first client has stopped.
sub timings
{
	my ($self) = @_;
	my (@transactions, %last_of, @latencies);

	for my $line (map { split /\n/x, slurp_file($_) } glob "$self->{folder}/timings.*")
	{
		my ($client, undef, $latency, $script, $seconds, $micros) = split q{ }, $line;

		$last_of{$client} = $seconds + $micros / 1e6;
		push @transactions, { end => $last_of{$client}, script => $script, ms => $latency / 1000 };
	}

	my $end = min values %last_of;
	my $warm = (3 * min(map { $_->{end} } @transactions) + $end) / 4;
	my $start = max grep { $_ <= $warm } map { $_->{end} } @transactions;
	my @steady = grep { $_->{end} > $start && $_->{end} <= $end } @transactions;

	@steady or croak 'the run was too short to be timed';
	push @{ $latencies[ $_->{script} ] }, $_->{ms} for @steady;
	return { tps => @steady / ($end - $start), latencies => \@latencies };
}

# Ends a run that was given seconds now, as if they had passed.
sub stop
{
	my ($self) = @_;
	$self->{pgbench}->signal('ALRM');
	return $self;
}

# Undefined for no numbers.
sub median
{
	my @numbers = @_;
	my @sorted = sort { $a <=> $b } @numbers;

	return @sorted ? ($sorted[ $#sorted / 2 ] + $sorted[ @sorted / 2 ]) / 2 : undef;
}

1;
