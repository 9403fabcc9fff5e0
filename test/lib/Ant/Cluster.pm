# A cluster of throwaway nodes, named n1, n2 and so on.
package Ant::Cluster;

use strict;
use warnings;

use List::Util qw(uniq);
use Test::More;

use Ant::Network;
use Ant::Server;
use Ant::Wait qw(patience);

# Options:
#   nodes       how many; three by default
#   files, sql  loaded, in that order, before the first node is created
#   round_trip  milliseconds between nodes; if given, even as 0, there is a network()
#   conf        more lines of postgresql.conf
#   cloned      see Ant::Server::stock
#   prefix      of the names, for a second cluster in one test
sub new
{
	my ($class, %options) = @_;
	my $self = bless { prefix => 'n', conf => q{}, %options, nodes => [], made => 0 }, $class;

	$self->{network} = Ant::Network->new if defined $options{round_trip};
	$self->create_first_node if $options{nodes} // 1;
	$self->add_node for 2 .. $options{nodes} // 3;
	$self->network->delay($options{round_trip}) if $options{round_trip};
	return $self;
}

sub create_first_node
{
	my ($self) = @_;
	my $node = $self->add_server;

	$node->load($_) for @{ $self->{files} // [] };
	$node->sql($self->{sql}) if defined $self->{sql};
	$node->sql(sprintf q{CALL ant_create_node('%s', '%s')}, $node->name, $node->dsn);
	push @{ $self->{nodes} }, $node;
	return;
}

# A server that is on the network and has the extension, but is no node yet.  It takes
# a name and the options of Ant::Server::stock.
sub add_server
{
	my ($self, %options) = @_;
	my $name = $options{name} // $self->{prefix} . ++$self->{made};
	my $network = $self->network;
	my $server = Ant::Server->preloaded(
		$name,
		cloned => $self->{cloned},
		%options,
		conf => "$self->{conf}\n" . ($options{conf} // q{}),
		env => { %{ $options{env} // {} }, $network ? %{ $network->add_host($name) } : () }
	);

	$network->add_server($server) if $network;
	$server->sql('CREATE EXTENSION ant');
	return $server;
}

# Joins a server, or a new one, through a node, or the first.
sub add_node
{
	my ($self, $server, $via) = @_;

	$server //= $self->add_server;
	$via //= $self->{nodes}[0];
	$server->sql(sprintf q{CALL ant_join('%s', '%s', '%s')}, $server->name, $server->dsn,
		$via->dsn);
	push @{ $self->{nodes} }, $server;
	return $server;
}

# Leaves out of nodes() one that the test has removed.
sub forget_node
{
	my ($self, $node) = @_;
	$self->{nodes} = [ grep { $_ != $node } $self->nodes ];
	return;
}

sub nodes
{
	my ($self) = @_;
	return @{ $self->{nodes} };
}

sub network
{
	my ($self) = @_;
	return $self->{network};
}

sub sync
{
	my ($self) = @_;
	$self->{nodes}[0]->sql(sprintf q{SELECT ant_sync('%d s')}, patience() - 1);
	return;
}

# After a sync, the replicated tables whose rows are not the same on all nodes.
sub differing_tables
{
	my ($self) = @_;

	$self->sync;
	my @tables = split /\n/x, $self->{nodes}[0]->sql('SELECT DISTINCT relation FROM ant_columns');
	@tables or die "no table is replicated\n";

	my @prints = map { [ split /\n/x, $_->fingerprint(@tables) ] } $self->nodes;
	return map { $tables[$_] } grep {
		my $i = $_;
		1 < uniq map { $_->[$i] } @prints
	} keys @tables;
}

# Tests, after a sync, that all nodes hold the same rows.
sub is_identical
{
	my ($self, $test_name) = @_;
	my @tables = $self->differing_tables;

	return 1 if is("@tables", q{}, $test_name // 'the nodes hold the same rows');
	for my $table (@tables)
	{
		diag $_->name . ", $table:\n" . $_->sql("SELECT t FROM $table t ORDER BY t::text LIMIT 20")
		  for $self->nodes;
	}
	return 0;
}

# Tests, after a sync, that a query gives the expected rows on every node.
sub is_everywhere
{
	my ($self, $sql, $expected, $test_name) = @_;

	$self->sync;
	return is_deeply({ map { $_->name => $_->sql($sql) } $self->nodes },
		{ map { $_->name => $expected } $self->nodes }, $test_name);
}

1;
