# Tunnels and their sessions. stores.t repeats the heart of this on every store.
use v5.36;

use Test::More;
use Time::HiRes qw(sleep time);

use SpringTest::Command   qw(spring_session);
use SpringTest::Node      ();
use SpringTest::Process   qw(wait_until);
use SpringTest::Store     ();
use SpringTest::WebSocket ();

my ($SESSION_ENDED, $TRY_LATER) = (1008, 1013);

my $port   = SpringTest::WebSocket->backend_port;
my $config = SpringTest::WebSocket->config . <<"CONF";
SpringSession On
SpringSessionLoginFrom app
ProxyPass /fallback/ ws://127.0.0.1:$port/
ProxyPass /brief/    http://127.0.0.1:$port/ upgrade=websocket
ProxyPass /passive/  http://127.0.0.1:$port/ upgrade=websocket
ProxyPass /off/      http://127.0.0.1:$port/ upgrade=websocket
<Location /brief/>
    SpringSessionMaxLifetime 4s
</Location>
<Location /passive/>
    SpringSessionTouch Off
</Location>
<Location /off/>
    SpringSession Off
</Location>
CONF

sub start_node ($store, %options) {
    return SpringTest::Node->start(
        store   => $store,
        apps    => ['proxy'],
        modules => ['proxy_wstunnel'],
        tls     => 1,
        expect  => [qr/AH01146/],    # the paths share one worker
        config  => $config,
        %options,
    );
}

sub new_session ($node, $timeout = 600) {
    return $node->get('/proxy/', set => { a => 1 }, control => "timeout=$timeout")->cookie;
}

sub open_socket ($node, $cookie, %options) {
    return SpringTest::WebSocket->new($node, cookie => $cookie, %options);
}

sub closes_ok ($socket, $ended_at, $name) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    is $socket->wait_closed, $SESSION_ENDED, "$name: closed at both ends, with the reason";
    return cmp_ok $socket->closed_at - $ended_at, '<', 5, "$name: within 5 seconds";
}

my $store = SpringTest::Store->start('memory');
my $other = start_node($store);

for my $setup (
    [ event   => 'On' ],
    [ worker  => 'Off' ],
    [ prefork => 'On', children => 8 ],
    )
{
    my ($mpm, $fallback, %options) = @$setup;
    subtest "$mpm, ProxyWebsocketFallbackToProxyHttp $fallback" => sub {
        my $node = start_node($store, mpm => $mpm, %options,
            config => "$config\nProxyWebsocketFallbackToProxyHttp $fallback");
        my ($cookie, $kept) = map { new_session($other) } 1, 2;
        my %sockets = (
            'upgrade=, ws'  => open_socket($node, $cookie),
            'upgrade=, wss' => open_socket($node, $cookie, tls => 1, chatty => 1),
            'ws://, ws'     => open_socket($node, $cookie, path => '/fallback/'),
            'ws://, wss'    => open_socket($node, $cookie, path => '/fallback/', tls => 1),
        );
        my $bystander = open_socket($node, $kept);
        for my $name ('upgrade=, wss', 'ws://, wss') {
            ok $sockets{$name}->echoes('x' x $_), "$name: $_ bytes pass" for 5, 300, 70_000;
        }

        $other->get('/proxy/', cookie => $cookie, control => 'invalidate');
        my $ended_at = time;
        closes_ok $sockets{$_}, $ended_at, $_ for sort keys %sockets;
        ok $bystander->echoes, "another session's tunnel stays";
        $bystander->close;
        $node->stop;
    };
}

subtest 'the ways in which a session ends' => sub {
    my %cookie = map { $_ => new_session($other) } qw(rotation login lifetime revoked);
    my $born   = time;
    my %socket = map { $_ => open_socket($other, $cookie{$_}) } qw(rotation login revoked);
    $socket{lifetime} = open_socket($other, $cookie{lifetime}, path => '/brief/');
    my %unwatched = (
        'no session'        => open_socket($other, undef),
        'SpringSession Off' => open_socket($other, $cookie{revoked}, path => '/off/'),
    );

    $other->get('/proxy/', cookie => $cookie{rotation}, control => 'rotate');
    $other->get('/proxy/', cookie => $cookie{login}, login => { name => 'alice' });
    spring_session($store, 'revoke', $cookie{revoked});
    my $ended_at = time;
    closes_ok $socket{$_}, $ended_at, $_ for qw(rotation login revoked);
    closes_ok $socket{lifetime}, $born + 4, 'SpringSessionMaxLifetime';
    ok $unwatched{$_}->echoes, "a tunnel with $_ stays" for sort keys %unwatched;
    $_->close for values %unwatched;
};

subtest 'only traffic from the client keeps a session alive' => sub {
    my %options = (
        talking => [],
        idle    => [],
        hearing => [ chatty => 1 ],
        passive => [ path   => '/passive/' ],
    );
    my %cookie = map { $_ => new_session($other, 3) } keys %options;
    my %socket = map { $_ => open_socket($other, $cookie{$_}, @{ $options{$_} }) } keys %options;
    my $expiry = time + 3;
    $other->expect_log(qr/AH03307/);    # mod_proxy, if the backend talks just as its tunnel is closed
    while (time < $expiry + 2) {
        $socket{$_}->echoes for qw(talking passive);
        sleep 0.2;
    }
    ok $socket{talking}->echoes, 'a tunnel in use outlives the timeout';
    is spring_session($store, 'show', $cookie{talking})->{status}, 0, 'and so does its session';
    closes_ok $socket{$_}, $expiry, $_ for qw(idle hearing passive);
    $socket{talking}->close;
};

$other->stop;

subtest 'on a store across the network' => sub {
    my $redis = SpringTest::Store->start('redis');
    my $node  = start_node($redis, expect => [qr/AH01146|session store/]);
    my @cookies = map { new_session($node) } 1 .. 10;
    my @sockets = map { open_socket($node, $_) } @cookies;

    $node->graceful;
    $node->get('/proxy/', cookie => shift @cookies, control => 'invalidate');
    closes_ok shift @sockets, time, 'a tunnel in a child from before a restart';
    is scalar(grep { $_->echoes } @sockets), 9, 'the others stay';

    $redis->freeze;
    is_deeply [ map { $_->wait_closed } @sockets ], [ ($TRY_LATER) x 9 ],
        'with no answer from the store, tunnels close and say to try later';
    $redis->thaw;
    $node->logged_ok(qr/closing tunnels/);
    wait_until('the store', sub { $node->get('/proxy/', cookie => $cookies[0])->is_success });
    my $again = open_socket($node, $cookies[0]);
    ok $again->echoes, 'and can be opened again once it is back';
    $again->close;
    $node->stop;
};

done_testing;
