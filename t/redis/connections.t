# URLs, credentials and TLS, and what an operator is told when they are wrong.
use v5.36;

use IO::Socket::IP ();
use SpringTest::Node;
use SpringTest::Process qw(find_program free_port run_or_die scratch_dir wait_until);
use SpringTest::Store;
use SpringTest::Store::Redis::Layout qw(cookie_for redis_node);
use Test::More;

my $dir = scratch_dir('tls');

# Self-signed, so each is its own authority.
for my $name (qw(server client)) {
    run_or_die(dir => $dir, command => [
        find_program('openssl'), qw(req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes),
        '-subj', "/CN=$name", '-addext', 'subjectAltName=DNS:localhost',
        '-keyout', "$name.key", '-out', "$name.pem"
    ]);
}

my $has_ipv6 = IO::Socket::IP->new(LocalHost => '::1', Listen => 1);
my $tls_port = free_port();
my $redis    = SpringTest::Store->start('redis', settings => [
    'bind 127.0.0.1 -::1',
    "unixsocket $dir/redis.sock", 'unixsocketperm 777',
    "tls-port $tls_port", "tls-cert-file $dir/server.pem", "tls-key-file $dir/server.key",
    "tls-ca-cert-file $dir/client.pem",
    'user app on >s3cret/word ~shop:* &shop:event:3:created:* &__keyevent@3__:* '
        . '+@read +@write +@scripting +@pubsub +@connection',
]);
my $port     = $redis->port;
my $identity = "cert=$dir/client.pem&key=$dir/client.key";
my $trust    = "cacert=$dir/server.pem";

