# A first-price auction: python -m auditor scan "exec:perl auction.pl" --timing offline
use strict;
use warnings;
use JSON::PP;

$| = 1;    # flush after every answer
while (my $line = <STDIN>) {
    my $question = decode_json($line);
    my ($winner) = sort { $a->{bid} <=> $b->{bid} } @{ $question->{reports} };
    my %awards;
    $awards{ $winner->{id} } = [1, $winner->{bid} + 0] if $winner->{bid} <= $question->{market}{max_bid};
    print encode_json({ awards => \%awards }), "\n";
}
