# mod_session and mod_auth_form on our store.

use v5.36;

use SpringTest::Fixtures qw(locations);
use SpringTest::Node     ();
use SpringTest::Site     qw(as password_file stored_bytes stored_session);
use SpringTest::Store    ();
use SpringTest::Tables   ();
use Test::More;

my @FORM  = ('AuthType form', 'AuthName shop', 'AuthUserFile @DocumentRoot@/users');
my @OPEN  = (@FORM, 'Require all granted');
my @LOGIN = (@OPEN, 'SetHandler form-login-handler', 'AuthFormLoginSuccessLocation /private/page');
my $FROM  = 'SpringSessionLoginFrom remote-user';
my $KEEP  = 'SpringSessionKeepFormPassword On';

my $store  = SpringTest::Store->start('sqlite');
my $tables = SpringTest::Tables->new($store)->record_writes;
my $site   = SpringTest::Site->start(
    store   => $store,
    apps    => ['cgi'],
    modules => [qw(session session_cookie request auth_form authn_file)],
    files   => { users => password_file(alice => 'wonderland', bob => 'builder'), old => 'old', 'private/brief' => 'brief' },
    expect  => [qr/AH01807|AH01808/],
    config  => "Session On\nSessionEnv On\nSessionHeader X-Replace-Session\n" . locations(
        '/login'      => [ @LOGIN, $FROM, 'SpringSessionAuthorities ROLE_ADMIN' ],
        '/forbidden'  => \@LOGIN,
        '/keep'       => [ @LOGIN, $KEEP ],
        '/old'        => [ @FORM,  'Require valid-user' ],
        '/cgi/inline' => [ @FORM,  'Require valid-user', $FROM ],
        '/cgi/posing' => [ 'AuthName shop',                  $FROM ],
        '/logout'     => [ @OPEN, 'SetHandler form-logout-handler', 'AuthFormLogoutLocation /bye' ],
        '/private/brief' => 'SessionMaxAge 60',
        '/cgi/aging'  => 'SessionMaxAge 77',
        '/cgi/cookie' => 'SessionCookieName own',
    ),
);

sub replace ($pairs) { return (send => ["X-Replace-Session: $pairs"]) }

sub environment ($node, $id) {
    return join '&', sort split /&/, $node->get('/cgi/', as($id))->json->{raw}{HTTP_SESSION};
}

sub form ($path, $name, $password, $id = undef) {
    return $site->post($path, as($id), form => { httpd_username => $name, httpd_password => $password });
}

subtest 'SessionHeader and SessionEnv' => sub {
    is $site->get('/cgi/')->cookie, undef, 'reading makes no session';
    my $response = $site->get('/cgi/', replace('a=1&tea=gr%C3%BCn&old=x'));
    my $id       = $response->session_id;
    is $response->header('X-Replace-Session'), undef, 'the header stays behind';
    is_deeply $site->session($id)->{attributes}, { a => '1', tea => "gr\x{fc}n", old => 'x' },
        'keys are string attributes';

    $site->change($id, set => { list => [1], Tea => 'black' });
    $tables->take_writes;
    $site->get('/cgi/', as($id), replace('a=2&old=&list=[1]'));
    is_deeply $tables->take_attribute_writes, [qw(a old)], 'a save writes only what changed';
    like environment($site, $id), qr/\Aa=2&list=%5b1%5d&tea=gr%c3%bcn\z|\ATea=black&a=2&list/i,
        'of names that differ in case, one is shown';
    is scalar keys %{ stored_bytes($store, $id) }, 4, '... and both are kept';

    my $aging = $site->get('/cgi/aging', replace('a=1'))->session_id;
    is stored_session($store, $aging)->{max_inactive_interval}, 77, 'SessionMaxAge is the idle time';
    is_deeply $site->session($aging)->{attributes}, { a => '1' }, '... and no attribute';
};

