# The memory store inside httpd. t/unit/memory.c has the deaths at chosen moments.
use v5.36;

use Test::More;

use SpringTest::Command qw(spring_session);
use SpringTest::Node    ();
use SpringTest::Process qw(build_dir read_file run scratch_dir wait_until write_file);
use SpringTest::Store   ();

sub node_on ($store, %options) {
    return SpringTest::Node->new(
        store  => $store,
        apps   => ['proxy'],
        config => "SpringSession On\nSpringSessionCleanupInterval off\nSpringSessionEventLog logs/events",
        %options,
    );
}

sub attributes ($node, $cookie) { return $node->get('/proxy/', cookie => $cookie)->attributes }

sub refusal_to_start ($url) {
    return eval { node_on(undef, config => "SpringSessionStore $url")->start->stop; '' } // $@;
}

for my $anonymous (1, 0) {
    subtest $anonymous ? 'with no path' : 'in a file' => sub {
        my $store  = SpringTest::Store->start('memory', anonymous => $anonymous);
        my $node   = node_on($store, mpm => 'prefork')->start;
        my $cookie = $node->get('/proxy/', control => 'create')->cookie;
        my %all    = map { ("a$_" => $_) } 1 .. 20;
        $_->finish for map { $node->begin(GET => '/proxy/', cookie => $cookie, set => { $_ => $all{$_} }) }
            keys %all;
        is_deeply attributes($node, $cookie), \%all, 'parallel writes from several children';

        $node->graceful;
        is_deeply attributes($node, $cookie), \%all, 'survive a graceful restart';
        $store->{size} = '32MB';
        $node->graceful(store => $store)->logged_ok(qr/keeps its sessions and its size of 16384 KB/);
        is_deeply attributes($node, $cookie), \%all, 'and a change of size';

        $node->stop;
        if (!$anonymous) {
            is +(stat $store->path)[2] & oct 777, oct 600, 'the file is private';
            like spring_session($store, 'purge')->{err}, qr/no running httpd/, 'and no longer in use';
        }
        is $node->start->get('/proxy/', cookie => $cookie)->json->{id}, undef, 'a stop empties it';
        $node->stop;
    };
}

subtest 'when it is full' => sub {
    my $node = node_on(SpringTest::Store->start('memory', size => '64KB'))->start;
    my %big  = (big => 'x' x 4000);
    my $old  = $node->get('/proxy/', set => \%big, control => 'timeout=1');
    my $wait = time + 2;
    wait_until('the expiry', sub { time > $wait });

    my @made = map { $node->get('/proxy/', set => \%big) } 1 .. 20;
    my @kept = grep { $_->is_success } @made;
    cmp_ok scalar @kept, '>', 8, 'sessions fit';
    ok $made[-1]->is_server_error && !$made[-1]->cookie, 'until one is refused';
    $node->logged_ok(qr/the memory store is full.*raise size=/);
    like read_file($node->dir . '/logs/events'), qr/"expired","id":"${\ $old->session_id}"/,
        'the expired one went first';
    is_deeply [ map { attributes($node, $_->cookie) } @kept ], [ (\%big) x @kept ], 'and no other';

    $node->get('/proxy/', cookie => $kept[0]->cookie, control => 'invalidate');
    ok $node->get('/proxy/', set => \%big)->is_success, 'a logout makes room';
    $node->stop;
};

subtest 'two stores in one server' => sub {
    my $host = sub ($name, $lines) {"<VirtualHost *>\nServerName $name\n$lines\n</VirtualHost>\n"};
    my $node = node_on(undef,
        config => "SpringSession On\nSpringSessionStore memory:\n"
            . $host->('a.test', '')
            . $host->('b.test', 'SpringSessionStore memory:')
            . $host->('c.test', 'SpringSessionNamespace other'))->start;
    my $made = $node->get('/proxy/', control => 'create', headers => [ Host => 'a.test' ]);
    is_deeply [
        map { $node->get('/proxy/', cookie => $made->cookie, headers => [ Host => $_ ])->json->{id} }
            qw(b.test c.test)
        ],
        [ $made->session_id, undef ], 'hosts share it, unless their namespaces differ';
    $node->stop;

    like $node->config_error(config => "SpringSessionStore memory:\nSpringSession On\n"
            . $host->('b.test', 'SpringSessionStore memory:?size=1MB')), qr/two sizes/,
        'two sizes are not taken for one store';
};

subtest 'mistakes' => sub {
    my %complaint = (
        'memory:?size=big'   => qr/size=big: expected a size from 64KB to 16GB/,
        'memory:?size=64'    => qr/size=64: expected a size/,
        'memory:?max=1MB'    => qr/no parameter 'max'/,
        'memory://run/s.shm' => qr/no host.*memory:\/\/\/path/,
    );
    like SpringTest::Node->config_error(config => "SpringSessionStore $_"), $complaint{$_}, $_
        for sort keys %complaint;

    my $dir = scratch_dir('files');
    write_file("$dir/notes", 'precious', oct 600);
    write_file("$dir/open",  '',         oct 644);
    symlink "$dir/target", "$dir/link";
    like refusal_to_start("memory://$dir/notes"), qr/is not a memory store/, 'another file';
    is read_file("$dir/notes"), 'precious', 'is left as it was';
    like refusal_to_start("memory://$dir/open"), qr/is not private/,   'a file that others can read';
    like refusal_to_start("memory://$dir/link"), qr/a symbolic link/, 'a link';
};

done_testing;
