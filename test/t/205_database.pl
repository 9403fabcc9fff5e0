# Living in a database of a stock server: dumps, upgrades, renames and drops.
use strict;
use warnings;

use Cwd qw(getcwd);
use PostgreSQL::Test::Utils;
use Test::More;

use Ant::Members qw(is_refused);
use Ant::Server;

my $server = Ant::Server->stock('main');
my $folder = PostgreSQL::Test::Utils::tempdir();
my %owner = (dbname => 'bank', user => 'banker');

# The extension has a schema of its own, and the bank's owner is no superuser.
$server->sql(<<'SQL');
CREATE ROLE banker LOGIN;
ALTER ROLE banker SET search_path = public, "Ant's";
ALTER ROLE postgres SET search_path = public, "Ant's";
CREATE DATABASE bank OWNER banker;
\c bank
CREATE SCHEMA "Ant's";
GRANT USAGE ON SCHEMA "Ant's" TO PUBLIC;
CREATE EXTENSION ant SCHEMA "Ant's";
SQL
$server->load('examples/account.sql', %owner);
$server->sql(q{CALL ant_ddl('INSERT INTO account VALUES (1, 100)')}, %owner);

my $knowledge = <<'SQL';
TABLE ant_columns;
SELECT * FROM ant_procedures ORDER BY procedure::text;
SELECT * FROM ant_table('account') ORDER BY call::text, ahead_of::text;
SQL
my $known = $server->sql($knowledge, %owner);
like($known, qr/interest[ ]>=[ ]-100/x, 'an ordinary owner gets verdicts');

sub is_intact
{
	my ($where, $database, $balance) = @_;
	my %options = (%owner, dbname => $database);

	is($where->sql($knowledge, %options), $known, "$database: annotations and verdicts survive");
	return is($where->sql('SELECT deposit(1, 1); SELECT get_balance(1)', %options) =~ s/\s//grx,
		$balance, "$database: the functions run");
}

sub restore
{
	my ($database, $dump_options, @restore) = @_;
	my $file = "$folder/$database";

	$server->sql("CREATE DATABASE $database OWNER banker");
	system_or_bail('pg_dump', @{$dump_options}, '-f', $file, $server->dsn(dbname => 'bank'));
	return $server->load($file, dbname => $database) if !@restore;
	return system_or_bail(@restore, '--exit-on-error', '-d', $server->dsn(dbname => $database),
		$file);
}

restore('plain', []);
restore('custom', ['-Fc'], 'pg_restore');
restore('parallel', [qw(-Fd -j2)], qw(pg_restore -j4));
restore('schema_only', ['--schema-only']);
$server->sql('CREATE DATABASE templated TEMPLATE bank');
is_intact($server, $_, 101) for qw(plain custom parallel templated);
is_intact($server, 'schema_only', q{});
$server->sql("DROP DATABASE $_") for qw(plain custom parallel schema_only);

# Each change is made in a transaction that rolls back, and asked about before that.
my $session = $server->session(%owner);

sub after
{
	my ($change, $question) = @_;
	my $outcome = $session->attempt("BEGIN; SET LOCAL client_min_messages = error; $change");

	$outcome = $session->attempt($question) if $outcome->{sqlstate} eq '00000';
	$session->sql('ROLLBACK');
	return $outcome->{sqlstate} eq '00000' ? $outcome->{out} : $outcome->{sqlstate};
}

my $weak = 'SELECT relation, column_name FROM ant_columns WHERE weak';
my $is_local = q{SELECT local FROM ant_decide('deposit(1, 1)')};
my $elsewhere = 'CREATE SCHEMA vault; ALTER TABLE account SET SCHEMA vault';

is(after('ALTER TABLE account RENAME TO ledger', $weak), 'ledger|balance', 'labels follow a table');
is(after($elsewhere, $weak), 'vault.account|balance', 'to another schema too');
is(after('ALTER TABLE account RENAME balance TO cash', $weak), 'account|cash', 'and a column');

for my $change (
	$elsewhere,
	'ALTER TABLE account RENAME TO "the ""ledger"""; ALTER TABLE "the ""ledger""" RENAME TO "select"',
	'ALTER TABLE account RENAME balance TO "Cash"',
	'ALTER TABLE account RENAME id TO number',
	'ALTER FUNCTION withdraw RENAME TO take',
	'CREATE SCHEMA vault; ALTER FUNCTION withdraw SET SCHEMA vault',
	"$elsewhere; ALTER SCHEMA vault RENAME TO safe; ALTER TABLE safe.account SET SCHEMA public",
	q{ALTER SCHEMA public RENAME TO bank; SET LOCAL search_path = bank, "Ant's"}
  )
{
	is(after($change, "SELECT transfer(1, 2, 30), get_balance(1), ($is_local)"),
		'|70|t', "functions and verdicts follow: $change");
}

