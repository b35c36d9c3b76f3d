# What a driver does when a statement is slow, the server hangs, or the library fails.
use v5.36;

use SpringTest::Command  qw(spring_session);
use SpringTest::Fixtures qw(@SQL_SERVERS new_session);
use SpringTest::Node     ();
use SpringTest::Process  qw(build_dir wait_until);
use SpringTest::Store    ();
use Test::More;

# Each takes many minutes. The second keeps the processor busy, since SLEEP() looks at its socket.
my %SLOW = (
    postgresql => q{SELECT pg_sleep(600) AS slow WHERE ? <> ''},
    mysql      => q{SELECT 1 AS slow FROM DUAL WHERE BENCHMARK(1e11, SHA2(?, 256)) = 1},
);
my %RUNNING = (
    postgresql => q{SELECT COUNT(*) FROM pg_stat_activity WHERE state = 'active' AND query LIKE '%AS sl' || 'ow%'},
    mysql      => q{SELECT COUNT(*) FROM information_schema.PROCESSLIST WHERE INFO LIKE CONCAT('%AS sl', 'ow%')},
);

for my $kind (map { $_ eq 'postgresql' ? ($_, 'pgbouncer') : $_ } @SQL_SERVERS) {
    my $store = SpringTest::Store->start($kind);
    my $node  = SpringTest::Node->start(store => $store, apps => ['proxy'], expect => [qr/session store|SPS01/],
        config => "SpringSession On\nSpringSessionStoreTimeout 30s");
    my ($cookie, $id) = new_session($node, large => 'x' x 2000);
    my $running = sub { $store->value($RUNNING{ $store->vendor }) };

    $node->stop;
    $node->configure(config => qq{SpringSession On\nSpringSessionQuery get-session "$SLOW{ $store->vendor }"})->start;
    wait_until('a slow statement', sub {
            my $request = $node->begin(GET => '/proxy/', cookie => $cookie);
            my $seen    = eval { wait_until('the statement', $running, 2) };
            $request->finish->code == 503 && $seen;
    });
    ok eval { wait_until('the statement to end', sub { !$running->() }, 20) }, "$kind: a statement that is too slow is stopped";

    $node->stop;
    $node->configure(config => 'SpringSession On')->start;
    my $read = sub { $node->get('/proxy/', cookie => $cookie)->code };
    wait_until('a read', sub { $read->() == 200 });
    $store->freeze;
    is $read->(), 503, '... a server that hangs fails a read';
    like spring_session($store, qw(--timeout 1s show), $id)->{err}, qr/in time|within/, '... and a login';
    $store->thaw;
    ok wait_until('a read', sub { $read->() == 200 }), '... and is used again afterwards';
    $node->stop;

    if ($store->vendor eq 'mysql') {
        like spring_session($store, 'show', $id)->{out}, qr/large/, 'a long value is fetched apart';
        my $result = spring_session($store, 'show', $id, { env => { LD_PRELOAD => build_dir() . '/t/drivers/.libs/failing_fetch.so' } });
        is $result->{out}, '', '... and if that fails, nothing is returned';
        like $result->{err}, qr/a column could not be fetched: ATTRIBUTE_BYTES/, '... but an error';
    }
    $store->stop;
}

done_testing;
