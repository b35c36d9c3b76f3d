# A login counts where it was made, and a protected page stays so by whatever way it is reached.

use v5.36;

use SpringTest::Fixtures qw($PATIENT locations);
use SpringTest::Node;
use SpringTest::Process qw(scratch_dir server_user);
use SpringTest::Store;
use Test::More;

my @PROTECTED = ('AuthType SpringSession', 'Require valid-user');
my @INCLUDES  = ('Options +Includes',      'SetOutputFilter INCLUDES');

my ($store, $other_store) = map { SpringTest::Store->start('sqlite') } 1, 2;
my $cache = scratch_dir('cache', server_user());

my %HOSTS = (
    main    => '',
    sibling => '',
    table   => "SpringSessionTableName OTHER_SESSION\nSpringSessionInitializeSchema always",
    store   => scalar $other_store->config,
);
my $hosts = join '',
    map {"<VirtualHost *:\@Port@>\nServerName $_.test\n$HOSTS{$_}\n</VirtualHost>\n"} sort keys %HOSTS;

my $node = SpringTest::Node->start(
    store   => $store,
    apps    => [qw(cgi proxy)],
    modules => [qw(cache cache_disk headers include rewrite)],
    expect  => [qr/unable to include/],
    files   => {
        'private/page'      => 'top secret',
        'private/cached'    => 'top secret',
        'private/off'       => 'top secret',
        'private/token'     => 'top secret',
        'private/renamed'   => 'top secret',
        'open/parts.shtml'  => '<!--#include virtual="/private/page" -->',
        'open/off.shtml'    => '<!--#include virtual="/private/page" -->',
        'open/cached.shtml' => '<!--#include virtual="/private/page" -->',
        'open/late.shtml'   => ' ' x 100_000 . '<!--#include virtual="/private/page" -->',
        'open/off-late.shtml' => ' ' x 100_000 . '<!--#include virtual="/private/page" -->',
        'open/unshared.shtml' => ' ' x 100_000 . '<!--#include virtual="/private/page" -->',
        'open/login.shtml'  => '<!--#include virtual="/cgi/" -->',
        'open/index/.keep'  => '',
    },
    config => $PATIENT . <<~"CONF" . locations(
        SpringSession On
        CacheRoot $cache
        CacheEnable disk /private/cached
        CacheEnable disk /open/cached.shtml
        CacheEnable disk /open/late.shtml
        CacheEnable disk /open/off-late.shtml
        CacheStorePrivate On
        CONF
        '/private'           => \@PROTECTED,
        '/private/cached'    => 'Header set Cache-Control "public, max-age=600"',
        '/private/off'       => 'SpringSession Off',
        '/private/token'     => 'SpringSessionIdHeader X-Auth-Token',
        '/private/renamed'   => 'SpringSessionCookieName OTHER',
        '/proxy/login'       => 'SpringSessionLoginFrom app',
        '/open/parts.shtml'  => \@INCLUDES,
        '/open/off-late.shtml' => [ @INCLUDES, 'SpringSession Off', 'Header set Cache-Control max-age=600' ],
        '/open/login.shtml'  => [ @INCLUDES, 'SpringSessionLoginFrom app' ],
        '/open/unshared.shtml' => [ @INCLUDES, 'SpringSession Off' ],
        '/open/off.shtml'    => [ @INCLUDES, 'SpringSession Off' ],
        '/open/cached.shtml' => [ @INCLUDES, 'SpringSession Off', 'Header set Cache-Control max-age=600' ],
        '/open/late.shtml'   => [ @INCLUDES, 'Header set Cache-Control max-age=600' ],
        '/open/rewritten'    => [ 'RewriteEngine On', 'RewriteRule ^ /private/page' ],
        '/open/missing'      => 'ErrorDocument 404 /private/page',
        '/open/index'        => 'DirectoryIndex /private/page',
        '/open/fallback'     => 'FallbackResource /private/page',
    ) . $hosts,
);

