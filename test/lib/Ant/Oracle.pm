# Holds ant's verdicts against what calls do under plain PL/pgSQL.  The work is done
# by the SQL in test/oracle, on whatever has been put in the schema "subject".
package Ant::Oracle;

use strict;
use warnings;

use Carp qw(croak);
use JSON::PP qw(decode_json);
use Test::More;

use Ant::Examples qw(example_pools);
use Ant::Server;

sub new
{
	my ($class) = @_;

	# Otherwise PL/pgSQL itself can fail or not, by how often a statement has run.
	my $plans = 'plan_cache_mode = force_generic_plan';
	my $server = Ant::Server->stock('oracle', conf => "log_statement = none\njit = off\n$plans");
	my $self = bless { server => $server, session => $server->session }, $class;

	$self->sql('SET client_min_messages = warning; CREATE EXTENSION ant');
	$self->sql("\\i $_") for glob 'test/oracle/*.sql';
	$self->sql('SET search_path = subject, oracle, public');
	return $self;
}

sub sql
{
	my ($self, $sql) = @_;
	return $self->{session}->sql($sql);
}

# Starts again with an empty subject.  $pools maps the name of each column and argument
# to the values that it may take; undef is NULL.
sub start
{
	my ($self, $seed, $pools) = @_;
	my $json = JSON::PP->new->encode($pools);

	$self->sql(<<~"SQL");
		DROP SCHEMA IF EXISTS twin, subject CASCADE;
		CREATE SCHEMA subject;
		TRUNCATE pool;
		INSERT INTO pool
		SELECT key, ARRAY(SELECT json_array_elements_text(value)) FROM json_each(\$\$$json\$\$);
		SELECT setseed(sin($seed));
		SQL
	return $self;
}

# Starts again with one of the files in examples/.
sub load_example
{
	my ($self, $name) = @_;

	$self->start(1, example_pools($name));
	$self->sql("\\i examples/$name.sql");
	return $self;
}

# Starts again with what an Ant::Generator made, less the functions that ant refuses.
# Returns the script that was accepted; nothing if the schema, or every function, was refused.
sub adopt
{
	my ($self, $seed, $world) = @_;
	my @functions;

	$self->start($seed, $world->pools);
	return if !$self->offer($world->schema);
	for my $function ($world->functions)
	{
		push @functions, $function if $self->offer($function->{sql});
	}
	return @functions ? join "\n", $world->schema, map { $_->{sql} } @functions : ();
}

# Runs a script or none of it.  A refusal is noted; an internal error or a crash is fatal.
sub offer
{
	my ($self, $script) = @_;
	my $outcome = $self->{session}->attempt("BEGIN; $script COMMIT");

	return 1 if $outcome->{sqlstate} eq '00000';
	croak "$outcome->{err}\nin: $script" if $outcome->{sqlstate} =~ /\A(?:XX|08|57)/x;
	note 'refused: ', $outcome->{err} =~ /ERROR:\s+(.*)/x;
	return 0;
}

# Options: rounds, and the arguments of observe().  Returns a hash of faults, a list of
# texts, and the columns of the view "tally", summed over the rounds.
sub examine
{
	my ($self, %options) = @_;
	my $arguments = join ', ', map { "$_ => $options{$_}" } qw(calls fillings stirrings tries);
	my %findings = (faults => []);

	$self->sql('CALL make_twins()');
	for (1 .. $options{rounds})
	{
		$self->sql("CALL observe($arguments)");
		my $tally = decode_json($self->sql('SELECT to_json(tally) FROM tally'));

		$findings{$_} += $tally->{$_} for keys %{$tally};
		$findings{faults} = decode_json($self->sql('SELECT to_json(ARRAY(TABLE report))'));
		last if @{ $findings{faults} };
	}
	return \%findings;
}

# A script that fills the subject's tables.
sub random_rows
{
	my ($self, $tries) = @_;
	return $self->sql("SELECT fill($tries) || ';'");
}

# A list of calls, in random order.
sub random_calls
{
	my ($self, $total) = @_;
	return split /\n/x, $self->sql("SELECT invocation FROM random_calls($total) ORDER BY random()");
}

1;
