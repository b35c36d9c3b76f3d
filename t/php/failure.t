# What a script is told when it can have no session, and what it can do on the daemon's socket.
use v5.36;

use IO::Socket::UNIX    ();
use MIME::Base64        qw(decode_base64);
use SpringTest::Gate    ();
use SpringTest::Php     qw(php_environment php_extension);
use SpringTest::Process qw(find_program run wait_until);
use SpringTest::Store   ();
use SpringTest::Tables  ();
use Test::More;

my $store = SpringTest::Store->start('postgresql');
my $other = $store->new_database;
my $node  = SpringTest::Php->start(store => $store, sapi => 'fpm', apps => [qw(cgi proxy)], config => <<~"CONF");
    SpringSession On
    SpringSessionLoginFrom app
    SpringSessionStoreTimeout 3s
    SpringSessionMaxValueSize 4KB
    <Location /off>
        SpringSession Off
    </Location>
    <Location /lenient>
        SpringSessionOnStoreError anonymous
    </Location>
    <Location /cgi/forced>
        SetEnv spring-session-php 1
    </Location>
    ProxyErrorOverride On 404
    ErrorDocument 404 /cgi/missing
    <VirtualHost *>
        ServerName main
    </VirtualHost>
    <VirtualHost *>
        ServerName other
        @{[ $other->config ]}
    </VirtualHost>
    CONF

my $START = 'var_export(session_start()); $_SESSION["a"] = "overwritten";';
my $READ  = 'session_start(); echo $_SESSION["a"] ?? "empty";';
my %jar;
$node->run('session_start(); $_SESSION["a"] = "real";', jar => \%jar);

sub held ($code) {
    my $gate    = SpringTest::Gate->new;
    my $request = $node->launch($code, jar => \%jar, gate => $gate);
    $gate->wait_for;
    return sub { $gate->release; $request->finish };
}

sub intact_ok ($value = 'real') {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    wait_until('a session', sub { $node->output('echo (int) @session_start();', jar => \%jar) });
    return is $node->output($READ, jar => \%jar), $value, "the session holds '$value'";
}

subtest 'without httpd, or with sessions off' => sub {
    my @php = (find_program('php'), '-n', '-dextension=' . php_extension(), '-dsession.save_handler=spring_session');
    like run(env => php_environment(), command => [ @php, '-dspring_session.lock_lease=1m', '-r', '' ])->{out},
        qr/lock_lease must be a number of seconds/, 'a bad setting is named';
    like run(env => php_environment(), command => [ @php, '-r', $START ])->{out}, qr/under Apache httpd with mod_spring_session, and set "SpringSession On".*false/s, 'the command line';
    is $node->output($START, in => '/off'), 'false', 'SpringSession Off';
    $node->warned_ok(qr/set "SpringSession On"/);
};

subtest 'a write that is refused' => sub {
    $node->run('session_start(); $_SESSION["a"] = "too"; $_SESSION["big"] = str_repeat("x", 5000);', jar => \%jar);
    $node->warned_ok(qr/'big'.*SpringSessionMaxValueSize/);
    $node->logged_ok(qr/SPS0401.*SpringSessionMaxValueSize/);
    intact_ok();

    my $finish = held('session_start(); hold(); $_SESSION["a"] = "late";');
    $node->run('session_start(); session_destroy();', jar => \%jar);
    $finish->();
    $node->warned_ok(qr/the session has ended/);
    $node->logged_ok(qr/SPS0401.*has ended/);
    intact_ok('empty');
    $node->run('session_start(); $_SESSION["a"] = "real";', jar => \%jar);
};

subtest 'with the store down' => sub {
    my $login  = $node->post('/proxy/', login => { name => 'alice' })->cookie;
    my $finish = held('session_start(); hold(); $_SESSION["a"] = "late";');
    $store->stop;
    $finish->();
    $node->warned_ok(qr/cannot write the session: \S.*Failed to write/s);
    for my $strict (0, 1) {
        my $response = $node->run("ini_set('session.use_strict_mode', $strict); $START", jar => \%jar);
        is_deeply [ $response->content, $response->header('Set-Cookie') ], ['false'], 'session_start() fails, and the cookie stays';
        $node->warned_ok(qr/cannot read the session: .*connect/);
    }
    is $node->output($START, in => '/lenient', cookie => $login), 'false', 'also where httpd goes on without the login';
    $node->warned_ok(qr/cannot open the session: .*connect/);
    $store->start;
    $node->expect_log(qr/postgresql:|session not loaded/);
    intact_ok();
};

