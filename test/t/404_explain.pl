# ant_explain gives the reason, and its counterexamples do what it says when they are run.
use strict;
use warnings;

use IPC::Run ();
use Test::More;

use Ant::Examples qw(example_names);
use Ant::Explanation qw(reproduce);
use Ant::Server;

my $server = Ant::Server->stock('explain', conf => 'log_statement = none');
my $session = $server->session;

$session->sql('SET client_min_messages = warning; CREATE EXTENSION ant');

sub subject
{
	my ($script) = @_;

	return $session->sql(<<~"SQL");
		DROP SCHEMA IF EXISTS subject CASCADE;
		CREATE SCHEMA subject;
		SET search_path = subject, public;
		$script
		SQL
}

sub explanation
{
	my @functions = @_;
	return $session->sql(sprintf 'SELECT ant_explain(%s)',
		join ', ', map { /[(]/x ? "\$\$$_\$\$" : "\$\$$_\$\$::regproc" } @functions);
}

# Tests that the text matches, and that it has a counterexample which reproduces.
sub shows
{
	my ($functions, $pattern, $test_name) = @_;
	my $text = explanation(@{$functions});
	my ($calls, @faults) = reproduce($session, $text);

	note $text;
	like($text, $pattern, $test_name);
	return ok($calls > 0 && !@faults, 'and that reproduces') || diag join "\n", @faults, $text;
}

# Every conflict in every example has a counterexample, but where none exists: these
# pairs meet in a strong field, and yet do the same in both orders.
my %NO_DIFFERENCE = map { $_ => 1 } 'close close', 'remove remove', 'delete_course delete_course',
  'delete_folder delete_folder';

for my $name (example_names())
{
	my (@faults, @unconfirmed);

	subject("\\i examples/$name.sql");
	my @cases = split /\n/x, $session->sql(<<~'SQL');
		SELECT procedure::regproc::text FROM ant_procedures WHERE local_when <> 'true'
		UNION
		SELECT call::regproc || ' ' || ahead_of::regproc
		FROM (SELECT DISTINCT relation FROM ant_columns) r, ant_table(relation)
		WHERE independent_when <> 'true' AND call <= ahead_of
		ORDER BY 1
		SQL
	for my $case (@cases)
	{
		my $text = explanation(split q{ }, $case);
		my ($calls, @found) = reproduce($session, $text);

		note $text;
		push @faults, map { "$case: $_" } @found;
		push @unconfirmed, $case if !$calls && !$NO_DIFFERENCE{$case};
	}
	next if !@cases;
	is_deeply(\@faults, [], "$name: the counterexamples reproduce");
	is("@unconfirmed", q{}, "$name: each conflict has one");
}

subject('\i examples/auction.sql');
like(
	explanation(qw(close close)),
	qr/strong[ ]field.*\nThere[ ]is[ ]no[ ]confirmed[ ]counterexample/x,
	'it says when it has no counterexample'
);
$session->sql(<<'SQL');
CREATE FUNCTION bid_untied(auc bigint, bidder bigint, amount bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    ASSERT bidder > 0 AND amount > 0;
    UPDATE auction SET top_bid = amount, top_bidder = bidder WHERE id = auc AND amount > top_bid;
END $$
SQL
shows(
	[qw(bid_untied bid_untied)],
	qr/bid_untied[(](\d+),[ ](\d+),[ ](\d+)[)].*\n.*bid_untied[(]\1,[ ](?!\2,)\d+,[ ]\3[)]/x,
	'without a tie-break, equal bids by different bidders are shown'
);

subject(<<'SQL');
\i examples/register.sql
CREATE FUNCTION set_at(reg bigint, seq bigint, new_value text) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE register SET value = new_value, stamp = seq WHERE id = reg AND stamp < seq;
END $$
SQL
shows(
	['set_at'],
	qr/set_at[(](\d+,[ ]\d+),[ ](\S+)[)].*\n.*set_at[(]\1,[ ](?!\2)/x,
	'and so are two writes with one sequence number'
);

subject('\i examples/account.sql');
like(explanation('deposit'), qr/\Adeposit[ ]is[ ]local.*\n.*wait.*withdraw/x, 'a local function');
like(
	explanation(qw(get_balance withdraw)),
	qr/\Aget_balance[ ]anticipates[ ]withdraw:[ ]always/x,
	'a pair without conflict'
);
shows(['withdraw'], qr/weak[ ]values[ ]decide.*account_balance_check/sx, 'a step toward a bound');
shows([qw(accrue_interest deposit)], qr/does[ ]not[ ]commute/x, 'two calls that do not commute');
shows(['init'], qr/not[ ]commute/x, 'a precondition on a strong column');
is($session->sqlstate(q{SELECT ant_explain('abs(int)')}),
	'42809', 'it explains plant functions only');
is($session->sql('SELECT ant_explain(NULL) IS NULL'), 't', 'of NULL it says NULL');

# It needs no rights, and the table's rows and locks are nothing to it.
$session->sql(<<'SQL');
TRUNCATE account;
CREATE ROLE reader LOGIN;
GRANT USAGE ON SCHEMA subject TO reader;
REVOKE TEMPORARY ON DATABASE postgres FROM PUBLIC
SQL
my $on_empty_table = explanation('transfer');
$session->sql(
	'INSERT INTO account VALUES (1, 987654), (2, 987654); BEGIN; TABLE account FOR UPDATE');
is(
	$server->sql(
		<<'SQL', user => 'reader'), "$on_empty_table\nt", 'a role without rights learns the same');
SET search_path = subject, public;
BEGIN READ ONLY;
SELECT ant_explain('transfer'::regproc);
SELECT pg_current_xact_id_if_assigned() IS NULL
SQL
$session->sql('COMMIT');

subject(<<'SQL');
CREATE DOMAIN code AS text CHECK (VALUE LIKE 'it''s%');
CREATE TYPE grade AS ENUM ('low', 'high');
CREATE TABLE "Shelf ""A""" (id smallint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, gone int, grade grade NOT NULL);
ALTER TABLE "Shelf ""A""" DROP gone;
CREATE TABLE "größe" (
    id uuid PRIMARY KEY, shelf smallint NOT NULL REFERENCES "Shelf ""A""", code code NOT NULL,
    note text NOT NULL CHECK (note = E'two\nlines\\'), n int NOT NULL,
    twice int GENERATED ALWAYS AS (2 * n) STORED, touched int);
ALTER TABLE "größe" ADD CHECK (n > 4711) NOT VALID;
CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.n := 5000; RETURN NEW; END $$;
CREATE TRIGGER touch BEFORE INSERT ON "größe" FOR EACH ROW EXECUTE FUNCTION touch();
SELECT ant_replicate('"Shelf ""A"""'), ant_weak('"größe"', 'n', 'twice');
CREATE PROCEDURE "Take"(which uuid, OUT rest int, VARIADIC amounts smallint[]) LANGUAGE plant AS $$
BEGIN
    UPDATE "größe" SET n = n - amounts[1] WHERE id = which RETURNING n INTO rest;
END $$;
CREATE FUNCTION put(which uuid, amount int) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE "größe" SET n = amount WHERE id = which;
END $$;
CREATE FUNCTION put(which uuid, amount bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE "größe" SET n = n + amount WHERE id = which;
END $$;
SQL
shows(['"Take"'], qr/CALL[ ]"Take"/x, 'rows satisfy every kind of constraint, whatever the names');
shows([ 'put(uuid, int)', 'put(uuid, bigint)' ], qr/AS[ ]bigint/x, 'overloads are told apart');

subject(<<'SQL');
CREATE TABLE gauge (id int PRIMARY KEY, level float8 NOT NULL, cents numeric(9, 2) NOT NULL);
CREATE TABLE seat (id bigint PRIMARY KEY DEFAULT ant_id(), room int NOT NULL);
CREATE TABLE mark (room int PRIMARY KEY, taken bigint);
SELECT ant_weak('gauge', 'level', 'cents'), ant_replicate('seat'), ant_weak('mark', 'taken');
CREATE FUNCTION pour(k int, x float8) RETURNS void LANGUAGE plant AS $$
BEGIN UPDATE gauge SET level = level + x WHERE id = k; END $$;
CREATE FUNCTION pay(k int, x numeric) RETURNS void LANGUAGE plant AS $$
BEGIN UPDATE gauge SET cents = cents + x WHERE id = k; END $$;
CREATE FUNCTION book(r int) RETURNS void LANGUAGE plant AS $$
BEGIN
    IF (SELECT count(*) FROM seat WHERE room = r) >= 2 THEN
        RAISE 'the room is full';
    END IF;
    INSERT INTO seat (room) VALUES (r);
END $$;
SQL
shows([qw(pour pour)], qr/does[ ]not[ ]commute/x, 'sums of floats');
shows([qw(pay pay)], qr/does[ ]not[ ]commute/x, 'sums that round');
shows([qw(book book)], qr/Reason:[ ]whether[ ]book[ ]fails/x, 'a guard on an aggregate');

subject(<<'SQL');
CREATE TABLE team (id int PRIMARY KEY);
CREATE TABLE player (
    id int PRIMARY KEY, team int NOT NULL REFERENCES team ON DELETE CASCADE,
    score int NOT NULL CHECK (score >= 0));
SELECT ant_replicate('team'), ant_weak('player', 'score');
CREATE FUNCTION score(p int) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE player SET score = score + 1 WHERE id = p;
    IF NOT FOUND THEN RAISE 'no such player'; END IF;
END $$;
CREATE FUNCTION halve(t int) RETURNS void LANGUAGE plant AS $$
BEGIN UPDATE player SET score = score / 2 WHERE team = t; END $$;
CREATE FUNCTION fine(t int) RETURNS void LANGUAGE plant AS $$
DECLARE member record;
BEGIN
    FOR member IN SELECT id FROM player WHERE team = t LOOP
        UPDATE player SET score = score - 1 WHERE id = member.id;
    END LOOP;
END $$;
CREATE FUNCTION disband(t int) RETURNS void LANGUAGE plant AS $$
BEGIN DELETE FROM team WHERE id = t; END $$;
SQL
shows([qw(score halve)], qr/^Reason:[ ]score[ ]does[ ]not[ ]commute/mx, 'an UPDATE of many rows');
shows(['fine'], qr/^Reason:[ ]weak[ ]values[ ]decide/mx, 'a loop over a query');
shows([qw(score disband)], qr/^Reason:[ ]whether[ ]score[ ]fails/mx, 'a cascade');

# Another role's function is not run with the rights of whoever asks.
subject(<<'SQL');
CREATE FUNCTION noisy(x int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN RAISE WARNING 'it ran'; RETURN 2 * x; END $$;
ALTER FUNCTION noisy OWNER TO reader;
CREATE TABLE t (id int PRIMARY KEY, v int);
SELECT ant_weak('t', 'v');
CREATE FUNCTION f(k int, x int) RETURNS void LANGUAGE plant AS $$
BEGIN UPDATE t SET v = noisy(v) + x WHERE id = k; END $$;
SQL
my $outcome = $session->attempt(q{SELECT ant_explain('f'::regproc)});
is($outcome->{err}, q{}, 'the function of another role does not run');
like($outcome->{out}, qr/cannot[ ]try[ ]out[ ]function[ ]noisy/x, 'and the explanation says so');

# What Graphviz makes of a graph: a line for each node and edge.
sub drawn
{
	my ($table) = @_;
	my $dot = $session->sql("SELECT ant_graph($table)");

	IPC::Run::run([qw(dot -Tplain)], \$dot, \my $out, \my $err);
	is($err, q{}, 'Graphviz accepts the graph');
	my %name = $out =~ /^node[ ](\S+)(?:[ ]\S+){4}[ ]"(.*?)\\n/gmx;
	my @edges = $out =~ /^edge[ ](.*)/gmx;

	return ([ sort values %name ],
		[ sort map { join q{ }, sort(@name{ (split)[ 0, 1 ] }), (split)[-2] } @edges ]);
}

subject("\\i examples/bounded_counter.sql\n\\i examples/counter.sql");
is_deeply(
	[ drawn(q{'bounded_counter'}) ],
	[
		[qw(reset step_down step_up)],
		[
			'reset step_down solid',
			'reset step_up solid',
			'step_down step_down dashed',
			'step_down step_up dashed'
		]
	],
	'the graph of a table has its functions and their conflicts'
);
$session->sql(q{ALTER FUNCTION reset RENAME TO "a""]; x -- y [\\"});
my ($nodes, $edges) = drawn(q{});
is(@{$nodes} . q{ } . @{$edges},
	'6 4', 'the whole graph has all functions, and a name stays a name');
is($session->sqlstate(q{SELECT ant_graph('pg_class')}), '55000', 'a table must be replicated');

done_testing();
