# No deadlock reaches a client: 64 writers on four sessions, while two nodes and the Java app each
# sweep a steady supply of expired sessions, and Java writes to the same four.

use v5.36;

use SpringTest::Fixtures qw(@SQL_SERVERS random_id);
use SpringTest::Java     ();
use SpringTest::Process  qw(wait_until);
use SpringTest::Site     qw(as);
use SpringTest::Store    ();
use Test::More;
use Time::HiRes qw(time);

my $WRITERS    = 64;
my $SESSIONS   = 4;
my $MIN_ROUNDS = 10;
my $SECONDS    = 6;
my $LITTER     = 100;

my ($store, $java, @sites);

# Random keys spread the expired rows among the live ones, so that their index gaps overlap.
sub add_expired_sessions () {
    my @ids = map { random_id() } 1 .. $LITTER;
    my $dbh = $store->dbh;
    $dbh->begin_work;
    $dbh->do('INSERT INTO SPRING_SESSION VALUES ' . join ',', map {"('$_', '$_', 1, 1, 1, 1001, NULL)"} @ids);
    $dbh->do('INSERT INTO SPRING_SESSION_ATTRIBUTES VALUES ' . join ',', map {"('$_', 'a', '1')"} @ids);
    return $dbh->commit;
}

# The test's own insert may be the victim of a deadlock with Java's sweep.
sub litter () {
    return wait_until('expired sessions to be added', sub {
        eval { add_expired_sessions() } || do { $store->dbh->rollback; 0 };
    });
}

sub expired_count () {
    return scalar $store->dbh->selectrow_array('SELECT COUNT(*) FROM SPRING_SESSION WHERE EXPIRY_TIME = 1001');
}

# Each writer inserts one attribute, deletes another, and updates one of its own and a common one.
sub changes_of ($writer, $round) {
    return {
        "own$writer"                    => $round,
        common                          => $writer,
        "new$writer-$round"             => 1,
        "new$writer-" . ($round - 1)    => undef,
    };
}

sub write_round ($round, @ids) {
    my @ours = map {
        $sites[ int($_ / $SESSIONS) % 2 ]->begin(GET => '/proxy/', as($ids[ $_ % $SESSIONS ]), set => changes_of($_, $round))
    } 0 .. $WRITERS - 1;
    my @theirs = map { $java->begin(POST => '/session', $java->change_options($_, set => { java => $round })) } @ids;
    litter();
    $_->finish for @theirs;
    return map { $_->finish->code } @ours;
}

sub test_contention () {
    my @ids = map { $sites[0]->change(undef, set => { java => 0 }) } 1 .. $SESSIONS;
    my ($rounds, $end, %count_of) = (0, time + $SECONDS);
    while ($rounds < $MIN_ROUNDS || time < $end) {
        $count_of{$_}++ for write_round(++$rounds, @ids);
    }
    is_deeply \%count_of, { 200 => $rounds * $WRITERS }, "all of @{[ $rounds * $WRITERS ]} requests succeed";

    for my $session (0 .. $#ids) {
        my @writers = grep { $_ % $SESSIONS == $session } 0 .. $WRITERS - 1;
        my $stored  = $java->session($ids[$session])->{attributes};
        delete @$stored{qw(common java)};
        is_deeply $stored, { map { ("own$_" => $rounds, "new$_-$rounds" => 1) } @writers },
            "session $session has each writer's last changes";
    }
    ok wait_until('the sweeps', sub { !expired_count() }), 'every expired session is swept';

    $_->stop for @sites;
    litter();
    ok wait_until("Java's sweep", sub { !expired_count() }), "Java's clean-up was running too";
    return;
}

for my $kind (@SQL_SERVERS) {
    my $boot = $kind eq 'postgresql' ? 3 : 4;
    $store = SpringTest::Store->start($kind);
    $java  = SpringTest::Java->launch(boot => $boot, store => $store,
        properties => { 'spring.session.jdbc.cleanup-cron' => '* * * * * *' });
    @sites = map {
        SpringTest::Site->start(store => $store, children => 2, threads => 25,
            config => "SpringSessionCleanupInterval 1s\nSpringSessionStoreTimeout 30s")
    } 1, 2;
    $java->wait_ready;
    subtest "$kind, beside Boot $boot" => \&test_contention;
    $_->stop for $java, $store;
}

done_testing;