# Each URL has a virtual host, so that one server tries them all.
my %url_of = (
    socket    => "redis://$dir/redis.sock",
    lettuce   => "redis-socket://$dir/redis.sock?timeout=5s&clientName=shop",
    ssl       => "redis+ssl://localhost:$tls_port?$trust&$identity",
    name      => "redis://localhost:$port",
    ipv6      => "redis://[::1]:$port",
    acl       => "redis://app:s3cret%2Fword\@127.0.0.1:$port/3?index=servlet",
    tls       => "rediss://localhost:$tls_port?$trust&$identity",
    chain     => "redis://127.0.0.1:$tls_port?tls=true&verifyPeer=CA&$trust&$identity",
    password  => "redis://app:wr0ng\@127.0.0.1:$port",
    forbidden => "redis://app:s3cret%2Fword\@127.0.0.1:$port",
    database  => "redis://127.0.0.1:$port/99",
    stranger  => "rediss://localhost:$tls_port?$identity",
    impostor  => "rediss://127.0.0.1:$tls_port?$trust&$identity",
    nameless  => "rediss://localhost:$tls_port/1?$trust",
    cluster   => "redis-cluster://127.0.0.1:$port",
    hasty     => "redis://127.0.0.1:$port/2",
);
my %more_for = (
    acl   => "SpringSessionNamespace shop\nSpringSessionRedisConfigure none",
    hasty => 'SpringSessionStoreTimeout 1s',
);
my $hosts = join '', map { <<~"END" } sort keys %url_of;
    <VirtualHost *:\@Port\@>
        ServerName $_
        SpringSessionStore "$url_of{$_}"
        @{[ $more_for{$_} // '' ]}
    </VirtualHost>
    END
my $node = redis_node($redis, $hosts, expect => [qr/parameter '(?:timeout|clientName)' is ignored|too large to be handed back/]);
like $node->error_log, qr/parameter 'clientName' is ignored/, 'a parameter of no use here is named';

sub visit ($host, %orders) { return $node->get('/proxy/', headers => [ Host => $host ], %orders) }

subtest 'ways to connect' => sub {
    for my $host (qw(socket lettuce name tls ssl chain), $has_ipv6 ? 'ipv6' : ()) {
        my $id = visit($host, set => { by => $host })->session_id;
        is visit('name', cookie => cookie_for($id))->attributes->{by}, $host, $url_of{$host};
    }
    my %large  = map { ("a$_" => 'x' x 4000) } 1 .. 10;
    my $cookie = visit('tls', control => 'create')->cookie;
    visit('tls', cookie => $cookie, set => { $_ => $large{$_} }) for keys %large;
    ok visit('tls', cookie => $cookie)->json->{id}, 'a session that spans TLS records';
};

subtest 'an ACL user, a database and a namespace' => sub {
    my $id = visit('acl', login => { name => 'ann' })->session_id;
    $id = visit('acl', cookie => cookie_for($id), control => 'rotate')->session_id;
    my $client = $redis->client;
    $client->command('SELECT', 3);
    ok $client->command('EXISTS', "shop:sessions:$id"), 'place the keys';
    is visit('name', cookie => cookie_for($id))->json->{id}, undef, 'apart from the others';
};

subtest 'a failure names its cause' => sub {
    my %cause_of = (
        password  => qr/refused the user name or password/,
        forbidden => qr/denied this user permission/,
        database  => qr/DB index is out of range/,
        stranger  => qr/TLS with localhost:\d+ failed: self.signed certificate/,
        impostor  => qr/TLS with 127[.]0[.]0[.]1:\d+ failed: IP address mismatch/,
        nameless  => qr/localhost:$tls_port.*(?:certificate required|reset|closed)/,
        cluster   => qr/cluster support disabled/,
    );
    for my $host (sort keys %cause_of) {
        is visit($host, set => { a => 1 })->code, 503, $host;
        $node->logged_ok($cause_of{$host});
    }
    unlike $node->error_log, qr/wr0ng|s3cret/, 'but no password';
};

subtest 'a server in trouble' => sub {
    my $cookie = visit('name', set => { a => 1 })->cookie;
    $redis->command('SCRIPT', 'FLUSH');
    is visit('name', cookie => $cookie, set => { a => 2 })->code, 200, 'it forgets the script';

    $redis->command('REPLICAOF', '127.0.0.1', free_port());
    is visit('name', cookie => $cookie, set => { a => 3 })->code, 503, 'it becomes a replica';
    $node->logged_ok(qr/Redis is a read-only replica/);
    $redis->command('REPLICAOF', 'NO', 'ONE');
    wait_until('recovery', sub { visit('name', cookie => $cookie)->is_success });

    my $doomed = visit('acl', login => { name => 'bob' })->cookie;
    $redis->command('CONFIG', 'SET', 'maxmemory', 1);
    is visit('socket', cookie => $cookie, set => { a => undef, b => 1 })->code, 503, 'it is full';
    $node->logged_ok(qr/Redis is full/);
    is visit('acl', cookie => $doomed, control => 'invalidate')->code, 200, 'but still logs out';
    $redis->command('CONFIG', 'SET', 'maxmemory', 0);
    is_deeply visit('name', cookie => $cookie)->attributes, { a => 2 }, 'no failed save left a trace';
    is visit('acl', cookie => $doomed)->json->{id}, undef, 'and the logout holds';
};

subtest 'a server that stops answering' => sub {
    $node->expect_log(qr/no answer within|timed out|closed the connection|cannot (?:connect|read)|is starting/);
    my $cookie = wait_until('a session', sub { visit('hasty', set => { a => 1 })->cookie });
    $redis->freeze;
    is visit('hasty', cookie => $cookie)->code, 503, 'holds no request for ever';
    $redis->crash;
    $redis->start;
    ok wait_until('recovery', sub { visit('hasty', cookie => $cookie)->is_success }),
        'and is used again once it is back';
};
$node->stop;

subtest 'httpd -t' => sub {
    my %complaint_of = (
        'redis://'                          => qr/names no host/,
        'redis://a,b'                       => qr/several hosts need/,
        'redis://localhost/x'               => qr/database must be a number/,
        'redis://localhost?replica=1'       => qr/no parameter 'replica'/,
        'redis://localhost?useSSL=true'     => qr/'useSSL'.* looks like a TLS setting/,
        'rediss-sentinel://h/m?cacert=/no'  => qr{cannot use /no },
        'redis://localhost?replicas=-1'     => qr/replicas must be a number/,
        "redis://localhost?$trust"          => qr/need TLS/,
        'rediss://localhost?cacert=/absent' => qr{cannot use /absent .* no such file},
        'redis-cluster://localhost/1'       => qr/only database 0/,
        'redis-sentinel://localhost'        => qr/names no master/,
    );
    like(SpringTest::Node->config_error(config => "SpringSessionStore $_"), $complaint_of{$_}, $_)
        for sort keys %complaint_of;
    like(SpringTest::Node->config_error(store => $redis, config => 'SpringSessionMaxSessions 2'),
        qr/default Redis layout has no index of users/, 'a cap needs the indexed layout');
};

done_testing;
