# Every option of the cookie, and the id header.

use v5.36;

use HTTP::Date           qw(str2time);
use MIME::Base64         qw(encode_base64);
use SpringTest::Fixtures qw($DEAD_ID $PATIENT $UUID cookie_for locations new_session);
use SpringTest::Node;
use SpringTest::Store;
use Test::More;

my $DEFAULT = 'Path=/; HttpOnly; SameSite=Lax';

# A directive, less "SpringSessionCookie", and the attributes that it gives the cookie.
my @OPTIONS = (
    [ 'Path /shop',         'Path=/shop; HttpOnly; SameSite=Lax' ],
    [ 'Domain example.com', "Domain=example.com; $DEFAULT" ],
    [ 'Secure On',          "Secure; $DEFAULT" ],
    [ 'HttpOnly Off',       'Path=/; SameSite=Lax' ],
    [ 'SameSite strict',    'Path=/; HttpOnly; SameSite=Strict' ],
    [ 'SameSite omit',      'Path=/; HttpOnly' ],
    [ "SameSite None\nSpringSessionCookieSecure On",  'Path=/; Secure; HttpOnly; SameSite=None' ],
    [ "Partitioned On\nSpringSessionCookieSecure On", "Partitioned; Secure; $DEFAULT" ],
);

my $node = SpringTest::Node->start(
    store  => SpringTest::Store->start('sqlite'),
    apps   => ['proxy'],
    tls    => 1,
    config => "$PATIENT\nSpringSession On\n" . locations(
        (map { ("/proxy/option/$_/" => "SpringSessionCookie$OPTIONS[$_][0]") } keys @OPTIONS),
        '/proxy/name'          => 'SpringSessionCookieName JSESSIONID',
        '/proxy/insecure'      => 'SpringSessionCookieSecure Off',
        '/proxy/insecure/auto' => 'SpringSessionCookieSecure auto',
        '/proxy/lasting'       => 'SpringSessionCookieMaxAge 2h',
        '/proxy/raw'           => 'SpringSessionCookieBase64 Off',
        '/proxy/routed'        => 'SpringSessionCookieRoute node7',
        '/proxy/routed/raw'    => 'SpringSessionCookieBase64 Off',
        '/proxy/pattern'       => 'SpringSessionCookieDomainPattern "^.+?\.(\w+\.[a-z]+)$"',
        '/proxy/unanchored'    => 'SpringSessionCookieDomainPattern "(example\.com)"',
        '/proxy/any-host'      => 'SpringSessionCookieDomainPattern "(.*)"',
        '/proxy/token'         => 'SpringSessionIdHeader X-Auth-Token',
    ) . "HttpProtocolOptions Unsafe\n",
);

sub create ($path, @options) { return $node->get($path, control => 'create', @options) }

sub id_seen ($path, @options) { return $node->get($path, @options)->json->{id} }

sub parse_attributes ($text) {
    return { map { /([^=]+)=?(.*)/ } split /; /, $text };
}

