# What must be true after a storm.
#
# The serial run takes the transactions in the order of their last entries in the journals.
# All servers share one clock, and a transaction makes that entry while it still holds all
# its calls; so of two that conflict, the one that the cluster put first has the earlier time.
package Ant::Storm::Audit;

use strict;
use warnings;

use Exporter qw(import);
use List::Util qw(head);
use PostgreSQL::Test::Utils;
use Test::More;

use Ant::Plpgsql qw(in_plpgsql);

our @EXPORT_OK = qw(audit);

# A constraint or guard of the call's own, a timeout, a cancel, a lost connection, a node
# that has left.  A single statement meets no other errors.
my $EXCUSES = qr/00000|23514|23503|P000[124]|55P03|57014|08006|55000/x;
my %ERRORS_OF = (
	single => qr/^$EXCUSES/x,
	block => qr/^(?:$EXCUSES|40P01)/x,
	snapshot => qr/^(?:$EXCUSES|40P01|40001)/x
);

my $SERIAL_RUN = <<'SQL';
CREATE FUNCTION drawn_time() RETURNS timestamptz RETURN current_setting('drawn.time')::timestamptz;
CREATE FUNCTION ant_stamp() RETURNS bigint RETURN current_setting('drawn.stamp')::bigint;
DO $$
DECLARE
	entry journal;
BEGIN
	FOR entry IN SELECT * FROM journal ORDER BY max(ran) OVER (PARTITION BY transaction), ran LOOP
		PERFORM set_config('drawn.time', entry.began::text, true),
				set_config('drawn.stamp', entry.result, true);
		BEGIN
			EXECUTE entry.statement;
		EXCEPTION WHEN OTHERS OR assert_failure THEN
			RAISE 'in the serial run, % fails: %', entry, SQLERRM;
		END;
	END LOOP;
END $$;
SQL

sub is_none
{
	my ($found, $test_name) = @_;
	return ok(!@{$found}, $test_name) || diag join "\n", @{$found} . ' found:', head 5, @{$found};
}

sub audit
{
	my ($storm) = @_;
	my @reports = map { $_->reports } @{ $storm->{clients} };
	my @nodes = $storm->nodes;

	$storm->{cluster}->is_identical;
	$_->wait_for('SELECT count(*) FROM ant_queue', 0) for @nodes;
	pass('nothing stays queued');

	my %signed = map { $_ => 1 } split /\n/x, $nodes[0]->sql('TABLE receipt');
	my @kept = grep { !$_->{may_be_lost} || $signed{ $_->{id} } } @{ $storm->{journal} };

	check_reports($storm->{journal}, @reports);
	check_receipts(\@kept, @nodes);
	check_logs(@{ $storm->{servers} });
	check_serial_run($storm->{schema}, \@kept, $nodes[0]);
	return;
}

sub check_reports
{
	my ($journal, @reports) = @_;
	my %committed = map { $_->{id} => 1 } @{$journal};
	my $belied = sub { $_->{outcome} eq ($committed{ $_->{id} } ? 'aborted' : 'committed') };
	my $describe = sub { "@{$_}{qw(node id shape outcome sqlstate message)}" };
	my %tally;

	$tally{"$_->{outcome} $_->{sqlstate}"}++ for @reports;
	note join ', ', map { "$_: $tally{$_}" } sort keys %tally;

	cmp_ok(scalar keys %committed, '>', @reports / 10, 'the clients got work done');
	is_none([ map { $describe->() } grep { $belied->() } @reports ], 'clients were told the truth');
	is_none([ map { $describe->() } grep { $_->{sqlstate} !~ $ERRORS_OF{ $_->{shape} } } @reports ],
		'they met only the errors that they should');
	return;
}

sub check_receipts
{
	my ($journal, @nodes) = @_;
	my @expected = map { $_->{id} } grep { $_->{line} =~ /sign_receipt/x } @{$journal};
	my @wrong;

	for my $node (@nodes)
	{
		my %surplus;

		$surplus{$_}++ for split /\n/x, $node->sql('TABLE receipt');
		$surplus{$_}-- for @expected;
		push @wrong, map { $node->name . " has $surplus{$_} too many of $_" }
		  grep { $surplus{$_} } sort keys %surplus;
	}
	return is_none(\@wrong, 'every commit is on every node exactly once');
}

sub check_logs
{
	my @servers = @_;
	my @lines = map { split /\n/x, slurp_file($_->logfile) } @servers;

	is_none([ grep { /\][ ]ant[ ].*[ ](?:2[23]|P0)\w{3}[ ][A-Z]+:/x } @lines ],
		'no replay broke a constraint');
	is_none(
		[
			grep { /PANIC|Sanitizer|runtime[ ]error|by[ ]signal[ ](?!9|3)|leak|[ ]XX000[ ]/x }
			  @lines
		],
		'nothing crashed by itself'
	);
	return;
}

sub check_serial_run
{
	my ($schema, $journal, $node) = @_;
	my $plain =
	  in_plpgsql($schema) =~ s/(?<!DEFAULT[ ])(?:now[(][)]|CURRENT_TIMESTAMP)/drawn_time()/gxr;
	my $entries = join q{}, map { "$_->{line}\n" } @{$journal};
	my $rows = join q{ UNION ALL }, map { "SELECT '$_ ' || ROW(whole.*) FROM $_ AS whole" }
	  split /\n/x, $node->sql('SELECT DISTINCT relation FROM ant_columns');
	my %surplus;

	$node->sql('CREATE DATABASE serial');
	$node->sql("$plain;\nCOPY journal FROM STDIN;\n$entries\\.\n$SERIAL_RUN", dbname => 'serial');
	$surplus{$_}++ for split /\n/x, $node->sql($rows);
	$surplus{$_}-- for split /\n/x, $node->sql($rows, dbname => 'serial');

	my @differences = map { ($surplus{$_} > 0 ? 'cluster' : 'serial run') . ": $_" }
	  grep { $surplus{$_} } sort keys %surplus;
	return if is_none(\@differences, 'the rows are those of a serial run under PL/pgSQL');

	append_to_file($node->logfile =~ s/log$/journal/xr, $entries);
	return;
}

1;
