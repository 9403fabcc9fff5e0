# A random schema and functions on it, the same for the same seed.
#
# Functions drawn from a whole grammar hardly ever commute on one row, so that "must
# wait" is nearly always right and nothing is learned.  Each seed therefore keeps only
# a few alternatives of every rule.  Its functions then resemble each other and almost
# commute, which is where an analysis goes wrong.
package Ant::Generator;

use strict;
use warnings;

use Carp qw(croak);
use List::Util qw(pairs sum);

use Ant::Generator::Grammar qw(schema_rules body_rules);
use Ant::Generator::Types qw(key_sorts value_sorts);

my $FUNCTIONS = 7;

# From this depth on, a rule gives its first alternative, which must lead to an end.
my $MAX_DEPTH = 9;

# The names that the grammar uses; a function declares those that its body mentions.
my @ARGUMENTS = (
	k => '<key_argument_type>',
	j => '<key_argument_type>',
	x => '<argument_type>',
	y => '<argument_type>',
	n => 'int',
	ks => '<key_argument_type>[]'
);
my @VARIABLES = (
	a => '<type> := <plain>',
	b => '<type>',
	e => '<key_type> := <key_constant>',
	m => 'int := 0',
	r => 'item%ROWTYPE',
	cursor => 'record'
);
my %PASSED =
  (k => '<key>', j => '<key>', x => '<value>', y => '<value>', n => '<small>', ks => 'ks');

sub new
{
	my ($class, $seed) = @_;
	my $self = bless { functions => [] }, $class;

	srand $seed;
	my ($keys, $values) = map { weighted(pairs $_->()) } \&key_sorts, \&value_sorts;
	my %rules = (schema_rules(), body_rules(), %{ $keys->{rules} }, %{ $values->{rules} });

	$self->{rules} = { map { $_ => narrowed($rules{$_}) } sort keys %rules };
	$self->{pools} = pools_of($keys, $values);
	$self->{schema} = $self->expand('<schema>') =~ s/[ ]+([,;])/$1/gxr;
	$self->add_function for 1 .. $FUNCTIONS;
	return $self;
}

# A script that creates and annotates the tables.
sub schema
{
	my ($self) = @_;
	return $self->{schema};
}

# Hashes of name and sql, the CREATE FUNCTION.  Each may call those before it.
sub functions
{
	my ($self) = @_;
	return @{ $self->{functions} };
}

# As Ant::Oracle::start takes them.
sub pools
{
	my ($self) = @_;
	return $self->{pools};
}

sub pools_of
{
	my ($keys, $values) = @_;
	my @keys = @{ $keys->{stored} };
	my @passed = ((@keys[ 0, 0, 0, 1 ]) x 3, @{ $keys->{passed} }, undef);
	my @values = @{ $values->{values} };

	# With a few favourites, arguments and columns are often equal.
	push @values, (map { $values[ rand @values ] } 1 .. 3) x (@values / 3), (undef) x 2;

	my @arrays = map {
		'{' . join(q{,}, map { qq{"$_"} } @{$_}) . '}'
	  }
	  map { [ @keys[ @{$_} ] ] } [], [0], [1], [2], [ 0, 1 ], [ 1, 0 ], [ 0, 0 ], [ 1, 2 ];
	return {
		(map { $_ => \@values } qw(v w s x y)),
		(map { $_ => \@passed } qw(k j)),
		(map { $_ => [ @keys, undef ] } qw(tag ref)),
		id => [ @keys, $keys[0] ],
		ks => [ @arrays, undef, qq{{NULL,"$keys[0]"}}, qq{[0:1]={"$keys[0]","$keys[1]"}} ],
		n => [ -1, 0, 1, 1, 1, 2, 2, 3, undef ],
		sub => [ 1, 1, 2 ],
		entry => [ 1, 2, 3 ],
		stamp => [ 0, 0, 1, 2, 7500 ],
	};
}

# Takes pairs of weight and choice.
sub weighted
{
	my @choices = @_;
	my $point = rand sum map { $_->[0] } @choices;

	for my $choice (@choices)
	{
		return $choice->[1] if ($point -= $choice->[0]) < 0;
	}
	return $choices[0][1];
}

