# What SpringSessionSecurityVersion and SpringSessionSerializer plain-json make httpd store. In
# t/codec, Spring Security and Jackson judge those bytes.

use v5.36;

use SpringTest::Site  qw(as stored_bytes);
use SpringTest::Store ();
use Test::More;

my $store = SpringTest::Store->start('sqlite');

sub start_site ($config) {
    return SpringTest::Site->start(store => $store, config => "SpringSessionStoreTimeout 30s\n$config");
}

for my $case (
    [ 'SpringSessionSecurityVersion 6',               qr/expected MAJOR.MINOR/ ],
    [ 'SpringSessionSecurityVersion 3.5',             qr/not of Spring Boot/ ],
    [ 'SpringSessionSecurityVersion 6.2 netty',       qr/expected servlet or webflux/ ],
    [ 'SpringSessionTokenClasses com.example.Token',  qr/expected any or spring/ ],
    [ 'SpringSessionTokenClasses spring com.example.*', qr/'com.example.\*' is not the name of a class/ ],
    )
{
    like(SpringTest::Site->config_error(store => $store, config => $case->[0]), $case->[1], "refused: $case->[0]");
}

my $site    = start_site('SpringSessionSecurityVersion 5.7.11');
my $context = stored_bytes($store, $site->log_in('alice')->session_id)->{SPRING_SECURITY_CONTEXT};
my ($uid)   = $context =~ /SecurityContextImpl(.{8})/s;
is unpack('Q>', $uid), 570, "a login has that version's serialVersionUID";
$site->stop;

$site = start_site(<<'CONF');
SpringSessionSerializer plain-json
<Location /private/page>
    Require expr "%{spring_session:day} == '[2024,1,5]'"
</Location>
CONF
my %values = (list => [qw(a b)], map => { n => 1 }, pair => [ 'java.util.ArrayList', ['a'] ], day => [ 2024, 1, 5 ]);
my $id     = $site->change(undef, set => \%values);
is_deeply [ @{ stored_bytes($store, $id) }{qw(list map)} ], [ '["a","b"]', '{"n":1}' ], 'plain JSON has no types';
is_deeply $site->session($id)->{attributes}, \%values, 'and nothing in it is taken for one';
is $site->get('/private/page', as($id))->code, 200, 'nor in an expression';
ok $site->log_in('alice', $id)->is_server_error, 'a login fails';
$site->logged_ok(qr/plain-json cannot hold a login/, 'and the log says why');
$site->stop;

# WebFlux saves a request as a plain string, which a node for WebFlux writes too.
$site = start_site(<<'CONF');
SpringSessionSecurityVersion 6.2 webflux
SpringSessionLoginPage /login
SpringSessionExport SPRING_SECURITY_SAVED_REQUEST
CONF
$id = $site->get('/private/page?token=s3cret', headers => [ Accept => 'text/html' ])->session_id;
like stored_bytes($store, $id)->{SPRING_SECURITY_SAVED_REQUEST}, qr{\A\xAC\xED\x00\x05t..\Q/private/page?token=s3cret\E\z}s,
    "WebFlux's saved request is a string";
is_deeply $site->session($id)->{attributes}, { SPRING_SECURITY_SAVED_REQUEST => '/private/page' },
    'whose query is not shown';
$site->stop;

done_testing;
