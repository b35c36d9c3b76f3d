# SpringSessionLoginPage and SpringSessionLoginSuccessURL: to the login form, and back.

use v5.36;

use SpringTest::Fixtures qw($PATIENT locations);
use SpringTest::Site     qw(password_file);
use SpringTest::Store    ();
use SpringTest::Tables   ();
use SpringTest::Visitor  ();
use Test::More;

my $PAGE    = '/private/page?v=2&x=c++&y=%2F%20';
my @GUARDED = ('AuthType SpringSession', 'Require valid-user');
my @USERS   = ('AuthName site', 'AuthUserFile @DocumentRoot@/users', 'SpringSessionLoginFrom remote-user');
my $SUCCESS = 'SpringSessionLoginSuccessURL /home';

my $store  = SpringTest::Store->start('sqlite');
my $tables = SpringTest::Tables->new($store);
my $site   = SpringTest::Site->start(
    store   => $store,
    apps    => ['cgi'],
    modules => [qw(auth_basic auth_form authn_file include request rewrite session)],
    expect  => [qr/AH01617|AH01807|unable to include/],
    files   => {
        users                => password_file(alice => 'wonderland'),
        'includes.shtml'     => '<!--#include virtual="/private/page" -->',
        'open/index.html'    => 'index',
        'pretty/.htaccess'   => "RewriteEngine On\nRewriteRule ^ /private/page?ugly\n",
        map { ($_ => $_) } qw(home login.html),
    },
    config => <<~"CONF" . locations(
        $PATIENT
        SpringSessionLoginPage /login.html
        <Directory \@DocumentRoot\@>
            Options +Includes
            AddOutputFilter INCLUDES .shtml
            AllowOverride FileInfo
        </Directory>
        CONF
        '/open/index.html' => \@GUARDED,
        '/evil.test'       => \@GUARDED,
        '/private/old'     => 'SpringSessionLoginURL /old.html',
        '/private/never'   => 'SpringSessionCreate never',
        '/proxy/login/app' => $SUCCESS,
        '/cgi/login'       => [ $SUCCESS, 'SpringSessionLoginFrom app' ],
        '/front'           => [ $SUCCESS, 'SpringSessionLoginFrom app', 'FallbackResource /cgi/index' ],
        '/basic'           => [ $SUCCESS, @USERS, 'AuthType Basic', 'Require valid-user' ],
        '/form'            => [ $SUCCESS, @USERS, 'Session On',     'SetHandler form-login-handler' ],
        '/form/own'        => 'AuthFormLoginSuccessLocation /elsewhere',
    ),
);

my @ALICE = (login => { name => 'alice' });
my @FORM  = (form  => { httpd_username => 'alice', httpd_password => 'wonderland' });
my %LOGIN = (
    'a proxied app'                       => [ POST => '/proxy/login/app', @ALICE ],
    'a CGI with a redirect of its own'    => [ POST => '/cgi/login', @ALICE, status => 302, send => ['Location: /x'] ],
    'Basic, where there is no page'       => [ GET  => '/basic',     basic => [qw(alice wonderland)] ],
    'a front controller'                  => [ POST => '/front', @ALICE ],
    'mod_auth_form'                       => [ POST => '/form',      @FORM ],
    'mod_auth_form with its own location' => [ POST => '/form/own',  @FORM ],
);

sub after_asking_for ($page) {
    my $visitor = SpringTest::Visitor->new($site);
    $visitor->visit($page);
    return $visitor;
}

sub redirect ($response) { return join ' ', $response->code, $response->header('Location') }

sub return_url ($visitor, @options) {
    return $visitor->request(GET => '/cgi/', @options)->json->{raw}{SPRING_SESSION_RETURN_URL};
}

for my $how (sort keys %LOGIN) {
    subtest "a login by $how" => sub {
        my $visitor = after_asking_for($PAGE);
        is $visitor->location, $site->url('/login.html'), 'starts at the login page';
        is redirect($visitor->request(@{ $LOGIN{$how} })), "303 $PAGE", 'and leads back';
        is $visitor->visit($PAGE)->content, "the page\n", 'to a page that is now open';
        is redirect($visitor->request(@{ $LOGIN{$how} })), '303 /home', 'the next leads to the success URL';
    };
}

subtest 'a login that fails keeps the page' => sub {
    my $visitor = after_asking_for($PAGE);
    is $visitor->request(GET  => '/basic', basic => [qw(alice wrong)])->code, 401, 'Basic';
    is $visitor->request(POST => '/proxy/login/app')->code,                   200, 'an app';
    is return_url($visitor), $PAGE, 'it is still saved';
};

