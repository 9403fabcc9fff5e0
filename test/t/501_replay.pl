# Every corner of the language leaves the same rows on all nodes, whatever their
# settings, their plans and the places of their rows.
use strict;
use warnings;

use Test::More;

use Ant::Cluster;

my $cluster = Ant::Cluster->new(nodes => 2, files => ['test/schemas/constructs.sql']);
my ($n1, $n2) = $cluster->nodes;
my @functions =
  split /\n/x, $n1->sql(q{SELECT proname FROM pg_proc WHERE proname ~ '^use_' ORDER BY oid});
my %quirks = (
	n1 => q{SET TimeZone = 'Asia/Kathmandu'; SET DateStyle = 'German'; SET enable_seqscan = off;}
	  . q{SET extra_float_digits = -3; SET client_encoding = 'LATIN1';},
	n2 => q{SET IntervalStyle = 'iso_8601'; SET bytea_output = 'escape'; SET enable_sort = off;}
	  . q{SET plan_cache_mode = force_custom_plan; SET transform_null_equals = on;}
);

$n1->sql('SELECT use_upsert(k) FROM generate_series(6, 1, -1) AS k');
$cluster->sync;
$n2->sql('CLUSTER team USING team_pkey; CREATE INDEX ON player (team DESC, id DESC); ANALYZE');

for my $function (@functions)
{
	$_->sql($quirks{ $_->name } . "SELECT $function(k) FROM generate_series(1, 8) AS k")
	  for $n1, $n2;
	$cluster->is_identical($function);
}

# All at once, from both nodes.
$_->finish for map {
	$_->start_load(
		scripts => [ map { "\\set k random(1, 4)\nSELECT $_(:k)" } @functions ],
		clients => 3,
		transactions => 150,
		seed => substr $_->name,
		1
	)
} $n1, $n2;
$cluster->is_identical('all of them at once');

# A plan that a client's own call has cached must not bypass the tape.
$n1->sql(
	q{SELECT use_upsert(1); SELECT scribble('plain'); SELECT use_draws(1); SELECT scribble('plain')}
);
$cluster->is_identical('a PL/pgSQL function serves both clients and plant');

$n1->sql(<<'SQL');
CALL ant_ddl($ddl$
    CREATE TABLE sample (p pair, m mood[], r numrange, c regclass, j json, x float4, t text);
    SELECT ant_replicate('sample');
    CREATE PROCEDURE keep(s sample, VARIADIC more float4[]) LANGUAGE plant AS $$
    BEGIN
        INSERT INTO sample SELECT (s).*;
        INSERT INTO sample (x) SELECT x FROM unnest(more) AS x;
    END $$;
$ddl$);
SET extra_float_digits = -3;
CALL keep(((1, NULL), '[0:1]={glad,NULL}', '[1.50,)', 'team', '{ }', 1 / 3.0, repeat('ü', 100000)),
          'NaN', '-0', NULL, 1e-40);
SQL
$cluster->is_identical('arguments of any type arrive unchanged');
is($n2->sql('SELECT count(*) FROM sample'), 5, 'all of them');

# Local calls that miss each other.
$cluster = Ant::Cluster->new(nodes => 2, round_trip => 0, prefix => 'm', sql => <<'SQL');
CREATE TABLE seen (id int PRIMARY KEY, at timestamptz NOT NULL);
CREATE TABLE post (id bigint PRIMARY KEY DEFAULT ant_id(), likes int NOT NULL DEFAULT 0);
CREATE TABLE lease (until timestamptz CHECK (until > now()));
CREATE FUNCTION rent() RETURNS void LANGUAGE plant AS
    $$ BEGIN INSERT INTO lease VALUES (now() + interval '1 microsecond'); END $$;
SELECT ant_replicate('lease'), ant_weak('seen', 'at'), ant_weak('post', 'likes');
INSERT INTO seen VALUES (1, '-infinity');
CREATE FUNCTION visit(k int) RETURNS void LANGUAGE plant AS
    'BEGIN UPDATE seen SET at = now() WHERE id = k AND at < now(); END';
CREATE FUNCTION publish(OUT k bigint) LANGUAGE plant AS
    'BEGIN INSERT INTO post DEFAULT VALUES RETURNING id INTO k; END';
CREATE FUNCTION praise(k bigint) RETURNS boolean LANGUAGE plant AS
    'BEGIN UPDATE post SET likes = likes + 1 WHERE id = k; RETURN FOUND; END';
SQL
my ($m1, $m2) = $cluster->nodes;

$cluster->network->cut($m1);
$_->sql('SELECT visit(1)') for $m1, $m2;
my $post = $m1->sql('SELECT publish()');
is($m1->sql("SELECT praise($post)"), 't', 'a generated key works at once on its own node');
is($m2->sql("SELECT praise($post)"), 'f', 'and finds nothing where its row has not arrived');
$cluster->network->heal;
$cluster->is_everywhere('SELECT likes FROM post', 1, 'that row is missing in the replay too');
$m2->sql("SELECT praise($post)");
$cluster->is_everywhere('SELECT likes FROM post', 2, 'but not for a later call');
$cluster->is_identical('the latest visit wins everywhere');

$m1->sql('SELECT rent()');
$cluster->is_everywhere('SELECT count(*) FROM lease', 1, q{a CHECK has the origin's now()});

done_testing();
