# What the per-directory directives do to a session.

use v5.36;

use SpringTest::Fixtures qw($DEAD_ID $PATIENT cookie_for java_string locations new_session);
use SpringTest::Node;
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

my $PRINCIPAL = 'org.springframework.session.FindByIndexNameSessionRepository.PRINCIPAL_NAME_INDEX_NAME';

my %TIMEOUTS = (90 => 90, '45m' => 2700, PT1H30M => 5400, '2d' => 172_800, NEVER => -1);

my $store  = SpringTest::Store->start('sqlite');
my $tables = SpringTest::Tables->new($store)->record_writes;
my $node   = SpringTest::Node->start(
    store   => $store,
    apps    => ['proxy'],
    modules => ['headers'],
    files   => { 'members' => 'welcome' },
    config  => "$PATIENT\nSpringSession On\n" . locations(
        (map { ("/proxy/timeout/$_" => "SpringSessionTimeout $_") } keys %TIMEOUTS),
        '/proxy/off'       => 'SpringSession Off',
        '/proxy/off/on'    => 'SpringSession On',
        '/proxy/always'    => 'SpringSessionCreate always',
        '/proxy/never'     => 'SpringSessionCreate NEVER',
        '/proxy/set'       => 'SpringSessionSet query "q=%{QUERY_STRING}"',
        '/proxy/set/more'  => [ 'SpringSessionSet copy "%{spring_session:a}"', 'SpringSessionUnset a' ],
        '/proxy/unset'     => 'SpringSessionUnset a',
        '/proxy/logout'    => 'SpringSessionLogout On',
        '/proxy/show'      => 'Header set X-Value "expr=[%{spring_session:a}]"',
        '/proxy/some'      => 'SpringSessionExport a cart*',
        '/proxy/none'      => 'SpringSessionExport none',
        '/proxy/star'      => 'SpringSessionExport * org.springframework.*',
        '/proxy/named'     => "SpringSessionExport $PRINCIPAL",
        '/proxy/on-save'   => 'SpringSessionSet a "early"',
        '/proxy/immediate' => [ 'SpringSessionSet a "early"', 'SpringSessionFlushMode IMMEDIATE' ],
        '/proxy/on-get'    => [ 'SpringSessionExport a', 'SpringSessionSaveMode ON_GET_ATTRIBUTE' ],
        '/proxy/all'       => [ 'SpringSessionExport a', 'SpringSessionSaveMode always' ],
        '/members'         => q{Require expr "%{spring_session:plan} == 'gold'"},
    ),
);

sub attributes_at ($path, $cookie) { return $node->get($path, cookie => $cookie)->attributes }

subtest 'SpringSession' => sub {
    my ($cookie, $id) = new_session($node, a => 'x');
    my $response = $node->get('/proxy/off', cookie => $cookie, set => { a => 'y' });
    is_deeply [ $response->code, $response->json->{id} ], [ 200, undef ], 'Off gives the app nothing';
    is_deeply $tables->attributes($id), { a => java_string('x') }, 'and takes nothing from it';
    $node->logged_ok(qr/:warn\].*Spring-Session-Set is ignored: sessions are off/, '... and says so');
    is $response->header('Cache-Control'), undef, 'and leaves caching alone';
    is_deeply attributes_at('/proxy/off/on', $cookie), { a => 'x' }, 'On below Off';
};

subtest 'SpringSessionCreate' => sub {
    my $before = $tables->count;
    is $node->get('/proxy/')->cookie,                          undef, 'if-required: not for a visit';
    is $node->get('/proxy/', set => { a => undef })->cookie,   undef, 'nor for a removal';
    is $node->get('/proxy/unset')->cookie,                     undef, 'nor for SpringSessionUnset';
    is $node->get('/proxy/', control => 'invalidate')->code,   200,   'ending none is no error';
    is $tables->count, $before, 'and none of those costs a row';

    my $always = $node->get('/proxy/always', cookie => cookie_for($DEAD_ID));
    is $always->json->{id}, $always->session_id, 'always: the app already has the id';
    isnt $always->session_id, $DEAD_ID, 'which is never one that the client made up';

    my $refused = $node->get('/proxy/never', set => { a => 1 });
    ok $refused->is_server_error && !$refused->cookie, 'never: a write with no session is an error';
    $node->logged_ok(qr/SpringSessionCreate/, '... that names the directive');
    $node->get('/proxy/never', cookie => $always->cookie, set => { a => 1 });
    is_deeply attributes_at('/proxy/never', $always->cookie), { a => 1 }, 'an existing one works';
};

subtest 'SpringSessionTimeout' => sub {
    for my $text (sort keys %TIMEOUTS) {
        my $id = $node->get("/proxy/timeout/$text", control => 'create')->session_id;
        is $tables->row($id)->{max_inactive_interval}, $TIMEOUTS{$text}, "a timeout of $text";
    }
    my ($cookie, $id) = new_session($node);
    $node->get('/proxy/timeout/90', cookie => $cookie, set => { a => 1 });
    is $tables->row($id)->{max_inactive_interval}, 1800, 'an existing session keeps its own';
};