my $peek = <<'SQL';
CREATE TABLE card (id bigint PRIMARY KEY, balance bigint);
CREATE FUNCTION peek() RETURNS text LANGUAGE plant AS $$
DECLARE a account.balance%TYPE; b bigint; -- balance
BEGIN
    SELECT BALANCE AS balance INTO a FROM account WHERE id = 1;
    SELECT balance INTO b FROM card WHERE id = 1;
    RETURN 'balance';
END $$;
SQL
is(
	after("$peek ALTER TABLE account RENAME balance TO cash",
		<<'SQL'), 't', 'only what must changes');
SELECT prosrc ~ 'account.cash%TYPE.*-- balance.*cash AS balance.*balance INTO b.*''balance'''
FROM pg_proc WHERE proname = 'peek'
SQL
is(after('ALTER TABLE account RENAME balance TO amount', 'SELECT'),
	'2BP01', 'a name that a function cannot follow is refused');

for my $change (
	'ALTER TABLE account ADD CHECK (balance < 1000)',
	q{SELECT ant_strong('account', 'balance')},
	'CREATE UNIQUE INDEX ON account (balance)',
	'CREATE DOMAIN cash AS bigint; ALTER TABLE account ALTER balance TYPE cash;'
	. 'ALTER DOMAIN cash ADD CHECK (VALUE < 1000)'
  )
{
	is(after($change, $is_local), 'f', "no stale verdict after $change");
}

for my $case (
	[ 'DROP TABLE account', '42P01' ],
	[ 'ALTER TABLE account DROP balance', '42703' ],
	[ 'DROP FUNCTION deposit', '42883' ]
  )
{
	my ($change, $sqlstate) = @{$case};

	is(after($change, 'SELECT transfer(1, 1, 1)'), $sqlstate, "a clear error after $change");
	isnt(after($change, q{SELECT local FROM ant_decide('transfer(1, 1, 1)')}),
		't', 'and no verdict');
}
is($session->sql($knowledge), $known, 'a rollback brings the verdicts back');

$server->sql('ALTER TABLE account ADD CONSTRAINT cap CHECK (balance < 1000)', %owner);
is($session->sql($is_local), 'f', 'other sessions hear of a change');
$server->sql('ALTER TABLE account DROP CONSTRAINT cap', %owner);
$session->disconnect;

# Another version of the SQL objects.
$server->sql(q{UPDATE pg_extension SET extversion = '0.1' WHERE extname = 'ant'},
	dbname => 'templated');
is_refused($server, $_, [ 55000, 'ALTER EXTENSION ant UPDATE' ], dbname => 'templated')
  for 'SELECT deposit(1, 1)', 'TABLE ant_procedures', q{SELECT ant_strong('account', 'balance')};
is($server->sqlstate('DROP EXTENSION ant CASCADE', dbname => 'templated'),
	'00000', 'but it can be dropped');

# The new server has no solver.
my $upgraded = Ant::Server->stock('upgraded');
my ($programs) = run_command([qw(pg_config --bindir)]);
my $top = getcwd();

$_->stop for $server, $upgraded;
chdir $folder or BAIL_OUT("cannot enter $folder");
command_ok(
	[
		"$programs/pg_upgrade", '--no-sync', '-b', $programs, '-d', $server->data_dir,
		'-D', $upgraded->data_dir, '-s', $folder, '-p', $server->port, '-P', $upgraded->port
	],
	'pg_upgrade'
);
chdir $top or BAIL_OUT("cannot return to $top");
$upgraded->append_conf('postgresql.conf', q{ant.solver = '/nonexistent'});
$upgraded->start;
is_intact($upgraded, 'bank', 101);

is($upgraded->attempt(<<'SQL', %owner)->{err}, q{}, 'unrelated DDL needs no solver');
CREATE TEMP TABLE account (id int);
DROP TABLE account;
CREATE TABLE other (id serial PRIMARY KEY);
ALTER TABLE other RENAME TO another;
CREATE INDEX ON account (min_cash);
CREATE FUNCTION one() RETURNS int LANGUAGE sql AS 'SELECT 1';
GRANT SELECT ON account TO PUBLIC;
SQL
like($upgraded->attempt('ALTER TABLE account ADD CHECK (balance < 1000)', %owner)->{err},
	qr/z3/x, 'related DDL does');

done_testing();