subtest 'an app that redirects by itself' => sub {
    my $visitor = after_asking_for($PAGE);
    is $visitor->request(GET => '/proxy/')->json->{raw}{'spring-session-return-url'}, $PAGE, 'is told the page';
    is $visitor->request(POST => '/proxy/login', @ALICE)->code, 200, 'and keeps its response';
    $visitor->visit('/private/page');
    is return_url($visitor), $PAGE, 'another page leaves it saved';
    $visitor->visit($PAGE);
    is return_url($visitor), undef, 'arriving forgets it';
};

subtest 'the page is the one that the browser asked for' => sub {
    is return_url(after_asking_for($_)), $_, $_ for '/pretty/name?a=b', '/open/';
    my $visitor = after_asking_for('/private/page');
    $visitor->visit($PAGE);
    is return_url($visitor), $PAGE, 'the last one';
};

subtest 'and never on another site' => sub {
    my $visitor = after_asking_for('//evil.test/x');
    is redirect($visitor->request(POST => '/proxy/login/app', @ALICE)), '303 /evil.test/x', 'by its path';

    $visitor = SpringTest::Visitor->new($site);
    $visitor->request(GET => $PAGE, headers => [ Accept => 'text/html', Host => 'other.test' ]);
    is return_url($visitor, headers => [ Host => 'other.test' ]), $PAGE, 'a page of another host';
    is return_url($visitor),                                      undef, 'is not exported here';
    is redirect($visitor->request(POST => '/proxy/login/app', @ALICE)), '303 /home', 'nor returned to';
};

subtest 'who is redirected, and whose page is saved' => sub {
    my @html  = (Accept => 'text/html');
    my @page  = (@html, 'Sec-Fetch-Mode' => 'navigate');
    my @cases = (
        [ '302 saved', 'a browser over http', GET     => @html ],
        [ '302 saved', 'and over https',      GET     => @page, 'Sec-Fetch-Dest' => 'document' ],
        [ '302',       'a frame',             GET     => @page, 'Sec-Fetch-Dest' => 'iframe' ],
        [ '302',       'a prefetch',          GET     => @page, 'Sec-Purpose'    => 'prefetch' ],
        [ '302',       'a form',              POST    => @page ],
        [ '401',       'curl',                GET     => Accept => '*/*' ],
        [ '401',       'an image',            GET     => Accept => 'image/*' ],
        [ '401',       'fetch()',             GET     => @html, 'Sec-Fetch-Mode'   => 'cors' ],
        [ '401',       'jQuery',              GET     => @html, 'X-Requested-With' => 'XMLHttpRequest' ],
        [ '401',       'a CORS preflight',    OPTIONS => @html, 'Access-Control-Request-Method' => 'PUT' ],
    );
    for my $case (@cases) {
        my ($expected, $who, $method, @headers) = @$case;
        my $response = $site->request($method, $PAGE, headers => \@headers);
        is $response->code . ($response->cookie ? ' saved' : ''), $expected, "$who: $expected";
    }
    my $before = $tables->count;
    is after_asking_for('/includes.shtml')->location, $site->url('/includes.shtml'), 'not for an included part';
    is redirect($site->get('/private/old', headers => \@page)), '302 /old.html', 'SpringSessionLoginURL overrides';
    is after_asking_for('/private/never')->location, $site->url('/login.html'), 'with SpringSessionCreate never';
    $site->logged_ok(qr/cannot save the page.*never/);
    is $tables->count, $before, 'none of those makes a session';
};

subtest 'a very long URL' => sub {
    my $long    = '/private/page?' . 'x' x 5000;
    my $visitor = after_asking_for($long);
    is return_url($visitor), undef, 'is not exported';
    $site->logged_ok(qr/saved page is not exported/);
    ok redirect($visitor->request(POST => '/proxy/login/app', @ALICE)) eq "303 $long", 'but is returned to';
};

subtest 'behind a load balancer that ends TLS' => sub {
    $site->graceful(config => "$PATIENT\nServerName https://www.site.test\nSpringSessionLoginPage /login.html\n"
            . locations('/private' => \@GUARDED));
    my $id    = $site->get($PAGE, headers => [ Accept => 'text/html', Host => 'www.site.test' ])->session_id;
    my $saved = $tables->attributes($id)->{SPRING_SECURITY_SAVED_REQUEST};
    like $saved, qr{https://www[.]site[.]test/private/page}, 'Spring is given the public URL';
};

like(SpringTest::Node->config_error(config => "SpringSessionLoginURL /a\nSpringSessionLoginPage /b"),
    qr/either.*in one section/, 'one section cannot have both directives');

$site->stop;
done_testing;
