# Which responses carry a cookie, which cookies name a session, and what a shared cache may keep:
# on each SQL store, across two nodes.

use v5.36;

use SpringTest::Fixtures qw($DEAD_ID $PATIENT @SQL_STORES cookie_for locations new_session);
use SpringTest::Node;
use SpringTest::Process qw(scratch_dir server_user);
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

my @STATUSES = (200, 302, 401, 404, 500);

# Below each of these, httpd itself answers /200, /302 and so on.
my %OWN_ANSWERS = (
    '/new'    => 'SpringSessionCreate always',
    '/custom' => [ 'SpringSessionCreate always', map {"ErrorDocument $_ /new/200"} 401, 404, 500 ],
    '/plain'  => 'SpringSessionCreate if-required',
    '/logout' => 'SpringSessionLogout On',
);

my ($tables, $one, $two);

sub start_node ($store) {
    my @dirs  = keys %OWN_ANSWERS;
    my $cache = scratch_dir('cache', server_user());
    return SpringTest::Node->start(
        store   => $store,
        apps    => [qw(cgi proxy)],
        modules => [qw(cache cache_disk headers rewrite)],
        files   => { map { ("$_/200" => 'a page') } @dirs, '/cached' },
        config  => $PATIENT . <<~"CONF" . locations(
            SpringSession On
            CacheRoot $cache
            CacheEnable disk /proxy/cached
            CacheEnable disk /cached
            CacheHeader On
            CONF
            %OWN_ANSWERS,
            (map { ("$_/302" => 'Redirect 302 /elsewhere') } @dirs),
            (map { ("$_/401" => [ 'AuthType SpringSession', 'Require valid-user' ]) } @dirs),
            (map { ("$_/500" => [ 'RewriteEngine On', 'RewriteRule ^ - [R=500]' ]) } @dirs),
            '/proxy/override'   => 'ProxyErrorOverride On',
            '/proxy/cached/off' => 'SpringSession Off',
            '/cached' => [ 'SpringSessionCreate always', 'Header set Cache-Control max-age=600' ],
        ),
    );
}

# A response as its status and what its cookies do: "200 new", "404 cleared", "302".
sub summary ($response) {
    my @effects = map { /\ASESSION=;.*Max-Age=0/ ? 'cleared' : 'new' } $response->set_cookies;
    return join ' ', $response->code, @effects;
}

sub cookies_of_app ($path, $status) {
    my @request = ($path, status => $status, send => [ $status == 302 ? 'Location: http://127.0.0.1/elsewhere' : () ]);
    my $created = $one->get(@request, set => { a => 1 });
    my $changed = $two->get(@request, cookie => $created->cookie, set     => { a => 2 });
    my $rotated = $one->get(@request, cookie => $created->cookie, control => 'rotate');
    my $read    = $two->get('/proxy/', cookie => $rotated->cookie);
    my $ended   = $two->get(@request, cookie => $rotated->cookie, control => 'invalidate');
    is_deeply [ map { summary($_) } $one->get(@request), $created, $changed, $rotated, $ended ],
        [ $status, "$status new", $status, "$status new", "$status cleared" ],
        "$path $status: no session, created, changed, rotated, ended";
    is_deeply $read->attributes, { a => 2 }, '... and the writes were stored';
    return;
}

sub cookies_of_httpd ($status) {

    # A request that is turned away creates no session, though its error document may.
    for my $dir ($status == 401 ? () : '/new', '/custom') {
        my $before  = $tables->count;
        my $created = $one->get("$dir/$status");
        is summary($created), "$status new", "$dir/$status sets one cookie";
        is $tables->count - $before, 1, '... for one row';
        is summary($two->get("$dir/$status", cookie => $created->cookie)), $status, '... only once';
    }
    is summary($one->get("/plain/$status")), $status, "/plain/$status sets none";
    return;
}

