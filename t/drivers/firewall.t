# A firewall that has forgotten a connection drops its packets without a word. The test runs in a
# network namespace of its own, with nothing but a loopback interface.
use v5.36;

use SpringTest::Fixtures qw(@SQL_SERVERS new_session);
use SpringTest::Node     ();
use SpringTest::Process  qw(find_program missing run run_or_die wait_until);
use SpringTest::Store    ();
use Test::More;

my ($ip, $ss, $nft) = map { find_program($_) } qw(ip ss nft);
if ("@ARGV" ne 'inside') {
    my @unshare = (qw(unshare --net), $> == 0 ? () : qw(--map-current-user --keep-caps));
    missing('the right to make a network namespace') if run(command => [ @unshare, 'true' ])->{status};
    exec @unshare, $^X, (map {"-I$_"} @INC), $0, 'inside';
}
run_or_die(command => [ $ip, qw(link set lo up) ]);
run_or_die(command => [ $nft, 'add table inet test; add chain inet test in { type filter hook input priority 0; }' ]);

sub connections_to ($store) {
    return split /\n/, run_or_die(command => [ $ss, qw(-Hnto state established dport), $store->port ]);
}

sub forget ($store) {
    for my $port (map {/127[.]0[.]0[.]1:(\d+)/} connections_to($store)) {
        run_or_die(command => [ $nft, "add rule inet test in tcp $_ $port drop" ]) for qw(sport dport);
    }
    return;
}

for my $kind (@SQL_SERVERS) {
    my $store = SpringTest::Store->start($kind);
    my $node  = SpringTest::Node->start(store => $store, apps => ['proxy'],
        config => "SpringSession On\nSpringSessionStoreTimeout 6s\nSpringSessionCleanupInterval off");
    my ($cookie) = new_session($node, a => 1);
    $_->finish for map { $node->begin(GET => '/proxy/', cookie => $cookie, set => { a => 1 }) } 1 .. 20;

    # Until its last packet is acknowledged, a connection shows the timer for sending that again.
    my $all_probed = sub {
        my @idle = connections_to($store);
        return @idle && !grep { !/timer:[(]keepalive,[\d.]+m?s/ } @idle;
    };
    my $probed = eval { wait_until('the keep-alive timers', $all_probed, 10) };
    ok $probed, "$kind: idle connections are probed within a minute" or diag join "\n", connections_to($store);
    forget($store);
    is_deeply [ map { $node->get('/proxy/', cookie => $cookie)->code } 1 .. 3 ], [ (200) x 3 ],
        '... and when all of them are forgotten, no read fails';
    $_->stop for $node, $store;
}

done_testing;
