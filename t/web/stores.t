# The admin API on each store, and what it says where a store is down or cannot do something.
use v5.36;

use SpringTest::Admin;
use SpringTest::Store;
use Test::More;

sub listed ($node, $name) {
    return [ sort map { $_->{id} } @{ $node->ask(GET => "sessions?username=$name")->json->{sessions} } ];
}

sub works_ok ($node) {
    my @alice  = sort map { $node->log_in('alice') } 1 .. 3;
    my @others = map { $node->log_in($_) } 'Alice', "al\x{EF}ce";
    $node->get('/proxy/', set => { guest => 1 });
    is_deeply listed($node, 'alice'), \@alice, 'finds exactly this name';
    is_deeply listed($node, $_), [], "and not $_" for qw(ALICE alice%20 ali%25);

    my $status = $node->ask(GET => 'status')->json;
    is $status->{status}, 'UP', 'is up';
    my %expected = (live => 6, loggedIn => 5, expired => 0);
    for my $count (sort keys %expected) {
        my $figure = $status->{counts}{$count};
        defined $figure
            ? is($figure, $expected{$count}, "counts $count")
            : like($status->{message}, qr/this store cannot/, "says that it cannot count $count");
    }

    $node->patch($alice[0], '{"note":"hello"}');
    is_deeply $node->seen_by_app($alice[0])->{attributes}, { note => 'hello' }, 'changes an attribute';
    $node->ask(DELETE => "sessions/$alice[0]");
    is $node->seen_by_app($alice[0])->{id}, undef, 'revokes a session';
    is_deeply $node->ask(DELETE => 'sessions?username=alice')->json, { revoked => 2 }, 'revokes a user';
    is_deeply [ map { $node->seen_by_app($_)->{id} // () } @alice, @others ], \@others, 'and nobody else';
    return;
}

for my $kind ([ 'sqlite' ], [ 'memory' ], [ 'postgresql' ], [ 'mariadb' ], [ 'redis', indexed => 1 ]) {
    subtest $kind->[0] => sub {
        my $store = SpringTest::Store->start(@$kind);
        my $node  = SpringTest::Admin->start(store => $store, children => 2);
        works_ok($node);
        $node->stop;
        $store->stop;
    };
}

my $redis = SpringTest::Store->start('redis');
my $node  = SpringTest::Admin->start(store => $redis);
my $id    = $node->log_in('alice');

subtest "Redis's default layout, which has no index" => sub {
    for my $method (qw(GET DELETE)) {
        my $response = $node->ask($method => 'sessions?username=alice');
        is $response->code, 501, "$method by user is not implemented";
        like $response->json->{message}, qr/indexed/, 'and says what to change';
    }
    my $store = $node->ask(GET => 'status')->json->{store};
    ok !$store->{findsByUsername}, 'the status says so too';
    like $store->{whyNoFinding}, qr/indexed/, 'with the reason';
    is $node->ask(GET => "sessions/$id")->json->{principal}, 'alice', 'a session is still found by id';
};

subtest 'a store that is down' => sub {
    $redis->stop;
    $node->expect_log(qr/session store/);
    my $response = $node->ask(GET => 'status');
    is_deeply [ $response->code, $response->json->{status} ], [ 503, 'DOWN' ], 'is reported';
    like $response->json->{message}, qr/connect/i, 'with the cause';
    is $node->ask($_ => "sessions/$id")->code, 503, "$_ does not pretend" for qw(GET DELETE);
    is $node->patch($id, '{"a":1}')->code,     503, 'nor does PATCH';
    is $node->ask(GET => '')->code,            200, 'the page still opens';
};

$node->stop;
done_testing;