sub cookies () {
    for my $status (@STATUSES) {
        cookies_of_app($_, $status) for qw(/proxy/ /cgi/ /proxy/override);
        cookies_of_httpd($status);
    }
    for my $status (200, 204) {    # with a page there, and with none
        my ($cookie, $id) = new_session($one);
        is summary($two->post("/logout/$status", cookie => $cookie)), "$status cleared", 'a logout';
        is $tables->row($id), undef, '... ends the session';
    }
    return;
}

sub foreign_cookies () {
    my ($live, $id) = new_session($one, a => 1);
    my %foreign = (
        'an unknown id'       => cookie_for($DEAD_ID),
        'an empty value'      => 'SESSION=',
        'no value'            => 'SESSION',
        'not base64'          => 'SESSION=%%%!',
        'NUL bytes'           => cookie_for("\0" x 36),
        'a NUL after the id'  => cookie_for("$id\0"),
        'a space after the id' => cookie_for("$id "),
        'the id in capitals'  => cookie_for(uc $id),
        'half the id'         => cookie_for(substr $id, 0, 18),
        'SQL'                 => cookie_for(sprintf '%-36s', q{' OR '1'='1}),
        'bad UTF-8'           => cookie_for("\xff" x 36),
        "Tomcat's id"         => 'SESSION=5F3B1C0D9E8A7F6B5C4D3E2F1A0B9C8D.node1',
        'a long value'        => 'SESSION=' . 'A' x 7000,
        'a lone quote'        => 'SESSION="',
        'another name'        => "X$live",
        'the name in lower case' => $live =~ s/SESSION/session/r,
    );
    for my $what (sort keys %foreign) {
        my $alone = $two->get('/proxy/', cookie => $foreign{$what});
        is_deeply [ $alone->code, $alone->json->{id} ], [ 200, undef ], "$what is no session";
        is $two->get('/proxy/', cookie => "$foreign{$what}; $live")->json->{id}, $id,
            '... and hides no live one after it';
    }
    return;
}

sub caches () {
    my @cacheable = (send => ['Cache-Control: public, max-age=600, s-maxage=600']);
    $one->get('/proxy/cached/off', @cacheable);
    like $one->get('/proxy/cached/off')->header('X-Cache'), qr/HIT/, 'the cache works at all';

    my ($alice) = new_session($two, user => 'alice');
    my ($bob)   = new_session($two, user => 'bob');
    my $page_of = sub ($path, @who) { $one->get("/proxy/cached/$path", @who, @cacheable) };
    is $page_of->('a', cookie => $alice)->attributes->{user}, 'alice', 'Alice gets her page';
    is $page_of->('a', cookie => $bob)->attributes->{user},   'bob',   'Bob gets his';
    is $page_of->('a')->attributes, undef, "a stranger gets nobody's";
    is $page_of->('a', cookie => $alice)->attributes->{user}, 'alice', "nor she the stranger's";

    ok $page_of->('b', set => { a => 1 })->cookie, 'an app creates a session';
    is $page_of->('b')->cookie, undef, 'the next visitor does not get its cookie';
    isnt $one->get('/cached/200')->cookie, $one->get('/cached/200')->cookie, 'nor from a file';

    my $directives = join ', ', $page_of->('c', cookie => $alice)->header('Cache-Control');
    like $directives,   qr/\bprivate\b/,      'caches further on are told';
    unlike $directives, qr/public|s-maxage/, 'and not also the opposite';
    return;
}

for my $kind (@SQL_STORES) {
    my $store = SpringTest::Store->start($kind);
    $tables = SpringTest::Tables->new($store);
    ($one, $two) = map { start_node($store) } 1, 2;

    subtest "$kind: one Set-Cookie when the id is new or cleared" => \&cookies;
    subtest "$kind: foreign and dead cookies"                     => \&foreign_cookies;
    subtest "$kind: mod_cache"                                    => \&caches;
    $_->stop for $one, $two, $store;
}

done_testing;
