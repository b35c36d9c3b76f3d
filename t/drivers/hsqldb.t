# Through ODBC, httpd shares sessions with the Spring app on a database that has no driver of ours.
use v5.36;
use utf8;

use SpringTest::Command  qw(spring_session);
use SpringTest::Fixtures qw($PATIENT cookie_for new_session);
use SpringTest::Java     ();
use SpringTest::Node     ();
use SpringTest::Store    ();
use Test::More;

my $store = SpringTest::Store->start('hsqldb');
my $java  = SpringTest::Java->start(store => $store, properties => {
        'spring.datasource.username'            => 'APP',
        'spring.datasource.password'            => 'db-secret',
        'spring.session.jdbc.initialize-schema' => 'always',
});
my $node = SpringTest::Node->start(store => $store, apps => ['proxy'], config => "SpringSession On\nSpringSessionLoginFrom app\n$PATIENT",
    expect => [qr/Hello|HyperSQL ODBC Server/]);    # the driver prints the server's greeting

my $id = $java->form_login('alice', $java->change(undef, set => { 'thé' => ['green'] }));
my $seen = $node->get('/proxy/', cookie => cookie_for($id), set => { long => 'x' x 3000, 'thé' => ['black'] })->json;
is $seen->{principal}, 'alice', "httpd sees Java's login";
is_deeply $seen->{attributes}, { 'thé' => ['green'] }, '... and its attributes';
is_deeply [ @{ $java->session($id)->{attributes} }{qw(thé long)} ], [ ['black'], 'x' x 3000 ], "Java sees httpd's changes";

my ($cookie) = new_session($node, cart => 1);
my $bob = $node->get('/proxy/', cookie => $cookie, login => { name => 'bob' })->session_id;
is $java->whoami($bob)->{name},             'bob', "Java sees httpd's login";
is $java->session($bob)->{attributes}{cart}, 1,     '... which keeps the attributes';

$java->logout($bob);
is $node->get('/proxy/', cookie => cookie_for($bob))->json->{id}, undef, 'a logout in Java holds in httpd';
$node->get('/proxy/', cookie => cookie_for($id), control => 'invalidate');
is $java->session($id)->{id}, undef, '... and the other way round';

my $check = spring_session($store, qw(--timeout 60s schema check));
like "$check->{status} $check->{out}", qr/\A0 .*lists no indexes/s, 'schema check says what it cannot see';
like spring_session($store, qw(--timeout 60s verify))->{out}, qr/^ok +remove an attribute\n^failed +non-ASCII text/m,
    "verify names what HSQLDB's ODBC port cannot carry";

$_->stop for $node, $java, $store;
done_testing;
