# The contract suite, with a daemon between it and each store.

use v5.36;

use SpringTest::Contract qw(contract_ok);
use SpringTest::Store    ();
use Test::More;

my %SETTINGS = (postgresql => [], sqlite => [], redis => [ repository => 'indexed' ]);

for my $kind (sort keys %SETTINGS) {
    my $store = SpringTest::Store->start($kind);
    contract_ok($kind, $store->url, via => 'daemon', @{ $SETTINGS{$kind} });
    $store->stop;
}

done_testing;
