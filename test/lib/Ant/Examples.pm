# The files in examples/, and for each the values that its columns and arguments take
# in random tests.  The values are few, so that calls meet on rows and at bounds.
package Ant::Examples;

use strict;
use warnings;

use Carp qw(croak);
use Exporter qw(import);
use File::Basename qw(basename);

our @EXPORT_OK = qw(example_names example_pools);

my @KEYS = (1, 2, 3);
my @AMOUNTS = (1, 7, 50, 60, 100);
my @BALANCES = (0, 1, 7, 49, 50, 60, 100, 111, 157, 1000);
my @WORDS = qw(ant bee wasp);

# Names that share their values are written together.
my %POOLS = (
	account => {
		'id acc source target' => \@KEYS,
		amount => \@AMOUNTS,
		balance => \@BALANCES,
		min_cash => [ 50, 60 ],
		interest => [ -101, -100, -50, 0, 5, 99 ],
	},
	auction => {
		'id auc bidder top_bidder' => \@KEYS,
		amount => \@AMOUNTS,
		top_bid => [ 0, 0, 7, 60 ],
		won_by => [ undef, undef, undef, 1 ],
	},
	bounded_counter => { 'id ctr' => \@KEYS, value => [ 0, 1, 2, 5 ] },
	constraints => {
		'id author_id series_id folder_id who ser fol hal' => \@KEYS,
		'bio name body about wanted words' => \@WORDS,
		last_number => [ 1, 2 ],
		number => [1],
		guests => [ 0, 98, 99, 100 ],
	},
	counter => { 'id ctr' => \@KEYS, 'value amount' => [ -3, 0, 1, 8 ] },
	courseware => { 'id student_id course_id stu crs' => \@KEYS },
	plain_set => { 'element x' => \@WORDS },
	register =>
	  { 'id reg' => \@KEYS, 'value new_value' => [ @WORDS, undef ], stamp => [ 0, 4500 ] },
	smallbank => {
		'id holder_id cust source target' => \@KEYS,
		name => [ 'a' .. 'z' ],
		amount => [ -60, -1, @AMOUNTS ],
		balance => \@BALANCES,
	},
	tpcb => {
		'aid bid tid acc teller branch' => \@KEYS,
		'abalance bbalance tbalance delta amount' => [ -60, 0, @AMOUNTS ],
		'filler mtime' => [undef],
	},
	tpcc => {
		'w_id d_w_id c_w_id s_w_id h_w_id h_c_w_id o_w_id no_w_id ol_w_id wh cust_wh' => [1],
		'd_id c_d_id h_d_id h_c_d_id o_d_id no_d_id ol_d_id dist cust_dist' => [ 1, 2 ],
		'c_id h_c_id o_c_id cust' => [ 1, 2 ],
		'i_id s_i_id ol_i_id' => \@KEYS,
		'o_id no_o_id ol_o_id ol_number o_ol_cnt ol_quantity' => [1],
		'w_ytd d_ytd c_balance c_ytd_payment h_amount i_price ol_amount' => [ 0, 2.5, 99.99 ],
		'c_payment_cnt s_ytd s_order_cnt' => [ 0, 4 ],
		'w_tax d_tax c_discount' => [ 0, 0.125 ],
		'h_date o_entry_d' => ['2020-02-02 00:00Z'],
		d_next_o_id => [ 2, 3 ],
		s_quantity => [ 10, 12, 100 ],
		amount => [ 1, 2.505, 40 ],
		items => [ '{1}', '{3}', '{2,1}' ],
		quantities => [ '{1,5}', '{10,2}' ],
	},
	two_phase_set => { element => \@WORDS, x => [ @WORDS, 'moth' ] },
);

sub example_names
{
	return map { basename($_, '.sql') } glob 'examples/*.sql';
}

# As Ant::Oracle::start takes them.
sub example_pools
{
	my ($name) = @_;
	my $shared = $POOLS{$name} or croak "example \"$name\" has no values to test it with";
	my %pools;

	for my $names (keys %{$shared})
	{
		$pools{$_} = $shared->{$names} for split q{ }, $names;
	}
	return \%pools;
}

1;
