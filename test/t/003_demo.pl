# The demo runs to its end.  Packages are tried with this too.
use strict;
use warnings;

use IPC::Run ();
use Test::More;

ok(IPC::Run::run(['tools/demo'], \undef, '>', \my $shown, '2>', \my $errors), 'the demo succeeds');
like($shown, qr/interest[ ]>=[ ]-100/x, 'it shows the anticipation table');
like($shown, qr/transfer[(]2,[ ]3,[ ]100[)]\s+coordinated/x, 'and the timeline');
like($shown, qr/The[ ]nodes[ ]agree/x, 'and the nodes agree') or diag $errors;

done_testing();