sub at ($host) { return (headers => [ Host => "$host.test" ]) }

sub log_in (@options) {
    return $node->get('/proxy/login', login => { name => 'alice' }, @options)->cookie;
}

# 'in', or the status of a response that lacks the secret.
sub answer (@request) {
    my $response = $node->get(@request);
    return $response->content =~ /top secret/ ? 'in' : $response->code;
}

subtest 'virtual hosts' => sub {
    for my $home (qw(main table store)) {
        my $cookie = log_in(at($home));
        my %got    = map { $_ => answer('/private/page', cookie => $cookie, at($_)) } keys %HOSTS;
        is_deeply \%got,
            { (map { $_ => 401 } keys %HOSTS), map { $_ => 'in' } $home, $home eq 'main' ? 'sibling' : () },
            "a login at $home.test counts only where the store and the table are the same";
    }

    my $cookie = log_in(at('store'));
    $node->get('/proxy/', cookie => $cookie, control => 'invalidate', at('main'));
    is answer('/private/page', cookie => $cookie, at('store')), 'in', 'nor can another host end it';

    my $request = "GET /private/page HTTP/1.1\r\nCookie: $cookie\r\n";
    my $answers = $node->raw(
        "${request}Host: store.test\r\n\r\n${request}Host: main.test\r\nConnection: close\r\n\r\n");
    is_deeply [ $answers =~ m{HTTP/1.1 (\d+)}g ], [ 200, 401 ], 'nor does one connection join them';
};

subtest 'ways into a protected location' => sub {
    my $cookie    = log_in();
    my $anonymous = $node->get('/proxy/', control => 'create')->cookie;
    my %refusal = (
        'parts.shtml' => 200,
        'off.shtml'   => 200,
        missing       => 404,
        map { $_ => 401 } qw(rewritten index/ fallback),
    );
    for my $path (sort keys %refusal) {
        my @users = ([ cookie => $cookie ], [ cookie => $anonymous ], []);
        is_deeply [ map { answer("/open/$path", @$_) } @users ], [ 'in', ($refusal{$path}) x 2 ],
            "$path: only the user who is logged in";
    }
    is answer('/private/page', basic => [qw(alice x)]), 401, 'a name in Authorization is not a login';
};

subtest 'a location that does not take this session' => sub {
    my $cookie = log_in();
    is answer('/private/token',   cookie => $cookie), 401, 'one that wants the id header';
    is answer('/private/renamed', cookie => $cookie), 401, 'one that wants another cookie';
    is answer('/private/off',     cookie => $cookie), 500, 'one where SpringSession is Off';
    $node->logged_ok(qr/SpringSession is Off/, '... which the log explains');
};

subtest "the right to log in is the location's own" => sub {
    my $response = $node->get('/open/login.shtml', login => { name => 'root' });
    is answer('/private/page', cookie => $response->cookie), 401, 'an included app does not borrow it';
    $node->logged_ok(qr/SpringSessionLoginFrom/);
};

subtest 'mod_cache answers before authentication, so it must keep nothing protected' => sub {
    my $cookie = log_in();
    for my $path (qw(/private/cached /open/cached.shtml /open/late.shtml)) {
        is_deeply [ answer($path, cookie => $cookie), answer($path) ], [ 'in', $path =~ /open/ ? 200 : 401 ],
            $path;
    }

    # These headers promise a public page, and have left when the session is first wanted.
    is answer('/open/off-late.shtml', cookie => $cookie), 200, 'a public page gets no protected part';
    $node->logged_ok(qr/off-late.*SpringSession On/, '... the log says what to change');
    is answer('/open/off-late.shtml'), 200, '... and the cache holds none';
    is answer('/open/unshared.shtml', cookie => $cookie), 'in', 'a page that no cache keeps gets it';
};

$node->stop;
done_testing;
