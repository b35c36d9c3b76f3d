# Spring-Session-* headers pass between the module and the app, and nowhere else.

use v5.36;

use SpringTest::Fixtures qw($DEAD_ID $PATIENT cookie_for locations new_session);
use SpringTest::Node;
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

my @APPS      = qw(cgi fpm proxy);
my @SPELLINGS = qw(
    Spring-Session-Principal spring-session-id SPRING-SESSION-ATTRIBUTES Spring-Session-Anything
    Spring_Session_Principal Spring-Session_Authorities Spring_Session-Id Spring.Session.Principal
    Spring~Session+Principal
);
my $SECRET = 'Spring-Session-Set: {"leak":"secret"}';

my $store  = SpringTest::Store->start('sqlite');
my $tables = SpringTest::Tables->new($store);
my $node   = SpringTest::Node->start(
    store   => $store,
    apps    => \@APPS,
    http2   => 1,
    modules => [qw(headers include)],
    files   => { 'parts.shtml' => '<!--#include virtual="/cgi/" -->', page => 'a page' },
    config  => "$PATIENT\nSpringSession On\nH2EarlyHints On\n" . locations(
        (map { ("/$_/off" => 'SpringSession Off') } @APPS),
        '/proxy/login'      => 'SpringSessionLoginFrom app',
        '/proxy/own-errors' => 'ProxyErrorOverride On',
        '/proxy/show'       => 'Header set X-Value "expr=%{spring_session:a}"',
        '/proxy/pass'       => 'RequestHeader set X-Value "expr=%{spring_session:a}"',
        '/parts.shtml'      => [ 'Options +Includes', 'SetOutputFilter INCLUDES' ],
        '/nph-raw.cgi'      => [ 'Options +ExecCGI',  'SetHandler cgi-script' ],
        '/refused'          => [ 'Redirect 403',      'ErrorDocument 403 /cgi/' ],
    ),
);

sub log_in ($name) {
    return $node->get('/proxy/login', login => { name => $name, authorities => ['ROLE_USER'] })->cookie;
}

# All the bytes of a response, interim ones and trailers included.
sub on_the_wire ($path, $lines, %orders) {
    my ($name, $value) = SpringTest::App::orders(%orders);
    my @lines = ('Host: 127.0.0.1', 'TE: trailers', @$lines, $name ? "$name: $value" : ());
    return $node->raw(join "\r\n", "GET $path HTTP/1.1", @lines, 'Connection: close', '', '');
}

subtest "a client's headers reach no app" => sub {
    my @forged = (headers => [ map { $_ => 'forged' } @SPELLINGS, @SPELLINGS ]);
    my @users  = ([], [ cookie => log_in('alice') ]);
    for my $path ((map { ("/$_/", "/$_/off") } @APPS), '/parts.shtml', '/refused') {
        for my $how (@users, [ http2 => 1 ]) {
            my $response = $node->get($path, @forged, @$how);
            ok $response->json->{raw} && $response->content !~ /forged/,
                "$path (@{[ $how->[0] // 'plain' ]})";
        }
    }
    like $node->get('/proxy/', headers => [ 'Spring-Sessions' => 'kept' ])->content, qr/kept/,
        'other headers pass';
};

subtest "nor do a client's trailers" => sub {
    $node->graceful(config => $node->option('config') . "MergeTrailers On\n");
    for my $path (qw(/proxy/ /proxy/off /fpm/)) {
        my $answer = $node->raw("POST $path HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: close\r\n"
                . "Transfer-Encoding: chunked\r\n\r\n1\r\nx\r\n0\r\n"
                . "Spring-Session-Principal: forged\r\n\r\n");
        ok $answer =~ /"raw"/ && $answer !~ /forged/, "$path, even with MergeTrailers";
    }
};

subtest 'a client cannot give orders' => sub {
    my @orders = (
        'Spring-Session-Set'     => '{"admin":true}',
        'Spring-Session-Control' => 'create',
        'Spring-Session-Login'   => '{"name":"root"}',
    );
    is $node->get($_, headers => \@orders)->cookie, undef, $_ for qw(/proxy/login /page);
};

subtest 'Connection cannot remove what the module adds' => sub {
    my @names = map {"Spring-Session-$_"} qw(Id Principal Authorities Attributes);
    my $seen  = $node->get('/proxy/', cookie => log_in('alice'),
        headers => [ Connection => join ', ', 'close', @names ])->json;
    is $seen->{principal}, 'alice', 'the principal';
    ok $seen->{$_}, "the $_" for qw(id authorities attributes);
};

