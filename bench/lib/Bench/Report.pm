# Rounds of measurements, and the Markdown tables and SVG plots that they end in.
package Bench::Report;

use strict;
use warnings;

use English qw(-no_match_vars);
use Exporter qw(import);
use IPC::Run ();
use List::Util qw(max min pairs);
use POSIX qw(floor log10);
use PostgreSQL::Test::Utils;

use Ant::Console qw(show);
use Ant::Load qw(median);

our @EXPORT_OK = qw(attempt in_turn figure megabytes ratio table plot failures);

my $FOLDER = 'out/bench';
my $failures = 0;

# The colours of Okabe and Ito, which the colour-blind can tell apart.
my @COLOURS = map { "#$_" } qw(d55e00 e69f00 cc79a7 000000 999999 56b4e9 0072b2 009e73);

# Returns a function's value.  If it dies, that is reported and the benchmark goes on.
sub attempt
{
	my ($what, $function) = @_;
	my $value;

	return $value if eval { $value = $function->(); 1 };
	show('  %s FAILED: %s', $what, $EVAL_ERROR);
	$failures++;
	return $value;
}

sub failures
{
	return $failures;
}

# Takes pairs of a name and a function that measures a hash of numbers.  Runs all, one
# after another, for so many rounds.  Returns a hash of the medians for each name.
sub in_turn
{
	my ($rounds, @pairs) = @_;
	my (%samples, %medians);

	for my $round (1 .. $rounds)
	{
		for my $pair (pairs(@pairs))
		{
			my ($name, $measure) = @{$pair};
			my $sample = attempt($name, $measure) or next;

			show('  %d/%d %s: %s',
				$round, $rounds, $name, join ', ',
				map { "$_ " . figure($sample->{$_}) } sort keys %{$sample});
			push @{ $samples{$name}{$_} }, $sample->{$_} // () for keys %{$sample};
		}
	}
	for my $name (keys %samples)
	{
		$medians{$name}{$_} = median(@{ $samples{$name}{$_} }) for keys %{ $samples{$name} };
	}
	return \%medians;
}

# A number to three digits, or a dash for a measurement that failed.
sub figure
{
	my ($number, $unit) = @_;

	return q{-} if !defined $number;
	my $decimals = $number ? min(3, max(0, 2 - floor(log10(abs $number)))) : 0;
	my $text = sprintf '%.*f', $decimals, sprintf '%.3g', $number;

	1 while $text =~ s/^(-?\d+)(\d{3})/$1,$2/x;
	return $text . ($unit // q{});
}

# A size from the kernel's status of a process; none if it has ended.
sub megabytes
{
	my ($pid, $field) = @_;
	my $status = eval { slurp_file("/proc/$pid/status") } // q{};

	return map { $_ / 1024 } $status =~ /^$field:\s+(\d+)/mx;
}

sub ratio
{
	my ($dividend, $divisor) = @_;
	return defined $dividend && $divisor ? $dividend / $divisor : undef;
}

# Shows a table, whose first row is its head, and saves it under a name.
sub table
{
	my ($name, $head, @rows) = @_;
	my $text = join q{}, map { '| ' . join(' | ', @{$_}) . " |\n" } $head, [ ('---') x @{$head} ],
	  @rows;

	show("\n%s", $text);
	mkdir $FOLDER;
	append_to_file("$FOLDER/$name.md", $text);
	return;
}

# Plots calls a second.  Options: title, xlabel, ticks, bars (in place of lines), and
# series, each a name followed by a number for every tick.
sub plot
{
	my ($name, %options) = @_;
	my @series = @{ $options{series} };
	my @ticks = @{ $options{ticks} };
	my $style = $options{bars} ? 'histograms' : 'linespoints linewidth 2 pointtype 7 pointsize 0.6';
	my $data = join "\n", map {
		my $i = $_;
		join q{ }, qq{"$ticks[$i]"}, map { $_->[ $i + 1 ] || 'NaN' } @series
	} keys @ticks;
	my $curves = join ', ', map {
		sprintf '$data using %d:xtic(1) with %s linecolor rgb "%s" title "%s"', $_ + 2, $style,
		  $COLOURS[$_], $series[$_][0]
	} keys @series;

	mkdir $FOLDER;
	IPC::Run::run(['gnuplot'], \<<~"GNUPLOT") or die "gnuplot could not draw $name\n";
		set terminal svg size 900, 460 font "sans-serif,13" noenhanced background "white"
		set output "$FOLDER/$name.svg"
		set title "$options{title}"
		set xlabel "$options{xlabel}"
		set ylabel "calls a second (logarithmic)"
		set logscale y
		set yrange [10:*]
		set format y "%.0f"
		set border 3
		set tics nomirror
		set grid ytics linetype 1 linecolor rgb "#e0e0e0"
		set key below Left reverse samplen 2
		set style fill solid noborder
		\$data << END
		$data
		END
		plot [-0.6:$#ticks + 0.6] $curves
		GNUPLOT
	return;
}

1;
