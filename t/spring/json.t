# SpringSessionSerializer json, beside a Spring app that is set up for Jackson: in PostgreSQL's
# JSONB column, and in MariaDB's BLOB.

use v5.36;
use utf8;

use SpringTest::Java  ();
use SpringTest::Site  qw(as stored_bytes);
use SpringTest::Store ();
use Test::More;

my %VALUES = (
    text     => 'déjà 😀 C:\new "quoted"',
    number   => 42,
    large    => 5_000_000_000,
    fraction => 0.25,
    cart     => [ 'thé', 7, [], { 'quantité' => 2, tags => ['a'] } ],
    pair     => [ 'java.util.ArrayList', ['looks like a type'] ],
    nothing  => {},
    'prénom' => 'Zoë',
);

my $GUIDE_QUERIES = <<'CONF';
SpringSessionQuery create-session-attribute "INSERT INTO %TABLE_NAME%_ATTRIBUTES \
    (SESSION_PRIMARY_ID, ATTRIBUTE_NAME, ATTRIBUTE_BYTES) VALUES (?, ?, convert_from(?, 'UTF8')::jsonb)"
SpringSessionQuery update-session-attribute "UPDATE %TABLE_NAME%_ATTRIBUTES \
    SET ATTRIBUTE_BYTES = convert_from(?, 'UTF8')::jsonb WHERE SESSION_PRIMARY_ID = ? AND ATTRIBUTE_NAME = ?"
CONF

my ($store, $java, $site);

sub test_attributes () {
    my $theirs = $java->change(undef, set => \%VALUES);
    is_deeply $site->session($theirs)->{attributes}, \%VALUES, 'we read what Java wrote';
    my $ours = $site->change(undef, set => \%VALUES);
    is_deeply $java->session($ours)->{attributes}, \%VALUES, 'Java reads what we wrote';
    is stored_bytes($store, $ours)->{number}, '42', 'which is JSON';

    my %changes = (text => 'à 😀 \\', cart => [ { id => 5_000_000_000, price => 1.5 } ]);
    $site->change($theirs, set => \%changes);
    is_deeply $java->session($theirs)->{attributes}, { %VALUES, %changes }, 'and what we updated';
    return;
}

# Spring's sample for JSONB fails on such a name (spring-session 3299).
sub test_logins () {
    my $name   = 'Łukasz Müller 😀';
    my $theirs = $java->form_login($name);
    is $site->user($theirs), $name, "Java's login, with a name beyond ASCII";

    my $ours = $site->log_in($name, $theirs, 'ROLE_ADMIN')->session_id;
    is $java->get('/admin', as($ours))->json->{name}, $name, 'ours over it';
    is_deeply $java->sessions_of($name), [$ours], 'found by principal';
    return;
}

sub test_untouched_objects () {
    my $id = $java->change(undef, typed => { member => { type => 'custom', value => 'Zoë' } });
    my $before = stored_bytes($store, $id)->{member};
    $id = $site->change($id, set => { a => 1 }, control => 'rotate');
    is stored_bytes($store, $id)->{member}, $before, 'keep their bytes';
    is $java->session($id)->{attributes}{member}, 'Zoë of the croquet club', 'and their class';
    return;
}

sub test_nul_is_shared () {
    is $java->session($site->change(undef, set => { a => "a\0b" }))->{attributes}{a}, "a\0b", 'to Java';
    is $site->session($java->change(undef, set => { a => "a\0b" }))->{attributes}{a}, "a\0b", 'from Java';
    return;
}

sub test_nul_is_refused () {
    my $id = $site->change(undef, set => { a => 1 });
    ok $site->get('/proxy/', as($id), set => { a => 2, b => "a\0b" })->is_server_error, 'the save fails';
    $site->logged_ok(qr/Unicode escape|u0000|NUL/, 'the log says why');
    is_deeply $java->session($id)->{attributes}, { a => 1 }, 'nothing of it is stored';
    return;
}

sub test_site ($label, $is_jsonb, $config = '') {
    $site = SpringTest::Site->start(store => $store,
        config => "SpringSessionSerializer json\nSpringSessionStoreTimeout 30s\n$config");
    $java->wait_ready;
    subtest "$label: attributes"                  => \&test_attributes;
    subtest "$label: logins"                      => \&test_logins;
    subtest "$label: objects that we leave alone" => \&test_untouched_objects;
    subtest "$label: NUL" => $is_jsonb ? \&test_nul_is_refused : \&test_nul_is_shared;
    $site->stop;
    $store->dbh->do('DELETE FROM SPRING_SESSION');
    return;
}

sub launch_java ($boot, %properties) {
    return SpringTest::Java->launch(boot => $boot, store => $store, serializer => 'json',
        properties => \%properties);
}

$store = SpringTest::Store->start('postgresql');
$store->dbh->do(<<'SQL');
ALTER TABLE SPRING_SESSION_ATTRIBUTES
ALTER ATTRIBUTE_BYTES TYPE JSONB USING convert_from(ATTRIBUTE_BYTES, 'UTF8')::jsonb
SQL
for my $boot (3, 4) {
    $java = launch_java($boot, 'app.jsonb' => 'true');
    test_site("Boot $boot, JSONB", 1);
    test_site("Boot $boot, JSONB by the guide's queries", 1, $GUIDE_QUERIES);
    $java->stop;
}
$store->stop;

$store = SpringTest::Store->start('mariadb');
for my $boot (3, 4) {
    $java = launch_java($boot);
    test_site("Boot $boot, MariaDB", 0);
    $java->stop;
}

done_testing;
