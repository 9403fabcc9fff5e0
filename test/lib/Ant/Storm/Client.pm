# A process that sends random transactions to one node, whatever happens to it, and
# writes down what it was told.
package Ant::Storm::Client;

use strict;
use warnings;

use Carp qw(croak);
use DBI;
use English qw(-no_match_vars);
use File::Temp ();
use POSIX qw(WNOHANG);
use PostgreSQL::Test::Utils;
use Time::HiRes qw(sleep);

use Ant::Storm::Workload qw(draw_step one_of);
use Ant::Wait qw(wait_until);

# Of a client's transactions.  One without a receipt is a single statement, if it can be.
my $BLOCK_SHARE = 0.2;
my $RECEIPT_SHARE = 0.5;

# Seconds between transactions, at most: the clients must leave the servers time to run.
my $PAUSE = 0.01;

# Options: name, node, seed, examples; always_sign, to give every transaction a receipt.
sub new
{
	my ($class, %options) = @_;
	my $self = bless { %options, file => File::Temp->new }, $class;

	$self->{pid} = fork // croak "could not fork: $ERRNO";
	return $self if $self->{pid};

	my $ended = eval { $self->work; 1 };
	print {*STDERR} "client $self->{name}: $EVAL_ERROR" if !$ended;
	return POSIX::_exit($ended ? 0 : 1);
}

sub work
{
	my ($self) = @_;
	my $parent = getppid;
	my ($stopping, $count);

	local $SIG{USR1} = sub { $stopping = 1 };
	srand $self->{seed};
	$self->{file}->autoflush(1);
	while (!$stopping && getppid == $parent)
	{
		my $id = "$self->{name}." . ++$count;
		my $transaction = $self->draw_transaction($id);

		sleep rand $PAUSE;
		$self->{connection} //= $self->new_connection // do { sleep $PAUSE; next };
		$self->{file}
		  ->print(join("\t", $id, $transaction->{shape}, $self->run($transaction)) =~ tr/\n/ /r,
			"\n");
	}
	return;
}

sub new_connection
{
	my ($self) = @_;
	my $options = q{application_name=storm options='-c ant.lock_timeout=150ms'};

	return DBI->connect('dbi:Pg:' . $self->{node}->dsn . " $options",
		undef, undef, { PrintError => 0, PrintWarn => 0, pg_enable_utf8 => 0 });
}

# Statements that run a step and enter it in the journal.
sub journalled
{
	my ($id, $step) = @_;
	my $entry = "INSERT INTO journal SELECT '$id', \$step\$$step\$step\$";

	return ($step, $entry) if $step !~ /^SELECT/x;
	return "WITH called (value) AS MATERIALIZED ($step) $entry, value::text FROM called";
}

# A hash of its statements and its shape, which tells what errors it may meet.
sub draw_transaction
{
	my ($self, $id) = @_;
	my $step = sub { journalled($id, draw_step(@{ $self->{examples} })) };
	my $signs = rand() < $RECEIPT_SHARE || $self->{always_sign};
	my @statements = ($step->(), $signs ? journalled($id, "SELECT sign_receipt('$id')") : ());

	if (rand() >= $BLOCK_SHARE)
	{
		return { shape => 'single', statements => \@statements } if @statements == 1;
		return { shape => 'block', statements => [ 'BEGIN', @statements, 'COMMIT' ] };
	}

	my $level = one_of(('READ COMMITTED') x 3, 'REPEATABLE READ', 'SERIALIZABLE');
	push @statements, 'SAVEPOINT s', $step->(), one_of('ROLLBACK TO s', 'RELEASE s')
	  if rand() < 0.4;
	push @statements, $step->() for 0 .. rand 2;
	return {
		shape => $level eq 'READ COMMITTED' ? 'block' : 'snapshot',
		statements =>
		  [ "BEGIN ISOLATION LEVEL $level", @statements, one_of(('COMMIT') x 5, 'ROLLBACK') ]
	};
}

# Returns the outcome (committed, aborted or unknown), and any error's SQLSTATE and message.
sub run
{
	my ($self, $transaction) = @_;
	my $connection = $self->{connection};
	my @left = @{ $transaction->{statements} };
	my $outcome = $left[-1] eq 'ROLLBACK' ? 'aborted' : 'committed';

	while (my $statement = shift @left)
	{
		next if $connection->do($statement);

		my @error = ($connection->state, $connection->errstr . " in: $statement");
		return ('aborted', @error) if grep { $connection->do('ROLLBACK') } 1 .. 2;

		delete $self->{connection};
		return (@left ? 'aborted' : 'unknown', '08006', $error[1]);
	}
	return ($outcome, '00000', q{});
}

# Lets the current transaction end.
sub stop
{
	my ($self) = @_;
	my $pid = $self->{pid} or return;

	kill 'USR1', $pid;
	wait_until("client $self->{name} to stop", sub { waitpid $pid, WNOHANG });
	delete $self->{pid};
	croak "client $self->{name} has failed" if $CHILD_ERROR >> 8;
	return;
}

sub abandon
{
	my ($self) = @_;
	my $pid = delete $self->{pid} or return;

	kill 'KILL', $pid;
	waitpid $pid, 0;
	return;
}

sub count
{
	my ($self) = @_;
	return slurp_file("$self->{file}") =~ tr/\n//;
}

# A hash for each transaction.
sub reports
{
	my ($self) = @_;
	my @reports;

	for my $line (split /\n/x, slurp_file("$self->{file}"))
	{
		my %report = (node => $self->{node}->name);

		@report{qw(id shape outcome sqlstate message)} = split /\t/x, $line, 5;
		push @reports, \%report;
	}
	return @reports;
}

1;
