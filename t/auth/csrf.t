# SpringSessionCsrf, with no Java.

use v5.36;

use Digest::MD5          qw(md5_hex);
use SpringTest::Fixtures qw($PATIENT locations);
use SpringTest::Site     qw(as password_file);
use SpringTest::Store    ();
use Test::More;

my $REQUIRE = 'SpringSessionCsrf require';
my $DIGEST  = "#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n'\nmd5sum | head -c 32\n";
my @FORM    = (
    $REQUIRE, 'Session On', 'AuthName site', 'AuthUserFile @DocumentRoot@/users',
    'SpringSessionLoginFrom remote-user', 'AuthFormLoginSuccessLocation /home',
);

my $site = SpringTest::Site->start(
    store   => SpringTest::Store->start('sqlite'),
    apps    => [qw(cgi fpm)],
    http2   => 1,
    modules => [qw(auth_form authn_file request rewrite session)],
    expect  => [qr/SpringSessionCsrf refuses/],
    files   => {
        users               => password_file(alice => 'wonderland'),
        'pretty/.htaccess'  => "RewriteEngine On\nRewriteRule ^ /open.cgi\n",
        'digest.php'        => '<?php echo md5(file_get_contents("php://input"));',
        map { ($_ => $DIGEST) } qw(open.cgi guarded.cgi dir/index.cgi),
    },
    config => <<~"CONF" . locations(
        $PATIENT
        AddHandler cgi-script .cgi
        DirectoryIndex index.cgi
        ProxyPass /relay http://127.0.0.1:\@Port\@/open.cgi
        Redirect 303 /leave /home
        <Directory \@DocumentRoot\@>
            Options +ExecCGI
            AllowOverride FileInfo
        </Directory>
        CONF
        (map { ($_ => $REQUIRE) } qw(/guarded.cgi /pretty /relay /dir/index.cgi /proxy/logout /proxy/checked)),
        (map { ($_ => 'SpringSessionCsrf On') } qw(/cgi/page /proxy/page)),
        '/proxy/page/never' => 'SpringSessionCreate never',
        '/digest.php'       => [ $REQUIRE, 'SetHandler proxy:fcgi://127.0.0.1:' . SpringTest::App::fpm_port() ],
        '/leave'            => [ $REQUIRE, 'SpringSessionLogout On' ],
        '/small'            => [ $REQUIRE, 'LimitRequestBody 100' ],
        '/form'             => [ @FORM,    'SetHandler form-login-handler' ],
        '/form/kept' => [ 'SpringSessionLoginFrom none', 'SpringSessionKeepFormPassword On' ],
        '/inline'           => [ @FORM,    'AuthType form', 'Require valid-user' ],
    ),
);

sub token_in ($response) { return $response->json->{raw}{'spring-session-csrf-token'} }

sub token_of ($id) { return token_in($site->get('/proxy/page', as($id))) }

sub visitor () {
    my $response = $site->get('/proxy/page');
    return ($response->session_id, token_in($response));
}

sub status ($id, $token, $method = 'POST', $path = '/proxy/checked') {
    return $site->request($method, $path, as($id), headers => [ $token ? ('X-CSRF-TOKEN' => $token) : () ])->code;
}

my ($id, $token) = visitor();

subtest 'On gives the app a token' => sub {
    is status($id, $token), 200, 'in a new session';
    my $for_cgi = $site->get('/cgi/page', as($id))->json->{raw}{SPRING_SESSION_CSRF_TOKEN};
    isnt $for_cgi,            $token, 'masked anew for each page';
    is status($id, $for_cgi), 200,    'and just as good';
    is status($id, undef, POST => '/proxy/page'), 200, 'it checks nothing';
    is token_in($site->get('/proxy/', as($id))), undef, 'Off gives none';
    is_deeply $site->session($id)->{attributes}, {}, 'and it is no attribute of the app';
    my $never = $site->get('/proxy/page/never');
    is_deeply [ $never->code, $never->cookie ], [ 200, undef ], 'SpringSessionCreate never holds';
};

subtest 'pages that are made at the same time all get a good token' => sub {
    my $fresh = $site->change(undef, set => { a => 1 });
    my @pages = map { $site->begin(GET => '/proxy/page', as($fresh)) } 1 .. 16;
    my @given = map { token_in($_->finish) } @pages;
    is_deeply [ map { status($fresh, $_) } @given ], [ (200) x 16 ], 'of 16';
};

subtest 'require' => sub {
    is status($id, undef,  $_), 200, "$_ needs no token" for qw(GET HEAD OPTIONS);
    is status($id, undef,  $_), 403, "$_ needs one"      for qw(POST PUT PATCH DELETE);
    $site->logged_ok(qr/neither the header X-CSRF-TOKEN, nor the field _csrf/);
    is status($id,   $token, 'DELETE'), 200, 'which may be in the header';
    is status($id,   undef, POST => "/proxy/checked?a=1&_csrf=$token"), 200, 'or in the query';
    is status($id,   (visitor())[1]),    403, "another session's is refused";
    is status($id,   substr $token, 1),  403, 'so is part of one';
    is status(undef, $token),            403, 'and one with no session';
    is status($id, undef, POST => '/dir/'), 403, 'a DirectoryIndex is checked too';
    unlike $site->error_log, qr/\Q$token/, 'the log shows no token';
};

