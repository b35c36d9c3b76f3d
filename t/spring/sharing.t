# One session for Apache and a real Spring Boot app: each generation of Boot, on each database, on
# tables that either side made.

use v5.36;
use utf8;

use SpringTest::Fixtures qw(@SQL_SERVERS);
use SpringTest::Gate     ();
use SpringTest::Java     ();
use SpringTest::Site     qw(as stored_bytes stored_session);
use SpringTest::Store    ();
use Test::More;

my %VALUES = (
    accents   => 'déjà vu',
    emoji     => 'a 😀 b',
    nul       => "a\0b",
    backslash => q{C:\new\u0041\\"},
    empty     => '',
    long      => 'é' x 200,
    number    => 42,
    large     => 5_000_000_000,
    fraction  => 0.25,
    cart      => [ 'thé', { count => 2, note => "\0😀" } ],
    'naïve\\' => 'a name that needs care',
);

my ($store, $java, $site);

sub test_attributes () {
    my $id = $java->change(undef, set => \%VALUES);
    is_deeply $site->session($id)->{attributes}, \%VALUES, 'we read what Java wrote';

    my $response = $site->get('/proxy/', set => \%VALUES);
    my $seen     = $java->get('/session', cookie => $response->cookie)->json;
    is $seen->{id}, $response->session_id, 'Java takes our cookie as it is';
    is_deeply $seen->{attributes}, \%VALUES, 'and reads what we wrote';
    is_deeply [ @{ $seen->{types} }{qw(nul number large fraction cart)} ],
        [qw(java.lang.String java.lang.Integer java.lang.Long java.lang.Double java.util.ArrayList)],
        'as the usual types';

    $site->change($id, set => { accents => undef, number => 43 });
    $java->change($id, set => { emoji   => undef });
    for my $attributes ($java->session($id)->{attributes}, $site->session($id)->{attributes}) {
        is_deeply [ @$attributes{qw(accents emoji number)} ], [ undef, undef, 43 ],
            "each sees the other's changes";
    }
    return;
}

sub test_cookies () {
    my $theirs = $java->post('/session', $java->change_options(undef, set => { a => 1 }));
    my $ours   = $site->get('/proxy/', set => { a => 1 });
    is $site->get('/proxy/', cookie => $theirs->cookie)->json->{id}, $theirs->json->{id},
        "we take Java's cookie as it is";
    my @options = map { ($_->set_cookies)[0] =~ s/\A[^;]*//r } $ours, $theirs;
    is $options[0], $options[1], 'both cookies have the same options';
    return;
}

sub test_timeout () {
    my $id = $java->change(undef, timeout => 600, set => { a => 1 });
    $site->change($id, set => { a => 2 });
    my $row = stored_session($store, $id);
    is $row->{expiry_time} - $row->{last_access_time}, 600_000, "our save keeps Java's timeout";

    for my $seconds (-1, 90) {
        $site->change($id, control => "timeout=$seconds");
        is $java->session($id)->{timeout}, $seconds, "Java reads our timeout of $seconds";
    }

    my %ids = (Java => $java->change(undef, timeout => 90), Apache => $id);
    for my $side (sort keys %ids) {
        $store->dbh->do(<<~'SQL', {}, $ids{$side});
            UPDATE SPRING_SESSION
            SET LAST_ACCESS_TIME = LAST_ACCESS_TIME - 91000, EXPIRY_TIME = EXPIRY_TIME - 91000
            WHERE SESSION_ID = ?
            SQL
    }
    is $site->session($ids{Java})->{id},   undef, "Java's timeout ends the session for us";
    is $java->session($ids{Apache})->{id}, undef, 'and ours for Java';
    return;
}

sub test_java_login () {
    my $guest = $site->change(undef, set => { cart => ['tea'] });
    my $id    = $java->form_login('alice', $guest);
    is $site->user($id),                              'alice', "Java's login opens our pages";
    is $site->get('/private/admin', as($id))->code,   200,     'with its authorities';
    is $site->session($guest)->{id},                  undef,   'the id from before is dead';
    is_deeply $site->session($id)->{attributes}, { cart => ['tea'] }, 'the cart came along';

    $site->post('/proxy/logout', as($id));
    is_deeply $java->whoami($id), {}, 'our logout logs out of Java';
    return;
}

sub test_our_login () {
    my $name = 'Zoë 😀';
    my @ids  = map { $site->log_in($name, undef, 'ROLE_USER', @$_)->session_id } ['ROLE_ADMIN'], [];
    my $user = $java->get('/admin', as($ids[0]))->json;
    is $user->{name}, $name, "our login opens Java's pages";
    is_deeply $user->{authorities}, [qw(ROLE_ADMIN ROLE_USER)], 'with its authorities';
    is $java->get('/admin', as($ids[1]))->code, 403, 'and no others';
    is_deeply $java->sessions_of($name), [ sort @ids ], 'Java finds our logins by principal';

    $java->change($ids[1], set => { a => 1 });
    $java->logout($ids[0]);
    is $site->user($ids[0]), 401, "Java's logout logs out of Apache";
    is_deeply $java->sessions_of($name), [ $ids[1] ], "the other stays indexed after Java's save";
    return;
}

sub test_parallel_writes () {
    my $id   = $site->change(undef, set => { first => 0 });
    my $gate = SpringTest::Gate->new;
    my @ours = map { $site->begin(GET => '/proxy/', as($id), set => { "ours$_" => $_ }, hold => $gate) } 1 .. 10;
    my @theirs = map { $java->begin(POST => '/session', $java->change_options($id, set => { "java$_" => $_ }, gate => $id)) } 1 .. 10;
    $gate->wait_for(10);
    $java->get("/gates/$id");
    $java->post("/gates/$id");
    $gate->release;

    is_deeply [ map { $_->finish->code } @ours, @theirs ], [ (200) x 20 ], '20 writes succeed';
    my %all = (first => 0, map { ("ours$_" => $_, "java$_" => $_) } 1 .. 10);
    is_deeply $site->session($id)->{attributes}, \%all, 'we see them all';
    is_deeply $java->session($id)->{attributes}, \%all, 'and so does Java';
    return;
}

sub test_untouched_objects () {
    my %typed = (
        member => { type => 'custom',  value => 'alice' },
        price  => { type => 'decimal', value => '1.10' },
        seen   => { type => 'instant', value => '2030-01-02T03:04:05Z' },
        visits => { type => 'long',    value => '1' },
    );
    my $id     = $java->form_login('alice', $java->change(undef, typed => \%typed));
    my $before = stored_bytes($store, $id);
    is $site->session($id)->{attributes}{member}{'@class'}, 'app.Member', "we read Java's own class";

    $id = $site->change($id, set => { visits => 2 }, control => 'rotate');
    my $after = stored_bytes($store, $id);
    isnt delete $after->{visits}, delete $before->{visits}, 'we change one attribute, and the id';
    is_deeply $after, $before, 'the others keep their bytes';

    my $seen = $java->session($id);
    is $seen->{types}{visits},      'java.lang.Long',            'a Long stays a Long';
    is $seen->{attributes}{member}, 'alice of the croquet club', 'Java still has its object';
    is $java->whoami($id)->{name},  'alice',                     'and its user';
    return;
}

sub test_reverse_proxy () {
    my $guest = $site->change(undef, set => { cart => ['tea'] });
    my $form  = { username => 'bob', password => 'wonderland' };
    my $login = $site->post('/java/login', as($guest), form => $form);
    my $id    = $login->session_id;
    is scalar $login->set_cookies, 1, "Java's login sets one cookie";
    is $site->user($id),             'bob', 'which is logged in';
    is $site->session($guest)->{id}, undef, 'in place of the old one';
    is $site->get('/java/private', as($id))->json->{name}, 'bob', 'also behind our guard';

    my $rotation = $site->post('/java/session', $java->change_options($id, rotate => \1));
    is scalar $rotation->set_cookies, 1, "Java's id change sets one cookie";
    is_deeply [ map { $site->user($_) } $id, $rotation->session_id ], [ 401, 'bob' ], 'the new one';

    my $logout = $site->post('/java/logout', cookie => $rotation->cookie);
    is_deeply [ map {/\ASESSION=;.*(Max-Age=0)/} $logout->set_cookies ], ['Max-Age=0'],
        "Java's logout clears it once";

    for my $case ([ 'no cookie' => undef ], [ 'a dead cookie' => $guest ]) {
        my $fresh = $site->post('/java/login', as($case->[1]), form => $form);
        is scalar $fresh->set_cookies, 1, "a login with $case->[0] sets one cookie";
        is $site->user($fresh->session_id), 'bob', '... which is logged in';
    }
    return;
}

sub test_slow_java_request () {
    for my $change ([], [ set => { late => 1 } ], [ set => { cart => ['late'] } ], [ timeout => 60 ]) {
        my $guest   = $java->change(undef, set => { cart => ['tea'] });
        my $release = $java->hold($guest, @$change);
        my $id      = $site->log_in('carol', $guest)->session_id;
        $release->();
        is stored_session($store, $guest), undef, 'the id from before the login stays dead';
        is_deeply [ $site->user($id), $java->whoami($id)->{name} ], [qw(carol carol)], 'the login holds';
    }
    return;
}

sub test_long_principal () {
    my $longest = '😀' . 'é' x 99;
    my $id      = $site->log_in($longest)->session_id;
    is_deeply $java->sessions_of($longest), [$id], '100 characters fit';

    my $guest    = $site->change(undef, set => { a => 1 });
    my $response = $site->log_in("${longest}x", $guest);
    ok $response->is_server_error && !$response->cookie, '101 are refused';
    $site->logged_ok(qr/(?:principal|user).*\b100\b/i, 'by name');
    is_deeply $java->sessions_of($longest), [$id], 'and not cut';
    is_deeply $java->whoami($guest),        {},    'nobody is logged in';
    return;
}

sub start_both ($server, $boot, $maker) {
    $store = $server->new_database(tables => 0);
    my $by_spring = $maker eq 'Spring';
    $java = SpringTest::Java->launch(
        boot       => $boot,
        store      => $store,
        properties => { 'spring.session.jdbc.initialize-schema' => $by_spring ? 'always' : 'never' },
    );
    my $initialize = $by_spring ? 'never' : 'always';
    my $url        = $java->url('/');
    $java->wait_ready if $by_spring;
    $site = SpringTest::Site->start(store => $store, config => <<~"CONF");
        SpringSessionInitializeSchema $initialize
        SpringSessionStoreTimeout 30s
        ProxyPass /java/ $url
        <Location /java/private>
            AuthType SpringSession
            Require valid-user
        </Location>
        CONF
    ok $site->change(undef, control => 'create'), "$maker has made the tables";
    $java->wait_ready;
    return;
}

my @CASES = (
    [ attributes                    => \&test_attributes ],
    [ cookies                       => \&test_cookies ],
    [ timeouts                      => \&test_timeout ],
    [ "Java's login"                => \&test_java_login ],
    [ 'our login'                   => \&test_our_login ],
    [ 'parallel writes'             => \&test_parallel_writes ],
    [ 'objects that we leave alone' => \&test_untouched_objects ],
    [ 'Apache in front of Java'     => \&test_reverse_proxy ],
    [ 'a slow Java request'         => \&test_slow_java_request ],
    [ 'a long principal'            => \&test_long_principal ],
);

for my $kind (@SQL_SERVERS) {
    my $server = SpringTest::Store->start($kind);
    for my $boot (3, 4) {
        for my $maker (qw(Spring Apache)) {
            start_both($server, $boot, $maker);
            subtest "Boot $boot, $kind, tables by $maker: $_->[0]" => $_->[1] for @CASES;
            $_->stop for $site, $java;
        }
    }
    $server->stop;
}

done_testing;
