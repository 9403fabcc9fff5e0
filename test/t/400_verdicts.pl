# The examples get the verdicts that are known for them from the paper and the literature.
# docs/examples.md gives the sources, and the reason for each difference.
use strict;
use warnings;

use Test::More;

use Ant::Server;

my $session = Ant::Server->stock('verdicts')->session;

$session->sql('SET client_min_messages = warning; CREATE EXTENSION ant');

sub example
{
	my ($name) = @_;

	note $name;
	$session->sql(<<~"SQL");
		DROP SCHEMA IF EXISTS example CASCADE;
		CREATE SCHEMA example;
		SET search_path = example, public;
		\\i examples/$name.sql
		SQL
	return;
}

# What each word says of a call, or of a call and the one that it would go ahead of.
my %MEANING = (
	'is local' => 'local',
	'is coordinated' => 'NOT local',
	'anticipates' => 'anticipates AND independent AND commutes',
	'is independent of' => 'independent AND commutes',
	'is merely independent of' => 'NOT anticipates AND independent AND commutes',
	'merely commutes with' => 'NOT anticipates AND NOT independent AND commutes',
	'waits for' => 'NOT anticipates AND NOT independent',
	'does not commute with' => 'NOT anticipates AND NOT independent AND NOT commutes'
);

sub calls_in
{
	my ($text) = @_;
	return $text =~ /(\w+[(][^)]*[)])/gx;
}

# Each line is calls, one of those words, and for a pair more calls.  All combinations are tested.
sub verdicts
{
	my ($lines) = @_;
	my $words = join q{|}, map { quotemeta } keys %MEANING;

	for my $line (split /\n(?!\s)/x, $lines)
	{
		my ($calls, $word, $others) = $line =~ /\A(.*[)])\s+($words)(.*)\z/sx
		  or BAIL_OUT("not a verdict: $line");

		for my $call (calls_in($calls))
		{
			for my $other ($others =~ /\S/x ? calls_in($others) : q{})
			{
				my ($holds, $row) = split /[|]/x, $session->sql(<<~"SQL");
					SELECT $MEANING{$word}, to_json(d)
					FROM ant_decide(\$\$$call\$\$, nullif(\$\$$other\$\$, '')) d
					SQL
				is($holds, 't', "$call $word $other") or diag $row;
			}
		}
	}
	return;
}

# One column of ant_procedures, for the functions that are keys of the hash.
sub procedures
{
	my ($column, %expected) = @_;
	my %found = split /[|\n]/x, $session->sql(<<~"SQL");
		SELECT split_part(procedure::text, '(', 1), $column FROM ant_procedures
		SQL

	return is_deeply({ %found{ keys %expected } }, \%expected,
		"$column of @{[ sort keys %expected ]}");
}

sub all_pairs
{
	my ($table, $condition, $test_name) = @_;
	return is($session->sql("SELECT bool_and($condition) FROM ant_table('$table')"), 't',
		$test_name);
}

example('account');
procedures(
	'permissible_when',
	get_balance => 'true',
	deposit => 'true',
	init => 'true',
	withdraw => 'false',
	transfer => 'false'
);
like(
	$session->sql(
		<<'SQL'), qr/\A(?:call[.])?interest[ ]>=[ ]-100\z/x, 'the bound on interest is found');
SELECT permissible_when FROM ant_procedures WHERE procedure::text LIKE 'accrue_interest(%'
SQL
procedures('consistency', withdraw => 'strong', transfer => 'strong', deposit => 'eventual');
all_pairs(
	'account',
	q{call::text NOT LIKE 'get_balance(%' OR anticipates_when = 'true'},
	'get_balance anticipates everything'
);
is($session->sql(q{SELECT count(*) FROM ant_table('account')}), 36, 'there is a row for each pair');
verdicts(<<'END');
deposit(1, 5) get_balance(1) is local
withdraw(1, 5) transfer(1, 2, 5) accrue_interest(1, 5) accrue_interest(1, -101) init(1, 60)
	is coordinated
get_balance(1) anticipates get_balance(1) deposit(1, 5) withdraw(1, 5) transfer(1, 2, 5)
	accrue_interest(1, 5) init(1, 60)
deposit(1, 5) anticipates deposit(1, 7) get_balance(1) withdraw(2, 5) accrue_interest(2, 5)
	init(2, 60) transfer(2, 1, 5) transfer(2, 3, 5)
deposit(1, 5) merely commutes with withdraw(1, 5) transfer(1, 2, 5)
deposit(1, 5) does not commute with init(1, 60)
accrue_interest(1, 5) accrue_interest(1, -100) anticipates get_balance(1) deposit(2, 5)
	withdraw(2, 5) transfer(2, 3, 5) accrue_interest(2, 99) init(2, 60)
