# The index of users, beside Spring apps: principals of their own classes, revocations that race
# Java's requests, and a user with very many sessions.
use v5.36;

use JSON::XS ();
use Test::More;
use URI::Escape qw(uri_escape);

use SpringTest::Command qw(command_json);
use SpringTest::Java    ();
use SpringTest::Process qw(wait_until);
use SpringTest::Shop    ();
use SpringTest::Store   ();
use SpringTest::Store::Redis::Layout
    qw(cookie_for hash_key index_key log_in members_of redis_node wait_for_listeners);
use SpringTest::Visitor ();

my $CAP   = "<Location /proxy/capped>\nSpringSessionMaxSessions 2\n</Location>";
my $NAMELESS = qr/only Java can tell its name/;
my $CROWD = 20_000;

my $store = SpringTest::Store->start('redis');
my $node;

sub visit ($id, %orders) { return $node->get('/proxy/', cookie => cookie_for($id), %orders) }

sub capped_login ($name) { return $node->get('/proxy/capped', login => { name => $name })->session_id }

sub stays_indexed ($id, $name) {
    is visit($id)->json->{principal}, uri_escape($name), "we know $name";
    my $rotated = visit($id, control => 'rotate')->session_id;
    is_deeply members_of($store, index_key($name)), [$rotated], 'a new id stays in the index';
    command_json($store, 'revoke', '--principal', $name);
    is visit($rotated)->json->{id}, undef, 'and is revoked';
    return $rotated;
}

sub start_java (%options) {
    my $url = 'redis://127.0.0.1:' . $store->port;
    return SpringTest::Java->start(store => $store, layout => 'indexed', %options,
        properties => { 'spring.data.redis.url' => $url, %{ $options{properties} // {} } });
}

subtest 'a shop on Spring Boot 2.7' => sub {
    my $shop = SpringTest::Shop->start(boot => 2, store => $store);
    my ($alice, $bob) = map { SpringTest::Visitor->new($shop) } 1, 2;
    $alice->log_in_to_shop('alice');
    $bob->log_in_to_shop('bob');

    $node = redis_node($store, '', expect => [$NAMELESS]);
    visit($bob->session_id, control => 'rotate');
    $node->logged_ok(qr/as Spring Boot 2 does.* Set SpringSessionRedisRepository indexed/,
        'with both sides at their defaults, the mismatch is named');
    $node->stop;

    local $store->{indexed} = 1;
    $node = redis_node($store);
    my $rotated = stays_indexed($alice->session_id, 'alice');
    like $shop->get('/shop/account', cookie => cookie_for($rotated))->header('Location'), qr/login/,
        'for Java too';
    $_->stop for $node, $shop;
};

$store->use_layout(indexed => 1);
my $java = start_java();
$node = redis_node($store, $CAP, expect => [$NAMELESS]);
wait_for_listeners($store, 2);

sub java_login ($kind, $name) {
    return $java->change(undef, login => { kind => $kind, name => $name, authorities => ['ROLE_USER'] });
}

subtest 'principals of the app\'s own classes' => sub {
    java_login(password => 'alice');
    stays_indexed(java_login(details  => 'dora'),       'dora');
    stays_indexed(java_login(custom   => 'carl'),       'carl');
    stays_indexed(java_login(subclass => 'acme/alice'), 'acme/alice');

    my $id = java_login(subclass => 'acme/bob');
    visit($id);
    $store->command(qw(CONFIG RESETSTAT));
    is visit($id)->json->{principal}, 'acme%2Fbob', 'a name that had to be searched for';
    unlike $store->command(qw(INFO commandstats)), qr/cmdstat_dbsize/, 'is searched for once';

    $id = java_login(subclass => 'acme/eve');
    $store->command('DEL', index_key('acme/eve'));
    is visit($id)->json->{principal}, undef, 'one that no index holds is nobody';
    $node->logged_ok(qr/cannot find which user's index holds the session/);
};

subtest 'a revocation during a Java request that sets the timeout' => sub {
    my %revocation_by = (
        Apache => sub ($id) { command_json($store, 'revoke', $id) },
        Java   => sub ($id) {
            $java->change($id, invalidate => JSON::XS::true);
            wait_until('us to hear of it', sub { grep {/EXPIRED\z/} @{ $store->command('HKEYS', hash_key($id)) } });
        },
    );
    for my $who (sort keys %revocation_by) {
        my $id     = $java->form_login('rita');
        my $finish = $java->hold($id, timeout => 600);
        $revocation_by{$who}->($id);
        $finish->();
        is $java->whoami($id)->{name}, 'rita', "revoked by $who, Java brings the session back for itself";
        is_deeply [ @{ visit($id)->json }{qw(id principal)} ], [ undef, undef ], 'Apache keeps it out';
        is_deeply $java->whoami($id),                          {},               'and ends it again';
    }
};

subtest 'a session that expireNow() has marked' => sub {
    my $marked = $java->form_login('max');
    $java->force_expiry('max');
    my $good = $java->form_login('max');
    $java->session($marked);
    my $ours = capped_login('max');
    is_deeply members_of($store, index_key('max')), [ sort $good, $ours ],
        'takes no good one\'s place, though it was used last';
};
$java->stop;

subtest "a capped login of a user with $CROWD sessions" => sub {
    $store->command('EVAL', <<~'END', 0, hash_key(log_in($node, 'crowd')), index_key('crowd'), $CROWD);
        for i = 1, ARGV[3] do
          local id = string.format('%036d', i)
          redis.call('COPY', ARGV[1], 'spring:session:sessions:' .. id)
          redis.call('SADD', ARGV[2], '\172\237\0\5t\0\36' .. id)
        end
        END
    $store->command(qw(CONFIG RESETSTAT));
    $node->stop;
    $node = redis_node($store, "$CAP\nSpringSessionStoreTimeout 80s");
    ok capped_login('crowd'), 'succeeds';
    is $store->command('SCARD', index_key('crowd')), 2, 'and leaves two';
    my ($steps) = $store->command(qw(INFO commandstats)) =~ /cmdstat_srandmember:calls=(\d+)/;
    cmp_ok $steps, '>=', $CROWD / 300, 'in steps, between which Redis serves others';
};
$node->stop;

subtest 'WebFlux, with a namespace that ends in a colon' => sub {
    $store->use_layout(indexed => 1, webflux => 1);
    $java = start_java(webflux => 1, properties => { 'spring.session.redis.namespace' => 'shop:' });
    $node = redis_node($store, "SpringSessionNamespace shop:\nSpringSessionCookieBase64 Off");
    my $id = java_login(custom => 'wendy');
    ok $store->command('EXISTS', "shop:sessions:$id"), 'Java adds no second colon';
    my $response = $node->get('/proxy/', cookie => "SESSION=$id", control => 'rotate');
    is $response->json->{principal}, 'wendy', 'nor do we';
    is_deeply $java->sessions_of('wendy'), [ $response->cookie =~ s/\ASESSION=//r ],
        'and a new id stays in its index';
    $_->stop for $node, $java;
};

done_testing;