# A rule is a list of weights and alternatives, which "keep => N" may precede.  Returns
# its first alternative, and the weighted ones that this seed uses: N draws, or all.
sub narrowed
{
	my ($rule) = @_;
	my @rest = @{$rule};
	my (undef, $keep) = $rest[0] eq 'keep' ? splice @rest, 0, 2 : ();
	my @choices = pairs @rest;

	@choices = map { [ 1, weighted(@choices) ] } 1 .. $keep if $keep;
	return { last_resort => $keep && $keep == 1 ? $choices[0][1] : $rest[1], choices => \@choices };
}

# Replaces each <rule>, and each <rule one|two> in whose alternatives %1 and %2 stand for
# the parameters.  Within <row rule>, a row named t is in scope, and <leaf> may read it.
sub expand
{
	my ($self, $text) = @_;
	return $self->rewrite($text, 0) =~ tr/\001\002\003/<>|/r;
}

# In what has been put in, SQL's own <, > and | are disguised, so as not to be read again.
sub rewrite
{
	my ($self, $text, $depth) = @_;

	return $text =~ s{ (<([a-z_]+) (?:[ ] ((?:[^<>]|(?1))*) )? >) }
		{ $self->apply("$2", $3 // q{}, $depth) =~ tr/<>|/\001\002\003/r }gxer;
}

sub apply
{
	my ($self, $name, $parameters, $depth) = @_;

	if ($name eq 'row')
	{
		local $self->{in_row} = 1;
		return $self->apply($parameters, q{}, $depth);
	}
	return $self->rewrite($self->call($parameters), $depth + 1) if $name eq 'call';
	$name = 'row_leaf' if $name eq 'leaf' && $self->{in_row};

	my $rule = $self->{rules}{$name} or croak "there is no rule <$name>";
	my @parameters = split /[|]/x, $self->rewrite($parameters, $depth + 1);
	my $text = $depth < $MAX_DEPTH ? weighted(@{ $rule->{choices} }) : $rule->{last_resort};

	return $self->rewrite($text =~ s/%(\d)/$parameters[$1 - 1]/gxr, $depth + 1);
}

# A call of an earlier function; of one that returns a value, if that is what is wanted.
sub call
{
	my ($self, $wanted) = @_;
	my @callees = grep { !$wanted || $_->{returns} } $self->functions or return '<plain>';
	my $callee = $callees[ rand @callees ];

	return sprintf '%s(%s)', $callee->{name}, join ', ',
	  map { "($PASSED{$_->[0]})::$_->[1]" } @{ $callee->{arguments} };
}

# Those of the names that a text mentions, each with its type.
sub declarations
{
	my ($self, $text, @names) = @_;
	return map { [ $_->[0], $self->expand($_->[1]) ] }
	  grep { $text =~ /(?<![\w'])$_->[0](?![\w'])/x } pairs @names;
}

sub add_function
{
	my ($self) = @_;
	my $name = 'f' . (1 + $self->functions);
	my $returns = rand() < 0.35;

	local $self->{rules}{return} = narrowed([ 1 => $returns ? 'RETURN <value>;' : 'RETURN;' ]);
	my $body = $self->expand($returns ? '<body> <return>' : '<body>');
	my $variables = join q{}, map { "@{$_}; " } $self->declarations($body, @VARIABLES);
	my @arguments = $self->declarations("$variables $body", @ARGUMENTS);
	my $sql = sprintf "CREATE FUNCTION %s(%s) RETURNS %s LANGUAGE plant %sAS \$\$\n"
	  . "DECLARE %sBEGIN\n  %s\nEND \$\$;",
	  $name, join(', ', map { "@{$_}" } @arguments), $returns ? $self->expand('<type>') : 'void',
	  $self->expand('<strictness>'), $variables, $body =~ s/[ ]+([,;])/$1/gxr =~ s/;[ ]+/;\n  /gxr;

	push @{ $self->{functions} },
	  { name => $name, sql => $sql, returns => $returns, arguments => \@arguments };
	return;
}

1;
