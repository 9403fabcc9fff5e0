# The seal of src/cluster/wire.c, for tests that play a node which sends nonsense.
package Ant::Seal;

use strict;
use warnings;
use integer;

use Exporter qw(import);

our @EXPORT_OK = qw(seal);

my $SEAL_LENGTH = 20;

# SipHash's round, as steps of: add this word to that one, rotate it, and rotate the sum.
my @ROUND = ([ 1, 0, 13, 32 ], [ 3, 2, 16, 0 ], [ 3, 0, 21, 0 ], [ 1, 2, 17, 32 ]);

sub rotate
{
	my ($word, $bits) = @_;
	return $bits ? ($word << $bits) | (($word >> (64 - $bits)) & ((1 << $bits) - 1)) : $word;
}

sub mix
{
	my ($state, $rounds) = @_;

	for my $step ((@ROUND) x $rounds)
	{
		my ($from, $to, $bits, $sum_bits) = @{$step};

		$state->[$to] += $state->[$from];
		$state->[$from] = rotate($state->[$from], $bits) ^ $state->[$to];
		$state->[$to] = rotate($state->[$to], $sum_bits);
	}
	return;
}

sub siphash
{
	my ($key, $data) = @_;
	my @key = unpack 'q<2', $key;
	my @state = unpack 'q>4', 'somepseudorandomlygeneratedbytes';

	$state[$_] ^= $key[ $_ % 2 ] for keys @state;
	for my $word (unpack 'q<*', $data . "\0" x (7 - length($data) % 8) . chr(length($data) % 256))
	{
		$state[3] ^= $word;
		mix(\@state, 2);
		$state[0] ^= $word;
	}
	$state[2] ^= 0xff;
	mix(\@state, 4);
	return pack 'q<', $state[0] ^ $state[1] ^ $state[2] ^ $state[3];
}

# A message as the member with that serial would send it outside a transaction.
sub seal
{
	my ($secret, $serial, $message) = @_;
	my $summary = siphash(substr($secret, 16), $message) . pack 'V', $SEAL_LENGTH + length $message;

	return siphash($secret, $summary . pack 'V V', $serial, 0) . $summary . $message;
}

1;
