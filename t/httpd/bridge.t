# What apps get and what they send back, through CGI, mod_php, PHP-FPM and proxied HTTP.

use v5.36;

use JSON::XS             ();
use SpringTest::Fixtures qw($PATIENT java_string locations new_session);
use SpringTest::Node;
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

my @APPS   = qw(cgi php fpm proxy);
my $USER   = "Zo\x{eb} O'Neil, 100%";
my %VALUES = (
    text          => qq{caf\x{e9} \x{1f600} "quoted" \\ \0 \r\n , </script>},
    empty         => '',
    yes           => JSON::XS::true,
    integer       => -42,
    long          => 9_007_199_254_740_993,
    fraction      => 1.5,
    list          => [ 1, [ 'a', undef ], {} ],
    map           => { b => 1, a => { c => JSON::XS::false } },
    "n\x{e4}me ," => 'any name',
    Text          => 'differs in case',
);

# What an app may not send, and what the log then says.
my @REFUSED = (
    [ 'Spring-Session-Set: {"a":',                      qr/Spring-Session-Set/ ],
    [ 'Spring-Session-Set: [1]',                        qr/Spring-Session-Set/ ],
    [ 'Spring-Session-Set: {"a":1} trailing',           qr/Spring-Session-Set/ ],
    [ qq{Spring-Session-Set: {"a":"\xff"}},             qr/Spring-Session-Set/ ],
    [ 'Spring-Session-Set: {"SPRING_SECURITY_CONTEXT":1}', qr/SPRING_SECURITY_CONTEXT/ ],
    [ 'Spring-Session-Set: {"org.springframework.x":null}', qr/org[.]springframework[.]x/ ],
    [ 'Spring-Session-Control: rotate, explode',        qr/explode/ ],
    [ 'Spring-Session-Control: invalidate, timeout=soon', qr/soon/ ],
    [ 'Spring-Session-Control: timeout=99999999999',    qr/99999999999/ ],
    [ 'Spring-Session-Login: {"name":"alice"}',         qr/SpringSessionLoginFrom/ ],
);

my $store  = SpringTest::Store->start('sqlite');
my $tables = SpringTest::Tables->new($store);
my $node   = SpringTest::Node->start(
    store   => $store,
    mpm     => 'prefork',
    apps    => \@APPS,
    modules => ['include'],
    expect  => [qr/AH01075/],    # mod_proxy_fcgi, when its response is replaced
    files   => { 'page.shtml' => '<!--#echo encoding="none" var="SPRING_SESSION_ATTRIBUTES" -->' },
    config  => "$PATIENT\nSpringSession On\n" . locations(
        (map { ("/$_/login" => 'SpringSessionLoginFrom app') } @APPS),
        '/page.shtml' => [ 'Options +Includes', 'SetOutputFilter INCLUDES' ],
    ),
);

sub session_headers ($response) {
    return [ grep {/spring.session/i} $response->header_field_names ];
}

sub values_travel ($app) {
    my $nothing = $node->get("/$app/")->json;
    ok $nothing->{raw}, 'the app answers';
    is $nothing->{$_}, undef, "with no session it gets no $_" for qw(id principal attributes);

    my $created = $node->get("/$app/", set => \%VALUES);
    is_deeply session_headers($created), [], 'its headers do not reach the client';
    my $seen = $node->get("/$app/", cookie => $created->cookie)->json;
    is $seen->{id}, $created->session_id, 'it gets the id';
    is_deeply $seen->{attributes}, \%VALUES, 'and every value back';
    like $seen->{raw}{SPRING_SESSION_ATTRIBUTES} // $seen->{raw}{'spring-session-attributes'},
        qr/\A[ -~]+\z/, 'in printable ASCII';
    is $seen->{$_}, undef, "and no $_" for qw(principal omitted);
    return;
}

sub headers_repeat ($app) {
    my ($cookie, $id) = new_session($node, old => 1, kept => 1);
    my $response = $node->get(
        "/$app/",
        cookie => $cookie,
        send   => [
            'Spring-Session-Set: {"a":"x}, {y","b":1}',
            'spring-session-set: {"b":2,"old":null}',
            'Spring-Session-Control: Rotate',
            'SPRING-SESSION-CONTROL: create ,timeout=600',
        ],
    );
    is_deeply $node->get("/$app/", cookie => $response->cookie)->attributes,
        { a => 'x}, {y', b => 2, kept => 1 }, 'repeated Set headers apply in order';
    is $tables->row($id), undef, 'rotate';
    is $tables->row($response->session_id)->{max_inactive_interval}, 600, 'timeout';
    return;
}

