# The contract suite on the stores that are not SQL. t/ops/example.t runs it on the example store.
use v5.36;

use SpringTest::Contract qw(contract_ok);
use SpringTest::Store    ();
use Test::More;

sub passes ($name, $store, @settings) {
    contract_ok($name, $store->url, @settings);
    return $store->stop;
}

passes('memory', SpringTest::Store->start('memory', size => '64MB'));

for my $setup (undef, 'sentinel', 'cluster') {
    my $redis = SpringTest::Store->start('redis', setup => $setup);
    my $name  = 'redis, ' . ($setup // 'one server');
    contract_ok("$name, default", $redis->url);
    contract_ok("$name, JSON", $redis->url, repository => 'indexed', namespace => 'json', serializer => 'json')
        if !$setup;
    passes("$name, indexed", $redis, repository => 'indexed', namespace => 'other');
}

passes("hazelcast, $_", SpringTest::Store->start('hazelcast', format => $_))
    for qw(serializable session-serializer);

done_testing;
