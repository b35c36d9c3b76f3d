# Cookies that outlast the browser, and the idle time that a login gets.

use v5.36;

use SpringTest::Fixtures qw($PATIENT locations new_session);
use SpringTest::Node;
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;
use Time::HiRes qw(sleep);

my $MONTH = 30 * 86_400;
my @ALICE = (login => { name => 'alice' });

my $store  = SpringTest::Store->start('sqlite');
my $tables = SpringTest::Tables->new($store);
my $node   = SpringTest::Node->start(
    store  => $store,
    apps   => ['proxy'],
    config => "${PATIENT}SpringSession On\nSpringSessionLoginFrom app\n" . locations(
        '/proxy/shift'         => 'SpringSessionTimeout 8h',
        '/proxy/sliding'       => 'SpringSessionCookieRefresh On',
        '/proxy/sliding/hour'  => 'SpringSessionCookieMaxAge 1h',
        '/proxy/sliding/polls' => 'SpringSessionTouch Off',
    ),
);

# Of the one cookie in the response: its Max-Age, or 'browser'.
sub lifetime ($response) {
    return join ' ', map { /Max-Age=(\d+)/ ? $1 : 'browser' } $response->set_cookies;
}

sub idle_time ($response) { return $tables->row($response->session_id)->{max_inactive_interval} }
sub after ($response, $path, @orders) { return $node->get($path, cookie => $response->cookie, @orders) }

subtest 'remember=30d' => sub {
    my $login = $node->get('/proxy/shift', @ALICE, control => 'remember=30d');
    is_deeply [ lifetime($login), idle_time($login) ], [ $MONTH, $MONTH ], 'sets the cookie and the idle time';
    is lifetime(after($login, '/proxy/')), '', 'the cookie is sent once';
    is_deeply after($login, '/proxy/')->attributes, {}, 'apps see nothing of it';

    my $rotated = after($login, '/proxy/', control => 'rotate');
    is_deeply [ lifetime($rotated), idle_time($rotated) ], [ $MONTH, $MONTH ], 'both survive a new id';
    my $again = after($rotated, '/proxy/shift', @ALICE);
    is_deeply [ lifetime($again), idle_time($again) ], [ $MONTH, $MONTH ], '... and a new login';
    is lifetime(after($again, '/proxy/', login => { name => 'bob' })), 'browser', "... but not another user's";

    my $plain = $node->get('/proxy/', @ALICE);
    my $later = after($plain, '/proxy/', control => 'remember=1h');
    is_deeply [ $later->cookie, lifetime($later) ], [ $plain->cookie, 3600 ], 'it also works with no new id';

    is $node->get('/proxy/', control => 'remember=never')->code, 500, 'it needs a duration';
    $node->logged_ok(qr/remember=never: expected a duration/);
};

subtest 'a long idle time' => sub {
    my $long = $node->get('/proxy/', @ALICE, control => 'timeout=30d');
    is lifetime(after($long, '/proxy/', control => 'rotate')), 'browser', "an app's makes no cookie last";

    my $java = $node->get('/proxy/', @ALICE);
    $tables->dbh->do('UPDATE SPRING_SESSION SET MAX_INACTIVE_INTERVAL = ? WHERE SESSION_ID = ?',
        {}, $MONTH, $java->session_id);
    is lifetime(after($java, '/proxy/', control => 'rotate')), $MONTH, "Java's is taken for its remember-me";
};

subtest "a backend's own cookie" => sub {
    my ($remembered, $other) = map { $node->get('/proxy/', @ALICE, control => 'remember=30d') } 1, 2;
    my ($guest) = new_session($node);
    my $sets = sub ($cookie) { lifetime(after($remembered, '/proxy/', send => ["Set-Cookie: $cookie; Path=/"])) };
    is $sets->($other->cookie),                 $MONTH,    'lasts if its session is remembered';
    is $sets->($guest),                         'browser', 'and not otherwise';
    is $sets->($other->cookie . '; Max-Age=5'), 5,         'its own lifetime stays';
};

subtest 'SpringSessionCookieRefresh' => sub {
    my $login = $node->get('/proxy/', @ALICE, control => 'remember=30d');
    is lifetime(after($login, '/proxy/sliding')),       $MONTH, 'renews a remembered cookie';
    is lifetime(after($login, '/proxy/sliding/polls')), '',     '... unless the request is no use';

    my $plain = $node->get('/proxy/', @ALICE);
    is lifetime(after($plain, '/proxy/sliding/hour')), 3600, 'and one with SpringSessionCookieMaxAge';
    is lifetime(after($plain, '/proxy/sliding')),      '',   'but none that ends with the browser';

    my $gate = SpringTest::Gate->new;
    my $slow = $node->begin(GET => '/proxy/sliding', cookie => $login->cookie, hold => $gate);
    $gate->wait_for(1);
    after($login, '/proxy/', control => 'rotate');
    sleep 0.6;
    $gate->release;
    is lifetime($slow->finish), '', 'a slow response does not bring an old id back';
};

subtest "a login's idle time" => sub {
    my $guest = sub { $node->get('/proxy/', control => 'timeout=90') };
    is idle_time(after($guest->(), '/proxy/shift', @ALICE)), 8 * 3600, "is its location's";
    is idle_time(after($guest->(), '/proxy/shift', @ALICE, control => 'timeout=60')), 60, "... or the app's";
    is idle_time(after($guest->(), '/proxy/', @ALICE)), 90, 'it stays where neither gives one';
};

$node->stop;
done_testing;
