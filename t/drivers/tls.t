# No password leaves before the TLS that a URL requires, and large TLS records are read whole.
use v5.36;

use IO::Socket::IP       ();
use SpringTest::Command  qw(spring_session);
use SpringTest::Fixtures qw($PATIENT @SQL_SERVERS new_session);
use SpringTest::Node     ();
use SpringTest::Process  qw(free_port read_file scratch_dir spawn wait_until write_file);
use SpringTest::Store    ();
use Test::More;

my %wanted = map { $_ => 1 } @SQL_SERVERS;

sub check ($url) { return spring_session(undef, '--store', $url, qw(--timeout 60s schema check)) }

sub packet ($number, $body) { return pack('V', length($body) | $number << 24) . $body }

# A server of MySQL's protocol with no TLS, which asks for the password in the clear. It writes all
# that it hears from a client to a file.
sub start_plain_server ($heard) {
    my $listener = IO::Socket::IP->new(LocalHost => '127.0.0.1', LocalPort => free_port(), Listen => 5);
    my $greeting = pack 'C Z* V a8 x v C v v C x10 Z* Z*', 10, '8.4.0', 1, '12345678', 0xA20F, 45, 2, 0x8, 21,
        '123456789012', 'mysql_native_password';
    spawn(code => sub {
            while (my $client = $listener->accept) {
                my $bytes = '';
                for my $turn (packet(0, $greeting), packet(2, "\xFEmysql_clear_password\0")) {
                    syswrite $client, $turn;
                    sysread $client, $bytes, 4096, length $bytes or last;
                }
                close $client;
                rename write_file("$heard.new", $bytes), $heard;
            }
    });
    return $listener->sockport;
}

for my $kind (grep { $wanted{$_} } qw(mariadb mysql)) {
    my $store = SpringTest::Store->start($kind, tls => 1);
    my ($own, $other) = ($store->certificate, ($store->make_certificate('other'))[0]);
    my $heard = scratch_dir('heard') . '/bytes';
    my $port  = start_plain_server($heard);
    my $hear  = sub ($query) {
        unlink $heard;
        my $result = check("mysql://app:hunter2\@127.0.0.1:$port/sessions?$query");
        wait_until('the server to finish', sub { -e $heard });
        return (read_file($heard), $result->{err});
    };

    like(($hear->('sslMode=PREFERRED'))[0], qr/app\0/, "$kind: where TLS is optional, the login is sent");
    for my $query ('sslMode=REQUIRED', "sslMode=VERIFY_CA&ssl-ca=$own", 'sslMode=VERIFY_IDENTITY', 'requireSSL=true') {
        my ($bytes, $error) = $hear->($query);
        is $bytes, '', "$query: nothing is sent";
        like $error, qr/(?:SSL|TLS) is required/, '... and the message says why';
    }

    is check($store->url . '?sslMode=REQUIRED')->{err},               '', 'REQUIRED takes any certificate';
    is check($store->url . "?sslMode=VERIFY_CA&ssl-ca=$own")->{err}, '', "VERIFY_CA takes another host's";
    like check($store->url . "?sslMode=VERIFY_CA&ssl-ca=$other")->{err}, qr/certificate/, "... but not another authority's";
    is check($store->url =~ s/127.0.0.1/localhost/r . "?sslMode=VERIFY_IDENTITY&ssl-ca=$own")->{err}, '',
        'VERIFY_IDENTITY takes the right one';

    if ($kind eq 'mysql') {
        my $plain = $store->url . '?sslMode=DISABLED&allowPublicKeyRetrieval=';
        $store->admin_dbh->do('FLUSH PRIVILEGES');
        isnt check("${plain}false")->{status}, 0,  "without TLS, the server's key is not fetched against the URL's will";
        is check("${plain}true")->{err},       '', '... but otherwise it is';
    }
    $store->stop;
}

if ($wanted{postgresql}) {
    my $store = SpringTest::Store->start('pgbouncer', tls => 1, pooler_settings => { pkt_buf => 16_384 });
    my $node  = SpringTest::Node->start(store => $store, apps => ['proxy'], config => "SpringSession On\n$PATIENT");
    my (undef, $id) = new_session($node, a => 1, b => 1, c => 1);
    $node->stop;

    # A new connection each time, since libpq's buffer grows. It is still partly full when the last record comes.
    my @stalled = grep {
        $store->dbh->do(q{UPDATE SPRING_SESSION_ATTRIBUTES SET ATTRIBUTE_BYTES = repeat('x', ?)::bytea}, undef, $_);
        spring_session(undef, '--store', $store->url . '?sslmode=require', 'show', $id)->{status};
    } map { 500 * $_ } 15 .. 21;
    is "@stalled", '', 'PgBouncer with full TLS records: sessions of 22 to 31 kB load';
}

done_testing;
