# The daemon's start, death, restarts and end, and whom its socket admits.

use v5.36;

use IO::Socket::UNIX     ();
use List::Util           qw(max);
use SpringTest::ApiUser  ();
use SpringTest::Fixtures qw($PATIENT new_session now_ms);
use SpringTest::Gate     ();
use SpringTest::Node     ();
use SpringTest::Process  qw(read_file run scratch_dir server_user wait_until);
use SpringTest::Site     qw(stored_session);
use SpringTest::Store    ();
use SpringTest::WebSocket ();
use Test::More;

my $store = SpringTest::Store->start('postgresql');
my $admin = $store->admin_dbh('postgres');

sub start_node ($database, $config = $PATIENT, %options) {
    return SpringTest::Node->start(store => $database, mpm => 'prefork', via => 'auto', apps => ['proxy'],
        config => "$config\nSpringSession On\n", %options);
}

sub status_of ($pid, $field) { return (read_file("/proc/$pid/status") =~ /^$field:\s*(\d+)/m)[0] }

sub connections ($database) {
    return scalar $admin->selectrow_array(
        q{SELECT COUNT(*) FROM pg_stat_activity WHERE datname = ? AND application_name <> ''}, {}, $database->database);
}

# Each child has served a session once this returns.
sub occupy ($node, $count, $cookie) {
    my $gate     = SpringTest::Gate->new;
    my @requests = map { $node->begin(GET => '/proxy/', cookie => $cookie, hold => $gate, set => { "a$_" => 1 }) } 1 .. $count;
    $gate->wait_for($count);
    $gate->release;
    return scalar grep { $_->finish->code == 200 } @requests;
}

subtest 'prefork children have no threads and no connections' => sub {
    my $database = $store->new_database;
    my $node     = start_node($database, $PATIENT, children => 12);
    my ($cookie) = new_session($node);
    is occupy($node, 12, $cookie), 12, 'twelve children write';
    is scalar keys %{ $node->get('/proxy/', cookie => $cookie)->attributes }, 12, 'and lose nothing';
    is max(map { status_of($_, 'Threads') } $node->children), 1, 'each with one thread';
    like connections($database), qr/\A[123]\z/, 'on three connections at most';
    is status_of($node->daemon, 'Uid'), status_of(($node->children)[0], 'Uid'), "the daemon is the server's user";
    $node->logged_ok(qr/:notice\].*SPS0313: mod_spring_session \d+[.]\d+/, 'the log has the version');

    $node->graceful(via => 'direct');
    wait_until('the old children to go', sub { $node->daemons == 1 });
    occupy($node, 12, $cookie);
    cmp_ok connections($database), '>=', 12, 'with "direct", each has its own';
    $node->stop;
};

subtest 'threaded children use it when told to' => sub {
    my $node = start_node($store, "$PATIENT\nSpringSessionStoreTimeout 1s", mpm => 'event', via => 'daemon');
    my ($cookie) = @{ wait_until('a session', sub { eval { [ new_session($node) ] } }) };
    my $daemon = $node->daemon;
    kill 'STOP', $daemon;
    wait_until('it to stop', sub { read_file("/proc/$daemon/stat") =~ /[)] T/ });
    is $node->get('/proxy/', cookie => $cookie)->code, 503, 'a frozen daemon fails requests closed';
    is $node->get('/proxy/', set => { late => 1 })->code, 503, 'and writes';
    $node->logged_ok(qr/the session daemon gave no answer/);
    is $node->get('/proxy/')->code, 200, 'but not those that need no session';
    kill 'CONT', $daemon;
    ok wait_until('service', sub { $node->get('/proxy/', cookie => $cookie)->code == 200 }), 'it serves again';
    is $store->value(q{SELECT COUNT(*) FROM SPRING_SESSION_ATTRIBUTES WHERE ATTRIBUTE_NAME = 'late'}), 0,
        'and drops the write whose caller gave up';
    $node->expect_log(qr/no answer within/)->stop;
};

subtest 'a killed daemon is replaced' => sub {
    my $node = start_node($store, $PATIENT, children => 1);
    my ($cookie) = new_session($node, a => 1);
    for my $signal (qw(KILL TERM)) {
        my $daemon = $node->daemon;
        kill $signal, $daemon;
        $node->process->outlives($daemon);
        is $node->get('/proxy/', set => { b => 1 })->code, 200, "after SIG$signal, a write waits for the next";
        is_deeply $node->get('/proxy/', cookie => $cookie)->attributes, { a => 1 }, 'reads work';
        $node->logged_ok(qr/SPS0310: the session daemon [(]pid $daemon[)] has ended/);
    }
    my $daemon = $node->daemon;
    kill 'KILL', $node->children, $node->process->pid;
    ok $node->process->outlives($daemon), 'and it ends by itself when httpd has been killed';
    $node->crash;
};

