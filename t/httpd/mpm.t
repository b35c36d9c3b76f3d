# Each MPM, over each protocol that it speaks, and across graceful restarts.

use v5.36;

use SpringTest::Fixtures qw($PATIENT new_session);
use SpringTest::Node;
use SpringTest::Process qw(wait_until);
use SpringTest::Store;
use SpringTest::WebSocket;
use Test::More;

my $CONFIG = "$PATIENT\nSpringSession On\n";

sub whole_life ($node, $app, @how) {
    my $cookie = $node->post("/$app/", @how, body => 'x', set => { a => 1 })->cookie;
    $node->get("/$app/", @how, cookie => $cookie, set => { b => 2 });
    my $read = $node->get("/$app/", @how, cookie => $cookie, control => 'invalidate');
    is_deeply [ $read->attributes, $read->cookie ], [ { a => 1, b => 2 }, 'SESSION=' ],
        "$app over @{[ $read->protocol, {@how}->{tls} ? 'with TLS' : () ]}: written, read, cleared";
    is $node->get("/$app/", @how, cookie => $cookie)->attributes, undef, '... and gone';
    return $read->protocol;
}

sub over_http2 ($node) {
    is whole_life($node, 'proxy', http2 => 1), 'HTTP/2', 'that was HTTP/2';
    is whole_life($node, 'cgi', http2 => 1, tls => 1), 'HTTP/2', 'so was that';

    my ($cookie) = new_session($node);
    my @crumbs   = (http2 => 1, headers => [ Cookie => 'a=1', Cookie => $cookie ]);
    my $response = $node->get('/proxy/', @crumbs, late_set => { late => 1 });
    unlike $response->as_string, qr/(?:^|[}])spring-session-set/im, 'a trailer does not reach the client';
    is_deeply $node->get('/proxy/', @crumbs)->attributes, { late => 1 }, 'and is stored';
    return;
}

sub kept_alive ($node) {
    my ($cookie) = new_session($node, secret => 'mine');
    my $request  = "GET /proxy/ HTTP/1.1\r\nHost: 127.0.0.1\r\n";
    my $answers  = $node->raw("${request}Cookie: $cookie\r\n\r\n${request}Connection: close\r\n\r\n");
    my (undef, @responses) = split m{^HTTP/1.1 200}m, $answers;
    is_deeply [ map { /mine/ ? 'session' : 'none' } @responses ], [qw(session none)],
        "a connection's next request does not inherit the session";
    return;
}

sub across_restarts ($node) {
    my ($cookie) = new_session($node);
    for my $round (1 .. 3) {
        my $gate = SpringTest::Gate->new;
        my $slow = $node->begin(
            GET      => '/proxy/',
            cookie   => $cookie,
            hold     => $gate,
            set      => { "first$round"  => 1 },
            late_set => { "second$round" => 1 },
        );
        $gate->wait_for(1);
        $node->graceful;
        $node->get('/proxy/', cookie => $cookie, set => { "new$round" => 1 });
        $gate->release;
        is $slow->finish->code, 200, 'a request outlives a graceful restart';
    }
    $node->stop;
    $node->start;
    is_deeply $node->get('/proxy/', cookie => $cookie)->attributes,
        { map { ("first$_" => 1, "second$_" => 1, "new$_" => 1) } 1 .. 3 },
        'old and new children lose no write';
    return;
}

my $store = SpringTest::Store->start('sqlite');
for my $mpm (qw(event worker prefork)) {
    subtest $mpm => sub {
        my $node = SpringTest::Node->start(
            store  => $store,
            mpm    => $mpm,
            apps   => [qw(cgi proxy)],
            tls    => 1,
            http2  => $mpm ne 'prefork',
            config => $CONFIG,
        );
        whole_life($node, $_) for qw(cgi proxy);
        over_http2($node) if $mpm ne 'prefork';
        kept_alive($node);
        across_restarts($node);
        sleep 1;    # until the last connection has closed
        $node->stop(abrupt => 1);
    };
}

# prefork ends a child from a signal handler, which destroys the request's pool first.
# With MaxMemFree, its memory goes back to the system.
for my $via (qw(direct daemon)) {
    subtest "a hard stop of prefork during a load, with a tunnel open: $via" => sub {
        my $database = SpringTest::Store->start('postgresql');
        my $node     = SpringTest::Node->start(store => $database, mpm => 'prefork', via => $via, apps => ['proxy'],
            config => "${CONFIG}MaxMemFree 1\n" . SpringTest::WebSocket->config);
        my ($cookie) = new_session($node, map { $_ => 'x' x 1000 } 'a' .. 'e');
        my $socket = SpringTest::WebSocket->new($node, cookie => $cookie);
        ok $socket->echoes, 'the tunnel works';

        my $locker = $database->new_dbh;
        $locker->begin_work;
        $locker->do('LOCK TABLE SPRING_SESSION');
        my $reader = $node->begin(GET => '/proxy/', cookie => $cookie);
        wait_until('a load to wait', sub { $database->value('SELECT COUNT(*) FROM pg_locks WHERE NOT granted') });
        my @children = $node->children;
        kill 'TERM', @children;
        sleep 1;
        $locker->commit;
        ok $node->process->outlives(@children), 'the children end';
        $node->stop;
        $database->stop;
    };
}

subtest 'nothing configured but SpringSession On' => sub {
    my $node = SpringTest::Node->start(apps => ['proxy'], children => 2, config => $CONFIG);
    my ($cookie) = new_session($node, a => 1);
    $node->graceful;
    is_deeply $node->get('/proxy/', cookie => $cookie)->attributes, { a => 1 }, 'keeps a session';
    $node->stop;
};

done_testing;