subtest "an app's headers reach no client" => sub {
    my ($cookie) = new_session($node);
    my @lines = ($SECRET, 'Spring-Session-Id: secret', 'spring_session_id: secret');
    my @user  = ("Cookie: $cookie");
    for my $path ((map { ("/$_/", "/$_/off") } @APPS), '/proxy/own-errors') {
        unlike on_the_wire($path, \@user, send => \@lines, status => $_) =~ s/\r\n\r\n.*//sr,
            qr/secret/, "$path with $_"
            for 200, 304, 500;
    }
    for my $path (qw(/proxy/ /proxy/off)) {
        my $early = on_the_wire($path, [], interim => [ 'Link: </a.css>; rel=preload', @lines ]);
        like $early,                          qr{\AHTTP/1.1 103.*a[.]css}s, "$path passes on a 103";
        unlike $early =~ s/\r\n\r\n[^H].*//sr, qr/secret/,                   '... without them';
        unlike on_the_wire($path, \@user, late_send => \@lines), qr/^spring.session.*secret/im,
            '... nor as trailers';
    }
};

subtest 'nor in a 103 over HTTP/2' => sub {
    my $hints = $node->get('/proxy/', http2 => 1, interim => [ 'Link: </a.css>', $SECRET ])->interim;
    like $hints,   qr/a[.]css/, 'it is passed on';
    unlike $hints, qr/secret/,  'without them';
};

subtest 'nor by TRACE, which a backend answers with the request' => sub {
    my ($cookie) = new_session($node, a => 'secret');
    my $echo = $node->request(TRACE => '/proxy/', cookie => $cookie)->json;
    ok $echo->{raw}, 'it reaches the backend';
    is $echo->{$_}, undef, "without the $_" for qw(id attributes);
};

subtest 'nor from an nph- script, which writes to the connection itself' => sub {
    $node->add_file('nph-raw.cgi', "#!/bin/sh\nprintf 'HTTP/1.1 200 OK\\r\\n$SECRET\\r\\nX-Kept: 1\\r\\n\\r\\npage'\n");
    is on_the_wire('/nph-raw.cgi', []), "HTTP/1.1 200 OK\r\nX-Kept: 1\r\n\r\npage", 'the rest passes';
};

subtest 'nor in a 101' => sub {
    my $backend = 'ws://127.0.0.1:' . SpringTest::App::backend_port();
    $node->graceful(config => $node->option('config') . "ProxyPass /socket $backend/socket upgrade=websocket\n");
    my @upgrade = ('Connection: Upgrade', 'Upgrade: websocket');
    my $answer  = on_the_wire('/socket', \@upgrade, status => 101, send => [ @upgrade, $SECRET ]);
    like $answer,   qr{\AHTTP/1.1 101}, 'the protocol is switched';
    unlike $answer, qr/secret/,         'and the header stays behind';
};

subtest 'stored text splits no header' => sub {
    my $text = "x\r\nX-Injected: yes\r\n\r\n";
    my ($cookie) = new_session($node, a => $text, $text => 1);
    my $seen = $node->get('/proxy/', cookie => $cookie)->json;
    is_deeply $seen->{attributes}, { a => $text, $text => 1 }, 'an attribute arrives as it is';
    is $seen->{raw}{'x-injected'}, undef, 'inside its own header';

    $node->expect_log(qr/reads as empty.*line break/);
    is $node->get('/proxy/show', cookie => $cookie)->header('X-Injected'), undef,
        'an expression adds no response header';
    is $node->get('/proxy/pass', cookie => $cookie)->json->{raw}{'x-injected'}, undef,
        'and no request header';

    $node->expect_log(qr/Spring-Session-Login|principal name.*control character/);
    $seen = $node->get('/proxy/', cookie => log_in("alice$text"))->json;
    is $seen->{raw}{'x-injected'}, undef, "nor does a user's name";
    isnt $seen->{principal},       'alice', 'which is not cut short either';
    isnt $node->get('/cgi/', cookie => log_in("alice\0x"))->json->{principal}, 'alice', 'nor at a NUL';
};

subtest 'nor a line of the log' => sub {
    $node->get('/proxy/', set => { "SPRING_SECURITY_\n[forged] \e[2J" => 1 });
    $node->logged_ok(qr/SPRING_SECURITY_.*forged/, 'a refused name is logged on one line');
    unlike $node->error_log, qr/\e|^\[forged/m, 'with its control characters escaped';
};

subtest 'fixation' => sub {
    my $planted = $node->get('/proxy/', cookie => cookie_for($DEAD_ID), set => { a => 1 });
    isnt $planted->session_id, $DEAD_ID, 'an id that the client chose is not adopted';
    is $tables->row($DEAD_ID), undef,    'nor stored';

    my $login = $node->get('/proxy/login', cookie => $planted->cookie, login => { name => 'alice' });
    is $node->get('/proxy/', cookie => $login->cookie)->json->{principal}, 'alice', 'a login';
    is $node->get('/proxy/', cookie => $planted->cookie)->json->{id}, undef, 'ends the id before it';

    my $id = $login->session_id;
    is $node->get($_)->json->{id}, undef, 'an id in the URL counts for nothing'
        for "/proxy/?SESSION=$id", "/proxy/;jsessionid=$id";
    is $node->get('/proxy/', cookie => cookie_for($tables->row($id)->{primary_id}))->json->{id}, undef,
        'nor does the primary id';
};

$node->expect_log(qr/SPS013[01]/);
$node->stop;
done_testing;
