# The ODBC driver, through Debian's drivers for PostgreSQL and MariaDB.
use v5.36;

use SpringTest::Command  qw(spring_session);
use SpringTest::Contract qw(finish_contract start_contract);
use SpringTest::Fixtures qw(@SQL_SERVERS new_session);
use SpringTest::Node     ();
use SpringTest::Process  qw(give_to scratch_dir server_user wait_until write_file);
use SpringTest::Store    ();
use Test::More;

my %DRIVER   = (postgresql => 'PostgreSQL Unicode', mariadb => 'MariaDB Unicode');
my $PASSWORD = 'a;b}c +%41';
my $NAME     = "caf\x{e9} \x{1F375}";

my %WAITING = (
    postgresql => 'SELECT 1 FROM pg_locks WHERE NOT granted',
    mariadb    => q{SELECT 1 FROM information_schema.GLOBAL_STATUS WHERE VARIABLE_NAME = 'INNODB_ROW_LOCK_CURRENT_WAITS' AND VARIABLE_VALUE > 0},
);

my %store = map { $_ => SpringTest::Store->start($_) } grep { $DRIVER{$_} } @SQL_SERVERS;

sub address ($kind, $store = $store{$kind}) {
    return "Driver={$DRIVER{$kind}};Server=127.0.0.1;Port=" . $store->port . ';Database=' . $store->database;
}

sub url (@where) { return 'odbc:' . address(@where) . ';UID=app;PWD=db-secret' }

sub check ($url, @options) { return spring_session(undef, '--store', $url, qw(--timeout 60s), @options, qw(schema check)) }

my %running = map { $_ => start_contract(url($_, $store{$_}->new_database)) } keys %store;
finish_contract($_, $running{$_}) for sort keys %running;

for my $kind (sort keys %store) {
    my $store = $store{$kind};

    subtest "$kind: the catalog" => sub {
        is_deeply [ @{ check(url($kind)) }{qw(status err)} ], [ 0, '' ], 'the usual tables are in order';
        like join('', values %{ check(url($kind, $store->new_database(tables => 0))) }), qr/SPRING_SESSION is missing/, 'no tables';
        my $bare = $store->new_database(tables => 0);
        $bare->run_script($bare->schema =~ s/ON DELETE CASCADE//r);
        like check(url($kind, $bare))->{out}, qr/cascade/i, 'no cascade';
    };

    subtest "$kind: under httpd" => sub {
        my $dir   = scratch_dir('odbc');
        my $lines = address($kind) =~ tr/;{}/\n/dr;
        $lines =~ s/Server=/Servername=/ if $kind eq 'postgresql';
        give_to(server_user(), write_file("$dir/odbc.ini", "[sessions]\n$lines\n"));
        my $node = SpringTest::Node->start(apps => ['proxy'], env => { ODBCINI => "$dir/odbc.ini" }, expect => [qr/session store|SPS01/],
            config => "SpringSession On\nSpringSessionStore odbc:DSN=sessions;UID=app;PWD=db-secret");
        my $cookie = wait_until('a session', sub { $node->get('/proxy/', set => { $NAME => 1 })->cookie });
        my $read   = sub { $node->get('/proxy/', cookie => $cookie) };
        is_deeply wait_until('a read', sub { $read->()->attributes }), { $NAME => 1 }, 'a DSN works';
        ok $store->value('SELECT COUNT(*) FROM SPRING_SESSION_ATTRIBUTES WHERE ATTRIBUTE_NAME = ?', $NAME), 'text is stored as it is';

        $store->freeze;
        is $read->()->code, 503, 'a server that hangs fails a read';
        like spring_session(undef, '--store', url($kind), qw(--timeout 1s schema check))->{err}, qr/in time|within/, '... and a login';
        $store->thaw;
        ok wait_until('a read', sub { $read->()->is_success }), '... and is used again afterwards';
        $store->crash;
        $store->start;
        ok wait_until('a write', sub { $node->get('/proxy/', set => { a => 1 })->is_success }), 'so is one that has crashed';
        $node->stop;
        unlike $node->error_log, qr/db-secret/, 'the password is not logged';
    };

    subtest "$kind: a locked row" => sub {
        my $url  = url($kind) . ($kind eq 'mariadb' ? ';INITSTMT={SET innodb_lock_wait_timeout = 1}' : '');
        my $node = SpringTest::Node->start(apps => ['proxy'],
            config => qq{SpringSession On\nSpringSessionStoreTimeout 30s\nSpringSessionStore "$url"});
        my ($locked, $id) = new_session($node);
        my ($free) = new_session($node);
        my $holder = $store->new_dbh;
        $holder->begin_work;
        $holder->do('SELECT 1 FROM SPRING_SESSION WHERE SESSION_ID = ? FOR UPDATE', undef, $id);
        my $late = $node->begin(GET => '/proxy/', cookie => $locked, set => { a => 1 });
        wait_until('a wait for the lock', sub { $store->admin_dbh->selectrow_array($WAITING{$kind}) });
        is $node->get('/proxy/', cookie => $free, set => { a => 1 })->code, 200, 'does not stop other sessions';
        $holder->rollback;
        is $late->finish->code, 200, '... and is written once it is free';
        $node->stop;
        is spring_session(undef, '--store', url($kind), qw(--timeout 60s verify))->{status}, 0, 'verify passes';
    };

    subtest "$kind: logins" => sub {
        my $admin = $store->admin_dbh;
        $admin->do('ALTER USER app ' . ($kind eq 'mariadb' ? 'IDENTIFIED BY' : 'PASSWORD') . " '$PASSWORD'");
        like check(url($kind))->{err}, qr/\A(?!.*db-secret).*(?:wrong user or password|authentication failed)/s, 'a wrong password';
        my $login = 'odbc:' . address($kind) . ';UID=app';
        is check("$login; pwd = {a;b}}c +%41} ;")->{err}, '', 'a password in braces';
        my $file = write_file(scratch_dir('password') . '/file', "$PASSWORD\n");
        is check($login, '--password-file', $file)->{err}, '', '... or in a file';

        $admin->do($kind eq 'mariadb' ? 'SET GLOBAL read_only = 1' : 'ALTER ROLE app SET default_transaction_read_only = on');
        like check($login, '--password-file', $file)->{err}, qr/writable primary/, 'a read-only server is refused';
    };
}

my $node = SpringTest::Node->new;
for my $case (
    [ 'jdbc:sqlserver://db.example.com:1433;databaseName=app;password=hunter2', qr/odbc:Driver=.*SQL Server/ ],
    [ 'jdbc:sqlserver://db.example.com',                                        qr/odbc:Driver=.*SQL Server/ ],
    [ 'jdbc:oracle:thin:app/hunter2@//db.example.com:1521/app',                 qr/odbc:Driver=.*Oracle/ ],
    [ 'jdbc:db2://db.example.com:50000/app',                                    qr/odbc:Driver=.*DB2/ ],
    [ 'jdbc:db2://db.example.com:50000/app:password=hunter2;',                  qr/odbc:Driver=.*DB2/ ],
    [ 'odbc:DSN=app;PWD=x;hunter2',                                             qr/braces/ ],
    [ 'odbc:DSN=app;PWD={hunter2',                                              qr/braces/ ],
    [ 'odbc:Server=db.example.com;PWD=hunter2;Token=hunter2',                   qr/needs a DSN or a Driver/ ],
    )
{
    my ($url, $message) = @$case;
    like $node->config_error(config => "SpringSessionStore $url"), qr/\A(?!.*hunter2).*$message/s, "httpd -t explains $url";
}

done_testing;
