# Each kind of Spring Security login, stored as Java serialization and as JSON.

use v5.36;
use utf8;

use DBI               qw(:sql_types);
use JSON::XS          qw(encode_json);
use SpringTest::Java  ();
use SpringTest::Site  qw(as stored_bytes stored_session);
use SpringTest::Store ();
use Test::More;

my $CONTEXT = 'SPRING_SECURITY_CONTEXT';
my $CONFIG  = <<"CONF";
SpringSessionStoreTimeout 30s
<Location /proxy/login/capped>
    SpringSessionMaxSessions 1 refuse
</Location>
<Location /cgi>
    SpringSessionExport $CONTEXT
</Location>
CONF

my ($store, $java, $site);

sub java_login (%login) { return $java->change(undef, login => \%login) }

sub agree_ok ($id, $name, $kind) {
    is $site->user($id), $name, "$kind: the user is let in";
    is_deeply [ sort @{ $site->session($id)->{authorities} // [] } ], $java->whoami($id)->{authorities},
        '... with the authorities that Java sees';
    return;
}

sub test_filters () {
    agree_ok($java->form_login('Zoë'), 'Zoë', 'a form login');

    my $form     = { username => 'bob', password => 'wonderland', 'remember-me' => 'on' };
    my $token    = $java->post('/login', form => $form)->cookie('remember-me');
    my $returned = $java->get('/private', cookie => $token);
    is $returned->json->{token}, 'RememberMeAuthenticationToken', 'Java remembers a user';
    agree_ok($returned->session_id, 'bob', 'a remember-me cookie');
    return;
}

sub test_tokens () {
    for my $kind (qw(password remember-me pre-authenticated oauth2 oidc custom)) {
        my $id = java_login(kind => $kind, name => "Zoë $kind", authorities => [qw(ROLE_ADMIN read:é)]);
        agree_ok($id, "Zoë $kind", $kind);
        is $site->get('/private/admin', as($id))->code, 200, '... which Require sees too';

        my $exported = $site->get('/cgi/', as($id))->attributes;
        like encode_json($exported), qr/ROLE_ADMIN/, '... the context can be exported';
        unlike encode_json($exported), qr/s3cret/, '... without its credentials';

        $id = $site->change($id, set => { a => 1 }, control => 'rotate');
        is_deeply $java->sessions_of("Zoë $kind"), [$id], '... and our rotation keeps it indexed';
    }
    return;
}

sub test_kept_out () {
    for my $kind (qw(anonymous unauthenticated empty)) {
        my $id = java_login(kind => $kind, name => 'mallory', authorities => ['ROLE_ADMIN']);
        ok stored_bytes($store, $id)->{$CONTEXT}, "an $kind context is stored";
        is $site->user($id),                            401,   '... and kept out';
        is $site->get('/private/admin', as($id))->code, 401,   '... whatever its authorities';
        is $site->session($id)->{principal},            undef, '... and apps are told of no user';
    }
    return;
}

sub test_factors () {
    my $password = $java->form_login('dan');
    my $both     = java_login(name => 'dan', factors => [qw(PASSWORD OTT)]);
    is $site->user($password), 'dan', 'the first factor is a login';
    is $site->get('/private/two-factors', as($password))->code, 403, 'but not enough where two are required';
    is $site->get('/private/two-factors', as($both))->code,     200, 'both are';
    return;
}

# Spring Session leaves these in the store (spring-session 3249).
sub test_forced_expiry () {
    my @ids = ($java->form_login('erin'), $site->log_in('erin')->session_id);
    is $java->force_expiry('erin'), 2, "Java marks its session and ours as expired";
    is $site->user($ids[0]), 401, 'the user is kept out';
    is stored_session($store, $ids[0]), undef, 'and the session does not stay stored';

    my $again = $site->post('/proxy/login/capped', as($ids[1]), login => { name => 'erin' });
    is $site->user($again->session_id), 'erin', 'a new login over such a session is good';
    is_deeply $java->sessions_of('erin'), [ $again->session_id ], 'and is all that is left';
    return;
}

sub test_our_context () {
    my $id = $site->log_in('Zoë "\\ 😀', undef, qw(ROLE_ADMIN read:é))->session_id;
    my $expected = { name => 'Zoë "\\ 😀', authorities => [qw(ROLE_ADMIN read:é)] };
    is_deeply { %{ $java->get('/admin', as($id))->json }{qw(name authorities)} }, $expected, 'Java accepts it';

    my $bare = $site->post('/proxy/login', login => { name => 'frank' })->session_id;
    is $java->get('/private', as($bare))->json->{name}, 'frank', 'also with no authorities';

    my $over = $site->log_in('grace', $java->form_login('heidi', $java->change(undef, set => { a => 1 })));
    is_deeply [ keys %{ $java->session($over->session_id)->{attributes} } ], [$CONTEXT],
        "over Java's login of another user, it starts clean";
    is_deeply $java->sessions_of('heidi'), [], '... and ends that';
    return;
}

sub replace_bytes ($id, $name, $bytes) {
    my $update = $store->dbh->prepare(<<~'SQL');
        UPDATE SPRING_SESSION_ATTRIBUTES SET ATTRIBUTE_BYTES = ?
        WHERE SESSION_PRIMARY_ID = ? AND ATTRIBUTE_NAME = ?
        SQL
    $update->bind_param(1, $bytes, SQL_VARBINARY);
    $update->bind_param(2, stored_session($store, $id)->{primary_id});
    $update->bind_param(3, $name);
    return $update->execute;
}

# An upgrade changes serialVersionUID, and Java then fails on what is stored (spring-session 1924).
sub test_upgrade () {
    my $id = $java->change(undef, login => { name => 'ivan' }, set => { cart => ['tea'], old => 1 });
    my ($now, $earlier) = map { pack 'Q>', $_ } 620, 570;
    my $context = stored_bytes($store, $id)->{$CONTEXT} =~ s/\Q$now\E/$earlier/gr;
    replace_bytes($id, $CONTEXT, $context);
    is $java->get('/whoami', as($id))->code, 500, "Java fails on an earlier version's context";
    is $site->user($id), 'ivan', 'we read it';

    replace_bytes($id, old => "\xAC\xED\x00\x05\x73\x72\x00");
    my $seen = $site->session($id);
    is_deeply [ @$seen{qw(attributes omitted)} ], [ { cart => ['tea'] }, ['old'] ],
        'a value that nobody can read is named, and spoils no other';

    $id = $site->log_in('ivan', $site->change($id, set => { old => undef }))->session_id;
    is $java->whoami($id)->{name}, 'ivan', 'logging in again makes the session good for Java';
    return;
}

my $server = SpringTest::Store->start('postgresql');
for my $boot (3, 4) {
    for my $serializer (qw(java json)) {
        $store = $server->new_database;
        $java  = SpringTest::Java->launch(boot => $boot, store => $store, serializer => $serializer);
        $site  = SpringTest::Site->start(
            store  => $store,
            apps   => ['cgi'],
            expect => [qr/AH01631/],
            config => "SpringSessionSerializer $serializer\n$CONFIG",
        );
        $java->wait_ready;

        my $mode = "Boot $boot, $serializer";
        subtest "$mode: Spring Security's filters" => \&test_filters;
        subtest "$mode: kinds of token"            => \&test_tokens;
        subtest "$mode: contexts that are no login" => \&test_kept_out;
        subtest "$mode: forced expiry"             => \&test_forced_expiry;
        subtest "$mode: the context that we write" => \&test_our_context;
        subtest "$mode: factors"                   => \&test_factors if $boot >= 4;
        subtest "$mode: after an upgrade"          => \&test_upgrade if $serializer eq 'java';
        $_->stop for $site, $java;
    }
}

done_testing;
