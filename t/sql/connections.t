# URLs as people write them, TLS, and what the log says of each kind of trouble.

use v5.36;

use IO::Socket::IP       ();
use SpringTest::Fixtures qw(new_session);
use SpringTest::Node     ();
use SpringTest::Process  qw(free_port run_or_die server_user wait_until);
use SpringTest::Store    ();
use Test::More;
use URI::Escape qw(uri_escape);

my $HAS_IPV6 = !!IO::Socket::IP->new(LocalHost => '::1', Listen => 1);

my %OPTIONS    = (tls => 1, ipv6 => $HAS_IPV6);
my $postgresql = SpringTest::Store->start('postgresql', %OPTIONS);
my $mariadb    = SpringTest::Store->start('mariadb',    %OPTIONS);
my $node       = SpringTest::Node->new(apps => ['proxy'], expect => [qr/SPS0112/]);

sub write_with ($url) {
    $node->stop if $node->process;
    $node->configure(config => qq{SpringSession On\nSpringSessionStoreTimeout 20s\nSpringSessionStore "$url"});
    return $node->start->get('/proxy/', set => { a => 1 })->code;
}

sub works ($name, $url) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is write_with($url), 200, $name;
}

sub fails ($name, $url, $cause) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    is write_with($url), 503, $name;
    return $node->logged_ok($cause, '... is named in the log');
}

sub at ($store, $host, $query = '') { return $store->url =~ s/127[.]0[.]0[.]1/$host/r . $query }

subtest 'URLs' => sub {
    my $closed = '127.0.0.1:' . free_port();
    for my $store ($postgresql, $mariadb) {
        works('percent-encoded', $store->url =~ s/db-secret/db%2Dsecre%74/r);
        works('IPv6',            at($store, '[::1]')) if $HAS_IPV6;
        works('a dead host before a live one', at($store, "$closed,127.0.0.1"));
    }
    works("PostgreSQL's socket as a host", at($postgresql, uri_escape($postgresql->dir)));
    works('... and as a parameter',
        'postgresql://app@/sessions?host=' . $postgresql->dir . '&port=' . $postgresql->port);
    works("MariaDB's socket", 'mysql://app:db-secret@localhost/sessions?socket=' . $mariadb->socket_path);
    works('a pasted property',
        'spring.datasource.url=' . $postgresql->jdbc_url . '&reWriteBatchedInserts=true&ApplicationName=shop');
    works("... and one for MySQL's driver",
        $mariadb->jdbc_url =~ s/mariadb/mysql/r . '&useSSL=false&serverTimezone=UTC&characterEncoding=UTF-8');
    $node->stop;
    like $node->config_error(config => 'SpringSessionStore ' . $mariadb->url . '?sslMoed=verify-full'),
        qr/sslMoed/, 'a parameter that is not understood is never ignored';
};

subtest 'TLS' => sub {
    for my $case ([ $postgresql, 'sslmode=verify-full&sslrootcert' ], [ $mariadb, 'sslMode=verify-full&ssl-ca' ]) {
        my ($store, $verify) = @$case;
        my ($own, $other) = ($store->certificate, ($store->make_certificate('other'))[0]);
        works('the right certificate', at($store, 'localhost', "?$verify=$own"));
        fails("another authority's", at($store, 'localhost', "?$verify=$other"), qr/certificate/);

        # MariaDB's library, since 3.4, checks no name for 127.0.0.1 when it is spelt so.
        fails("another host's",      at($store, '127.1',     "?$verify=$own"),   qr/certificate|Hostname verification/);
    }
    for my $kind (qw(postgresql mariadb)) {
        my $plain = SpringTest::Store->start($kind);
        fails('a server with no TLS', $plain->url . '?sslmode=require', qr/SSL|TLS/);
        $_->stop for $node, $plain;
    }
};

subtest 'trouble' => sub {
    for my $store ($postgresql, $mariadb) {
        fails('a wrong password', $store->url =~ s/db-secret/hunter2/r, qr/wrong user or password/);
        fails('missing tables', $store->new_database(tables => 0)->url, qr/table SPRING_SESSION is missing/);
    }
    $node->stop;
    $postgresql->admin_dbh->do('ALTER ROLE app CONNECTION LIMIT 0');
    $mariadb->admin_dbh->do('ALTER USER app WITH MAX_USER_CONNECTIONS -1');
    fails('a connection limit', $_->url, qr/connection limit/) for $postgresql, $mariadb;
    $postgresql->admin_dbh->do('ALTER ROLE app CONNECTION LIMIT -1');
    $mariadb->admin_dbh->do('ALTER USER app WITH MAX_USER_CONNECTIONS 0');
    $node->stop;
};

subtest 'a replica' => sub {
    my $replica = SpringTest::Store->start('postgresql')->follow($postgresql);
    fails("PostgreSQL's", $replica->url, qr/read-only/);
    works('... is passed over for the primary', at($postgresql, '127.0.0.1:' . $replica->port . ',127.0.0.1'));
    $replica->stop;

    $mariadb->admin_dbh->do('SET GLOBAL read_only = 1');
    fails("MariaDB's", $mariadb->url, qr/read-only/);
    $mariadb->admin_dbh->do('SET GLOBAL read_only = 0');
    ok wait_until('a write', sub { $node->get('/proxy/', set => { a => 1 })->is_success }), '... until it is promoted';
    $node->stop;
};

# No test may fill a real disk. MariaDB's tablespace can be given a fixed size, SQLite's child a
# limit on its files, and PostgreSQL is made to raise the error that it has for the case.
subtest 'a full disk' => sub {
    $postgresql->dbh->do($_) for <<~'SQL', <<~'SQL';
        CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN RAISE disk_full USING MESSAGE = 'could not extend file'; END $$
        SQL
        CREATE TRIGGER no_room BEFORE INSERT ON SPRING_SESSION FOR EACH ROW EXECUTE FUNCTION no_room()
        SQL
    fails('PostgreSQL', $postgresql->url, qr/disk is full/);

    my $small = SpringTest::Store->start('mariadb',
        settings => { innodb_file_per_table => 0, innodb_data_file_path => 'ibdata1:12M:autoextend:max:12M' });
    for my $store ($small, SpringTest::Store->start('sqlite')) {
        write_with($store->url);
        run_or_die(command => [ 'prlimit', "--pid=$_", '--fsize=1000000' ], user => server_user())
            for $store == $small ? () : $node->process->children;
        my ($cookie) = new_session($node, a => 1);
        wait_until('no room', sub { $node->get('/proxy/', set => { a => 'x' x 7000 })->code == 503 });
        $node->logged_ok(qr/disk is full/, $store->vendor);
        is_deeply wait_until('a read', sub { $node->get('/proxy/', cookie => $cookie)->attributes }),
            { a => 1 }, '... still reads';
    }
    $node->stop;
};

done_testing;
