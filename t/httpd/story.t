# The logs say what came of each request, and what was asked for in vain.

use v5.36;

use SpringTest::Fixtures qw($DEAD_ID $PATIENT cookie_for locations new_session);
use SpringTest::Node;
use SpringTest::Process qw(read_file wait_until);
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

my $store  = SpringTest::Store->start('sqlite');
my $tables = SpringTest::Tables->new($store);
my $node   = SpringTest::Node->start(
    store   => $store,
    mpm     => 'prefork',
    apps    => [qw(cgi proxy)],
    modules => ['headers'],
    files   => { map { $_ => 'page' } qw(members set expr sorry) },
    config  => $PATIENT . <<~'CONF' . locations(
        CustomLog logs/notes "%{X-Request}i %>s %{spring-session-outcome}n %{spring-session-id}n"
        ErrorDocument 401 /sorry
        CONF
        '/proxy'        => [ 'SpringSession On', 'SpringSessionLoginFrom app' ],
        '/proxy/small'  => 'SpringSessionExportMaxSize 100',
        '/proxy/capped' => 'SpringSessionMaxSessions 1 refuse',
        '/logout'       => 'SpringSessionLogout On',
        '/members'      => [ 'AuthType SpringSession', 'Require valid-user' ],
        '/set'          => 'SpringSessionSet plan gold',
        '/expr'         => 'Header set X-Plan "expr=%{spring_session:plan}"',
    ),
);

sub short ($id) { return substr $id, 0, 8 }

# Returns the response, and its line of the access log.
sub noted ($method, $path, @options) {
    my $number   = ++(state $count);
    my $response = $node->request($method, $path, headers => [ 'X-Request' => $number ], @options);
    my $line     = sub { (read_file($node->dir . '/logs/notes') =~ /^$number (.*)/m)[0] };
    return ($response, wait_until('the access log', $line));
}

sub tells ($note, $debug, @request) {
    my ($response, $line) = noted(@request);
    my $id = $response->session_id ? short($response->session_id) : '';
    is $line, $note =~ s/NEW/$id/r, "the notes say $note";
    $node->logged_ok(qr/debug.*SPS\d{4}: $debug/);
    return $response;
}

subtest 'no session' => sub {
    my ($old, $old_id) = new_session($node);
    $tables->age($old_id, 1800);
    tells('200 none -',      'no session: no cookie called SESSION',        GET => '/proxy/');
    tells('200 malformed -', 'no session: the cookie SESSION is malformed', GET => '/proxy/', cookie => 'SESSION=%');
    tells('200 unknown -', 'no session: 0d4c1a5e... is an unknown id', GET => '/proxy/', cookie => cookie_for($DEAD_ID));
    tells('200 expired -', 'no session: \w{8}... has expired',         GET => '/proxy/', cookie => $old);
    is + (noted(GET => '/cgi/'))[1], '200 - -', 'there are no notes where sessions are off';
};

subtest "a session's life" => sub {
    my $response = tells('200 created NEW', q{session \w{8}... created;.* set 'a', 'b'},
        GET => '/proxy/', set => { a => 'secret', b => 2 });
    my ($id, @guest) = (short($response->session_id), cookie => $response->cookie);
    tells("200 resumed $id", "session $id... loaded: anonymous", GET => '/proxy/', @guest);
    tells("200 saved $id", "session $id... saved; set 'a'; removed 'b'",
        GET => '/proxy/', @guest, set => { a => 'secret', b => undef });
    tells("500 error $id", "session $id... loaded", GET => '/proxy/', @guest, control => 'nonsense');
    $node->expect_log(qr/unknown command/);
    like + (noted(GET => '/members', @guest))[1], qr/\A401 [a-z]+ $id\z/, 'a refusal has notes, past its error document';

    $response = tells('200 rotated NEW', "session $id... rotated to", GET => '/proxy/', @guest, control => 'rotate');
    $response = tells('200 login NEW', 'session .* logged in as erin',
        GET => '/proxy/', cookie => $response->cookie, login => { name => 'erin' });
    is + (noted(GET => '/proxy/capped', login => { name => 'erin' }))[1], '403 refused -', 'a login over the cap';
    $node->expect_log(qr/SPS0152.*erin/);

    $id = short($response->session_id);
    tells("204 logout $id", "session $id... ended", POST => '/logout', cookie => $response->cookie);
    unlike $node->error_log, qr/secret/, 'no value is logged';
};

subtest 'what is asked for in vain' => sub {
    $node->get('/set');
    $node->logged_ok(qr{:warn\].*SpringSessionSet .*does nothing without SpringSession On \(at /set\)});
    $node->get('/expr');
    $node->logged_ok(qr/:warn\].*spring_session:.* is empty without SpringSession On/);
    $node->get('/proxy/', send => ['Spring-Session-Sett: {}']);
    $node->logged_ok(qr/:warn\].*Spring-Session-Sett is ignored/);

    my @cart = (cookie => $node->get('/proxy/small', set => { cart => 'x' x 80 })->cookie);
    is scalar $node->log_lines(qr/SPS0112/), 0, 'a value that can be handed back is no cause';
    $node->get('/proxy/small', @cart, set => { cart => 'x' x 100 });
    $node->logged_ok(qr/:warn\].*too large to be handed back to this app: .*cart/);
    $node->get('/proxy/small', @cart);
    $node->logged_ok(qr/debug.*left out.*cart/);
    $node->get('/proxy/small', @cart, set => { cart => 'x' });
    $node->logged_ok(qr/:warn\].*has replaced attribute 'cart', which was left out/);
};

subtest 'warnings are throttled across children' => sub {
    $_->finish for map { $node->begin(GET => "/cgi/$DEAD_ID", set => { a => 1 }) } 1 .. 12;
    is scalar $node->log_lines(qr/:warn\].*Spring-Session-Set is ignored: sessions are off/), 1, 'one text, once';
    is scalar $node->log_lines(qr/Spring-Session-Set is ignored: sessions are off/), 12, 'the rest at debug';

    $node->get('/proxy/', send => [ map {"Spring-Session-X$_: 1"} 1 .. 30 ]);
    is scalar $node->log_lines(qr/:warn\].*SPS0130/), 8, 'a few texts of one kind';
    $node->expect_log(qr/SPS013[01]/);
};

subtest "PHP's empty array" => sub {
    my ($cookie) = new_session($node, a => 1);
    is $node->get('/proxy/', cookie => $cookie, send => ['Spring-Session-Set: []'])->code, 200, 'is no error';
    is_deeply $node->get('/proxy/', cookie => $cookie)->attributes, { a => 1 }, 'and no change';
};

$node->stop;
is_deeply [ grep { !/SPS\d{4}: / } $node->log_lines(qr/\[spring_session:/) ], [], 'each line has a tag';
done_testing;
