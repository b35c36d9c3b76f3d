# The demo as a visitor sees it, in Chromium: two Apache nodes and the Spring Boot app.
use v5.36;
use utf8;

use SpringTest::Browser;
use SpringTest::Demo;
use SpringTest::Process qw(find_program);
use Test::More;

find_program($_) for qw(java mvn);
my $browser = SpringTest::Browser->start;
my $demo    = SpringTest::Demo->start('--java');

sub add ($item) {
    $browser->type('#item', $item);
    return $browser->follow('#add');
}

sub log_in ($password) {
    $browser->type('#username', 'alice');
    $browser->type('#password', $password);
    return $browser->follow('#login');
}

sub cart () { return [ $browser->texts('#cart li') ] }

sub stored_id () { return ($browser->text('#rows') =~ /SESSION_ID\s+(\S+)/)[0] }

$browser->resize(1100, 700);
$browser->visit($demo->url('Node A'));

subtest 'the cart' => sub {
    like $browser->text('#rows'), qr/Nothing yet/, 'a visit stores nothing';
    $browser->follow('[value=Teapot]');
    $browser->follow('#other-node');
    is $browser->text('#node'), 'B', 'the link leads to the other node';
    is_deeply cart(), ['Teapot'], 'which has the cart';
    like $browser->text('#rows'), qr/cart\s+\["Teapot"\]\s+\d+ bytes: AC ED 00 05/, 'and shows its row';

    my $odd = q{<b>o'neil "é" <!--#printenv -->};
    add($odd);
    is_deeply cart(), [ 'Teapot', $odd ], 'an item is text';
    is_deeply [ $browser->texts('main b') ], [], 'in the rows too';
    $browser->follow('#empty');
    is_deeply cart(), [], 'the cart can be emptied';
    $browser->follow(qq{[value="$_"]}) for 'Teapot', 'Pocket watch';
};

subtest 'logging in' => sub {
    my $before = stored_id();
    $browser->follow('#members');
    log_in('looking-glass');
    like $browser->text('[role=alert]'), qr/wrong/, 'a wrong password is refused';
    $browser->screenshot('demo-login');
    log_in('wonderland');
    is $browser->text('h1'), 'Welcome, alice', 'the right one leads on to the protected page';
    $browser->follow('#other-node');
    is $browser->text('#node, h1'), "A\nWelcome, alice", 'on the other node too';
    $browser->screenshot('demo-members');
    $browser->follow('nav [href="/"]');
    isnt stored_id(), $before, 'the session has a new id';
};

subtest 'Spring Boot' => sub {
    $browser->follow('#java-node');
    is $browser->text('#user'), 'alice', 'knows the user';
    add('Crème brûlée');
    $browser->visit($demo->url('Node B'));
    is_deeply cart(), [ 'Teapot', 'Pocket watch', 'Crème brûlée' ], 'and shares the cart';
    $browser->screenshot('demo');
    $browser->prefer('dark');
    $browser->resize(360, 700);
    ok $browser->script('return document.documentElement.scrollWidth <= innerWidth'), 'which fits a phone';
    $browser->screenshot('demo-dark');

    $browser->follow('#logout');
    $browser->visit($demo->url('Spring Boot'));
    is $browser->text('#user'), '', 'a logout on Apache holds there';
    log_in('wonderland');
    $browser->visit($demo->url('Admin page'));
    $browser->shows_ok('#operator', 'alice', 'and a login there opens the admin page');
};

is_deeply [ $browser->complaints ], [], 'the console is clean';

subtest 'revoking her own session' => sub {
    $browser->type('#username', 'alice');
    $browser->press('Enter');
    $browser->shows_ok('#list-count', '1 live session', 'the page finds it');
    $browser->click('#revoke-user');
    $browser->click('[value=revoke]');
    $browser->shows_ok('#problem', qr/no longer logged in/, 'and she is logged out');
};

$demo->process->stop('INT');
is_deeply [ $demo->running, $demo->open_ports ], [], 'Ctrl-C stops Java too';

done_testing;
