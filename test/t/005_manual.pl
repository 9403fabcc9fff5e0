# The examples in the manual work, and print what it says.
#
# Each sql block is run by a psql of its own, on server a, or on the one that a first line
# such as "-- on b" names.  A text block right after it must occur in the output, where "..."
# stands for anything; and only then may there be an error.  The DSN "host=b" leads to
# server b.  The tutorial starts its own servers, so its sh blocks are run too, on free ports.
# "<!-- not run -->" on the line before a block skips it.
use strict;
use warnings;

use IPC::Run ();
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

use Ant::Server;
use Ant::Wait qw(patience);

# Hashes of language, code and expected.
sub blocks_of
{
	my ($text) = @_;
	my $lines = qr/(?:(?!```).*\n)*/x;
	my @blocks;

	while (
		$text =~ /^(<!--[ ]not[ ]run[ ]-->\n)?```(sql|sh)\n($lines)```\n+(?:```text\n($lines))?/gmx)
	{
		push @blocks, { language => $2, code => $3, expected => $4 // q{} } if !$1;
	}
	return @blocks;
}

sub pattern_of
{
	my ($expected) = @_;
	my @pieces = split /[.]{3}/x, join q{ }, split q{ }, $expected;
	my $pattern = join '.*', map { quotemeta } @pieces;

	return qr/(?:$pattern)/x;
}

sub try_block
{
	my ($page, $block, @command) = @_;
	my $ran =
	  IPC::Run::run(\@command, \$block->{code}, '>&', \my $output, IPC::Run::timeout(patience()));
	my @errors = map { scalar(() = /^ERROR:/gmx) } $output, $block->{expected};
	my $shown = join(q{ }, split q{ }, $output) =~ pattern_of($block->{expected});
	my ($first_line) = $block->{code} =~ /^(?!--)(.+)/mx;

	return ok($ran && $shown && $errors[0] == $errors[1], "$page: $first_line")
	  || diag "it printed:\n$output";
}

sub try_sql
{
	my ($page, $block, $port_of) = @_;
	my $port = $port_of->($block->{code} =~ /\A--[ ]on[ ](\w+)/x ? $1 : 'a');

	$block->{code} =~ s/\bhost=([abc])\b/'host=127.0.0.1 port=' . $port_of->($1)/gex;
	return try_block($page, $block, qw(psql -Xq -h 127.0.0.1 -U postgres -p), $port);
}

for my $page ('README.md', 'docs/migrating.md')
{
	my %servers;
	my $port_of = sub {
		($servers{ $_[0] } //= Ant::Server->preloaded(($page =~ tr/A-Za-z//cdr) . "_$_[0]"))->port;
	};
	my @blocks = grep { $_->{language} eq 'sql' } blocks_of(slurp_file($page));

	ok(scalar @blocks, "$page has SQL");
	try_sql($page, $_, $port_of) for @blocks;
	$_->stop for values %servers;
}

# The tutorial's servers find the staged install as if ant were installed.
my $home = PostgreSQL::Test::Utils::tempdir();
my ($bindir) = run_command([qw(pg_config --bindir)]);
my %ports = map { $_ => PostgreSQL::Test::Cluster::get_free_port() } qw(a b c);
my $preamble = <<"SH";
pg_ctl() {
	$bindir/pg_ctl -o "-c extension_destdir=$ENV{ANT_STAGE} -c fsync=off" \\
		-o "-c dynamic_library_path=@{[ Ant::Server::library_path() ]}" "\$@"
}
SH
my $tutorial = slurp_file('docs/tutorial.md') =~ s/\b544([123])\b/$ports{(qw(a b c))[$1 - 1]}/gxr;

local $ENV{HOME} = $home;
delete local @ENV{qw(PGHOST PGPORT PGUSER PGDATABASE)};
for my $block (blocks_of($tutorial))
{
	$block->{language} eq 'sh'
	  ? try_block('docs/tutorial.md', $block, qw(sh -ec), $preamble . $block->{code})
	  : try_sql('docs/tutorial.md', $block, sub { $ports{ $_[0] } });
}

done_testing();
