# A call that a node runs without PL/pgSQL has the same result, error and rows as with it.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;

my $cluster = Ant::Cluster->new(
	nodes => 1,
	files => [ map { "examples/$_.sql" } qw(account smallbank) ],
	sql => <<'SQL');
INSERT INTO account SELECT id, 100 FROM generate_series(1, 3) AS id;
INSERT INTO holder SELECT id, 'holder ' || id FROM generate_series(1, 3) AS id;
INSERT INTO savings SELECT id, 100 FROM holder;
INSERT INTO checking SELECT id, 100 FROM holder;

CREATE DOMAIN percent AS numeric(5, 2) CHECK (VALUE <= 100);
CREATE TABLE part (maker varchar, gone int, code smallint, stock int CHECK (stock >= 0),
				   spare int GENERATED ALWAYS AS (stock - 10) STORED, share percent,
				   label varchar(9), notes text, PRIMARY KEY (code, maker));
ALTER TABLE part DROP gone;
CREATE INDEX ON part (stock);
INSERT INTO part (maker, code, stock, share, notes)
SELECT 'm', n, nullif(n, 2) * 10, n, (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 300) i)
FROM generate_series(1, 3) AS n;
ALTER TABLE part ADD late int DEFAULT 7;
SELECT ant_replicate('part');

CREATE FUNCTION restock(c bigint, n int) RETURNS int LANGUAGE plant AS $$
DECLARE
	now_in_stock int;
BEGIN
	UPDATE part SET stock = stock + n, late = late + 1 WHERE maker = 'm' AND code = c AND share < 3
	RETURNING stock INTO now_in_stock;
	IF NOT FOUND THEN
		RETURN -1;
	END IF;
	RETURN now_in_stock;
END $$;
CREATE FUNCTION relabel(c int, n bigint) RETURNS text LANGUAGE plant AS $$
DECLARE
	old part%ROWTYPE;
BEGIN
	SELECT * INTO STRICT old FROM part WHERE maker = 'm' AND code = c;
	UPDATE part SET label = CASE WHEN stock > 15 THEN repeat('x', stock / 3) END,
					share = share * coalesce(stock, 0) / 7
	WHERE maker = 'm' AND code = c;
	UPDATE part SET notes = old.notes || coalesce(label, '-') WHERE maker = 'm' AND code = n;
	RETURN (SELECT right(notes, 12) FROM part WHERE maker = 'm' AND code = c);
END $$;
CREATE PROCEDURE divide(c int, n int) LANGUAGE plant AS $$
DECLARE
	quotient int;
BEGIN
	UPDATE part SET late = 0 WHERE maker = 'm' AND code = c;
	quotient := 100 / n;
	CASE WHEN quotient > 50 THEN RAISE 'too much: %', quotient; WHEN quotient > 0 THEN RETURN; END CASE;
END $$;
CREATE FUNCTION extend(c int, n int) RETURNS text LANGUAGE plant AS $$
DECLARE
	short int[] := array_append('{}', c);
	long int[] := array_append(short, n);
BEGIN
	UPDATE part SET late = cardinality(short) + cardinality(long) WHERE maker = 'm' AND code = c;
	RETURN NULL;
