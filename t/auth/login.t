# Logging in from Apache's side: an app's Spring-Session-Login, and any httpd auth module.

use v5.36;
use utf8;

use SpringTest::Site  qw(as password_file stored_bytes stored_session);
use SpringTest::Store ();
use Test::More;

my $store = SpringTest::Store->start('sqlite');
my $site  = SpringTest::Site->start(
    store   => $store,
    modules => [qw(auth_basic authn_file)],
    files   => {
        users => password_file(alice => 'wonderland', bob => 'builder', eve => 'apple'),
        basic => 'welcome',
        plain => 'welcome',
    },
    expect => [qr/AH01617|AH01631/],
    config => <<~'CONF',
        <LocationMatch ^/(basic|plain)>
            AuthType Basic
            AuthName site
            AuthUserFile @DocumentRoot@/users
            Require user alice bob
        </LocationMatch>
        <Location /basic>
            SpringSessionLoginFrom remote-user
            SpringSessionAuthorities "ROLE_USER ROLE_%{toupper:%{REMOTE_USER}}"
        </Location>
        CONF
);

sub new_cart () { return $site->change(undef, set => { cart => ['tea'] }) }

sub basic ($user, $password, $id = undef) {
    return $site->get('/basic', basic => [ $user, $password ], as($id));
}

my %PASSWORD = (alice => 'wonderland', bob => 'builder');
my %LOG_IN   = (
    'an app'     => sub ($name, $id) { $site->log_in($name, $id) },
    'Basic auth' => sub ($name, $id) { basic($name, $PASSWORD{$name}, $id) },
);

for my $way (sort keys %LOG_IN) {
    subtest "a login by $way" => sub {
        my $before   = new_cart();
        my $primary  = stored_session($store, $before)->{primary_id};
        my $response = $LOG_IN{$way}->('alice', $before);
        my $id       = $response->session_id;
        is scalar $response->set_cookies, 1, 'sets one cookie';
        is $site->user($id),              'alice', 'logs in';
        is $site->session($before)->{id}, undef, 'ends the id from before';
        is_deeply $site->session($id)->{attributes}, { cart => ['tea'] }, 'keeps the cart';
        is stored_session($store, $id)->{principal_name}, 'alice',  'indexes the principal';
        isnt stored_session($store, $id)->{primary_id},   $primary, 'changes the primary id';
        unlike join('', %{ stored_bytes($store, $id) }), qr/wonderland/, 'stores no password';

        my $bob = $LOG_IN{$way}->('bob', $id)->session_id;
        is $site->user($bob), 'bob', 'another user logs in over it';
        is_deeply $site->session($bob)->{attributes}, {}, '... and gets nothing of the first';
        is stored_session($store, $id), undef, '... whose session is gone';

        is $site->user($LOG_IN{$way}->('bob', undef)->session_id), 'bob', 'needs no session';
    };
}

subtest 'the same user again' => sub {
    my $first  = $site->log_in('alice', new_cart())->session_id;
    my $again  = $site->log_in('alice', $first, 'ROLE_ADMIN')->session_id;
    my $seen   = $site->session($again);
    is $site->user($first), 401, 'rotates the id once more';
    is_deeply $seen->{authorities}, ['ROLE_ADMIN'],      'replaces the authorities';
    is_deeply $seen->{attributes},  { cart => ['tea'] }, 'keeps the cart';
};

subtest 'attributes set with a login over another user' => sub {
    my $alice    = $site->log_in('alice', new_cart())->session_id;
    my $response = $site->post('/proxy/login', as($alice), login => { name => 'bob' }, set => { theme => 'dark' });
    is_deeply $site->session($response->session_id)->{attributes}, { theme => 'dark' },
        'go to the new session';
};

subtest 'logins that an app may not make' => sub {
    my %refused = (
        'where no app may log in' => [ qr/SpringSessionLoginFrom/, '/proxy/', login => { name => 'eve' } ],
        'by setting the context'  =>
            [ qr/SPRING_SECURITY_CONTEXT/, '/proxy/login', set => { SPRING_SECURITY_CONTEXT => 'eve' } ],
        'with no name'       => [ qr/name/, '/proxy/login', login => { authorities => [] } ],
        'with an empty name' => [ qr/name/, '/proxy/login', login => { name => '' } ],
        'with a NUL in the name' => [ qr/name|NUL/, '/proxy/login', login => { name => "alice\0x" } ],
        'with authorities that are no list' =>
            [ qr/authorities/, '/proxy/login', login => { name => 'eve', authorities => 'ROLE_ADMIN' } ],
        'with a name of 101 characters' => [ qr/100/, '/proxy/login', login => { name => 'é' x 101 } ],
    );
    my $id     = new_cart();
    my $stored = stored_bytes($store, $id);
    for my $kind (sort keys %refused) {
        my ($cause, $path, @orders) = @{ $refused{$kind} };
        my $response = $site->post($path, as($id), @orders);
        ok $response->is_server_error && !$response->cookie, "$kind: an error, and no cookie";
        $site->logged_ok($cause, '... the log names the cause');
        is_deeply stored_bytes($store, $id), $stored, '... and the session is as it was';
    }
    my $forged = $site->post('/proxy/login', headers => [ 'Spring-Session-Login' => '{"name":"eve"}' ]);
    is $forged->cookie, undef, "a client's own header logs nobody in";
};

subtest 'SpringSessionLoginFrom remote-user' => sub {
    my $id = basic(bob => 'builder')->session_id;
    is_deeply $site->session($id)->{authorities}, [qw(ROLE_USER ROLE_BOB)], 'SpringSessionAuthorities';
    is basic(bob => 'builder', $id)->cookie, undef, 'the password sent again changes nothing';
    is $site->user($id), 'bob', '... and the session lives on';

    my %refused = ('a wrong password' => [ alice => 'guess' ], 'a user who is not authorized' => [ eve => 'apple' ]);
    for my $kind (sort keys %refused) {
        my $response = basic(@{ $refused{$kind} }, $id);
        is $response->code,   401,   "$kind is refused";
        is $response->cookie, undef, '... logs nobody in';
        is $site->user($id),  'bob', '... and nobody out';
    }
    my $plain = $site->get('/plain', basic => [ alice => 'wonderland' ]);
    is $plain->code,   200,   'Basic auth without the directive';
    is $plain->cookie, undef, '... is no login';
};

$site->stop;
done_testing;