subtest 'restarts and stops lose no touch' => sub {
    my $node = start_node($store, "$PATIENT\nSpringSessionTouchInterval 5m\nSpringSessionTimeout 1d");
    my ($cookie, $id) = new_session($node);
    my $touched = sub ($end) {
        my $since = now_ms();
        $node->get('/proxy/', cookie => $cookie);
        cmp_ok stored_session($store, $id)->{last_access_time}, '<=', $since, 'a touch waits';
        $end->();
        cmp_ok stored_session($store, $id)->{last_access_time}, '>=', $since, '... and is stored';
    };
    $touched->(sub {
        my ($old, $gate) = ($node->daemon, SpringTest::Gate->new);
        my $slow = $node->begin(GET => '/proxy/', cookie => $cookie, hold => $gate, set => { slow => 1 });
        $gate->wait_for(1);
        $node->graceful->graceful;
        $gate->release;
        is $slow->finish->code, 200, 'the old daemon serves an old child through two restarts';
        ok $node->process->outlives($old), 'and then ends';
    });
    $touched->(sub {
        my $old = $node->daemon;
        $node->process->signal('HUP');
        $node->process->outlives($old);
        $node->daemon;
    });
    $touched->(sub {
        my $daemon = $node->daemon;
        $node->stop(abrupt => 1);
        ok !kill(0, $daemon), 'httpd does not end before its daemon';
    });
};

subtest 'its socket admits only children' => sub {
    my $node   = start_node($store);
    my $parent = $node->process->pid;
    my ($name) = read_file('/proc/net/unix') =~ /@(spring-session[.]$parent[.]\w+)/;
    my %messages = (
        'a wrong secret'      => pack('L3 q a33', 41, 0, 0, 32, 'x' x 32),
        'an operation'        => pack('L3 q4', 32, 1, 0, 0, 6, 0, 0),
        'a very long message' => pack('L3', 2**31, 0, 0),
    );
    for my $what (sort keys %messages) {
        my $socket = IO::Socket::UNIX->new(Peer => "\0$name") or die "cannot connect: $!\n";
        syswrite $socket, $messages{$what};
        is sysread($socket, my $answer, 1), 0, "it hangs up on $what";
    }
    $node->logged_ok(qr/SPS0370: .* refused process $$ .*not one of httpd's children/);
    if (server_user()) {
        $node->graceful;
        wait_until('the old daemon to go', sub { $node->daemons == 1 && $node->children });
        ($name) = read_file('/proc/net/unix') =~ /@(spring-session[.]$parent[.]\w+)/;
        run(user => 'nobody', command => [ $^X, '-MIO::Socket::UNIX', '-e', 'IO::Socket::UNIX->new(Peer => "\0$ARGV[0]")->getc', $name ]);
        $node->logged_ok(qr/SPS0370: .*not the server's user/, 'and on another user');
    }
    ok new_session($node), 'children are still served';
    $node->stop;
};

subtest 'the C API, events, metrics and tunnels' => sub {
    my $log  = scratch_dir('events') . '/log';
    my $site = SpringTest::ApiUser->start(store => $store->new_database, via => 'daemon', threads => 8,
        config => SpringTest::WebSocket->config . <<~"CONF");
            SpringSessionStoreTimeout 60s
            SpringSessionCleanupInterval 1s
            SpringSessionEventLog $log
            <Location /metrics>
                SpringSessionMetrics On
            </Location>
            CONF
    my ($id) = $site->async(create => json => '{"a":1}') =~ /\Aok (\S+)/;
    is $site->async(save => id => $id, json => '{"b":2}'), qq{ok $id - 600 {"a":1,"b":2}}, 'calls that do not wait';
    my $socket = SpringTest::WebSocket->new($site, SpringTest::Site::as($id));
    ok $socket->echoes, 'a tunnel';
    is $site->async(delete => id => $id), 'ok', 'a delete';
    is $socket->wait_closed, 1008, 'closes it';

    my $brief = $site->change(undef, control => 'create, timeout=1');
    wait_until('the sweep', sub { read_file($log) =~ /expired/ });
    is_deeply [ read_file($log) =~ /"event":"(\w+)","id":"([^"]+)/g ],
        [ created => $id, deleted => $id, created => $brief, expired => $brief ], 'each event is logged once';
    $site->logged_ok(qr/api_user heard 'expired' after its child_init/, "another module's hook hears them too");
    like $site->get('/metrics')->content, qr/^spring_session_operations_total\S*.*"save".* 3$/m, 'each save is counted once';
    $site->stop;
};

done_testing;