subtest 'parallel requests' => sub {
    my $id   = $site->change(undef, control => 'create');
    my $gate = SpringTest::Gate->new;
    my @held = map { $site->begin(GET => '/cgi/', as($id), hold => $gate, replace("k$_=v")) } 1 .. 20;
    $gate->wait_for(20);
    $gate->release;
    $_->finish for @held;
    is scalar keys %{ stored_bytes($store, $id) }, 20, 'keep 20 of 20 keys';
};

subtest 'bytes that are not UTF-8' => sub {
    my $id = $site->get('/cgi/', replace('name=Jos%E9&caf%E9=1'))->session_id;
    is environment($site, $id), 'caf%e9=1&name=Jos%e9', 'come back as they were';
    is_deeply $site->session($id)->{attributes}, { name => "Jos\x{e9}", "caf\x{e9}" => 1 },
        'others read them as ISO-8859-1';

    $site->change($id, set => { name => "Ren\x{e9}" });
    is environment($site, $id), 'caf%e9=1&name=Ren%c3%a9', "another app's value replaces them";
    $site->get('/cgi/', as($id), replace('name='));
    is_deeply [ grep {/name\z/} keys %{ stored_bytes($store, $id) } ], [], 'a removal leaves nothing';
};

subtest 'SessionEnv and a value that no program can be started with' => sub {
    my $id = $site->change(undef, set => { a => 'small' });
    $tables->add_attribute($id, big => pack 'H10 Q>/a*', 'aced00057c', 'x' x 140_000);
    is environment($site, $id), 'a=small', 'it is left out';
    $site->logged_ok(qr/SessionEnv leaves out the key 'big'/);
    $site->get('/cgi/', as($id), replace('a=new'));
    is length stored_bytes($store, $id)->{big}, 140_013, '... and kept';
};

subtest 'SessionMaxAge on one location' => sub {
    my $id = $site->log_in('alice')->session_id;
    is $site->get('/private/brief', as($id))->code, 200, 'lets a user in who logged in elsewhere';
    $tables->age($id, 60);
    is $site->get('/private/brief', as($id))->code, 401, '... and shuts after that idle time';

    for my $case ([ create => 77, 'shortens the idle time' ], [ 'timeout=70' => 70, 'keeps a shorter one' ]) {
        $id = $site->change(undef, control => $case->[0]);
        $site->get('/cgi/aging', as($id));
        is stored_session($store, $id)->{max_inactive_interval}, $case->[1], $case->[2];
    }
};

subtest 'what cannot be stored' => sub {
    my %cause_of = ('SPRING_SECURITY_CONTEXT=x' => qr/reserved/);
    for my $pairs (sort keys %cause_of) {
        is $site->get('/cgi/', replace($pairs))->code, 500, "$pairs is an error";
        $site->logged_ok($cause_of{$pairs});
    }
};

subtest "mod_auth_form's handlers" => sub {
    my $before = $site->change(undef, set => { cart => 'tea' });
    is form('/login', alice => 'guess', $before)->cookie, undef, 'a wrong password logs nobody in';

    my $response = form('/login', alice => 'wonderland', $before);
    my $id       = $response->session_id;
    is_deeply [ $response->code, scalar $response->set_cookies ], [ 302, 1 ], 'the right one does';
    is $site->user($id), 'alice', 'AuthType SpringSession lets her in';
    is $site->get('/private/admin', as($id))->code, 200, 'with SpringSessionAuthorities';
    is stored_session($store, $before), undef, 'the id has changed';
    is environment($site, $id), 'cart=tea&shop-user=alice', 'the cart is kept';
    unlike join('', %{ stored_bytes($store, $id) }), qr/wonderland/, 'the password is not';

    my $bob = form('/login', bob => 'builder', $id)->session_id;
    is environment($site, $bob), 'shop-user=bob', 'another user starts clean';

    for my $user ($bob, $site->log_in('carol')->session_id) {
        like $site->get('/logout', as($user))->header('Set-Cookie'), qr/Max-Age=0/, 'a logout';
        is stored_session($store, $user), undef, '... ends the session, whoever logged it in';
    }
};

