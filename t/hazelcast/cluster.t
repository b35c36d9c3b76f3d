# Two members that have no classes but Hazelcast's own: entry, and failover.
use v5.36;

use IO::Socket::IP ();
use Test::More;

use SpringTest::Node;
use SpringTest::Process qw(build_dir free_port read_file run scratch_dir wait_until);
use SpringTest::Store;
use SpringTest::Store::Hazelcast::Relay;

my $store     = SpringTest::Store->start('hazelcast', members => 2, bare => 1);
my $event_log = scratch_dir('events') . '/log';
my $node      = SpringTest::Node->start(store => $store, apps => ['proxy'], config => <<~"END");
    SpringSessionStoreTimeout 4s
    SpringSessionEventLog $event_log
    SpringSession On
    END
my ($member) = $store->addresses;

sub command ($url, @arguments) {
    return run(command => [ build_dir() . '/spring-session', '--store', $url, @arguments ]);
}

sub created () {
    return wait_until 'a session', sub {
        my $response = $node->get('/proxy/', set => { first => 1 });
        $response->code == 200 && $response;
    };
}

sub wait_for_listener () {
    my @ids;
    return wait_until 'an event', sub {
        push @ids, created()->session_id;
        my $events = read_file($event_log);
        grep { index($events, $_) >= 0 } @ids;
    };
}

subtest 'configuration' => sub {
    my %complaint_about = (
        'hazelcast:///dev'                                => qr/host is missing/,
        'hazelcast://127.0.0.1?format=compact'            => qr/use serializable or session-/,
        'hazelcast://127.0.0.1?ssl=true'                  => qr/no parameter 'ssl'/,
        "hazelcast://127.0.0.1\nSpringSessionSerializer json" => qr/cannot be JSON/,
    );
    like(SpringTest::Node->config_error(config => "SpringSessionStore $_"), $complaint_about{$_})
        for sort keys %complaint_about;
};

my $session = created();
my $id      = $session->session_id;

subtest 'entry' => sub {
    is command("hazelcast://127.0.0.1:${\ free_port()},$member/sessions", 'show', $id)->{status}, 0,
        'a member that is down is passed over';
    my $hung = IO::Socket::IP->new(LocalHost => '127.0.0.1', LocalPort => free_port(), Listen => 1);
    is command("hazelcast://127.0.0.1:${\ $hung->sockport},$member/sessions", 'show', $id)->{status},
        0, 'and so is one that hangs';
    like command("hazelcast://$member", 'show', $id)->{err},
        qr/refused entry to the cluster 'dev': the cluster name is wrong/, 'a wrong cluster name';

    # Open-source members have no security, and refuse whoever brings credentials.
    my $relay   = SpringTest::Store::Hazelcast::Relay->start($store);
    my $refusal = command($relay->url =~ s{//}{//app:s3%40cret\@}r, 'show', $id)->{err};
    like $refusal,   qr/user or password is wrong, or its security is off/, 'a refused user';
    unlike $refusal, qr/cret/,                                              'with no password shown';
    my $frames = join '', map { pack 'V v a*', 6 + length, 0, $_ } qw(sessions app s3@cret);
    like(($relay->sent('authenticate'))[0], qr/\Q$frames/, 'both were sent in their places');
};

subtest 'a member on the small side of a split cluster is left' => sub {
    my $cut_off = SpringTest::Store->start('hazelcast', bare => 1, properties => { 'minimum-members' => 2 });
    my ($alone) = $cut_off->addresses;
    my @show    = (qw(--timeout 60s show), $id);
    like command("hazelcast://$alone/sessions", @show)->{err}, qr/SplitBrainProtectionException/,
        'by name';
    is command("hazelcast://$alone,$member/sessions", @show)->{status}, 0, 'for one that can serve';
    $cut_off->stop;
};

like command($store->url, qw(list --principal alice))->{err},
    qr/members need Spring Session's PrincipalNameExtractor.*MapSession/s,
    'finding says what the members lack';

$node->expect_log(qr/Hazelcast|127[.]0[.]0[.]1/);

subtest 'killing each member in turn loses no acknowledged write' => sub {
    my @sessions = map { created() } 1 .. 20;
    my (%acknowledged, $serial);
    my $write_to_all = sub ($meanwhile = sub { }) {
        my $name = 'a' . ++$serial;
        my @requests =
            map { $node->begin(GET => '/proxy/', cookie => $_->cookie, set => { $name => 1 }) } @sessions;
        my @codes = (shift @requests)->finish->code;
        $meanwhile->();
        push @codes, map { $_->finish->code } @requests;
        my @saved = grep { $codes[$_] == 200 } keys @codes;
        push @{ $acknowledged{$_} }, $name for @saved;
        return @saved == @sessions;
    };
    for my $victim (0, 1) {
        $write_to_all->(sub { $store->process($victim)->signal('KILL') });
        $store->process($victim)->finish;
        wait_until 'the other member to serve', $write_to_all;
        ok wait_for_listener(), "without member $victim, saves and events go on";
        $store->start_member($victim) if $victim == 0;
    }
    for my $index (keys @sessions) {
        my $kept = $node->get('/proxy/', cookie => $sessions[$index]->cookie)->attributes;
        is_deeply [ grep { !$kept->{$_} } 'first', @{ $acknowledged{$index} } ], [], "session $index";
    }
};

$node->stop;
done_testing;