sub logs_in ($app) {
    my $login = { name => $USER, authorities => [ 'ROLE_USER', "r\x{f4}le" ] };
    my $seen  = $node->get("/$app/", cookie => $node->get("/$app/login", login => $login)->cookie)->json;

    # The CGI app hands the environment's bytes on as they are, and PHP reads them as UTF-8.
    my $name = $seen->{principal};
    $name =~ s/%(..)/chr hex $1/ge if $app eq 'proxy';
    utf8::decode($name)            if $app eq 'proxy' || $app eq 'cgi';
    is $name, $USER, 'the app gets the principal';
    like $seen->{principal}, qr/\AZo%C3%AB[!-~]+%25\z/, 'percent-encoded' if $app eq 'proxy';
    is_deeply [ sort @{ $seen->{authorities} } ], $login->{authorities}, 'and the authorities';
    is_deeply $seen->{attributes}, {}, 'but no reserved attribute';
    return;
}

sub refusals ($app) {
    my ($cookie, $id) = new_session($node, a => 'old');
    for my $refused (@REFUSED) {
        my ($line, $cause) = @$refused;
        next if $line =~ /\xff/ && $app =~ /php|fpm/;    # PHP reads its orders as UTF-8
        my $response = $node->get("/$app/", cookie => $cookie, set => { b => 1 }, send => [$line]);
        like $response->code, qr/\A5/, 'refused: ' . $line =~ s/[^ -~]/?/gr;
        $node->logged_ok($cause, '... with the cause in the log');
        is_deeply [ $tables->attributes($id), session_headers($response), $response->set_cookies ],
            [ { a => java_string('old') }, [] ], '... and nothing changed or leaked';
        unlike $response->content, qr/"raw"/, "... nor is the app's page sent";
    }
    return;
}

for my $app (@APPS) {
    subtest "$app: values"           => \&values_travel,  $app;
    subtest "$app: repeated headers" => \&headers_repeat, $app;
    subtest "$app: a login"          => \&logs_in,        $app;
    subtest "$app: bad headers"      => \&refusals,       $app;
}

subtest 'server-side includes' => sub {
    my ($cookie) = new_session($node, a => 1);
    is $node->get('/page.shtml', cookie => $cookie)->content, '{"a":1}', 'get the environment';
};

subtest 'trailers' => sub {
    my ($cookie, $id) = new_session($node, a => 'old');
    my $late = sub (@orders) { $node->begin(GET => '/proxy/', cookie => $cookie, @orders)->finish };

    is_deeply session_headers($late->(late_set => { a => 'new' }, late_control => 'timeout=60')), [],
        'do not reach the client';
    is_deeply $tables->attributes($id), { a => java_string('new') }, 'set attributes';
    is $tables->row($id)->{max_inactive_interval}, 60, 'and the timeout';

    my $response = $late->(late_set => { a => 'bad' }, late_send => ['Spring-Session-Set: {']);
    ok $response->is_server_error || $response->header('X-Died'), 'a bad one breaks the response';
    $node->logged_ok(qr/Spring-Session-Set/, '... is logged');
    is_deeply $tables->attributes($id), { a => java_string('new') }, '... and changes nothing';

    $late->(late_control => 'invalidate');
    is $tables->row($id), undef, 'one can end the session';
};

subtest 'a new id cannot follow the headers' => sub {
    my ($cookie, $id) = new_session($node);
    my $before = $tables->count;
    for my $orders ([ cookie => $cookie, late_control => 'rotate' ], [ late_set => { a => 1 } ]) {
        my $gate     = SpringTest::Gate->new;
        my $exchange = $node->begin(GET => '/proxy/', hold_body => $gate, @$orders);
        $exchange->head;
        $gate->release;
        ok $exchange->finish->header('X-Died'), 'the response is cut short, not a false success';
        $node->logged_ok(qr/headers/, 'and the log says why');
    }
    ok $tables->row($id), 'the old id still works';
    is $tables->count, $before, 'no session is made that nobody could find';
};

subtest 'what an app cannot be given' => sub {
    my ($cookie, $id) = new_session($node, small => 1);
    $tables->add_attribute($id, broken => "\xac\xed\0\5\x73");
    $tables->add_attribute($id, medium => java_string('m' x 20_000));
    $tables->add_attribute($id, large  => pack 'H10 Q>/a*', 'aced00057c', 'l' x 500_000);
    $node->expect_log(qr/broken/);

    for my $app (@APPS) {
        my $seen    = $node->get("/$app/", cookie => $cookie)->json;
        my %omitted = map { $_ => 1 } @{ $seen->{omitted} };
        my %whole   = (small => 1, medium => 'm' x 20_000, large => 'l' x 500_000);
        delete @whole{ keys %omitted };
        ok $omitted{broken} && !$omitted{small}, "$app: an undecodable value is named as omitted";
        ok eq_hash($seen->{attributes}, \%whole), '... each other one is whole or named';
        ok $omitted{medium}, '... a header stays within what servers accept' if $app eq 'proxy';
    }
};

$node->stop;
done_testing;