accrue_interest(1, -101) is merely independent of get_balance(1) deposit(2, 5)
accrue_interest(1, 5) does not commute with deposit(1, 50) withdraw(1, 50) transfer(1, 2, 50)
	transfer(2, 1, 50) accrue_interest(1, 99)
withdraw(1, 5) transfer(1, 4, 5) is merely independent of get_balance(1) deposit(2, 5)
	withdraw(2, 5) transfer(2, 3, 5) accrue_interest(2, 5) init(2, 60)
withdraw(1, 5) merely commutes with withdraw(1, 7) deposit(1, 5) transfer(1, 2, 5) transfer(2, 1, 5)
END

# Hamsaz's bank has deposits, withdrawals and nothing else.
$session->sql('DROP FUNCTION init, accrue_interest, transfer');
all_pairs('account', q{commutes_when = 'true'}, 'without interest, everything commutes');

$session->sql(<<'SQL');
CREATE FUNCTION adjust(acc bigint, delta bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE account SET balance = balance + delta WHERE id = acc;
END $$
SQL
verdicts(<<'END');
adjust(1, 0) adjust(1, 1) adjust(1, 1000000) deposit(1, 5) is local
adjust(1, -1) adjust(1, -1000000) is coordinated
adjust(1, 5) anticipates adjust(1, 7) deposit(1, 5) adjust(2, -5)
adjust(1, 5) adjust(1, -5) merely commutes with adjust(1, -7) withdraw(1, 5)
END

example('counter');
procedures('local_when', map { $_ => 'true' } qw(increment decrement read_counter));
all_pairs('counter', q{anticipates_when = 'true'}, 'in the counter, all anticipates all');

# Either of two functions could be local, but not both; the user has the last word.
$session->sql(<<'SQL');
DROP FUNCTION decrement;
CREATE FUNCTION clear(ctr bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE counter SET value = 0 WHERE id = ctr;
END $$
SQL
my $choice =
  q{SELECT a.local, b.local FROM ant_decide('increment(1, 5)') a, ant_decide('clear(1)') b};
my $chosen = $session->sql($choice);
like($chosen, qr/\A(?:t[|]f|f[|]t)\z/x, 'just one of two rivals is coordinated');
$session->sql(q{SELECT ant_coordinate('increment(bigint, bigint)')});
is($session->sql($choice), 'f|t', 'the user can choose the one');
$session->sql(
	q{SELECT ant_coordinate('increment(bigint, bigint)', false), ant_coordinate('clear(bigint)')});
is($session->sql($choice), 't|f', 'or the other');
$session->sql(q{SELECT ant_coordinate('clear(bigint)', false)});
is($session->sql($choice), $chosen, 'or leave it to ant again');

example('register');
procedures('local_when', set_register => 'true', get_register => 'true');
all_pairs('register', q{anticipates_when = 'true'}, 'in the register, all anticipates all');
$session->sql(<<'SQL');
DROP FUNCTION set_register;
CREATE FUNCTION set_at(reg bigint, new_value text, seq bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE register SET value = new_value, stamp = seq WHERE id = reg AND stamp < seq;
END $$
SQL
verdicts(<<'END');
set_at(1, 'a', 7) does not commute with set_at(1, 'b', 7)
set_at(1, 'a', 7) is coordinated
set_at(1, 'a', 7) is independent of set_at(2, 'b', 7)
END
$session->sql(<<'SQL');
ALTER TABLE register ALTER value SET NOT NULL;
CREATE OR REPLACE FUNCTION set_at(reg bigint, new_value text, seq bigint) RETURNS void
LANGUAGE plant AS $$
BEGIN
    ASSERT new_value IS NOT NULL;
    UPDATE register SET value = new_value, stamp = seq
     WHERE id = reg AND (stamp, value) < (seq, new_value);
END $$
SQL
procedures('local_when', set_at => 'true');

example('auction');
procedures('permissible_when', map { $_ => 'true' } qw(bid current_bid close winner));
procedures('consistency', bid => 'causal', close => 'strong', winner => 'strong');
verdicts(<<'END');
bid(1, 1, 5) current_bid(1) is local
close(1) is coordinated
bid(1, 1, 5) anticipates bid(1, 2, 5) bid(1, 2, 9) bid(1, 1, 5) current_bid(1) winner(1) close(2)
current_bid(1) anticipates bid(1, 1, 5) current_bid(1) close(1) winner(1)
bid(1, 1, 5) does not commute with close(1)
close(1) anticipates bid(2, 1, 5) close(2) winner(2)
close(1) winner(1) merely commutes with close(1)
END
$session->sql(<<'SQL');
CREATE OR REPLACE FUNCTION bid(auc bigint, bidder bigint, amount bigint) RETURNS void
LANGUAGE plant AS $$
BEGIN
    ASSERT bidder > 0 AND amount > 0;
    UPDATE auction SET top_bid = amount, top_bidder = bidder
     WHERE id = auc AND won_by IS NULL AND amount > top_bid;
END $$
SQL
verdicts(<<'END');
bid(1, 1, 5) does not commute with bid(1, 2, 5)
bid(1, 1, 5) is coordinated
END

example('courseware');
verdicts(<<'END');
delete_course(1) is coordinated
add_course(1) does not commute with delete_course(1)
enroll(1, 2) waits for delete_course(2) register(1) add_course(2)
delete_course(2) waits for enroll(1, 2)
add_course(1) is independent of delete_course(2) add_course(1) add_course(2) register(1)
enroll(1, 2) is independent of delete_course(1) register(2) add_course(1) enroll(1, 2) enroll(3, 2)
register(1) is independent of register(1) register(2) delete_course(1)
END

example('two_phase_set');
all_pairs($_, q{commutes_when = 'true'}, "all calls on $_ commute") for qw(addition tombstone);
verdicts(<<'END');
admit('a') banish('a') anticipates admit('a') banish('a') admit('b') banish('b') is_member('b')
admit('a') banish('a') is local
END

example('plain_set');
verdicts(<<'END');
add('a') does not commute with remove('a')
add('a') is independent of remove('b') add('a') add('b') contains('b')
remove('a') is independent of remove('b') contains('b')
remove('a') is coordinated
END

example('bounded_counter');
verdicts(<<'END');
reset(1) anticipates reset(1) step_up(2) step_down(2)
reset(1) does not commute with step_up(1) step_down(1)
step_up(1) anticipates step_up(1)
step_down(1) merely commutes with step_down(1) step_up(1)
step_up(1) is local
step_down(1) reset(1) is coordinated
END

example('smallbank');
verdicts(<<'END');
deposit_checking(1, 5) transact_savings(1, 5) total_balance(1) is local
transact_savings(1, -5) write_check(1, 5) send_payment(1, 2, 5) amalgamate(1, 2) is coordinated
write_check(1, 5) merely commutes with write_check(1, 7) send_payment(1, 2, 7)
transact_savings(1, -5) merely commutes with transact_savings(1, -7)
write_check(1, 5) is independent of write_check(2, 5) transact_savings(1, -5) send_payment(2, 3, 5)
	amalgamate(2, 3)
transact_savings(1, -5) is independent of transact_savings(2, -5) send_payment(1, 2, 5)
send_payment(1, 3, 5) is independent of send_payment(2, 3, 5) deposit_checking(3, 5)
amalgamate(1, 2) waits for write_check(1, 5) transact_savings(1, -5) deposit_checking(1, 5)
END

example('constraints');
verdicts(<<'END');
sign_up('a') publish(1, 'a') file_document(1) leave_hall(1) is local
claim_name(1, 'a') issue_invoice(1) delete_folder(1) enter_hall(1) is coordinated
sign_up('a') publish(1, 'a') anticipates sign_up('a') publish(1, 'a')
claim_name(1, 'a') waits for claim_name(2, 'a')
claim_name(1, 'a') is independent of claim_name(1, 'b')
issue_invoice(1) waits for issue_invoice(1)
issue_invoice(1) is independent of issue_invoice(2)
delete_folder(1) waits for file_document(1)
delete_folder(1) is independent of file_document(2) delete_folder(2)
enter_hall(1) merely commutes with enter_hall(1) leave_hall(1)
END

example('tpcc');
procedures('local_when', payment => 'true', new_order => 'false');
verdicts(<<'END');
payment(1, 1, 1, 1, 1, 10) anticipates payment(1, 1, 1, 1, 1, 20.5) new_order(1, 1, 1, '{1}', '{5}')
new_order(1, 1, 1, '{1}', '{5}') waits for new_order(1, 1, 2, '{2}', '{5}')
new_order(1, 1, 1, '{1}', '{5}') is independent of new_order(2, 1, 1, '{1}', '{5}')
END

example('tpcb');
procedures('local_when', tpcb => 'true');
verdicts(<<'END');
tpcb(1, 1, 1, 5) anticipates tpcb(1, 1, 1, -7) tpcb(2, 2, 1, 5)
END

done_testing();