sub encoded ($before, $after) {
    return ('application/x-www-form-urlencoded', 'a=' . 'x' x $before . "&_csrf=$token&b=" . 'y' x $after);
}

sub multipart ($after) {
    my $part = "--part\r\nContent-Disposition: form-data; name=";
    return ('multipart/form-data; boundary=part',
        qq{$part"_csrf"\r\n\r\n$token\r\n$part"file"; filename="a"\r\n\r\n} . "\0\xff" x $after . "\r\n--part--\r\n");
}

sub post ($path, $type, $body, @options) {
    return $site->post($path, as($id), headers => [ 'Content-Type' => $type ], body => $body, @options);
}

subtest 'a form field, with the whole body left for the app' => sub {
    my %form = (
        'a short form'   => [ encoded(1,       1) ],
        'a late field'   => [ encoded(900_000, 1) ],
        'a long form'    => [ encoded(1,       3_000_000) ],
        'a large upload' => [ multipart(1_500_000) ],
    );
    for my $name (sort keys %form) {
        my $digest = md5_hex($form{$name}[1]);
        is post($_, @{ $form{$name} })->content, $digest, "$name to $_" for qw(/guarded.cgi /pretty/x /dir/ /relay);
        is post('/guarded.cgi', @{ $form{$name} }, http2 => 1)->content, $digest, "$name over HTTP/2";
    }
    my ($type, $body) = encoded(20_000, 20_000);
    is post('/digest.php', $type, $body)->content, md5_hex($body), 'to PHP-FPM';

    my $head = join "\r\n", 'POST /relay HTTP/1.1', 'Host: 127.0.0.1', 'Cookie: ' . (as($id))[1],
        "Content-Type: $type", "Transfer-Encoding: chunked\r\n\r\n";
    my $chunked = $head . join '', map { sprintf "%x\r\n%s\r\n", length, $_ } unpack('(a7)*', $body), '';
    my $answers = $site->raw($chunked . $chunked =~ s/\r\n/\r\nConnection: close\r\n/r);
    is scalar(() = $answers =~ /${\ md5_hex($body)}/g), 2, 'in chunks, twice on one connection';
};

subtest 'a form that is refused' => sub {
    is post('/guarded.cgi', encoded(1_200_000, 1))->code, 403, 'with the field beyond the first MB';
    is post('/guarded.cgi', 'text/plain', "_csrf=$token")->code, 403, 'of another type';
    is post('/guarded.cgi', (encoded(0, 0))[0], "x_csrf=$token")->code, 403, 'with another field';
    is post('/small', encoded(200, 0))->code, 413, 'over LimitRequestBody';
};

subtest 'a logout needs the token first' => sub {
    for my $path (qw(/proxy/logout /leave)) {
        my $user = $site->log_in('alice')->session_id;
        my $good = token_of($user);
        status($user, undef, POST => $path);
        is $site->user($user), 'alice', "$path without it changes nothing";
        is $site->post($path, as($user), form => { _csrf => $good })->cookie, 'SESSION=', 'with it, it logs out';
        is $site->user($user), 401, 'and starts no new session';
    }
};

subtest 'a login replaces the token' => sub {
    my %alice = (httpd_username => 'alice', httpd_password => 'wonderland');
    for my $path (qw(/proxy/login /form /inline)) {
        my ($guest, $old) = visitor();
        my @login = ($path, as($guest), login => { name => 'alice' });
        is $site->post(@login, form => \%alice)->cookie, undef, "$path needs it" if $path ne '/proxy/login';
        my $user = $site->post(@login, form => { %alice, _csrf => $old })->session_id;
        is $site->user($user), 'alice', "$path logs in";
        is_deeply [ map { status($user, $_) } token_of($user), $old ], [ 200, 403 ], 'and only a new one works';
    }
    my ($guest, $old) = visitor();
    my $kept = $site->post('/form/kept', as($guest), form => { %alice, _csrf => $old })->session_id;
    is_deeply [ map { status($kept, $_) } token_of($kept), $old ], [ 200, 403 ], 'also one that keeps the password';
};

subtest 'it needs no SpringSession On' => sub {
    my $node = SpringTest::Node->start(
        store  => SpringTest::Store->start('memory'),
        apps   => ['proxy'],
        config => locations('/proxy' => $REQUIRE, '/proxy/off' => 'SpringSession Off'),
    );
    my $page = $node->get('/proxy/');
    my @sent = (cookie => $page->cookie, form => { _csrf => token_in($page) });
    is $node->post('/proxy/', @sent)->code,       200, 'the token passes';
    is $node->post('/proxy/', @sent[ 0, 1 ])->code, 403, 'none does not';
    is $node->post('/proxy/off', @sent)->code,    403, 'and Off opens nothing';
    $node->logged_ok(qr/SpringSessionCsrf refuses/);
    $node->stop;
};

$site->stop;
done_testing;
