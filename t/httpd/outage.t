# A store that stops or hangs takes down only the requests that need it, and only while it lasts.

use v5.36;

use List::Util           qw(uniq);
use SpringTest::Fixtures qw(@SQL_STORES locations new_session);
use SpringTest::Node;
use SpringTest::Process qw(wait_until);
use SpringTest::Store;
use Test::More;
use Time::HiRes qw(sleep time);

my $DEADLINE = 2;
my $THREADS  = 8;

my ($store, $one, $two, $cookie);

sub start_node () {
    return SpringTest::Node->start(
        store   => $store,
        apps    => ['proxy'],
        threads => $THREADS,
        files   => { public => 'a page', members => 'private' },
        expect  => [qr/spring_session:/],
        config  => "SpringSession On\nSpringSessionStoreTimeout ${DEADLINE}s\n" . locations(
            '/public'          => 'SpringSession Off',
            '/proxy/anonymous' => 'SpringSessionOnStoreError anonymous',
            '/members'         =>
                [ 'SpringSessionOnStoreError anonymous', 'AuthType SpringSession', 'Require valid-user' ],
        ),
    );
}

sub timed ($code) {
    my $start  = time;
    my $result = $code->();
    return ($result, time - $start);
}

sub read_session ($node) { return $node->get('/proxy/', cookie => $cookie) }

sub complaints ($node) { return scalar $node->log_lines(qr/spring_session:(?:warn|error|crit)/) }

sub fails_within_the_deadline ($node) {
    my ($response, $seconds) = timed(sub { read_session($node) });
    is $response->code, 503, 'a request that needs the session gets 503';
    cmp_ok $seconds, '<', $DEADLINE + 1, 'within the deadline';
    like $response->header('Retry-After'), qr/\A\d+\z/, 'with Retry-After';
    is $response->cookie, undef, 'and its cookie is left alone';
    unlike $response->content, qr/sql|postgres|maria|connect/i, 'the client learns no detail';
    return;
}

sub others_are_served () {
    is $one->get('/public', cookie => $cookie)->code, 200, 'a page with no session is served';
    is $one->get('/proxy/')->code,                    200, 'so is a visitor with no cookie';

    my $anonymous = $one->get('/proxy/anonymous', cookie => $cookie);
    is_deeply [ $anonymous->code, $anonymous->json->{id}, $anonymous->set_cookies ], [ 200, undef ],
        'OnStoreError anonymous goes on with no session, and leaves the cookie';
    like $one->get('/members', cookie => $cookie)->code, qr/401|503/, 'it lets nobody in';
    for my $orders ([ set => { a => 2 } ], [ control => 'invalidate' ]) {
        is $one->get('/proxy/anonymous', cookie => $cookie, @$orders)->code, 503,
            "and a lost $orders->[0] is an error there too";
    }
    return;
}

# If each of these waited for the deadline, the threads would be taken for ten times that long.
sub fails_at_once () {
    my $lines = complaints($one);
    my @flood = map { $one->begin(GET => '/proxy/', cookie => $cookie) } 1 .. 10 * $THREADS;
    my ($public, $seconds) = timed(sub { $one->get('/public') });
    is $public->code, 200, 'a page with no session is served behind a flood of those that need one';
    cmp_ok $seconds, '<', $DEADLINE, 'without waiting for their deadlines';
    is_deeply [ uniq map { $_->finish->code } @flood ], [503], 'they all fail';
    cmp_ok complaints($one),          '>', 0, 'the log tells of the outage';
    cmp_ok complaints($one) - $lines, '<', 5, 'in a summary';
    return;
}

sub recovers (@nodes) {
    sleep 2;
    is_deeply read_session($_)->attributes, { a => 1 }, 'two seconds later the session is back'
        for @nodes;
    return;
}

sub stopped () {
    my $gate = SpringTest::Gate->new;
    my $slow = $two->begin(GET => '/proxy/', cookie => $cookie, hold => $gate, set => { a => 2 });
    $gate->wait_for(1);
    $store->stop;
    sleep 0.1;    # SQLite's reads look for the file only now and then
    $gate->release;
    is $slow->finish->code, 503, 'a write that was under way is an error, not a false success';

    fails_within_the_deadline($_) for $one, $two;
    others_are_served();
    fails_at_once();

    $two->stop;
    $two->start;
    is $two->get('/public')->code, 200, 'httpd starts while the store is down';
    is read_session($two)->code,   503, 'and fails what needs it';

    $store->start;
    recovers($one, $two);
    return;
}

sub frozen () {
    $store->freeze;
    fails_within_the_deadline($one);
    wait_until('the store to count as down', sub { (timed(sub { read_session($one) }))[1] < 1 }, 10);
    fails_at_once();
    $store->thaw;
    recovers($one);
    return;
}

sub restarted_unnoticed () {
    read_session($two);
    $store->stop;
    $store->start;
    is $two->get('/proxy/', set => { a => 1 })->code, 200, 'a write finds a new connection';
    return;
}

for my $kind (@SQL_STORES) {
    $store = SpringTest::Store->start($kind);
    ($one, $two) = (start_node(), start_node());
    ($cookie) = new_session($one, a => 1);

    subtest "$kind: stopped" => \&stopped;
    if ($kind ne 'sqlite') {
        subtest "$kind: frozen"                       => \&frozen;
        subtest "$kind: restarted between two requests" => \&restarted_unnoticed;
    }
    $_->stop for $one, $two, $store;
}

done_testing;