sub attributes_of ($response) {
    my ($line) = $response->set_cookies;
    return parse_attributes(($line // 'none; missing') =~ s/\A[^;]*; //r);
}

subtest "Spring's defaults" => sub {
    my $response = create('/proxy/');
    my $value    = encode_base64($response->session_id, '');
    is $response->header('Set-Cookie'), "SESSION=$value; $DEFAULT", 'the cookie';

    my $cleared = $node->get('/proxy/', cookie => $response->cookie, control => 'invalidate');
    is $cleared->header('Set-Cookie'),
        "SESSION=; Max-Age=0; Expires=Thu, 1 Jan 1970 00:00:00 GMT; $DEFAULT" =~ s/ 1 Jan/ 01 Jan/r,
        'and its clearing';
};

subtest 'attributes' => sub {
    for my $index (keys @OPTIONS) {
        my ($directive, $expected) = @{ $OPTIONS[$index] };
        my $path     = "/proxy/option/$index/";
        my $response = create($path);
        is_deeply attributes_of($response), parse_attributes($expected), $directive =~ s/\n.*//r;

        my $cleared = attributes_of(
            $node->get($path, cookie => $response->cookie, control => 'invalidate'));
        delete $cleared->{Expires};
        is_deeply $cleared, parse_attributes("Max-Age=0; $expected"), '... also when it is cleared';
    }
};

subtest 'Secure follows the scheme' => sub {
    ok exists attributes_of(create('/proxy/', tls => 1))->{Secure}, 'on https by default';
    ok !exists attributes_of(create('/proxy/insecure', tls => 1))->{Secure},     'unless Off';
    ok exists attributes_of(create('/proxy/insecure/auto', tls => 1))->{Secure}, 'auto on https';
    is_deeply attributes_of(create('/proxy/insecure/auto')), parse_attributes($DEFAULT), 'auto on http';
};

subtest 'MaxAge' => sub {
    my $before     = time;
    my $attributes = attributes_of(create('/proxy/lasting'));
    is $attributes->{'Max-Age'}, 7200, 'is in seconds';
    ok $before - 1 <= str2time($attributes->{Expires}) - 7200 <= time, 'and Expires agrees';
};

subtest 'Name' => sub {
    my $response = create('/proxy/name');
    my $id       = $response->session_id('JSESSIONID');
    like $id, qr/\A$UUID\z/, 'is written';
    is id_seen('/proxy/name', cookie => $response->cookie('JSESSIONID')), $id,   'and read';
    is id_seen('/proxy/name', cookie => cookie_for($id)),                 undef, 'and no other';
};

subtest 'Base64 and Route' => sub {
    like create('/proxy/raw')->cookie,        qr/\ASESSION=$UUID\z/,         'a raw id';
    like create('/proxy/routed')->session_id, qr/\A$UUID[.]node7\z/,         'a route, in the base64';
    like create('/proxy/routed/raw')->cookie, qr/\ASESSION=$UUID[.]node7\z/, 'a route, raw';

    my ($cookie, $id) = new_session($node);
    my %spellings = (
        'base64'                   => $cookie,
        'raw'                      => "SESSION=$id",
        "another node's route"     => cookie_for("$id.node-2"),
        'a route and no padding'   => cookie_for("$id.node-2") =~ s/=+\z//r,
        'raw with a route'         => "SESSION=$id.node-2",
        'quoted'                   => $cookie =~ s/=(.*)/="$1"/r,
        'among others'             => "a=1;$cookie;  b=2",
        'after an unclosed quote'  => qq{a="x; $cookie},
    );
    for my $path (qw(/proxy/ /proxy/raw /proxy/routed)) {
        is id_seen($path, cookie => $spellings{$_}), $id, "$path reads $_" for sort keys %spellings;
    }
};

subtest 'several cookies' => sub {
    my ($first, $first_id) = new_session($node);
    my ($second) = new_session($node);
    my @dead = map { cookie_for($DEAD_ID =~ s/.\z/$_/r) } 1 .. 4;
    my $seen = sub (@cookies) { id_seen('/proxy/', cookie => join '; ', @cookies) };

    is $seen->($first, $second),         $first_id, 'the first live one wins';
    is $seen->(@dead[ 0 .. 2 ], $first), $first_id, 'four ids are tried';
    is $seen->(@dead, $first),           undef,     'and no more';
    is id_seen('/proxy/', headers => [ Cookie => $dead[0], Cookie => $first ]), $first_id,
        'in a second Cookie header too';
    is id_seen('/proxy/', headers => [ Cookie => 'theme=dark', Cookie => $first ]), $first_id,
        '... also after one with other cookies';
    is $seen->("pref=x, $second", $first),   $first_id, "one in another cookie's value does not win";
    is $seen->("pref=x, $second", $dead[0]), undef,     '... nor stand in for a dead one';
    is $seen->($dead[0], "pref=x, $second"), undef,     '... wherever it stands';
};

subtest 'DomainPattern' => sub {
    my $domain = sub ($path, $host) {
        return attributes_of(create($path, headers => [ Host => $host ]))->{Domain};
    };
    is $domain->('/proxy/pattern', 'www.example.com'),      'example.com', 'the first group';
    is $domain->('/proxy/pattern', 'a.b.example.org:8443'), 'example.org', 'without the port';
    is lc $domain->('/proxy/pattern', 'WWW.EXAMPLE.COM'),   'example.com', 'in any case';
    is $domain->('/proxy/pattern',    'localhost'),         undef,         'no match, no domain';
    is $domain->('/proxy/unanchored', 'example.com'),       'example.com', 'the whole host matches';
    is $domain->('/proxy/unanchored', 'example.com.test'),  undef,         'a part does not';

    for my $host ('a.test;Secure', 'a.test,b', 'a"b.test', 'a=b.test', "\xe9.test") {
        my $response = create('/proxy/any-host', headers => [ Host => $host ]);
        unlike join('', $response->set_cookies), qr/Domain/, 'an invalid host is not written';
    }
    $node->expect_log(qr/domain/i);
};

subtest 'IdHeader' => sub {
    my $response = $node->get('/proxy/token', set => { a => 1 });
    my $id       = $response->header('X-Auth-Token');
    like $id, qr/\A$UUID\z/, 'carries a new id, raw';
    is $response->header('Set-Cookie'), undef, 'instead of a cookie';

    my @token = (headers => [ 'x-auth-token' => $id ]);
    my $again = $node->get('/proxy/token', @token);
    is_deeply $again->attributes, { a => 1 }, 'finds the session';
    is $again->header('X-Auth-Token'),                     undef, 'and is not sent again';
    is id_seen('/proxy/token', cookie => cookie_for($id)), undef, 'a cookie does not count there';
    is id_seen('/proxy/', @token),                         undef, 'nor the header elsewhere';

    my $failed = $node->get('/proxy/token', @token, control => 'rotate', status => 500);
    like $failed->header('X-Auth-Token'), qr/\A(?!$id)$UUID\z/, 'a rotation is told once, on errors too';
    @token = (headers => [ 'X-Auth-Token' => $failed->header('X-Auth-Token') ]);
    is $node->get('/proxy/token', @token, control => 'invalidate')->header('X-Auth-Token'), '',
        'an empty one tells of the end';
    is id_seen('/proxy/token', @token), undef, 'after which it is gone';
};

subtest "the app's own cookies" => sub {
    my $response = create('/proxy/', send => [ 'Set-Cookie: a=1', 'Set-Cookie: b=2' ]);
    is_deeply [ sort map {s/=.*//r} $response->header('Set-Cookie') ], [qw(SESSION a b)], 'stay';
};

$node->stop;
done_testing;
