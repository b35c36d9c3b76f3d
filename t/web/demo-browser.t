# The demo as a visitor sees it, in Chromium: two Apache nodes, PHP and the Spring Boot shop.
use v5.36;
use utf8;

use SpringTest::Browser;
use SpringTest::Client;
use SpringTest::Demo;
use SpringTest::Process qw(find_program run_or_die);
use SpringTest::Visitor;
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
    return $browser->follow('#login, [type=submit]');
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

subtest 'PHP' => sub {
    $browser->follow('#php');
    $browser->follow('#other-node');
    is $browser->text('#node, #visits, #items'), "A\nVisit 2\nItems in your cart: 2", 'shares $_SESSION';
    $browser->screenshot('demo-php');
    $browser->follow('nav [href="/"]');
    like $browser->text('#rows'), qr/visits\s+2\b/, 'whose values are attributes';
    $browser->follow('#other-node');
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
    $browser->follow('#site');
    is $browser->text('#node'), 'A', 'links back';
    $browser->visit($demo->url('Node B'));
    is_deeply cart(), [ 'Teapot', 'Pocket watch', 'Crème brûlée' ], 'and shares the cart';
    $browser->screenshot('demo');
    $browser->prefer('dark');
    $browser->resize(360, 700);
    ok $browser->script('return document.documentElement.scrollWidth <= innerWidth'), 'which fits a phone';
    $browser->screenshot('demo-dark');

    $browser->follow('#members');
    $browser->follow('#logout');
    $browser->back;
    $browser->shows_ok('h1', 'Log in', "after a logout, Back does not show the members' page");
    $browser->visit($demo->url('Spring Boot'));
    is $browser->text('#user'), '', 'a logout on Apache holds there';
    $browser->visit($demo->url('Admin page'));
    $browser->visit($demo->url('Spring Boot') . 'login');
    log_in('wonderland');
    $browser->shows_ok('#operator', 'alice', 'and a login there leads back to the admin page');
};

is_deeply [ grep { !/favicon/ } $browser->complaints ], [], 'the console is clean';

subtest 'revoking her own session' => sub {
    $browser->type('#username', 'alice');
    $browser->press('Enter');
    $browser->shows_ok('#list-count', '1 live session', 'the page finds it');
    $browser->click('#revoke-user');
    $browser->click('[value=revoke]');
    $browser->shows_ok('#problem', qr/no longer logged in/, 'and she is logged out');
};

subtest 'a cart that another app has filled' => sub {
    my $client = SpringTest::Client->new;
    my $site   = $demo->url('Node A');
    for my $case ([ 9000 => qr/x{200}[.]{3}<.*cart is full/s ], [ 200_000 => qr/cannot show that cart/ ]) {
        my ($length, $shown) = @$case;
        my $visitor = SpringTest::Visitor->new($client);
        $visitor->submit_from("${site}shop/", "${site}shop/cart", item => 'x' x $length);
        like $visitor->submit("${site}cgi/cart", item => 'Tea')->content, $shown, "with $length characters";
        like $visitor->visit("${site}shop/")->content, qr{<ul><li>x{9000}x*</li></ul>}, 'is left as it is';
        like $visitor->submit("${site}cgi/cart", empty => 1)->content, qr/cart is empty/, 'and can be emptied';
    }

    my $visitor = SpringTest::Visitor->new($client);
    $visitor->submit_from("${site}shop/", "${site}shop/tea", product => 'Assam');
    run_or_die(command => [ 'sqlite3', '-cmd', '.timeout 30000', $demo->dir . '/data/sessions.db',
        q{UPDATE SPRING_SESSION_ATTRIBUTES SET ATTRIBUTE_NAME = 'cart' WHERE ATTRIBUTE_NAME = 'teaCart'} ]);
    like $visitor->submit("${site}cgi/cart", item => 'Tea')->content, qr/cannot show that cart/, 'that is no list';
    like $visitor->visit("${site}visits.php")->content, qr/Items in your cart/, 'does not break PHP either';
};

$demo->process->stop('INT');
is_deeply [ $demo->running, $demo->open_ports ], [], 'Ctrl-C stops Java too';

done_testing;
