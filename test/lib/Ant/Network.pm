# A network between servers, whose links can be delayed, held, cut and healed.
#
# A node has one DSN for all its peers, yet each pair needs a link of its own.  So
# every host gets a loopback address, which it finds in PGHOSTADDR and libpq dials
# in place of the DSN's host.  There the proxy listens, on each server's port: the
# address tells it who calls, and the port whom.  Other clients connect directly.
package Ant::Network;

use strict;
use warnings;

use Carp qw(croak);
use IPC::Open2 qw(open2);

# round_trip is in milliseconds, and holds for hosts that are added later too.
sub new
{
	my ($class, %options) = @_;
	my $self = bless { round_trip => $options{round_trip} // 0, addresses => {}, ports => {} },
	  $class;

	open2($self->{replies}, $self->{commands}, 'proxy');
	return $self;
}

# Returns the environment that puts a process on the named host.
sub add_host
{
	my ($self, $name) = @_;
	my $addresses = $self->{addresses};
	my $number = 1 + keys %{$addresses};

	$addresses->{$name} //= "127.0.1.$number";
	$self->update;
	return { PGHOSTADDR => $addresses->{$name} };
}

# Lets all hosts reach a server, which runs on the host of its own name.
sub add_server
{
	my ($self, $server) = @_;
	$self->{ports}{ $server->name } = $server->port;
	return $self->update;
}

# The next four act on the link between two hosts, or on all links of one, or on all.

sub delay
{
	my ($self, $round_trip, @hosts) = @_;
	$self->{round_trip} = $round_trip if !@hosts;
	return $self->change(round_trip => $round_trip, $self->routes(@hosts));
}

# Closes connections, and refuses new ones.
sub cut
{
	my ($self, @hosts) = @_;
	return $self->change(fault => 'cut', $self->routes(@hosts));
}

# Keeps connections open, and delivers nothing until the link is healed.
sub hold
{
	my ($self, @hosts) = @_;
	return $self->change(fault => 'hold', $self->routes(@hosts));
}

sub heal
{
	my ($self, @hosts) = @_;
	return $self->change(fault => undef, $self->routes(@hosts));
}

# Holds what one host sends to another, and not what comes back.
sub hold_one_way
{
	my ($self, $from, $to) = @_;
	return $self->change(fault => 'hold', ($self->routes($from, $to))[0]);
}

# A route is one direction of a link: a pair of host names.
sub routes
{
	my ($self, @hosts) = @_;
	my @names = map { ref ? $_->name : $_ } @hosts;
	my @all = keys %{ $self->{addresses} };
	my @routes;

	$self->{addresses}{$_} or croak "there is no host \"$_\"" for @names;
	for my $one ($names[0] // @all)
	{
		push @routes, map { ([ $one, $_ ], [ $_, $one ]) } grep { $_ ne $one } $names[1] // @all;
	}
	return @routes;
}

sub change
{
	my ($self, $property, $value, @routes) = @_;
	$self->{routes}{ $_->[0] }{ $_->[1] }{$property} = $value for @routes;
	return $self->update;
}

# What the proxy is to do on a route: a fault, or a delay in microseconds.
sub treatment
{
	my ($self, $from, $to) = @_;
	my $route = $self->{routes}{$from}{$to};

	return 0 if $from eq $to;
	return $route->{fault} // int(500 * ($route->{round_trip} // $self->{round_trip}));
}

sub update
{
	my ($self) = @_;

	for my $client (keys %{ $self->{addresses} })
	{
		for my $server (keys %{ $self->{ports} })
		{
			$self->{commands}->printf(
				"%s %d %s %s\n",
				$self->{addresses}{$client},
				$self->{ports}{$server},
				$self->treatment($client, $server),
				$self->treatment($server, $client)
			);
			defined $self->{replies}->getline or croak 'the proxy has ended';
		}
	}
	return;
}

1;
