# What a request costs the store, and when its last access gets there.

use v5.36;

use List::Util           qw(all);
use SpringTest::Fixtures qw($PATIENT cookie_for locations new_session now_ms);
use SpringTest::Node;
use SpringTest::Process qw(wait_until);
use SpringTest::Relay;
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

my $store  = SpringTest::Store->start('postgresql');
my $relay  = SpringTest::Relay->start($store);
my $tables = SpringTest::Tables->new($store)->record_writes;

sub start_node ($lines, %options) {
    return SpringTest::Node->start(
        store   => $relay,
        apps    => ['proxy'],
        modules => ['include'],
        files   => { 'parts.shtml' => '<!--#include virtual="/part" -->' x 3, part => 'part' },
        config  => "$PATIENT\nSpringSessionStoreConnections 1\nSpringSession On\n$lines\n" . locations(
            '/proxy/off'   => 'SpringSession Off',
            '/proxy/poll'  => 'SpringSessionTouch Off',
            '/parts.shtml' => [ 'Options +Includes', 'SetOutputFilter INCLUDES' ],
        ),
        %options,
    );
}

sub last_access ($id) { return $tables->row($id)->{last_access_time} }

# Reads a session, and returns the earliest and the latest time that its access can have.
sub visit ($node, $cookie) {
    my $before = now_ms();
    $node->get('/proxy/', cookie => $cookie)->attributes or die "the session is gone\n";
    return ($before, now_ms());
}

sub stored_between ($id, $earliest, $latest) { return $earliest <= last_access($id) <= $latest }

subtest 'round trips' => sub {
    my $node = start_node('SpringSessionTouchInterval 10m');
    my ($cookie) = new_session($node, map { $_ => 1 } 'a' .. 'e');

    # The first of its kind may also prepare a statement.
    my $cost = sub (@request) {
        $node->get(@request);
        $relay->take_round_trips;
        $node->get(@request);
        return $relay->take_round_trips;
    };
    is $cost->('/proxy/'),                                0, 'none with no cookie';
    is $cost->('/proxy/', cookie => cookie_for('no id')), 0, 'none with a cookie that holds no id';
    is $cost->('/proxy/off', cookie => $cookie),          0, 'none where SpringSession is Off';
    is $cost->('/proxy/', cookie => $cookie),             1, 'one for a read';
    is $cost->('/parts.shtml', cookie => $cookie),        1, 'one for a page with subrequests';
    is $cost->('/proxy/', set => { a => 1 }),             1, 'one to create a session';

    $node->get('/proxy/', cookie => $cookie, set => { a => 2 });
    $relay->take_round_trips;
    $node->get('/proxy/', cookie => $cookie, set => { a => 3 });
    is $relay->take_round_trips, 2, 'two for a write';
    $node->stop;
};

subtest 'an interval of 0' => sub {
    my $node = start_node('SpringSessionTouchInterval 0');
    my ($cookie, $id) = new_session($node);
    $tables->age($id, 5);
    ok stored_between($id, visit($node, $cookie)), 'stores each access before the response';

    $tables->age($id, 5);
    my $before = last_access($id);
    $node->get('/proxy/poll', cookie => $cookie);
    $node->stop;
    is last_access($id), $before, 'but not where SpringSessionTouch is Off';
};

for my $mpm (qw(event prefork)) {
    subtest "a long interval, under $mpm" => sub {
        my $node = start_node('SpringSessionTouchInterval 10m', mpm => $mpm);
        my ($cookie, $id) = new_session($node);
        $tables->take_writes;
        my @times;
        @times = visit($node, $cookie) for 1 .. 20;
        is_deeply $tables->take_writes, [], '20 reads write nothing';

        $node->graceful;
        ok wait_until('the old children', sub { stored_between($id, @times) }),
            'a graceful restart stores the true last access';

        my ($old_cookie, $old_id) = new_session($node);
        $tables->age($old_id, 1780);
        ok stored_between($old_id, visit($node, $old_cookie)), 'one near expiry is stored at once';

        @times = visit($node, $cookie);
        $node->stop;
        ok stored_between($id, @times), 'a graceful stop stores the true last access';
    };
}

subtest 'a short interval' => sub {
    my $node     = start_node('SpringSessionTouchInterval 2s');
    my @sessions = map { [ new_session($node) ] } 1 .. 20;
    $relay->take_round_trips;
    $tables->take_writes;
    my $start = now_ms();
    my %times = map { $_->[1] => [ visit($node, $_->[0]) ] } (@sessions) x 3;
    my $waits = 1 + int((now_ms() - $start) / 1000);

    ok wait_until('the touches', sub { all { stored_between($_, @{ $times{$_} }) } keys %times }, 20),
        'the true last access is stored in the background';
    cmp_ok $relay->take_round_trips - 60, '<=', 2 * $waits, 'in batches';
    cmp_ok scalar @{ $tables->take_writes }, '<=', 20 * $waits, 'with those of one session merged';

    my ($cookie, $id) = @{ $sessions[0] };
    my $other = $sessions[1][1];
    visit($node, $cookie);
    $node->get('/proxy/', cookie => $cookie, control => 'invalidate');
    my @times = visit($node, $sessions[1][0]);
    wait_until('the next batch', sub { stored_between($other, @times) });
    is $tables->row($id), undef, 'a touch that waited revives nothing';
    $node->stop;
};

subtest "by default, a tenth of a short session's interval" => sub {
    my $node = start_node('SpringSessionTimeout 20s');
    my ($cookie, $id) = new_session($node);
    $tables->age($id, 0.1);
    my @times = visit($node, $cookie);
    ok wait_until('the touch', sub { stored_between($id, @times) }, 15), 'well before it expires';
    is $tables->row($id)->{expiry_time}, last_access($id) + 20_000, 'it ends counted from that access';
    $node->stop;
};

done_testing;