subtest 'a login in place' => sub {
    my $id = form('/cgi/inline', alice => 'wonderland')->session_id;
    is $site->user($id), 'alice', 'counts too';
    unlike join('', %{ stored_bytes($store, $id) }), qr/wonderland/, 'and stores no password';
};

subtest 'who may not log in' => sub {
    my $response = form('/forbidden', alice => 'wonderland');
    is_deeply [ $response->code, $response->set_cookies ], [500], 'a form where none is allowed';
    $site->logged_ok(qr/needs SpringSessionLoginFrom remote-user/);

    my $posing = $site->get('/cgi/posing', replace('shop-user=root&shop-pw=x'))->session_id;
    is $site->user($posing), 401, "an app that sets mod_auth_form's keys";
};

subtest 'SpringSessionKeepFormPassword' => sub {
    my $plain = form('/login', alice => 'wonderland')->session_id;
    is $site->get('/old', as($plain))->code, 401, 'AuthType form needs the password';

    my $id = form('/keep', alice => 'wonderland', $plain)->session_id;
    is $site->get('/old', as($id))->code, 200, 'and works when it is kept';
    is stored_session($store, $plain), undef, 'the id still changes';
    is environment($site, form('/keep', bob => 'builder', $id)->session_id),
        'shop-pw=builder&shop-user=bob', 'and another user still starts clean';
};

subtest 'another provider' => sub {
    my $response = $site->get('/cgi/cookie', replace('a=1'));
    is_deeply [ $response->cookie('own'), $response->set_cookies ], ['own=a=1'], 'comes first';
};

$site->stop;

subtest 'a SessionCookieName that is left from before' => sub {
    my $config = "Session On\nSessionCookieName old path=/\n" . locations(
        '/login'   => [ @LOGIN, $FROM ],
        '/off'     => [ @LOGIN, $FROM, 'Session Off' ],
        '/logout'  => [ 'SetHandler form-logout-handler', 'AuthName shop', 'AuthFormLogoutLocation /bye' ],
        '/private' => [ 'AuthType SpringSession', 'Require valid-user' ],
    );
    my $node = SpringTest::Node->start(
        store   => $store,
        modules => [qw(session session_cookie request auth_form authn_file)],
        files   => { users => password_file(alice => 'wonderland'), 'private/page' => 'page' },
        config  => $config,
        expect  => [qr/SPS0121/],
    );
    my @form     = (form => { httpd_username => 'alice', httpd_password => 'wonderland' });
    my $response = $node->post('/login', @form);
    my @alice    = as($response->session_id);
    is $node->get('/private/page', @alice)->code, 200, "the manual's form logs in";
    unlike $response->headers->as_string, qr/wonderland/, 'no cookie gets the password';
    $node->get('/logout', @alice);
    is $node->get('/private/page', @alice)->code, 401, 'and its logout ends the session';

    $node->post('/off', @form);
    $node->logged_ok(qr/:warn\].*logs nobody in without Session On/);
    $node->stop;

    $node->configure(config => $config . locations('/old' => [ @FORM, 'Require valid-user' ]))->start;
    $node->logged_ok(qr/SessionCookieName on line \d+ .* AuthType form on line \d+/,
        'where AuthType form needs that cookie, the start names both');
    my $cookie = $node->post('/login', @form)->cookie('old');
    is $node->get('/old', cookie => $cookie)->code, 404, '... and those pages still let the user in';
    $node->stop;
};

subtest 'Session On alone' => sub {
    my $node = SpringTest::Node->start(
        store   => $store,
        apps    => ['cgi'],
        modules => ['session'],
        config  => "Session On\nSessionEnv On\nSessionHeader X-Replace-Session\n",
    );
    is environment($node, $node->get('/cgi/', replace('a=1'))->session_id), 'a=1', 'is enough';
    $node->stop;
};

done_testing;
