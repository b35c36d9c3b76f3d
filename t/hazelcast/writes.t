# What a write does to the entry, also when it is cut off, overtaken or locked out.
use v5.36;

use List::Util qw(uniq);
use Test::More;

use SpringTest::Gate;
use SpringTest::Node;
use SpringTest::Process qw(build_dir run scratch_dir wait_until);
use SpringTest::Store;
use SpringTest::Store::Hazelcast::Relay;

my $store = SpringTest::Store->start('hazelcast');
my $relay = SpringTest::Store::Hazelcast::Relay->start($store);

my $CONFIG = <<~'END';
    SpringSessionStoreTimeout 30s
    SpringSession On
    <Location />
        SpringSessionLoginFrom app
    </Location>
    <Location /proxy/evict>
        SpringSessionMaxSessions 2
    </Location>
    <Location /proxy/refuse>
        SpringSessionMaxSessions 2 refuse
    </Location>
    END
my ($node, $relayed) =
    map { SpringTest::Node->start(store => $_, apps => ['proxy'], config => $CONFIG) } $store, $relay;

# This node's listener gets no answer to its first heartbeat. That is looked at last.
my $silent = SpringTest::Store::Hazelcast::Relay->start($store);
$silent->hold_at('ping');
my $listening = SpringTest::Node->start(
    store  => $silent,
    config => 'SpringSessionStoreTimeout 30s' . "\nSpringSessionEventLog " . scratch_dir('events') . '/log'
);

sub get ($session, %orders) { return $node->get('/proxy/', cookie => $session->cookie, %orders) }

sub create (%orders) { return $node->get('/proxy/', set => { first => 1 }, %orders) }

sub ttl ($session) { return $store->probe('ttl', $session->session_id) }

sub ttl_near ($session, $seconds, $name) {
    my $ttl = ttl($session);
    return ok $ttl =~ /\A\d+\z/ && $ttl <= $seconds && $ttl > $seconds - 60, "$name ($ttl)";
}

sub begin_relayed ($session, %orders) {
    return $relayed->begin(GET => '/proxy/', cookie => $session->cookie, %orders);
}

# Sends the requests to both nodes in turn, and lets all of them save at once.
sub race ($count, $path, %orders) {
    my $gate     = SpringTest::Gate->new;
    my @requests =
        map { ($node, $relayed)[ $_ % 2 ]->begin(GET => $path, hold => $gate, %orders) } 1 .. $count;
    $gate->wait_for($count);
    $gate->release;
    return map { $_->finish } @requests;
}

sub live (@responses) {
    return grep { $_->session_id && get($_)->json->{id} } @responses;
}

subtest 'every write carries the time to live' => sub {
    my $session = create();
    ttl_near $session, 1800, 'create';
    get($session, set => { a => 1 });
    ttl_near $session, 1800, 'update';
    get($session, control => 'timeout=600');
    ttl_near $session, 600, 'a new timeout';
    $session = get($session, control => 'rotate');
    ttl_near $session, 600, 'rotation';
    get($session, control => 'timeout=-1');
    is ttl($session), 'none', 'a session that never expires has none';
};

subtest 'a save that is cut off before its time to live' => sub {
    my $session = create();
    $relay->cut_at('set_ttl');
    is begin_relayed($session, set => { a => 1 })->finish->code, 503, 'is not acknowledged';
    $relayed->logged_ok(qr/127[.]0[.]0[.]1/);
    is ttl($session), 'none', 'and leaves the entry with none';
    is get($session)->attributes->{first}, 1, 'its lock does not hold up a read';
    wait_until 'the repair', sub {
        $relayed->get('/proxy/', set => { other => 1 });
        ttl($session) ne 'none';
    };
    ttl_near $session, 1800, 'writes to other sessions repair it, once the lock has lapsed';
};

subtest 'a save that outlasts its lock' => sub {
    my $session = create();
    $relay->hold_at('replace');
    my $slow = begin_relayed($session, set => { slow => 1 });
    $relay->wait_held;
    is get($session, set => { quick => 1 }, control => 'timeout=7200')->code, 200,
        'lets another writer in when the lease ends';
    $relay->release;
    is $slow->finish->code, 200, 'completes';
    is_deeply get($session)->attributes, { first => 1, slow => 1, quick => 1 }, 'loses nothing';
    ttl_near $session, 7200, 'and keeps the newer timeout';

    $relay->hold_at('replace');
    $slow = begin_relayed($session, set => { slow => 2 });
    $relay->wait_held;
    $store->probe('unlock', $session->session_id);
    get($session, control => 'invalidate');
    $relay->release;
    is $slow->finish->code, 200,      'completes after a logout';
    is ttl($session),       'absent', 'and revives nothing';
};

