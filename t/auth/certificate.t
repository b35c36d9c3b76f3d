# A remote-user login by a client certificate: only one that has been verified.

use v5.36;

use SpringTest::Fixtures qw($PATIENT);
use SpringTest::Process  qw(run_or_die scratch_dir);
use SpringTest::Site     ();
use SpringTest::Store    ();
use Test::More;

my $dir = scratch_dir('clients');
run_or_die(
    dir     => $dir,
    command => [
        qw(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=alice),
        -keyout => "$_.key", -out => "$_.pem",
    ],
) for qw(known homemade);

my $site = SpringTest::Site->start(
    store  => SpringTest::Store->start('sqlite'),
    tls    => 1,
    files  => { login => 'welcome' },
    config => <<~"CONF",
        $PATIENT
        SSLCACertificateFile $dir/known.pem
        SSLVerifyClient optional_no_ca
        SSLUserName SSL_CLIENT_S_DN_CN
        <Location /login>
            SpringSessionLoginFrom remote-user
        </Location>
        CONF
);

sub user_after ($client) {
    my @curl = (qw(curl -q -sSi --noproxy * --cacert), (SpringTest::Node::Config::certificate())[0]);
    push @curl, '--cert', "$dir/$client.pem", '--key', "$dir/$client.key", $site->url('/login', tls => 1);
    return $site->user(SpringTest::Response->from_curl(run_or_die(command => \@curl))->session_id);
}

is user_after('known'),    'alice', 'a certificate that httpd trusts logs its user in';
is user_after('homemade'), 401,     'one that only bears the name does not';
$site->logged_ok(qr/logs nobody in.*no password or certificate was verified/);

$site->stop;
done_testing;
