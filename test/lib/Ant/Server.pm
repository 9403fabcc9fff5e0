# One throwaway server that finds ant in the staged install.  Its superuser and
# its database are both "postgres", and its settings are the stock ones but for fsync.
package Ant::Server;

use strict;
use warnings;

use parent 'PostgreSQL::Test::Cluster';

use Carp qw(croak);
use English qw(-no_match_vars);
use List::Util qw(max);
use PostgreSQL::Test::Utils;
use Test::More ();

use Ant::Load;
use Ant::Session;
use Ant::Wait qw(patience wait_until);

my @INITDB = qw(-U postgres -E UTF8 --no-locale);
my $image;

# Otherwise the reason for a script's death is in its log only.
$SIG{__DIE__} = sub {    ## no critic (RequireLocalizedPunctuationVars)
	Test::More::diag("died: @_") if !($EXCEPTIONS_BEING_CAUGHT // 1);
};

# Makes and starts a server.  Options: conf, more lines of postgresql.conf; initdb,
# more arguments; env, a hash of variables for the server's environment; cloned, to copy
# one empty data directory, as a machine image would, which is quicker than initdb.
sub stock
{
	my ($class, $name, %options) = @_;
	my $self = $class->new($name);

	$ENV{PGUSER} = 'postgres';    ## no critic (RequireLocalizedPunctuationVars)
	$options{cloned}
	  ? $self->init_from_backup(image(), 'empty')
	  : $self->init(extra => [ @INITDB, @{ $options{initdb} // [] } ]);
	$self->append_conf('postgresql.conf', <<~"CONF" . ($options{conf} // q{}));
		extension_destdir = '$ENV{ANT_STAGE}'
		listen_addresses = '127.0.0.1'
		wal_level = replica
		max_wal_senders = 10
		CONF
	$self->start(env => $options{env});
	return $self;
}

sub image
{
	return $image if $image;
	$image = __PACKAGE__->new('image');
	$image->init(extra => \@INITDB);
	$image->backup_fs_cold('empty');
	return $image;
}

# The same as stock, with the settings that a node needs.
sub preloaded
{
	my ($class, $name, %options) = @_;

	return $class->stock($name, %options, conf => <<~"CONF" . ($options{conf} // q{}));
		dynamic_library_path = '@{[ library_path() ]}'
		shared_preload_libraries = 'ant'
		wal_level = logical
		CONF
}

# Preloading takes no notice of extension_destdir.
sub library_path
{
	my ($folder) = run_command([qw(pg_config --pkglibdir)]);
	return "$ENV{ANT_STAGE}$folder:$folder";
}

# The option env holds for later starts too.
sub start
{
	my ($self, %options) = @_;

	$self->{ant_env} = $options{env} if $options{env};
	local %ENV = (%ENV, %{ $self->{ant_env} // {} });
	local $ENV{LD_PRELOAD} = join q{ }, $ENV{ANT_SERVER_PRELOAD} // (),
	  grep { -e } "$ENV{TESTDIR}/bin/first.so";
	return $self->SUPER::start(%options);
}

sub restart
{
	my ($self) = @_;
	$self->stop;
	return $self->start;
}

# Kills the server and all its processes with SIGKILL.  start() brings it back.
sub crash
{
	my ($self) = @_;
	my $lock_file = $self->data_dir . '/postmaster.pid';
	my ($postmaster) = slurp_file($lock_file) =~ /(\d+)/x;

	kill 'STOP', $postmaster;
	my @children = split q{ }, (run_command([ 'pgrep', '-P', $postmaster ]))[0];
	kill 'KILL', @children;
	$self->kill9;
	wait_until('a killed process to go', sub { !-e "/proc/$_/cwd" }) for $postmaster, @children;

	# A zombie would pass for the owner of these.
	unlink $lock_file, $self->host . '/.s.PGSQL.' . $self->port . '.lock';
	return;
}

# Where peers and clients reach the server over TCP.
sub dsn
{
	my ($self, %options) = @_;
	return sprintf 'host=127.0.0.1 port=%d dbname=%s user=%s', $self->port,
	  $options{dbname} // 'postgres', $options{user} // 'postgres';
}

# Runs statements in a new connection, up to the first error.  Returns a hash of out,
# err and sqlstate, which is 00000 for success.  Options: dbname, user, dsn.
sub attempt
{
	my ($self, $sql, %options) = @_;
	my ($status, $out, $err) = $self->psql(
		undef, $sql,
		connstr => $options{dsn} // $self->dsn(%options),
		timeout => patience(),
		extra_params => [qw(-v VERBOSITY=verbose)]
	);

	return Ant::Session::outcome_of($out, $err, $status);
}

# Returns the rows, as psql -At prints them; dies on an error.
sub sql
{
	my ($self, $sql, %options) = @_;
	my $outcome = $self->attempt($sql, %options);

	croak $self->name . ": $outcome->{err}\nwhile running: " . substr($sql, 0, 500)
	  if $outcome->{sqlstate} ne '00000';
	return $outcome->{out};
}

sub sqlstate
{
	my ($self, $sql, %options) = @_;
	return $self->attempt($sql, %options)->{sqlstate};
}

# Runs a file, named from the top of the tree.
sub load
{
	my ($self, $file, %options) = @_;
	return $self->sql("\\i $file", %options);
}

# Waits until a query returns $expected, or else true.
sub wait_for
{
	my ($self, $sql, $expected, %options) = @_;
	my $outcome;

	return wait_until(
		sub { "\"$sql\" on " . $self->name . ", which gives: $outcome->{out}$outcome->{err}" },
		sub {
			$outcome = $self->attempt($sql, %options);
			return $outcome->{sqlstate} eq '00000' && $outcome->{out} eq ($expected // 't');
		}
	);
}

sub session
{
	my ($self, %options) = @_;
	return Ant::Session->new($self, $options{dsn} // $self->dsn(%options));
}

# Starts pgbench in the background; see Ant::Load.
sub start_load
{
	my ($self, %options) = @_;
	return Ant::Load->new(dsn => $self->dsn(%options), %options);
}

# For each table, a line with the number of its rows and a hash of them, whatever their order.
sub fingerprint
{
	my ($self, @tables) = @_;
	return $self->sql(join q{}, map { <<~"SQL" } @tables);
		SELECT count(*), sum(hashtextextended(ROW(whole.*)::text, 0)) FROM $_ AS whole;
		SQL
}

# The private memory of the largest of ant's workers.
sub worker_megabytes
{
	my ($self) = @_;
	my @workers = split /\n/x,
	  $self->sql(q{SELECT pid FROM pg_stat_activity WHERE backend_type LIKE 'ant %'});

	@workers or croak $self->name . ' has no worker';
	return max(map { slurp_file("/proc/$_/status") =~ /^RssAnon:\s+(\d+)/mx } @workers) / 1024;
}

1;
