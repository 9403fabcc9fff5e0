# The systems that are measured: ant, and what people use instead.  All but the
# single server are two servers, and all have the same durable, stock settings.
package Bench::System;

use strict;
use warnings;

use List::Util qw(sum0);

use Ant::Cluster;
use Ant::Load qw(median);
use Ant::Network;
use Ant::Plpgsql qw(in_plpgsql);
use Ant::Server;

my $CONF = <<'CONF';
fsync = on
wal_level = logical
log_statement = none
max_connections = 200
CONF

# Payments between hot keys deadlock in PL/pgSQL, which shouldn't stall a whole run.
my $RIVAL_CONF = "${CONF}deadlock_timeout = 10ms\n";

my $serial = 0;

# Each constructor takes a schema, and round_trip => 0 for a network between the servers.

sub single
{
	my ($class, $schema, %options) = @_;
	my $self = $class->without_servers(%options);

	$self->{writers} = [ $self->add_server($schema) ];
	return $self;
}

sub logical
{
	my ($class, $schema, %options) = @_;
	my $self = $class->single($schema, %options);
	my ($publisher) = $self->servers;

	$publisher->sql('CREATE PUBLICATION everything FOR ALL TABLES');
	$self->add_server($schema)->sql(sprintf <<~'SQL', $publisher->dsn);
		CREATE SUBSCRIPTION everything CONNECTION '%s' PUBLICATION everything WITH (copy_data = off)
		SQL
	$self->{streams} = 1;
	return $self;
}

sub synchronous
{
	my ($class, $schema, %options) = @_;
	my $self = $class->single($schema, %options);
	my ($primary) = $self->servers;
	my $standby = Ant::Server->new('standby' . ++$serial);

	$primary->backup('base');
	$standby->init_from_backup($primary, 'base', has_streaming => 1);
	$standby->start(env => $self->{network}->add_host($standby->name));
	push @{ $self->{servers} }, $standby;

	$primary->sql(q{ALTER SYSTEM SET synchronous_standby_names = '*'; SELECT pg_reload_conf()});
	$primary->wait_for('SELECT sync_state FROM pg_stat_replication', 'sync');
	$self->{streams} = 1;
	return $self;
}

sub pglogical
{
	my ($class, $schema, %options) = @_;
	my $self = $class->without_servers(%options);
	my @pair = map { $self->add_server($schema, <<~'CONF') } 1 .. 2;
		shared_preload_libraries = 'pglogical'
		track_commit_timestamp = on
		pglogical.conflict_resolution = last_update_wins
		pglogical.conflict_log_level = debug1
		CONF

	$_->sql(sprintf <<~'SQL', $_->name, $_->dsn) for @pair;
		SELECT 'ALTER SYSTEM SET output_plugin_libraries = pglogical_output'
		FROM pg_settings WHERE name = 'output_plugin_libraries' \gexec
		SELECT pg_reload_conf();
		CREATE EXTENSION pglogical;
		SELECT pglogical.create_node('%s', '%s');
		SELECT pglogical.replication_set_add_table(
			CASE WHEN relhasindex THEN 'default' ELSE 'default_insert_only' END, oid)
		FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace;
		SQL
	for my $i (0, 1)
	{
		$pair[$i]->sql(sprintf <<~'SQL', $i, $pair[ 1 - $i ]->dsn);
			SELECT pglogical.create_subscription('peer%d', '%s', synchronize_data := false,
												 forward_origins := '{}')
			SQL
		$pair[$i]
		  ->wait_for('SELECT status FROM pglogical.show_subscription_status()', 'replicating');
	}
	@{$self}{qw(writers streams)} = (\@pair, 1);
	return $self;
}

sub ant
{
	my ($class, $schema, %options) = @_;
	my $cluster = Ant::Cluster->new(
		nodes => 2,
		prefix => 'ant' . ++$serial . '_',
		sql => $schema,
		conf => $CONF,
		%options
	);

	return bless {
		cluster => $cluster,
		network => $cluster->network,
		servers => [ $cluster->nodes ],
		writers => [ $cluster->nodes ]
	}, $class;
}

sub without_servers
{
	my ($class, %options) = @_;
	return bless { network => %options ? Ant::Network->new(%options) : undef }, $class;
}

sub add_server
{
	my ($self, $schema, $conf) = @_;
	my $name = 'server' . ++$serial;
	my $network = $self->{network};
	my $server = Ant::Server->stock(
		$name,
		conf => $RIVAL_CONF . ($conf // q{}),
		env => $network && $network->add_host($name)
	);

	$network->add_server($server) if $network;
	$server->sql(in_plpgsql($schema));
	push @{ $self->{servers} }, $server;
	return $server;
}

sub servers
{
	my ($self) = @_;
	return @{ $self->{servers} };
}

# Waits until every server has every write.  ant's nodes must then be identical.
sub settle
{
	my ($self) = @_;

	$self->{network}->delay(0) if $self->{network};
	if ($self->{cluster})
	{
		my @tables = $self->{cluster}->differing_tables;
		die "ant's nodes differ in: @tables\n" if @tables;
	}
	for my $writer ($self->{streams} ? @{ $self->{writers} } : ())
	{
		my $end = $writer->sql('SELECT pg_current_wal_flush_lsn()');
		$writer->wait_for("SELECT write_lsn >= '$end' FROM pg_stat_replication");
	}
	return;
}

# Runs pgbench, and returns a hash of tps, median (in milliseconds) and transactions.
# Options, beside those of Ant::Load:
#   round_trip  between the servers, in milliseconds
#   writers     the servers that share the clients; by default, all that take writes
#   far         the clients are a round trip away
#   unsettled   don't wait for the other server afterwards
sub drive
{
	my ($self, %options) = @_;
	my @writers = @{ $options{writers} // $self->{writers} };
	my $clients = $options{clients} / @writers;
	my $route =
	  $options{far} ? ' hostaddr=' . $self->{network}->add_host('clients')->{PGHOSTADDR} : q{};

	# From afar, a thread's connecting one client after another takes long, and so does
	# the round trip that prepares each statement.
	my @args = $options{far} ? ('--protocol=extended', "--jobs=$clients") : '--protocol=prepared';

	$self->{network}->delay($options{round_trip}) if $options{round_trip};
	my @loads = map {
		$_->start_load(
			%options,
			dsn => $_->dsn . $route,
			clients => $clients,
			seed => ++$serial,
			args => \@args,
			timed => 1
		)
	} @writers;
	my @outcomes = map { $_->outcome } @loads;

	$self->settle if !$options{unsettled};
	$_->{ok} or die "pgbench failed: $_->{err}\n" for @outcomes;

	my @timings = map { $_->timings } @loads;
	return {
		tps => sum0(map { $_->{tps} } @timings),
		median => median(map { @{ $_ // [] } } map { @{ $_->{latencies} } } @timings),
		transactions => sum0(map { $_->{transactions} } @outcomes)
	};
}

sub stop
{
	my ($self) = @_;

	for my $server ($self->servers)
	{
		$server->teardown_node;
		$server->clean_node;
	}
	return;
}

1;