sub briefing (%options) {
    my $bytes = decode_base64($node->output('echo $_SERVER["SPRING_SESSION_PHP"];', %options));
    my %briefing;
    @briefing{qw(socket ticket)} = unpack 'x16 q/a x9 q/a', $bytes;
    return \%briefing;
}

subtest 'with the daemon frozen, killed and restarted' => sub {
    my $daemon = $node->daemon;
    kill STOP => $daemon;
    is $node->output($START, jar => \%jar), 'false', 'session_start() fails';
    kill CONT => $daemon;
    $node->warned_ok(qr/the session daemon gave no answer in time/);
    intact_ok();

    my $finish = held('ini_set("spring_session.lock", 1); session_start(); hold(); $_SESSION["a"] = "after a kill";');
    kill KILL => $daemon;
    wait_until('a new daemon', sub { (eval { $node->daemon } // $daemon) != $daemon });
    $node->expect_log(qr/daemon/);
    $finish->();
    intact_ok('after a kill');

    $finish = held('ini_set("spring_session.lock", 1); session_start(); hold(); $_SESSION["a"] = "after a restart";');
    $node->graceful;
    $finish->();
    intact_ok('after a restart');
};

subtest 'only PHP is briefed' => sub {
    my $briefed = sub ($path) { scalar grep {/SPRING_SESSION_PHP/} keys %{ $node->get($path)->json->{raw} } };
    is $briefed->('/cgi/x.php'),  0, 'not a CGI';
    is $briefed->('/missing.php'), 0, "nor a script's error document";
    is $briefed->('/cgi/forced'),  1, 'unless it is declared to be PHP';
    $node->expect_log(qr/Primary script unknown/);
};

sub field ($bytes) { return defined $bytes ? pack 'q/a x', $bytes : pack 'q', -1 }

# Returns the answer's code and the rest of it; nothing if the daemon hangs up.
sub call ($socket, $type, %call) {
    my $body = pack('q', 2**62) . join('', map { field($_) } @call{qw(ticket name id next chosen)}, 'php')
        . pack('q2', 0, 0) . field(undef) . pack('q', 0) . join '', map { field($_ // '') } @call{qw(before after)};
    local $SIG{PIPE} = 'IGNORE';
    print {$socket} pack('L3', length $body, $type, 0), $body;
    read $socket, my $header, 12 or return;
    read $socket, my $answer, unpack 'L', $header;
    return unpack 'q a*', $answer;
}

subtest 'on the socket, a ticket gives an app its rights and no more' => sub {
    my ($HELLO, $FIND, $WRITE, $INVALID) = (0, 1, 3, 3);
    my %good    = %{ briefing() };
    my $connect = sub { IO::Socket::UNIX->new(Peer => $good{socket}) // die "cannot connect: $!" };
    my $id      = $node->post('/proxy/', login => { name => 'alice' }, set => { cart => 'tea' })->session_id;
    my $stored  = SpringTest::Tables->new($store)->attributes($id);

    like +(call($connect->(), $FIND, %good, id => $id))[1], qr/\0cart\|s:3:"tea";\0\z/, 'the attributes, without the login';
    is +(call($connect->(), $FIND, %good))[0], 1, 'nothing without an id';
    is +(call($connect->(), $FIND, %{ briefing(headers => [ Host => 'other' ]) }, id => $id))[0], 1, "or in another host's store";
    my @accepted = grep {
        my $ticket = $good{ticket};
        vec($ticket, $_, 8) ^= 1;
        (call($connect->(), $FIND, ticket => $ticket, id => $id))[0] != $INVALID
    } 0 .. length($good{ticket}) - 1;
    is_deeply \@accepted, [], 'no byte of the ticket can be changed';
    is +(call($connect->(), $HELLO))[0], $INVALID, 'nor can it be left out';
    is_deeply [ call($connect->(), 99,     %good) ], [], 'there is no other call';
    is_deeply [ call($connect->(), $WRITE, %good, after => 'x' x 100_000) ], [], 'a large message needs a ticket before it';

    is +(call($connect->(), $WRITE, %good, id => $id, after => "$_|s:4:\"root\";"))[0], $INVALID, "$_ cannot be written"
        for qw(SPRING_SECURITY_CONTEXT org.springframework.session.FindByIndexNameSessionRepository.PRINCIPAL_NAME_INDEX_NAME);
    $node->logged_ok(qr/SPS0401.*reserved/);
    call($connect->(), $WRITE, %good, id => $id, before => 'SPRING_SECURITY_CONTEXT|i:1;');
    is_deeply +SpringTest::Tables->new($store)->attributes($id), $stored, 'or removed';
};

my $socket = briefing()->{socket};
$node->stop;
ok !-e $socket, 'the socket goes with httpd';
done_testing;
