# Only the master is used, and it is found: demotions, a Sentinel that cannot be subscribed to, and
# a proxy. SPS_OLD_REDIS names a redis-server before version 7, to run the first of those on too.
use v5.36;

use IO::Select     ();
use IO::Socket::IP ();
use Test::More;

use SpringTest::Command  qw(spring_session);
use SpringTest::Contract qw(contract_ok);
use SpringTest::Process  qw(find_program free_port read_file scratch_dir spawn wait_until write_file);
use SpringTest::Store;
use SpringTest::Store::Redis::Layout
    qw(cookie_for events_in hash_key log_in redis_node wait_for_listeners);

my $nutcracker = find_program('nutcracker');

sub user_of ($node, $id) { return $node->get('/proxy/', cookie => cookie_for($id))->json->{principal} }

sub node_at ($url, @expected) {
    return redis_node(undef, "SpringSessionStore $url\nSpringSessionCleanupInterval off",
        expect => \@expected);
}

# An address whose new connections go to the port in the file, while the old ones stay where they are.
sub moving_endpoint ($file) {
    my $port     = free_port();
    my $listener = IO::Socket::IP->new(LocalHost => '127.0.0.1', LocalPort => $port, Listen => 16);
    spawn(code => sub {
        my $select = IO::Select->new([$listener]);
        while (my ($ready) = $select->can_read) {
            my ($from, $to) = @$ready;
            if (!$to) {
                my @ends = (scalar $from->accept, IO::Socket::IP->new('127.0.0.1:' . read_file($file)));
                $select->add([@ends], [ reverse @ends ]);
            }
            elsif (sysread $from, my $bytes, 65_536) { print {$to} $bytes }
            else {
                $select->remove($from, $to);
                close $_ for $from, $to;
            }
        }
    });
    return $port;
}

sub replica_of ($master, @options) {
    my $replica = SpringTest::Store->start('redis', @options);
    $replica->command('REPLICAOF', '127.0.0.1', $master->port);
    wait_until('the replica', sub { $replica->command('ROLE')->[3] eq 'connected' });
    return $replica;
}

sub a_demoted_master_is_left ($program, $user) {
    my @options = (program => $program, settings => [ 'user app on >word ~* &* +@all -role' ]);
    my $old     = SpringTest::Store->start('redis', @options);
    my $new     = replica_of($old, @options);
    my $target  = write_file(scratch_dir('endpoint') . '/port', $old->port);
    my $node    = node_at("redis://${user}127.0.0.1:${\ moving_endpoint($target)}?index=servlet",
        qr/no longer a Redis master/);
    my ($kept, $ended) = map { log_in($node, $_) } qw(ann bob);
    is user_of($node, $ended), 'bob', 'before';
    wait_for_listeners($old, 1);
    wait_until('the copy', sub { $new->command('EXISTS', hash_key($ended)) });

    # The old master lags for good, and keeps its clients.
    $new->command(qw(REPLICAOF NO ONE));
    write_file($target, $new->port);
    $old->command('REPLICAOF', '127.0.0.1', free_port());
    $new->command('DEL', hash_key($ended));
    is $node->get('/proxy/', set => { a => 1 })->code, 200, 'the very next save succeeds';
    is_deeply [ map { user_of($node, $_) } $ended, $kept ], [ undef, 'ann' ], 'no read is stale';
    wait_for_listeners($new, 1);
    $node->get('/proxy/', cookie => cookie_for($kept), control => 'invalidate');
    ok wait_until('the event', sub { grep {/deleted/} events_in($node, $kept) }), 'events follow';

    $new->command(qw(CONFIG SET maxmemory 1));
    is $node->get('/proxy/', set => { a => 1 })->code, 503, 'a script fails';
    $node->logged_ok(qr/Redis is full/, 'and the cause is named, however the version wraps it');
    $node->stop;

    my $lone = node_at("redis://${user}127.0.0.1:" . $old->port);
    is $lone->get('/proxy/', cookie => cookie_for($ended))->code, 503, 'a lone replica lets nobody in';
    $lone->logged_ok(qr/Redis is a read-only replica, which may still hold sessions that have ended/);
    $lone->stop;
    $_->stop for $old, $new;
    return;
}

subtest 'a demoted master'               => \&a_demoted_master_is_left, undef, '';
subtest 'for a user who may not ask ROLE' => \&a_demoted_master_is_left, undef, 'app:word@';
subtest 'before version 7' => \&a_demoted_master_is_left, $ENV{SPS_OLD_REDIS}, '' if $ENV{SPS_OLD_REDIS};

subtest 'a Sentinel user who may not subscribe' => sub {
    my $group = SpringTest::Store->start('redis', setup => 'sentinel', replicas => 0);
    my @asks  = map {"+sentinel|$_"} qw(get-master-addr-by-name master myid replicas sentinels masters);
    $group->sentinel->command(qw(ACL SETUSER app on >word -@all +auth +client|getname +client|id),
        qw(+client|setname +command +hello +ping +role), @asks);
    my $node = node_at($group->url . '&sentinelUser=app&sentinelPassword=word');
    my ($kept, $ended) = map { log_in($node, $_) } qw(ann bob);
    is user_of($node, $ended), 'bob', 'is enough';
    $node->logged_ok(qr/Sentinel is asked for the master before each use/);

    wait_until('the copy', sub { $group->replica->command('EXISTS', hash_key($ended)) });
    $group->failover(crash => 0, rejoin => 0);
    $group->command('DEL', hash_key($ended));
    is_deeply [ map { user_of($node, $_) } $ended, $kept ], [ undef, 'ann' ],
        'a replaced master that still runs is not read';
    $group->sentinel->crash;
    is user_of($node, $kept), 'ann', 'the master serves on with no Sentinel';
    $node->stop;

    $group->sentinel->start;
    like spring_session(undef, '--store', 'redis://127.0.0.1:' . $group->sentinel->port, 'show', $kept)->{err},
        qr{is a Sentinel, which needs a redis-sentinel:// URL}, 'a Sentinel is not taken for Redis';
};

subtest 'twemproxy over two shards' => sub {
    my @shards  = map { SpringTest::Store->start('redis') } 1, 2;
    my $port    = free_port();
    my $servers = join '', map { '   - 127.0.0.1:' . $_->port . ":1\n" } @shards;
    my $file    = write_file(scratch_dir('proxy') . '/proxy.yml',
        "sessions:\n  listen: 127.0.0.1:$port\n  redis: true\n  hash: murmur\n  servers:\n$servers");
    my $proxy = spawn(command => [ $nutcracker, '-c', $file, '-a', '127.0.0.1', '-s', free_port() ]);
    $proxy->wait_for_port($port);

    my $url  = "redis://127.0.0.1:$port";
    my $node = node_at("$url?index=servlet", qr/its events cannot be heard/);
    my @ids  = map { log_in($node, 'ann', cookie => $node->get('/proxy/', set => { a => 1 })->cookie) } 1 .. 20;
    is_deeply [ map { user_of($node, $_) } @ids ], [ ('ann') x 20 ], 'twenty logins hold';
    ok $_->all_keys('*:sessions:????????-*'), 'some on each shard' for @shards;
    $node->logged_ok(qr/answers neither ROLE nor HELLO, so it is taken for a proxy/);
    spring_session(undef, '--store', "$url?index=servlet", qw(revoke --principal ann));
    is_deeply [ grep { user_of($node, $_) } @ids ], [], 'and are revoked';
    $node->stop;

    contract_ok("the contract's $_", $url, repository => 'indexed', only => $_)
        for qw(*racing* *rotation* the_cap*);
};

done_testing;
