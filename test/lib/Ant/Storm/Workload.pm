# The schemas of a storm, and its clients' transactions, drawn with rand().
package Ant::Storm::Workload;

use strict;
use warnings;

use Exporter qw(import);
use List::Util qw(shuffle);
use PostgreSQL::Test::Utils;

our @EXPORT_OK = qw(choose_examples schema draw_step one_of);

# For each example: its first rows, calls, and plain SQL.  In those, {a,b} stands for any
# number from a to b.  Keys are few, so that calls meet, and the last is missing at first.
my %EXAMPLES = (
	account => {
		rows => 'INSERT INTO account SELECT id, 500 FROM generate_series(1, 3) AS id',
		calls => [
			('deposit({1,4}, {1,60})') x 6,
			('withdraw({1,4}, {1,300})') x 2,
			'transfer({1,4}, {1,4}, {1,200})',
			'accrue_interest({1,4}, {-20,15})',
			'init({1,4}, {40,500})',
			'get_balance({1,4})'
		],
		plain => [
			'UPDATE account SET balance = balance * 2 / 3 WHERE id <= {1,4}',
			'UPDATE account SET min_cash = {50,200} WHERE id = {1,4}',
			'INSERT INTO account VALUES (4, {0,99}) ON CONFLICT (id) DO UPDATE SET balance = 7',
			'DELETE FROM account WHERE id = 4'
		]
	},
	auction => {
		rows => 'INSERT INTO auction SELECT generate_series(1, 3)',
		calls => [ ('bid({1,4}, {1,5}, {1,50})') x 5, 'close({1,4})', 'winner({1,4})' ],
		plain => ['UPDATE auction SET won_by = NULL, top_bid = top_bid / 2 WHERE id = {1,3}']
	},
	bounded_counter => {
		rows => 'INSERT INTO bounded_counter SELECT generate_series(1, 3)',
		calls => [ ('step_up({1,4})') x 4, ('step_down({1,4})') x 3, 'reset({1,4})' ]
	},
	counter => {
		rows => 'INSERT INTO counter SELECT generate_series(1, 3)',
		calls => [ 'increment({1,4}, {1,1000})', 'decrement({1,4})' ],
		plain => [ <<~'SQL' ]
			MERGE INTO counter USING (SELECT {1,4} AS key) AS wanted ON id = key
			WHEN MATCHED THEN UPDATE SET value = -value WHEN NOT MATCHED THEN INSERT VALUES (key)
			SQL
	},
	courseware => {
		calls => [
			'register({1,30})', ('add_course({1,6})') x 2,
			('enroll({1,30}, {1,6})') x 3, 'delete_course({1,6})'
		],
		plain => [ 'DELETE FROM enrolment WHERE course_id = {1,6}', 'TRUNCATE enrolment' ]
	},
	plain_set => { calls => [ q{add('é{1,9}')}, q{remove('é{1,9}')}, q{contains('é{1,9}')} ] },
	register => {
		rows => <<~'SQL',
			INSERT INTO register SELECT generate_series(1, 3);
			CREATE FUNCTION stamped_set(reg bigint, new_value text) RETURNS bigint LANGUAGE plant AS $$
			BEGIN
				PERFORM set_register(reg, new_value);
				RETURN ant_stamp();
			END $$
			SQL
		calls => [ q{stamped_set({1,4}, 'it''s {1,999}')}, 'stamped_set({1,4}, NULL)' ]
	},
	smallbank => {
		rows => <<~'SQL',
			INSERT INTO holder SELECT id, 'holder ' || id FROM generate_series(1, 3) AS id;
			INSERT INTO savings SELECT id, 300 FROM holder;
			INSERT INTO checking SELECT id, 300 FROM holder
			SQL
		calls => [
			('deposit_checking({1,4}, {1,50})') x 3,
			('transact_savings({1,4}, {-60,90})') x 3,
			'write_check({1,4}, {1,200})',
			'send_payment({1,4}, {1,4}, {1,100})',
			'amalgamate({1,3}, {1,4})'
		]
	},
	tpcb => {
		rows => <<~'SQL',
			INSERT INTO pgbench_branches SELECT generate_series(1, 2), 0;
			INSERT INTO pgbench_tellers SELECT generate_series(1, 3), 1, 0;
			INSERT INTO pgbench_accounts SELECT generate_series(1, 9), 1, 0
			SQL
		calls => ['tpcb({1,10}, {1,3}, {1,2}, {-500,500})'],
		plain => ['DELETE FROM pgbench_history WHERE aid = {1,10}']
	},
	tpcc => {
		rows => <<~'SQL',
			INSERT INTO warehouse VALUES (1, 0.1);
			INSERT INTO district SELECT 1, generate_series(1, 2);
			INSERT INTO customer SELECT 1, d_id, generate_series(1, 3) FROM district;
			INSERT INTO item SELECT generate_series(1, 5), 1.25;
			INSERT INTO stock SELECT 1, i_id, 50 FROM item
			SQL
		calls => [
			('payment(1, {1,2}, 1, {1,2}, {1,4}, {1,99}.{100,999})') x 2,
			'new_order(1, {1,2}, {1,3}, ARRAY[{1,5}, {1,6}], ARRAY[{1,9}, {1,9}])'
		]
	},
	two_phase_set => { calls => [ q{admit('{1,99}')}, q{banish('{1,99}')} ] }
);

# The journal is not replicated: it tells what was committed at each origin, and when.
# A receipt is, and tells how often a transaction was applied on each node.
my $BOOKKEEPING = <<'SQL';
CREATE TABLE journal (
	transaction text, statement text, result text,
	began timestamptz DEFAULT now(), ran timestamptz DEFAULT clock_timestamp()
);
CREATE TABLE receipt (transaction text);
SELECT ant_replicate('receipt');
CREATE FUNCTION sign_receipt(id text) RETURNS void LANGUAGE plant AS $$
BEGIN
	INSERT INTO receipt VALUES (id);
END $$;
SQL

my $PLAIN_SHARE = 0.04;

sub one_of
{
	my @choices = @_;
	return $choices[ rand @choices ];
}

# The bank, and two others.
sub choose_examples
{
	return ('account', (shuffle grep { $_ ne 'account' } sort keys %EXAMPLES)[ 0, 1 ]);
}

sub schema
{
	my @examples = @_;
	return join ";\n", $BOOKKEEPING,
	  map { (slurp_file("examples/$_.sql"), $EXAMPLES{$_}{rows} // ()) } @examples;
}

# One statement.  That of a call is "SELECT call".
sub draw_step
{
	my @examples = @_;
	my $example = $EXAMPLES{ one_of(@examples) };
	my $template =
	  $example->{plain} && rand() < $PLAIN_SHARE
	  ? one_of(@{ $example->{plain} })
	  : 'SELECT ' . one_of(@{ $example->{calls} });

	return $template =~ s/[{](-?\d+),(\d+)[}]/one_of($1 .. $2)/gexr;
}

1;
