# What the tests of membership, DDL and backups share.
package Ant::Members;

use strict;
use warnings;

use Exporter qw(import);
use Test::More;

our @EXPORT_OK = qw(is_refused join_call members slots_and_origins);

# Tests that statements fail with a SQLSTATE, and an error that matches.  The options
# are those of Ant::Server::attempt.
sub is_refused
{
	my ($server, $sql, $expected, %options) = @_;
	my ($sqlstate, $words) = @{$expected};
	my $outcome = $server->attempt($sql, %options);

	local $Test::Builder::Level = $Test::Builder::Level + 1;    ## no critic (ProhibitPackageVars)
	return like(
		"$outcome->{sqlstate} $outcome->{err}",
		qr/\A$sqlstate[ ].*\Q$words\E/sx,
		'refused: ' . substr $sql =~ s/\s+/ /grx,
		0, 100
	);
}

sub join_call
{
	my ($name, $dsn, $via_dsn) = @_;
	return "CALL ant_join('$name', '$dsn', '$via_dsn')";
}

# A query for the members that have not left, as in "n1 active,n2 joining".
sub members
{
	return <<~'SQL';
		SELECT string_agg(name || ' ' || state, ',' ORDER BY name) FROM ant_member
		WHERE state <> 'left'
		SQL
}

# A query for how many of each the server has.
sub slots_and_origins
{
	return
	  'SELECT (SELECT count(*) FROM pg_replication_slots), count(*) FROM pg_replication_origin';
}

1;
