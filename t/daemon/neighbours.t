# One session's trouble, or one host's, stays its own: with the daemon and without.

use v5.36;

use List::Util           qw(max);
use SpringTest::Fixtures qw($PATIENT new_session);
use SpringTest::Gate     ();
use SpringTest::Node     ();
use SpringTest::Process  qw(read_file scratch_dir wait_until);
use SpringTest::Store    ();
use Test::More;
use Time::HiRes qw(sleep);

my $store = SpringTest::Store->start('postgresql');
my $admin = $store->admin_dbh('postgres');

sub start_node ($database, $config, %options) {
    return SpringTest::Node->start(store => $database, apps => ['proxy'], config => "SpringSession On\n$config", %options);
}

sub status_of ($pid, $field) { return (read_file("/proc/$pid/status") =~ /^$field:\s*(\d+)/m)[0] }

sub backends ($database) {
    return @{ $admin->selectcol_arrayref(
        q{SELECT pid FROM pg_stat_activity WHERE datname = ? AND application_name <> ''}, {}, $database->database) };
}

sub host ($name, @lines) { return join "\n", '<VirtualHost *>', "ServerName $name", @lines, "</VirtualHost>\n" }

sub failures (@requests) { return scalar grep { $_->finish->code != 200 } @requests }

# It runs beside the others, as it takes half a minute of waiting.
my $idle_database = $store->new_database;
my $idle_node     = start_node($idle_database, $PATIENT);
my ($idle_cookie) = new_session($idle_node, a => 1);
ok backends($idle_database), 'a connection is opened when it is needed';

subtest '200 virtual hosts with a table each' => sub {
    my $database = $store->new_database(tables => 0);
    my $node     = start_node($database, join '', $PATIENT, "SpringSessionInitializeSchema always\n",
        map { host("h$_", "SpringSessionTableName T$_") } 1 .. 200);
    cmp_ok scalar backends($database), '<=', 1, 'one connection at most before any request';
    for my $via (qw(direct daemon)) {
        $node->graceful(via => $via);
        wait_until('the old generation to go', sub { $node->daemons == 1 });
        my @cookies = map { $node->get('/proxy/', headers => [ Host => "h$_" ], set => { host => $_ })->cookie } 1 .. 200;
        is_deeply [ map { $node->get('/proxy/', headers => [ Host => "h$_" ], cookie => $cookies[ $_ - 1 ])->attributes } 1 .. 200 ],
            [ map { { host => $_ } } 1 .. 200 ], "$via: each host has its session";
        is $node->get('/proxy/', headers => [ Host => 'h2' ], cookie => $cookies[0])->attributes, undef, "and not another's";
        cmp_ok scalar backends($database), '<=', 4, 'on a few connections';
        cmp_ok max(map { status_of($_, 'Threads') } $node->children, $node->daemon), '<=', 25 + 7, 'with a few threads';
    }
    $node->stop;
};

for my $via (qw(direct daemon)) {
    my $database = $store->new_database;
    my $node     = start_node($database, "$PATIENT\nSpringSessionStoreTimeout 12s\n", via => $via, threads => 80);
    my ($other) = new_session($node, a => 1);

    subtest "$via: 70 writers wait for a locked row" => sub {
        my ($cookie, $id) = new_session($node);
        my ($locker, $gate) = ($database->new_dbh, SpringTest::Gate->new);
        my @writers = map { $node->begin(GET => '/proxy/', cookie => $cookie, hold => $gate, set => { "a$_" => 1 }) } 1 .. 70;
        $gate->wait_for(70);
        $locker->begin_work;
        $locker->do('SELECT 1 FROM SPRING_SESSION WHERE SESSION_ID = ? FOR UPDATE', {}, $id);
        $gate->release;
        is failures(map { $node->begin(GET => '/proxy/', cookie => $other, set => { "b$_" => 1 }) } 1 .. 5), 0, 'others write';
        is $database->value(q{SELECT COUNT(*) FROM pg_locks WHERE NOT granted}), 0, 'no connection waits for the lock';
        $locker->commit;
        is failures(@writers), 0, 'and all write once it is free';
        is scalar keys %{ $node->get('/proxy/', cookie => $cookie)->attributes }, 70, 'losing nothing';
    };

    subtest "$via: 50 readers of a 15 MiB session" => sub {
        my ($cookie, $id) = new_session($node);
        $database->dbh->do(<<~'SQL', {}, $id);
            INSERT INTO SPRING_SESSION_ATTRIBUTES
            SELECT PRIMARY_ID, 'a' || n, '\xaced00057c00000000000f0000'::bytea || convert_to(repeat('x', 983040), 'UTF8')
            FROM SPRING_SESSION, generate_series(1, 16) n WHERE SESSION_ID = ?
            SQL
        my ($loader) = $via eq 'daemon' ? $node->daemon : $node->children;
        my $before = status_of($loader, 'VmHWM');
        my @readers = map { $node->begin(GET => '/proxy/', cookie => $cookie) } 1 .. 50;
        is $node->get('/proxy/', cookie => $other)->code, 200, 'another user is served';
        is failures(@readers), 0, 'and so are they';
        cmp_ok +(status_of($loader, 'VmHWM') - $before) / 1024, '<', 375, 'from far fewer copies than readers';
    };

    # A stopped backend is as silent as a connection that a firewall has forgotten.
    subtest "$via: idle connections go silent" => sub {
        my @silent = backends($database);
        kill 'STOP', @silent;
        sleep 1.1;
        is $node->get('/proxy/', cookie => $other, set => { c => 1 })->code, 200, 'a read and its write succeed';
        push @silent, backends($database);
        kill 'STOP', @silent;
        sleep 5.1;
        is $node->get('/proxy/', set => { c => 1 })->code, 200, 'so does a write with no read before it';
        kill 'CONT', @silent;
    };
    $node->stop;
}

subtest 'two hosts on one table' => sub {
    my $dir  = scratch_dir('events');
    my $node = start_node($store->new_database, join '', "SpringSessionCleanupInterval 1s\nSpringSessionStoreTimeout 60s\n",
        host('plain'), map { host($_, "SpringSessionEventLog $dir/$_", 'SpringSessionCleanupInterval 1h') } qw(one two));
    my @ids = sort map { $node->get('/proxy/', control => 'create, timeout=1')->session_id } 1 .. 10;
    for my $log (qw(one two)) {
        my $expired = sub { read_file("$dir/$log") =~ /"expired","id":"([^"]+)/g };
        wait_until('the sweep', sub { (() = $expired->()) >= @ids });
        is_deeply [ sort $expired->() ], \@ids, "log $log has each expiry once, though another host swept";
    }
    $node->stop;
};

subtest 'SQLite on disk, under prefork with 140 writers' => sub {
    my $node = start_node(SpringTest::Store->start('sqlite', durable => 1), <<~'CONF', mpm => 'prefork', children => 140,
        SpringSessionStoreTimeout 10s
        <Location /page>
            SpringSessionSet a "%{QUERY_STRING}"
        </Location>
        CONF
        via => 'auto', files => { page => '' });
    is failures(map { $node->begin(GET => "/page?$_") } 1 .. 140), 0, 'no error' for 1 .. 3;
    $node->stop;
};

ok wait_until('idle connections to close', sub { !backends($idle_database) }), 'and closed when it is long idle';
is_deeply $idle_node->get('/proxy/', cookie => $idle_cookie)->attributes, { a => 1 }, 'until it is needed again';
$idle_node->stop;

done_testing;