subtest 'ending one session and starting the next' => sub {
    my ($cookie, $id) = new_session($node, old => 1);
    my $response = $node->get('/proxy/', cookie => $cookie, control => 'invalidate, create',
        set => { message => 'bye' });
    is scalar $response->set_cookies, 1,     'gives one cookie';
    is $tables->row($id),             undef, 'the old session is gone';
    is_deeply attributes_at('/proxy/', $response->cookie), { message => 'bye' }, 'the new one is clean';
};

subtest 'SpringSessionSet and SpringSessionUnset' => sub {
    my $response = $node->get('/proxy/set?1');
    is_deeply $response->attributes, { query => 'q=1' }, 'the app sees the value';
    is_deeply $tables->attributes($response->session_id), { query => java_string('q=1') },
        'which is stored as a String';

    my ($cookie) = new_session($node, a => 'x');
    $node->get('/proxy/set/more?2', cookie => $cookie);
    is_deeply attributes_at('/proxy/', $cookie), { query => 'q=2', copy => 'x' },
        'outer and inner sections apply, in order';
};

subtest 'SpringSessionLogout' => sub {
    my ($cookie, $id) = new_session($node, a => 1);
    is $node->request($_, '/proxy/logout', cookie => $cookie)->cookie, undef, "not by $_"
        for qw(GET HEAD OPTIONS PUT);
    ok $tables->row($id), 'which leave the session';

    my $response = $node->post('/proxy/logout', cookie => $cookie);
    is_deeply [ $response->cookie, $tables->row($id) ], [ 'SESSION=', undef ], 'a POST ends it';
    is $response->json->{id}, undef, 'before the app runs';
    is $node->post('/proxy/logout', cookie => $cookie)->code, 200, 'twice is no error';
};

subtest '%{spring_session:NAME}' => sub {
    my $shown = sub (@value) {
        my ($cookie) = new_session($node, map { (a => $_) } @value);
        return $node->get('/proxy/show', cookie => $cookie)->header('X-Value');
    };
    is $shown->("caf\x{e9}"), "[caf\xc3\xa9]", 'a string is its text';
    is $shown->(42),          '[42]',          'a number';
    is $shown->([ 1, 'b' ]),  '[[1,"b"]]',     'a list is JSON';
    is $shown->(),            '[]',            'no attribute is empty';
    is $node->get('/proxy/show')->header('X-Value'), '[]', 'so is no session';

    my %code_of = (gold => 200, tin => 403, "gold\0en" => 403);
    $node->expect_log(qr/AH01630|plan. reads as empty/);
    for my $plan (sort keys %code_of) {
        my ($cookie) = new_session($node, plan => $plan);
        is $node->get('/members', cookie => $cookie)->code, $code_of{$plan}, 'in Require expr';
    }
};

subtest 'SpringSessionExport' => sub {
    my %plain = (a => 1, ab => 2, cart => 3, cartId => 4, Cart => 5);
    my ($cookie, $id) = new_session($node, %plain);
    $tables->add_attribute($id, $_, java_string('alice')) for $PRINCIPAL, 'SPRING_SECURITY_X';

    is_deeply attributes_at('/proxy/',      $cookie), \%plain, 'all but the reserved by default';
    is_deeply attributes_at('/proxy/star',  $cookie), \%plain, 'which no pattern matches';
    is_deeply attributes_at('/proxy/named', $cookie), { $PRINCIPAL => 'alice' }, 'only their name';
    is_deeply attributes_at('/proxy/some',  $cookie), { %plain{qw(a cart cartId)} }, 'patterns';
    my $none = $node->get('/proxy/none', cookie => $cookie)->json;
    is_deeply [ $none->{id}, %{ $none->{attributes} // {} } ], [$id], 'none leaves the id';
};

subtest 'SpringSessionFlushMode' => sub {
    for my $case ([ 'on-save' => {} ], [ immediate => { a => java_string('early') } ]) {
        my ($mode,   $while_running) = @$case;
        my ($cookie, $id)            = new_session($node);
        my $gate     = SpringTest::Gate->new;
        my $exchange = $node->begin(GET => "/proxy/$mode", cookie => $cookie, hold => $gate);
        $gate->wait_for(1);
        is_deeply $tables->attributes($id), $while_running, "$mode: while the app runs";
        $gate->release;
        $exchange->finish;
        is_deeply $tables->attributes($id), { a => java_string('early') }, "$mode: afterwards";
    }
};

subtest 'SpringSessionSaveMode' => sub {
    my ($cookie) = new_session($node, a => 1, b => 2);
    my %written = ('/proxy/some' => [], '/proxy/on-get' => ['a'], '/proxy/all' => [qw(a b)]);
    for my $path (sort keys %written) {
        $tables->take_writes;
        $node->get($path, cookie => $cookie);
        is_deeply $tables->take_attribute_writes, $written{$path}, "$path writes (@{ $written{$path} })";
    }
};

subtest 'a number keeps its Java type' => sub {
    my ($cookie, $id) = new_session($node, small => 1, large => 1 << 40);
    $node->get('/proxy/', cookie => $cookie, set => { small => 2, large => 2 });
    like $tables->attributes($id)->{small}, qr/java[.]lang[.]Integer/, 'Integer';
    like $tables->attributes($id)->{large}, qr/java[.]lang[.]Long/,    'Long';
};

$node->stop;
done_testing;
