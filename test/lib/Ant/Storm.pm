# A storm: clients write on every node of a cluster while faults strike it.  A seed
# decides the schema, the transactions and the faults, though not how they interleave.
package Ant::Storm;

use strict;
use warnings;

use Carp qw(croak);
use English qw(-no_match_vars);
use List::Util qw(shuffle sum0);
use PostgreSQL::Test::Utils;
use Test::More;

use Ant::Cluster;
use Ant::Storm::Client;
use Ant::Storm::Workload qw(choose_examples schema one_of);
use Ant::Wait qw(wait_until);

my $CLIENTS_PER_NODE = 3;
my $FAULTS = 5;

# How many transactions the clients try while a fault lasts, and after it is mended.
my $DURING = 25;
my $AFTER = 120;

my $CONF = <<'CONF';
restart_after_crash = on
deadlock_timeout = 50ms
shared_buffers = 16MB
log_statement = none
log_line_prefix = '%m [%p] %b %e '
CONF

# Each strikes a node, or its link to another, and returns what mends that, if anything must.
my %FAULTS = (
	'crash' => sub {
		my ($self, $node) = @_;
		$node->crash;
		return sub { $node->start };
	},
	'fast shutdown' => sub {
		my ($self, $node) = @_;
		$node->stop;
		return sub { $node->start };
	},
	'killed worker' => sub { $_[0]->signal_worker($_[1], 'KILL') },
	'terminated worker' => sub { $_[0]->signal_worker($_[1], 'TERM') },
	'cut link' => sub { $_[0]->disturb(cut => $_[1], $_[2]) },
	'cut node' => sub { $_[0]->disturb(cut => $_[1]) },
	'held link' => sub { $_[0]->disturb(hold_one_way => $_[1], $_[2]) },
	'slow link' => sub { $_[0]->network->delay(one_of(2, 10, 40), $_[1], $_[2]); () },
	'cancelled clients' => sub { $_[0]->signal_clients($_[1], 'pg_cancel_backend') },
	'terminated clients' => sub { $_[0]->signal_clients($_[1], 'pg_terminate_backend') }
);

# One of these comes in the middle of a storm.
my @CHANGES = qw(join_node remove_node lose_node change_schema);

sub new
{
	my ($class, $seed) = @_;
	my $self = bless { seed => $seed, clients => [], servers => [], journal => [] }, $class;

	srand $seed;
	$self->{examples} = [ choose_examples() ];
	$self->{change} = $CHANGES[ $seed % @CHANGES ];
	$self->{schema} = schema(@{ $self->{examples} });
	return $self;
}

sub nodes
{
	my ($self) = @_;
	return $self->{cluster}->nodes;
}

sub network
{
	my ($self) = @_;
	return $self->{cluster}->network;
}

sub run
{
	my ($self) = @_;

	note "seed $self->{seed}: @{ $self->{examples} }";
	$self->{cluster} = Ant::Cluster->new(
		prefix => "seed$self->{seed}_n",
		sql => $self->{schema},
		conf => $CONF,
		cloned => 1,
		round_trip => 0
	);
	$self->{servers} = [ $self->nodes ];

	# The harness draws numbers too, and not always as many.
	srand $self->{seed};
	$self->{leaver} = one_of($self->nodes);
	$self->{plan} = [ map { int rand 2**31 } 0 .. $FAULTS ];
	$self->start_clients($_) for $self->nodes;
	$self->let_run($AFTER);

	for my $turn (0 .. $FAULTS)
	{
		my $action = $turn == int($FAULTS / 2) ? $self->{change} : 'strike';

		srand $self->{plan}[$turn];
		note $action;
		$self->$action;
		$self->recover;
		$self->let_run($AFTER);
	}
	$self->retire($_) for $self->nodes;
	return;
}

sub start_clients
{
	my ($self, $node) = @_;

	for (1 .. $CLIENTS_PER_NODE)
	{
		my $number = @{ $self->{clients} };

		push @{ $self->{clients} },
		  Ant::Storm::Client->new(
			name => "c$number",
			node => $node,
			seed => 1000 * $self->{seed} + $number,
			examples => $self->{examples},
			always_sign => $self->is_doomed($node)
		  );
	}
	return;
}

sub is_doomed
{
	my ($self, $node) = @_;
	return $self->{change} eq 'lose_node' && $node == $self->{leaver};
}

