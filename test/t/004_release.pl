# The version is the same wherever it is written, and every release can be upgraded.
use strict;
use warnings;

use File::Copy qw(copy);
use JSON::PP qw(decode_json);
use PostgreSQL::Test::Utils;
use Test::More;

use Ant::Server;

my %control = slurp_file('ant.control') =~ /^(\w+)[ ]=[ ]'(.*)'$/gmx;
my $version = $control{default_version};
my $meta = decode_json(slurp_file('META.json'));

is($meta->{version}, "$version.0", 'META.json has the version of the release');
is($meta->{provides}{ant}{version}, "$version.0", 'and of the extension');
is($meta->{abstract}, $control{comment}, 'and its description');
like(
	slurp_file('debian/changelog'),
	qr/\A\S+[ ][(]\Q$version\E[)]/x,
	'the Debian package has it too'
);

my $server = Ant::Server->stock('upgrades');

# The extension's objects, as pg_upgrade would carry them over, without their OIDs.
sub objects_after
{
	my ($sql) = @_;

	$server->sql('DROP DATABASE IF EXISTS trial; CREATE DATABASE trial');
	$server->sql($sql, dbname => 'trial');
	my ($dump, $error) =
	  run_command([ qw(pg_dump --schema-only --binary-upgrade), $server->dsn(dbname => 'trial') ]);
	die "$error\n" if $error;
	return [ grep { !/binary_upgrade_|frozenxid|^WHERE[ ]oid|^\\|^--|^$/x } split /\n/x, $dump ];
}

# The staged install is shared with other tests, so the old scripts go into a copy.
my $stage = PostgreSQL::Test::Utils::tempdir() . '/stage';
system_or_bail('cp', '-R', $ENV{ANT_STAGE}, $stage);
my $scripts = $stage . (run_command([qw(pg_config --sharedir)]))[0] . '/extension';
$server->append_conf('postgresql.conf', "extension_destdir = '$stage'");
$server->restart;

my $fresh = objects_after('CREATE EXTENSION ant');

sub objects_after_upgrade
{
	my ($old) = @_;
	return objects_after("CREATE EXTENSION ant VERSION '$old'; ALTER EXTENSION ant UPDATE");
}

for my $script (glob 'upgrade/released/ant--*.sql')
{
	my ($old) = $script =~ /--(.*)[.]sql$/x;

	copy($script, $scripts) or die "could not copy $script\n";
	is_deeply(objects_after_upgrade($old), $fresh, "an upgrade from $old equals a fresh install");
}

# The comparison itself, on a made-up release that had one more function.
for my $old (qw(mended forgotten))
{
	append_to_file("$scripts/ant--$old.sql",
		slurp_file("$scripts/ant--$version.sql")
		  . 'CREATE FUNCTION ant_obsolete() RETURNS int RETURN 1;');
}
append_to_file("$scripts/ant--mended--$version.sql", 'DROP FUNCTION ant_obsolete();');
append_to_file("$scripts/ant--forgotten--$version.sql", q{});

is_deeply(objects_after_upgrade('mended'), $fresh, 'a complete upgrade script passes');
ok(!eq_array(objects_after_upgrade('forgotten'), $fresh), 'an incomplete one does not');

done_testing();
