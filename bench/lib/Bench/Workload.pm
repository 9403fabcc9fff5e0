# The schemas, their rows, and the calls that clients make.
package Bench::Workload;

use strict;
use warnings;

use Exporter qw(import);
use List::Util qw(min);
use PostgreSQL::Test::Utils;

our @EXPORT_OK = qw(schema scripts bank_scripts generated_schema $ROWS);

our $ROWS = 100_000;

# No run can spend this, so no call fails.
my $FORTUNE = 1_000_000_000;

my %ROWS_OF = (
	account => "INSERT INTO account SELECT n, $FORTUNE FROM generate_series(1, $ROWS) n;",
	smallbank => <<~"SQL",
		INSERT INTO holder SELECT n, 'customer ' || n FROM generate_series(1, $ROWS) n;
		INSERT INTO savings SELECT id, $FORTUNE FROM holder;
		INSERT INTO checking SELECT id, $FORTUNE FROM holder;
		SQL
	tpcb => <<~"SQL");
		INSERT INTO pgbench_branches SELECT n, 0 FROM generate_series(1, 100) n;
		INSERT INTO pgbench_tellers SELECT n, (n + 9) / 10, 0 FROM generate_series(1, 1000) n;
		INSERT INTO pgbench_accounts SELECT n, (n + 999) / 1000, 0, '' FROM generate_series(1, $ROWS) n;
		SQL

# The named examples, with their rows.
sub schema
{
	my @examples = @_;
	return join "\n", (map { (slurp_file("examples/$_.sql"), $ROWS_OF{$_}) } @examples),
	  'VACUUM ANALYZE;';
}

# Scripts for pgbench, from pairs of a call and its weight.
sub calls_on
{
	my ($keys, @calls) = @_;
	return [
		map { [ "\\set a random(1, $keys)\n\\set b random(1, $keys)\nSELECT $_->[0]", $_->[1] ] }
		  @calls ];
}

# Deposits, which are local, and a percentage of withdrawals, which are coordinated.
sub bank_scripts
{
	my ($coordinated, $keys) = @_;
	return calls_on(
		$keys // $ROWS,
		[ 'deposit(:a, 1)', 100 - $coordinated ],
		[ 'withdraw(:a, 1)', $coordinated ]
	);
}

# SmallBank's usual mix.  The customers whom amalgamate empties are never debited.
sub smallbank_scripts
{
	my ($keys) = @_;

	return calls_on(
		min($keys, $ROWS / 2),
		[ 'total_balance(:a)', 30 ],
		[ 'deposit_checking(:a, 1)', 30 ],
		[ 'transact_savings(:a, 1)', 15 ],
		[ 'transact_savings(:a, -1)', 15 ],
		[ 'write_check(:a, 1)', 30 ],
		[ 'send_payment(:a, :b, 1)', 50 ],
		[ "amalgamate($ROWS + 1 - :a, :b)", 30 ]
	);
}

sub tpcb_scripts
{
	my ($keys) = @_;
	my $tellers = min($keys, 1000);

	return [ <<~"SCRIPT" ];
		\\set account random(1, $keys)
		\\set teller random(1, $tellers)
		\\set branch (:teller + 9) / 10
		\\set amount random(-5000, 5000)
		SELECT tpcb(:account, :teller, :branch, :amount)
		SCRIPT
}

# A workload by the name of its example, on so many keys.
sub scripts
{
	my ($example, $keys) = @_;

	return bank_scripts(10, $keys) if $example eq 'account';
	return smallbank_scripts($keys) if $example eq 'smallbank';
	return tpcb_scripts($keys);
}

# A stock of goods on each of so many tables, with five functions, of which one
# reaches into the next table.
sub generated_schema
{
	my ($tables) = @_;
	my @tables = map { <<~"SQL" } 1 .. $tables;
		CREATE TABLE stock$_ (id bigint PRIMARY KEY, price bigint NOT NULL CHECK (price > 0),
							 quantity bigint NOT NULL CHECK (quantity >= 0), sales bigint NOT NULL);
		SELECT ant_weak('stock$_', 'quantity', 'sales');
		SQL

	return join q{}, @tables, map { generated_functions($_, $_ % $tables + 1) } 1 .. $tables;
}

sub generated_functions
{
	my ($this, $next) = @_;

	return <<~"SQL";
		CREATE FUNCTION restock$this(item bigint, n bigint) RETURNS void LANGUAGE plant AS \$\$
		BEGIN
			ASSERT n > 0;
			UPDATE stock$this SET quantity = quantity + n WHERE id = item;
		END \$\$;
		CREATE FUNCTION sell$this(item bigint, n bigint) RETURNS void LANGUAGE plant AS \$\$
		BEGIN
			ASSERT n > 0;
			UPDATE stock$this SET quantity = quantity - n, sales = sales + n * price WHERE id = item;
		END \$\$;
		CREATE FUNCTION reprice$this(item bigint, p bigint) RETURNS void LANGUAGE plant AS \$\$
		BEGIN
			UPDATE stock$this SET price = p WHERE id = item;
		END \$\$;
		CREATE FUNCTION available$this(item bigint) RETURNS bigint LANGUAGE plant AS \$\$
		BEGIN
			RETURN (SELECT quantity FROM stock$this WHERE id = item);
		END \$\$;
		CREATE FUNCTION ship$this(item bigint, n bigint) RETURNS void LANGUAGE plant AS \$\$
		BEGIN
			ASSERT n > 0;
			UPDATE stock$this SET quantity = quantity - n WHERE id = item;
			UPDATE stock$next SET quantity = quantity + n WHERE id = item;
		END \$\$;
		SQL
}

1;
