# Events of the indexed layout, as the nodes log them.
use v5.36;

use SpringTest::Process qw(wait_until);
use SpringTest::Store;
use SpringTest::Store::Redis::Layout qw(
    cookie_for events_in expires_key index_key java_string log_in members_of redis_node
    wait_for_listeners
);
use Test::More;

sub flags_of ($server) {
    return join '', sort split //, $server->command('CONFIG', 'GET', 'notify-keyspace-events')->[1];
}

sub wait_for_events ($node, $id, $count) {
    return wait_until("$count events", sub { events_in($node, $id) >= $count });
}

sub each_event_is_logged_once ($store) {
    my @nodes = map { redis_node($store, '', children => 2) } 1, 2;
    wait_for_listeners($store, 2);
    is flags_of($_), 'EKglx', 'notifications are on, with the flags that were set' for $store->servers;

    my $first = log_in($nodes[0], 'ann');
    wait_for_events($_, $first, 1) for @nodes;
    my $second =
        $nodes[0]->get('/proxy/', cookie => cookie_for($first), control => 'rotate')->session_id;
    $nodes[1]->get('/proxy/', cookie => cookie_for($second), control => 'invalidate');
    my @brief = map { log_in($nodes[0], 'bob', control => 'timeout=1') } 1 .. 6;
    for my $node (@nodes) {
        wait_for_events($node, $_, 2) for @brief;
        is_deeply [ events_in($node, $first) ],  ['created ann'], 'a new id is no event';
        is_deeply [ events_in($node, $second) ], ['deleted ann'], 'a logout is';
        is_deeply [ map { events_in($node, $_) } @brief ], [ ('created bob', 'expired bob') x 6 ],
            'and so is expiry';
    }
    ok wait_until('an empty index', sub { !@{ members_of($store, index_key('bob')) } }),
        'expired sessions leave the index';
    $_->stop for @nodes;
    return;
}

my @settings = ('notify-keyspace-events Kl');
my $redis    = SpringTest::Store->start('redis', indexed => 1, settings => \@settings);
my $cluster =
    SpringTest::Store->start('redis', indexed => 1, settings => \@settings, setup => 'cluster');
subtest 'one server' => \&each_event_is_logged_once, $redis;
subtest 'a cluster'  => \&each_event_is_logged_once, $cluster;
$cluster->stop;

subtest 'the expirations job' => sub {
    my $node = redis_node($redis, 'SpringSessionCleanupInterval 1s');
    wait_for_listeners($redis, 1);
    my $id = log_in($node, 'cy');

    # As if its minute had passed while no job ran.
    my $minute  = 'spring:session:expirations:' . (int(time / 60) - 2) * 60_000;
    my $monitor = $redis->client;
    $monitor->command('MONITOR');
    $redis->command('SADD', $minute, java_string("expires:$id"));
    my $key = expires_key($id);
    ok wait_until('a touch', sub { $monitor->reply =~ /"EXISTS" "\Q$key\E"/ }),
        'touches the expires key, so that Redis notices an expiry';
    is $redis->command('EXISTS', $minute), 0, 'empties the set';
    is $node->get('/proxy/', cookie => cookie_for($id))->json->{id}, $id, 'and ends no live session';
    $node->stop;
};

subtest 'the listener outlives a restart of Redis' => sub {
    my $node = redis_node($redis, '', expect => [qr/session store/]);
    wait_for_listeners($redis, 1);
    $redis->crash;
    $redis->start;
    wait_for_listeners($redis, 1);
    my $id = wait_until('a login', sub { log_in($node, 'dee') });
    $node->get('/proxy/', cookie => cookie_for($id), control => 'invalidate');
    wait_for_events($node, $id, 2);
    is_deeply [ events_in($node, $id) ], [ 'created dee', 'deleted dee' ], 'events go on';
    $node->stop;
};

subtest 'SpringSessionRedisConfigure none' => sub {
    $redis->command('CONFIG', 'SET', 'notify-keyspace-events', '');
    my $node = redis_node($redis, 'SpringSessionRedisConfigure none');
    wait_for_listeners($redis, 1);
    is flags_of($redis), '', 'leaves the server alone';
    $node->stop;
};

subtest 'a server that refuses CONFIG' => sub {
    $redis->command('ACL', 'SETUSER', 'default', '-config');
    my $node = redis_node($redis, '', children => 2, expect => [qr/session store/]);
    wait_for_listeners($redis, 1);
    $redis->command('CLIENT', 'KILL', 'TYPE', 'pubsub');
    wait_for_listeners($redis, 1);
    ok wait_until('a login', sub { log_in($node, 'eve') }), 'serves sessions';
    $node->logged_ok(qr/cannot switch on keyspace notifications.*NOPERM/);
    is scalar(() = $node->log_lines(qr/keyspace notifications/)), 1, 'with one warning';
    $node->stop;
};

done_testing;