END $$;
CREATE FUNCTION shout(acc bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
	RAISE NOTICE 'paid';
	PERFORM deposit(acc, 1);
END $$;
CREATE FUNCTION pin(acc bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
	PERFORM FROM account WHERE id = 1 FOR UPDATE;
	PERFORM deposit(acc, 1);
END $$;

-- Makes a call, says all that came of it, and takes it back.
CREATE FUNCTION outcome(statement text, direct boolean, caller text DEFAULT 'postgres')
RETURNS text LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
DECLARE
	result text;
BEGIN
	PERFORM set_config('ant.direct_execution', direct::text, true), set_config('role', caller, true);
	IF statement ~ '^CALL' THEN EXECUTE statement; ELSE EXECUTE statement INTO result; END IF;
	RESET ROLE;
	RAISE '% % % % %', result, ARRAY(SELECT a FROM account a ORDER BY 1),
		ARRAY(SELECT s FROM savings s ORDER BY 1), ARRAY(SELECT c FROM checking c ORDER BY 1),
		ARRAY(SELECT md5(p::text) FROM part p ORDER BY stock, code);
EXCEPTION WHEN OTHERS OR assert_failure THEN
	RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
CREATE ROLE teller;
SQL
my ($node) = $cluster->nodes;

sub is_direct
{
	my ($statement) = @_;
	my $settings = 'SET debug_print_plan = on; SET client_min_messages = log';

	return $node->attempt("BEGIN; $settings; $statement; ROLLBACK")->{err} !~ /MODIFYTABLE|ERROR/x;
}

# Each with all pairs of the values, for %1$s and %2$s.
my $VALUES = q{unnest('{1, 2, 3, 4, 0, -7, 60, 101, 70000, 2147483647, NULL}'::int[])};
my @STATEMENTS = (
	(
		map { "SELECT $_" } (
			map { "$_(%1\$s, %2\$s)" }
			  qw(init deposit withdraw accrue_interest restock relabel extend),
			qw(deposit_checking transact_savings write_check amalgamate)
		),
		'transfer(%1$s, %2$s, 70)',
		'send_payment(%1$s, %2$s, 70)',
		'deposit(%1$s, 4294967296 * %2$s), deposit(%1$s, 4294967296 * %2$s)'
	),
	'CALL divide(%1$s, %2$s)'
);

for my $statement (@STATEMENTS)
{
	ok(is_direct(sprintf $statement, 1, $statement =~ /init/x ? 60 : 2),
		"$statement is run directly");
	is($node->sql(<<~"SQL"), q{}, 'and as PL/pgSQL runs it');
		SELECT call FROM $VALUES a, $VALUES b,
			format('$statement', coalesce(a::text, 'NULL'), coalesce(b::text, 'NULL')) AS call
		WHERE outcome(call, true) <> outcome(call, false)
		SQL
}
ok(!is_direct("SELECT $_(2)"), "$_ does more than its effects show") for qw(shout pin);

# Each step changes what the teller may do.
for my $step (
	[ 'GRANT SELECT ON account TO teller', '42501' ],
	[ 'GRANT UPDATE (min_cash) ON account TO teller', '42501' ],
	[ 'GRANT UPDATE (balance) ON account TO teller', 'P0001' ],
	[ 'GRANT UPDATE ON account TO teller', 'P0001' ],
	[ 'REVOKE ALL ON FUNCTION withdraw FROM PUBLIC', '42501' ],
	[ 'GRANT ALL ON FUNCTION withdraw TO teller; REVOKE SELECT ON account FROM teller', '42501' ],
	[ 'GRANT SELECT ON account TO teller; REINDEX TABLE CONCURRENTLY account', 'P0001' ],
	[ 'ALTER TABLE account ADD CHECK (min_cash > 50) NOT VALID', '23514' ]
  )
{
	my ($change, $sqlstate) = @{$step};
	my @outcomes = map { "outcome('SELECT transfer(1, 2, 5)', $_, 'teller')" } qw(true false);

	is($node->sql("$change; SELECT left($outcomes[0], 5), $outcomes[0] = $outcomes[1]"),
		"$sqlstate|t", "they agree after $change");
}

# A row that changes between the read and the write
my ($first, $second) = map { $node->session } 1 .. 2;
$first->sql('BEGIN; SELECT deposit_checking(1, 10)');
$second->start('SELECT deposit_checking(1, 20)')->wait_until_blocked;
$first->sql('COMMIT');
$second->finish;
is($node->sql('SELECT balance FROM checking ORDER BY checking LIMIT 1'), 130, 'no update is lost');

done_testing();
