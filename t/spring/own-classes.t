# A Spring app that extends Spring Security, and makes session ids of its own: on a store that
# keeps the user's name, and on one that does not.

use v5.36;

use SpringTest::Java  ();
use SpringTest::Site  qw(as stored_bytes);
use SpringTest::Store ();
use Test::More;

my $CONFIG = <<'CONF';
SpringSessionStoreTimeout 30s
<Location /private/page-for-the-unbanned>
    <RequireAll>
        Require valid-user
        Require not spring-authority BANNED
    </RequireAll>
</Location>
CONF

my ($store, $java, $site);

sub java_login ($kind, $name, @authorities) {
    return $java->change(undef, login => { kind => $kind, name => $name, authorities => \@authorities });
}

# One process, so that a warning which comes once in a process comes once.
sub with_site ($config, $test) {
    $site = SpringTest::Site->start(store => $store, children => 1, expect => [qr/AH01631/],
        files  => { 'private/page-for-the-unbanned' => 'ok' },
        config => $CONFIG . $config);
    $java->wait_ready;
    $test->();
    $site->stop;
    return;
}

sub test_ids () {
    for my $shape (qr/\A[0-9a-f]{32}\z/, qr/\A[0-9A-Z]{26}\z/, qr/\A[\w-]{43}\z/) {
        my $id = $java->change(undef, set => { cart => ['tea'] });
        like $id, $shape, "Java's id is no UUID";
        is_deeply $site->session($id)->{attributes}, { cart => ['tea'] }, '... we read its session';
        is $site->get('/proxy/', as($id), set => { a => 1 })->cookie, undef, '... our write keeps its cookie';
        is $java->session($id)->{attributes}{a}, 1, '... Java sees that write';
        $site->post('/proxy/logout', as($id));
        is_deeply $java->session($id), {}, '... and our logout ends it';
    }
    return;
}

sub test_indexed_name () {
    is $site->user(java_login(subclass => 'acme/alice')), 'acme/alice', 'a subclass of User has the name that Java gave';
    is $site->user(java_login(details  => 'bob')),        'bob',        'so has an own UserDetails';
    return;
}

sub test_enum () {
    my ($user, $banned) = map { java_login(enum => 'bob', @$_) } ['USER'], [qw(USER BANNED)];
    is_deeply $site->session($banned)->{authorities}, [qw(USER BANNED)], 'an enum gives its constants';
    is $site->get('/private/page-for-the-unbanned', as($user))->code,   200, 'a negation lets the others in';
    is $site->get('/private/page-for-the-unbanned', as($banned))->code, 403, 'and keeps that user out';
    return;
}

sub test_edit () {
    my $id     = $java->change(undef, typed => { member => { type => 'custom', value => 'alice' } });
    my $member = $site->session($id)->{attributes}{member};
    $site->change($id, set => { member => { %$member, handle => 'bob' } });
    is_deeply [ map { $java->session($id)->{$_}{member} } qw(types attributes) ],
        [ 'app.Member', 'bob of the croquet club' ], "an app's edit keeps Java's class";

    my $before = stored_bytes($store, $id);
    ok $site->get('/proxy/', as($id), set => { a => 1, member => { %$member, handle => 7 } })->is_server_error,
        'one that cannot is refused';
    $site->logged_ok(qr/attribute 'member': .* handle does not fit/, '... by name');
    is_deeply stored_bytes($store, $id), $before, '... and nothing is stored';
    return;
}

sub test_webflux_attribute () {
    my $id = $site->log_in('mallory')->session_id;
    ok $site->get('/proxy/', as($id), set => { PRINCIPAL_NAME_INDEX_NAME => 'nobody' })->is_server_error,
        "an app cannot write WebFlux's principal attribute";
    $site->logged_ok(qr/'PRINCIPAL_NAME_INDEX_NAME' is reserved/, '... and the log says why');
    return;
}

sub test_any_token () {
    my $id = java_login('half-way', 'carol');
    is_deeply [ map { $site->user($id) } 1 .. 3 ], [ ('carol') x 3 ], 'by default an own token is let in';
    is scalar(() = $site->error_log =~ /SPS0902/g), 1, '... with one warning';
    $site->logged_ok(qr/SPS0902.*app\.Own\$HalfWay/, '... which names its class');
    return;
}

sub test_springs_tokens () {
    my $id = java_login('half-way', 'carol');
    is $site->user($id),                401,   'a token that waits for a second factor is kept out';
    is $site->session($id)->{principal}, undef, '... and apps are told of no user';
    $site->logged_ok(qr/SPS0901.*app\.Own\$HalfWay/, '... the log names its class');
    is $site->user($java->form_login('dan')), 'dan', "Spring's own is let in";
    return;
}

sub test_no_name () {
    is $site->user(java_login(subclass => 'acme/alice')), 401, 'a subclass of User is nobody, and never alice';
    $site->logged_ok(qr/SPS0903.*app\.Own\$TenantUser.*the store keeps none/, '... the log says why');

    my %named = (set => { PRINCIPAL_NAME_INDEX_NAME => 'acme/alice' });
    my $id    = $java->change(undef, %named, login => { kind => 'subclass', name => 'acme/alice' });
    is $site->user($id), 'acme/alice', 'a principal attribute names the user';
    $id = $java->change($id, login => { kind => 'subclass', name => 'acme/bob' });
    is $site->user($id), 401, 'but not the next user of that session';
    $site->logged_ok(qr/SPS0903.*an earlier user's/, '... and the log says why');
    return;
}

sub test_listed () {
    is $site->user(java_login(subclass   => 'alice')), 'alice', 'a subclass is named by its field';
    is $site->user(java_login(details    => 'bob')),   'bob',   'so is an own UserDetails';
    is $site->user(java_login('half-way' => 'carol')), 'carol', 'a token is let in, with no warning';
    return;
}

sub launch_java ($boot) {
    return SpringTest::Java->launch(boot => $boot, store => $store, properties => { 'app.ids' => 'hex,ulid,base64url' });
}

$store = SpringTest::Store->start('sqlite');
$java  = launch_java(3);
with_site('', sub {
    subtest 'SQL: ids'              => \&test_ids;
    subtest 'SQL: own principals'   => \&test_indexed_name;
    subtest 'enum authorities'      => \&test_enum;
    subtest 'edits'                 => \&test_edit;
    subtest 'reserved for WebFlux'  => \&test_webflux_attribute;
    subtest 'any token class'       => \&test_any_token;
});
with_site('SpringSessionTokenClasses spring', sub { subtest "Spring's token classes" => \&test_springs_tokens });
$_->stop for $java, $store;

$store = SpringTest::Store->start('redis');
$java  = launch_java(4);
with_site('', sub {
    subtest 'Redis: ids'            => \&test_ids;
    subtest 'Redis: own principals' => \&test_no_name;
});
with_site('SpringSessionTokenClasses spring app.Own$TenantUser app.Own$Details, app.Own$HalfWay',
    sub { subtest 'Redis: listed classes' => \&test_listed });
$java->stop;

done_testing;