subtest 'a locked session holds up no other' => sub {
    my ($locked, $free) = (create(), create());
    $store->probe('lock', $locked->session_id);
    my @waiting = map { $node->begin(GET => '/proxy/', cookie => $locked->cookie, set => { $_ => 1 }) }
        'a' .. 'h';
    is get($free, set => { a => 1 })->code, 200, 'the other is saved';
    is_deeply get($locked)->attributes, { first => 1 }, 'the lock is respected';
    $store->probe('unlock', $locked->session_id);
    is_deeply [ uniq map { $_->finish->code } @waiting ], [200], 'then the saves go through';
    is keys %{ get($locked)->attributes }, 9, 'all of them';
};

subtest 'rotation' => sub {
    my $session   = create();
    my @responses = race(8, '/proxy/', cookie => $session->cookie, control => 'rotate');
    is_deeply [ uniq map { $_->code } @responses ], [200], 'none of 8 at once fails';
    my @winners = live(@responses);
    is @winners,      1,        'one wins';
    is ttl($session), 'absent', 'the old id is gone';

    $relay->cut_at('delete');
    my $cut = begin_relayed($winners[0], set => { a => 1 }, control => 'rotate');
    is $cut->finish->code, 503, 'one that is cut off fails';
    is_deeply get($winners[0])->attributes, { first => 1 }, 'and leaves the session as it was';
};

subtest 'the cap holds when 12 logins race on two nodes' => sub {
    is live(race(12, '/proxy/evict',  login => { name => 'alice' })), 2, 'evict-oldest';
    is live(race(12, '/proxy/refuse', login => { name => 'bob' })),   2, 'refuse';
    $_->expect_log(qr/already has as many sessions|ended during a request/) for $node, $relayed;
};

subtest 'a value in the compact format' => sub {
    my $session = create();
    my $id      = $session->session_id;
    my $gate    = SpringTest::Gate->new;
    my $slow    = begin_relayed($session, set => { a => 1 }, hold => $gate);
    $gate->wait_for(1);
    $store->probe('put-compact', $id);
    my $value = $store->probe('text', $id);
    $gate->release;
    cmp_ok $slow->finish->code, '>=', 500, 'fails a save';
    cmp_ok get($session)->code, '>=', 500, 'and a load';
    $node->logged_ok(qr/compact format \(type -55\)/);
    $relayed->expect_log(qr/compact format/);
    my $revoke = run(command => [ build_dir() . '/spring-session', '--store', $store->url, 'revoke', $id ]);
    like $revoke->{err}, qr/compact format/, 'and the command';
    is $store->probe('text', $id), $value, 'and is left as it was';
};

subtest 'another map, whose members compare only ids' => sub {
    $node->graceful(config => "${CONFIG}SpringSessionNamespace objects\n");
    my $session = create();
    my $id      = $session->session_id;
    is ttl($session), 'absent', 'the session is not in the default map';
    $store->ask('start-writing', 'objects', $id);
    get($session, set => { "a$_" => $_ }) for 1 .. 20;
    my $count = $store->ask('stop-writing', 'objects', $id);
    is_deeply get($session)->attributes,
        { first => 1, count => $count, map { ("a$_" => $_) } 1 .. 20 }, 'the lock keeps all writes';
};

subtest 'members without the extractor' => sub {
    $node->graceful(config => "${CONFIG}SpringSessionNamespace no-extractor\n");
    is create(login => { name => 'carol' })->code, 200, 'take a login';
    cmp_ok $node->get('/proxy/evict', login => { name => 'carol' })->code, '>=', 500,
        'but not a capped one';
    $node->logged_ok(qr/members lack Spring Session's PrincipalNameExtractor/);
};

subtest 'heartbeats' => sub {
    $silent->wait_held;
    $listening->logged_ok(qr/answers no heartbeats/);
    ok wait_until('a new heartbeat', sub { $silent->sent('ping') > 1 }), 'the listener is back';
    is scalar $silent->sent('listen'), 2, 'on a new connection';
};

$relayed->expect_log(qr/session store|127[.]0[.]0[.]1/);
$_->stop for $node, $relayed, $listening;
done_testing;
