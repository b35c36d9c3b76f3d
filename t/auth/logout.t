# SpringSessionLogoutURL and SpringSessionLogoutCookies.

use v5.36;

use SpringTest::Fixtures qw($PATIENT cookie_for locations);
use SpringTest::Site     ();
use SpringTest::Store    ();
use Test::More;

my $URL    = 'SpringSessionLogoutURL "/bye?%{QUERY_STRING}"';
my $LOGOUT = 'SpringSessionLogout On';

my $store = SpringTest::Store->start('sqlite');
my $site  = SpringTest::Site->start(
    store   => $store,
    apps    => ['cgi'],
    modules => [qw(auth_form request session)],
    files   => { file => 'a file' },
    config  => $PATIENT . locations(
        (map { ($_ => [ $LOGOUT, $URL ]) } qw(/nothing /file /proxy/logout/url)),
        (map { ($_ => $URL) } qw(/cgi /proxy/login)),
        '/form'               => [ $URL, 'Session On', 'AuthName site', 'SetHandler form-logout-handler' ],
        '/proxy/aging'        => [ $URL, 'SpringSessionMaxLifetime 1h' ],
        '/proxy/logout/named' => [ 'SpringSessionLogoutCookies remember-me:/shop', 'SpringSessionLogoutCookies b' ],
        '/proxy/logout/none'  => 'SpringSessionLogoutCookies none',
        '/proxy/logout/wide'  => [ 'SpringSessionLogoutCookies b', 'SpringSessionCookieDomain site.test' ],
    ),
);

# Posts as a user who is logged in, and gives the session's id too.
sub post ($path, %options) {
    my $id = delete $options{id} // $site->log_in('alice')->session_id;
    $options{cookie} = join '; ', cookie_for($id), $options{cookie} // ();
    return ($site->post($path, %options), $id);
}

sub cleared ($response) {
    return [ map { join ' ', /\A([^=]+)=;/, /Domain=([^;]+)/, /Path=([^;]+)/ }
            grep { /Max-Age=0/ && !/\ASESSION=/ } $response->header('Set-Cookie') ];
}

subtest 'SpringSessionLogoutURL' => sub {
    for my $case (['/nothing'], ['/file'], ['/proxy/logout/url'], ['/form'], [ '/cgi/', control => 'invalidate' ]) {
        my ($path,     @orders) = @$case;
        my ($response, $id)     = post("$path?a", @orders);
        is_deeply [ $response->code, $response->header('Location'), $response->cookie, $site->user($id) ],
            [ 303, '/bye?a', 'SESSION=', 401 ], "a logout at $path";
    }
    is $site->post('/nothing')->code, 303, 'also with no session';
    is $site->get('/file')->code,     200, 'a GET is no logout';
    is((post('/cgi/'))[0]->code, 200, 'nor is a POST that ends nothing');
    is((post('/proxy/login', login => { name => 'bob' }))[0]->code, 200, "nor another user's login");
};

subtest 'remember-me is cleared if the request has it' => sub {
    my @has = (cookie => 'a=1; remember-me=x');
    my ($response) = post('/proxy/logout', @has);
    is_deeply cleared($response), [ map {"remember-me $_"} qw(/ /proxy /proxy/logout) ], 'at each path it may have';
    is $response->json->{raw}{cookie}, 'a=1', 'and the app no longer gets it';
    is_deeply cleared((post('/proxy/logout', cookie => 'no-remember-me=x'))[0]), [], 'not otherwise';
    is_deeply cleared((post('/proxy/', @has))[0]), [], 'nor while the session lasts';

    my @bob = ('/proxy/login', @has, login => { name => 'bob' });
    is cleared((post(@bob))[0])->[0], 'remember-me /', "another user's login clears it";
    is_deeply cleared((post(@bob, send => ['Set-Cookie: remember-me=his']))[0]), [], 'unless it sets his own';

    my $old = $site->log_in('alice')->session_id;
    $store->dbh->do('UPDATE SPRING_SESSION SET CREATION_TIME = 1 WHERE SESSION_ID = ?', {}, $old);
    ($response) = post('/proxy/aging', @has, id => $old);
    is_deeply [ $response->code, cleared($response)->[0] ], [ 200, 'remember-me /' ],
        'so does SpringSessionMaxLifetime, which is no logout';
    is $response->json->{raw}{cookie} =~ s/SESSION=[^;]*(?:; )?//r, 'a=1', 'before the app can see it';
};

subtest 'SpringSessionLogoutCookies' => sub {
    is_deeply cleared((post('/proxy/logout/named'))[0]), [ 'remember-me /shop', 'b /' ], 'names and paths';
    is_deeply cleared((post('/proxy/logout/wide'))[0]), [ 'b site.test /', 'b /' ], 'with and without the domain';
    is_deeply cleared((post('/proxy/logout/none', cookie => 'remember-me=x'))[0]), [], 'none';
    like(SpringTest::Node->config_error(config => "SpringSessionLogoutCookies $_"), qr/expected a/, "not $_")
        for 'a=b', 'a:shop', ':/';
};

$site->stop;
done_testing;
