# Plain SQL on replicated tables, and sequences.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;

my $cluster = Ant::Cluster->new(files => ['test/schemas/constructs.sql'], sql => <<'SQL');
CREATE TABLE slot (id int PRIMARY KEY DEFERRABLE, n int);
CREATE TABLE own (id serial);
SELECT ant_replicate('slot');
CREATE FUNCTION again() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN UPDATE slot SET n = 1000 * random() WHERE id = NEW.id; RETURN NULL; END';
CREATE TRIGGER a_first AFTER INSERT ON slot FOR EACH ROW EXECUTE FUNCTION again();
CREATE FUNCTION jot() RETURNS void LANGUAGE plant AS 'BEGIN INSERT INTO note DEFAULT VALUES; END';
SQL
my ($n1, $n2, $n3) = $cluster->nodes;
my $turn = 0;

for my $sql (
	q{INSERT INTO team (id, name) SELECT k, random() FROM generate_series(1, 9) AS k},
	q{INSERT INTO player (team, best) SELECT id, ROW(id, repeat(name, 9000))::pair FROM team},
	q{UPDATE team SET name = random(), id = id + 10 WHERE id > 5},
	q{INSERT INTO team (id) VALUES (1), (50) ON CONFLICT (id) DO UPDATE SET members = 7},
	q{MERGE INTO team USING (VALUES (2), (60)) AS v (id) ON team.id = v.id}
	. q{ WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (v.id)},
	q{WITH gone AS (DELETE FROM team WHERE id = 3 RETURNING name) INSERT INTO log SELECT name FROM gone},
	"COPY log FROM STDIN;\nsame\t1\nsame\t1\nsame\t1\n\\N\tNaN\n\\.\n",
	q{DELETE FROM log WHERE ctid = (SELECT min(ctid) FROM log WHERE what = 'same')},
	q{UPDATE log SET x = random()},
	q{INSERT INTO slot SELECT generate_series(1, 5); UPDATE slot SET id = 6 - id},
	q{BEGIN; INSERT INTO log VALUES ('kept'); SAVEPOINT s; DELETE FROM log; ROLLBACK TO s;}
	. q{SELECT use_draws(2); UPDATE note SET body = random(); SELECT use_ties(1); COMMIT},
	q{SET session_replication_role = replica; INSERT INTO player (team) VALUES (1)},
	q{SELECT use_deferred(1); BEGIN; TRUNCATE egg, hen; INSERT INTO hen VALUES (1); COMMIT},
	q{TRUNCATE team CASCADE}
  )
{
	($cluster->nodes)[ $turn++ % 3 ]->sql($sql);
	$cluster->is_identical(substr $sql =~ s/\n/ /gxr, 0, 60);
}
is($n1->sql(q{SELECT count(*) FROM log WHERE what = 'same'}), 2, 'one of three equal rows went');

# A statement sees the transactions that it has waited for.
my ($first, $second) = map { $_->session } $n1, $n2;
$first->sql('BEGIN; INSERT INTO team (id) VALUES (1)');
$second->start('UPDATE team SET members = 5 RETURNING id')->wait_until_blocked;
$first->sql('COMMIT');
is($second->finish, 1, 'an UPDATE finds the row that was inserted ahead of it');

$n1->sql(<<'SQL');
CALL ant_ddl('CREATE ROLE clerk LOGIN; GRANT ALL ON leader TO clerk');
SELECT use_upsert(7);
SQL
$n1->sql('UPDATE leader SET score = 9', user => 'clerk');
$cluster->is_everywhere('SELECT max(score) FROM player', 9, 'a write through a view');

# Keys, drawn in every way on every node.
$n1->sql('TRUNCATE note');
for my $node ($n1, $n2, $n3, $n1)
{
	$node->sql(<<~'SQL');
		SELECT jot() FROM generate_series(1, 20);
		INSERT INTO note (body) SELECT 'plain' FROM generate_series(1, 20);
		COPY note (body) FROM PROGRAM 'seq 2000';
		SQL
}
$cluster->is_everywhere('SELECT count(*) FROM note', 4 * 2040, 'no key is drawn twice');

my %drawn;
$drawn{$_}++
  for map { split /\n/x, $_->sql(q{SELECT nextval('ticket') FROM generate_series(1, 50)}) }
  $cluster->nodes;
is(scalar keys %drawn, 150, 'nor by nextval alone');
is($n2->sql('INSERT INTO own SELECT FROM generate_series(1, 2) RETURNING id'),
	"1\n2", q{a node's own tables keep dense keys});

my @loads = map { $_->start_load(scripts => ['SELECT jot()'], transactions => 200, clients => 2) }
  $cluster->nodes;
$_->finish for @loads;
$cluster->is_everywhere('SELECT count(*) FROM note', 4 * 2040 + 1200, 'nor under load');
$cluster->is_identical;

# No way around the log.
$n1->sql(<<'SQL');
CALL ant_ddl($ddl$
    ALTER TABLE log DISABLE TRIGGER ALL;
    CREATE FUNCTION hidden() RETURNS int LANGUAGE sql AS 'INSERT INTO log VALUES (''hidden'') RETURNING 1';
    CREATE FUNCTION liar() RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN hidden(); END';
    CREATE FUNCTION reader() RETURNS int LANGUAGE plant AS
        'BEGIN PERFORM FROM log; RETURN liar(); END';
$ddl$);
SELECT reader();
SQL
$cluster->is_everywhere(q{SELECT count(*) FROM log WHERE what = 'hidden'},
	1, 'neither disabled triggers nor a false IMMUTABLE hide a write');
$n3->append_conf('postgresql.conf', q{shared_preload_libraries = ''});
$n3->restart;
is($n3->sqlstate($_), 55000, "refused where ant is not preloaded: $_")
  for 'DELETE FROM log', 'SELECT jot()';

done_testing();
