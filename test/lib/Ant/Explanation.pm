# Runs the counterexamples in what ant_explain says, as a reader would.
package Ant::Explanation;

use strict;
use warnings;

use Exporter qw(import);

our @EXPORT_OK = qw(reproduce);

my $LITERAL = qr/E?'(?:[^']|'')*'|[^\s,()']+/x;

# Empties the tables of the session's current schema.  Returns the number of calls that
# were made, and then each way in which they did not do what the text says.
sub reproduce
{
	my ($session, $text) = @_;
	my ($setup, $calls, @faults) = (q{}, 0);

	for my $block (split /\n(?![ ])/x, $text)
	{
		my ($heading, @lines) = split /\n[ ]+/x, $block;

		next if !defined $heading;
		$setup = join "\n", @lines if $heading =~ /\A(?:Now[ ]s|S)tart[ ]from/x;
		next if $heading !~ /\A(?:The[ ]call|One[ ]order|The[ ]other[ ]order):/x;

		# A call can't be made to draw the values that the text supposes.
		next if $text =~ /having[ ]drawn.*(?:random|ant_stamp)[(]/x;
		my $draws = $block =~ /having[ ]drawn/x;

		my $start = $session->attempt(<<~"SQL");
			SELECT 'TRUNCATE ' || string_agg(oid::regclass::text, ', ') FROM pg_class
			WHERE relkind = 'r' AND relnamespace = current_schema::regnamespace \\gexec
			$setup
			SQL
		push @faults, "the rows are refused: $start->{err}" if $start->{sqlstate} ne '00000';
		for my $line (@lines)
		{
			if (my ($table, $rows) = $line =~ /\A--[ ](.*?)[ ]holds[ ](.*)/x)
			{
				push @faults, check_rows($session, $table, $rows) if !$draws;
			}
			elsif (my ($call, $claim) = $line =~ /\A((?:SELECT|CALL)[ ].*?[)];)[ ]{2}--[ ](.*)/x)
			{
				$calls++;
				push @faults, check_call($session, $call, $claim, $draws);
			}
		}
	}
	return ($calls, @faults);
}

sub check_call
{
	my ($session, $call, $claim, $draws) = @_;
	my $outcome = $session->attempt($call);
	my $failed = $outcome->{sqlstate} ne '00000';
	my ($constraint) = $claim =~ /\Afails:[ ]constraint[ ](\w+),/x;
	my ($result) = $claim =~ /\Agives[ ](-?[\d.]+)\z/x;

	return "$call $claim, but: $outcome->{out}$outcome->{err}"
	  if $failed != ($claim =~ /\Afails/x)
	  || defined $constraint && $outcome->{sqlstate} !~ /\A23/x
	  || defined $result && !$draws && length $outcome->{out} && $outcome->{out} ne $result;
	return;
}

sub check_rows
{
	my ($session, $table, $rows) = @_;
	my $claimed = join ', ',
	  map { "ROW${_}::${table}::text" } $rows =~ /([(]$LITERAL(?:,[ ]$LITERAL)*[)])/gx;
	my ($found, $expected) = split /\n/x, $session->sql(<<~"SQL");
		SELECT to_json(ARRAY(SELECT ROW(whole.*)::text FROM $table whole ORDER BY 1));
		SELECT to_json(ARRAY(SELECT unnest(ARRAY[$claimed]::text[]) ORDER BY 1))
		SQL

	return $found eq $expected ? () : "$table holds $found, not $expected";
}

1;