# Stops a node's clients and takes its journal.
sub retire
{
	my ($self, $node) = @_;

	$_->stop for grep { $_->{node} == $node } @{ $self->{clients} };
	$node->wait_for(q{SELECT count(*) FROM pg_stat_activity WHERE application_name = 'storm'}, 0);
	push @{ $self->{journal} },
	  map { { line => $_, id => (split /\t/x)[0], may_be_lost => $self->is_doomed($node) } }
	  split /\n/x, $node->sql('COPY journal TO STDOUT');
	return;
}

sub let_run
{
	my ($self, $transactions) = @_;
	my $count = sub {
		sum0 map { $_->count } @{ $self->{clients} };
	};
	my $goal = $count->() + $transactions;

	wait_until('the clients to go on', sub { $count->() >= $goal }, 0.02);
	return;
}

# Waits until every node hears every other again.
sub recover
{
	my ($self) = @_;

	$_->wait_for('SELECT true') for $self->nodes;
	($self->nodes)[0]->wait_for(q{SELECT true FROM ant_sync('5 s')});
	return;
}

# One fault, or two at once on different nodes.
sub strike
{
	my ($self) = @_;
	my @nodes = shuffle $self->nodes;
	my @faults = map { one_of(sort keys %FAULTS) } 1 .. one_of(1, @nodes > 2 ? 2 : 1);
	my @mends;

	for my $fault (@faults)
	{
		note "  $fault: ", join ' to ', map { $_->name } @nodes[ 0, 1 ];
		push @mends, $FAULTS{$fault}->($self, @nodes);
		$self->let_run($DURING);
		push @nodes, shift @nodes;
	}
	$_->() for @mends;
	return;
}

sub disturb
{
	my ($self, $how, @nodes) = @_;

	$self->network->$how(@nodes);
	return sub { $self->network->heal };
}

# After SIGKILL the postmaster starts all its processes anew.
sub signal_worker
{
	my ($self, $node, $signal) = @_;
	my @workers = split /\n/x, $node->sql(<<~'SQL');
		SELECT pid FROM pg_stat_activity WHERE backend_type ~ '^(ant |walsender)'
		ORDER BY backend_type, backend_start
		SQL
	my $worker = one_of(@workers);

	kill $signal, $worker;
	wait_until('a worker to end', sub { !-e "/proc/$worker" });
	return;
}

sub signal_clients
{
	my ($self, $node, $function) = @_;

	$node->sql(<<~"SQL" x 5);
		SELECT $function(pid) FROM pg_stat_activity WHERE application_name = 'storm';
		SELECT pg_sleep(0.02);
		SQL
	return;
}

sub join_node
{
	my ($self) = @_;
	my $via = one_of($self->nodes);
	my $server = $self->{cluster}->add_server;

	push @{ $self->{servers} }, $server;

	# A TRUNCATE during the copy makes a join start over.
	while (!eval { $self->{cluster}->add_node($server, $via) })
	{
		croak $EVAL_ERROR if $EVAL_ERROR !~ /ERROR:\s+40001/x;
	}
	$self->start_clients($server);
	return;
}

sub remove_node
{
	my ($self) = @_;
	my $leaver = $self->{leaver};

	one_of($self->nodes)->sql(sprintf q{CALL ant_leave('%s')}, $leaver->name);
	$self->{cluster}->forget_node($leaver);
	$self->retire($leaver);
	return;
}

# The node's last calls reach one survivor, or none.
sub lose_node
{
	my ($self) = @_;
	my $leaver = $self->{leaver};

	$self->{cluster}->forget_node($leaver);
	for my $survivor (shuffle $self->nodes)
	{
		$self->network->cut($leaver, $survivor);
		$self->let_run($DURING);
	}
	$self->retire($leaver);
	$leaver->crash;
	one_of($self->nodes)->sql(sprintf q{CALL ant_leave('%s', force => true)}, $leaver->name);
	return;
}

# The new functions sort before and among the old, whose numbers in the table may change.
sub change_schema
{
	my ($self) = @_;
	my $script = join q{}, map { <<~"SQL" } qw(a_gift gift);
		CREATE FUNCTION $_(acc bigint) RETURNS void LANGUAGE plant AS \$\$
		BEGIN
			PERFORM deposit(acc, 1);
		END \$\$;
		SQL

	one_of($self->nodes)->sql("CALL ant_ddl(\$script\$$script\$script\$)");
	return;
}

# Ends what the storm started.  The logs of a storm that passed are of no use.
sub clear
{
	my ($self, $passed) = @_;

	$_->abandon for @{ $self->{clients} };
	for my $server (@{ $self->{servers} })
	{
		$server->stop('immediate', fail_ok => 1);
		$server->clean_node;
		unlink $server->logfile if $passed;
	}
	return;
}

1;
