# The admin page, in Chromium.
use v5.36;

use MIME::Base64 qw(encode_base64);
use SpringTest::Admin;
use SpringTest::Browser;
use SpringTest::Population qw(clone_session);
use SpringTest::Store;
use Test::More;

my $ODD     = q{<b>o'neil};
my $browser = SpringTest::Browser->start;
my $store   = SpringTest::Store->start('sqlite');
my $node    = SpringTest::Admin->start(store => $store, config => 'SpringSessionStoreTimeout 20s');

my @many  = map { $node->log_in('many') } 1 .. 21;
my @alice = map { $node->log_in('alice', set => { cart => [ 'Teapot', 'Jam tarts' ], theme => 'dark' }) } 1 .. 3;
my $odd   = $node->log_in($ODD, set => { '<i>name' => '<img src=x>', long => 9_007_199_254_740_993 });
my $guest = $node->get('/proxy/', set => { map { ("a$_" => $_) } 10 .. 34 })->session_id;

sub find ($field, $text) {
    $browser->type($field, $text);
    return $browser->press('Enter');
}

sub focused () { return $browser->label(':focus') }

sub short ($id) { return substr $id, 0, 8 }

sub fits () {
    return $browser->script(<<~'JS');
        return [...document.querySelectorAll("html, .scroll")].every((box) => box.scrollWidth <= box.clientWidth);
        JS
}

sub background () { return $browser->script('return getComputedStyle(document.body).backgroundColor') }

$browser->resize(1100, 900);
$browser->visit($node->page_url);

subtest 'the store' => sub {
    $browser->shows_ok('#health', 'Up', 'is up');
    like $browser->text('.figures dd'), qr/\A26\n25\n0\n[\d.]+ ms\z/, 'and counted';
};

subtest 'it opens on who is logged in' => sub {
    $browser->shows_ok('#users th', "Guests\n$ODD\nalice\nmany", 'guests included');
    is $browser->text('#users .number'), "1\n1\n3\n21", 'with their sessions';
    $browser->screenshot('admin-start');
    $browser->click('#guests');
    $browser->shows_ok('#sessions th', short($guest), 'a row leads to its sessions');

    find('#username', '  al ');
    $browser->shows_ok('#users th', 'alice', 'a search by prefix ignores spaces');
    $browser->click('#users button');
    $browser->shows_ok('#list-title', '3 live sessions of alice', "a user's row");
    $browser->script('window.isOldPage = true; location.reload()');
    $browser->wait_for_script('!window.isOldPage');
    $browser->shows_ok('#list-title, #users th', "alice\n3 live sessions of alice", 'both survive a reload');
    find('#username', 'zed');
    $browser->shows_ok('#people-title', "No user's name begins with zed", 'a search with no match');
};

subtest 'a session is found by what people paste' => sub {
    my $xsrf = '11111111-2222-4333-8444-555555555555';
    find('#session-id', "Cookie: XSRF-TOKEN=$xsrf; SESSION=" . encode_base64($alice[1], ''));
    $browser->shows_ok('#detail-id', short($alice[1]), 'a Cookie header');
    find('#session-id', ' ' . short($odd) . '...');
    $browser->shows_ok('#detail-id', short($odd), 'what the log shows');
    unlike $browser->location, qr/$odd/, 'and the address holds no whole id';
};

subtest 'names and values are text' => sub {
    find('#username', $ODD);
    $browser->shows_ok('#list-title', "1 live session of $ODD", 'in the list');
    $browser->click('#sessions th button');
    $browser->shows_ok('#facts bdi', $ODD, 'in the session');
    like $browser->text('#attributes'), qr/<i>name\s+"<img src=x>"/, 'in its attributes';
    like $browser->text('#attributes'), qr/long\s+9007199254740993/, 'where a long keeps its digits';
    $browser->click('#revoke-user');
    $browser->shows_ok('#question', "Revoke every session of $ODD?", 'and in the question');
    is $browser->script('return document.querySelectorAll(":is(main, dialog) :is(b, i, img)").length'), 0,
        'none became an element';
    $browser->press('Escape');
};

subtest 'long lists are paged' => sub {
    find('#username', 'many');
    $browser->shows_ok('#session-pages span', 'Page 1 of 2', 'sessions');
    my @shown = $browser->texts('#sessions th');
    $browser->click('#session-pages :last-child');
    $browser->shows_ok('#session-pages span', 'Page 2 of 2', 'the next page');
    is focused(), 'Next', 'keeps the focus';
    is_deeply [ sort @shown, $browser->texts('#sessions th') ], [ sort map { short($_) } @many ],
        'and has the rest';
    $browser->click('#sessions .danger');
    $browser->click('[value=revoke]');
    $browser->shows_ok('#list-count', '20 live sessions', 'revoking the last of a page');
    is scalar $browser->texts('#sessions tr'), 20, 'turns back to the one before';

    find('#session-id', 'SESSION=' . encode_base64($guest, '') . '; Path=/');
    $browser->shows_ok('#attribute-pages span', 'Page 1 of 2', 'attributes, of a pasted cookie');
    $browser->click('#attribute-pages :last-child');
    $browser->shows_ok('#attributes th', join("\n", map {"a$_"} 30 .. 34), 'and their next page');
};

subtest 'by keyboard alone' => sub {
    find('#username', '');
    $browser->shows_ok('#people-title', 'Who is logged in', 'an empty search shows everybody');
    $browser->click('#users tr:nth-child(3) button');
    $browser->shows_ok('#list-user', 'alice', 'beside the sessions of one');
    $browser->click('#sessions th button');
    $browser->shows_ok('#facts bdi', 'alice', 'and one of those');
    ok fits(), 'all fit the window';
    $browser->screenshot('admin');

    find('#username', 'alice');
    $browser->shows_ok(':focus', '3 live sessions of alice', 'a search moves the focus to its result');
    $browser->press(qw(Tab Tab));
    my ($first) = focused() =~ /^Open session (\w{8})$/;
    my ($id) = grep { short($_) eq $first } @alice;
    $browser->press('Enter');
    $browser->shows_ok(':focus', "Session $first", 'a session opens');

    my $light = background();
    $browser->screenshot('admin-search');
    $browser->prefer('dark');
    isnt background(), $light, 'in the dark too';
    $browser->resize(360, 700);
    ok fits(), 'and on a phone';
    $browser->screenshot('admin-dark');
    $browser->resize(1100, 900);

    $browser->press(qw(Tab Enter));
    is focused(), 'Cancel', 'revoking asks first';
    $browser->screenshot('admin-question');
    $browser->press('Enter');
    is $node->seen_by_app($id)->{principal}, 'alice', 'and can be cancelled';
    $browser->press(qw(Enter Tab Enter));
    $browser->shows_ok('#notice', "Revoked session $first.", 'or confirmed');
    is $node->seen_by_app($id)->{id}, undef, 'which ends the session';
};

subtest 'revoking a user' => sub {
    $browser->click('#revoke-user');
    $browser->click('[value=revoke]');
    $browser->shows_ok('#notice',     'Revoked 2 sessions of alice.', 'says how many');
    $browser->shows_ok('#list-title', 'No live sessions of alice',    'and leaves none');
    is $browser->text('#count-live'), 22, 'the counts follow';
};

subtest 'a guest who logs in before the click' => sub {
    find('#session-id', $guest);
    $browser->shows_ok('#detail-id', short($guest), 'is on show');
    $node->log_in('gail', cookie => "SESSION=$guest");
    $browser->click('#revoke-session');
    $browser->click('[value=revoke]');
    $browser->shows_ok('#problem', qr/^Nothing was revoked/, 'is not revoked, and the page says so');
    is $browser->text('#notice'), '', 'with no word of success';
};

subtest 'a large store' => sub {
    clone_session($store, $many[0], 600);
    clone_session($store, $many[0], 38, users => 38);
    find('#username', 'user');
    $browser->shows_ok('#user-pages span', 'Page 1', 'has pages of users');
    $browser->click('#user-pages :last-child');
    $browser->shows_ok('#user-pages span', 'Page 2', 'the next');
    is scalar $browser->texts('#users th'), 18, 'has the rest';
    find('#username', 'many');
    $browser->shows_ok('#list-title', 'Live sessions of many', 'a user with hundreds is read in pages');
    find('#session-id', '10000001');
    $browser->shows_ok('#sessions .owner', qr/\A(?=.*many)(?=.*user1)/s, 'ids with one beginning are listed');
};

is_deeply [ $browser->complaints ], [], 'the console is clean: nothing broke the security policy';

subtest 'problems are shown' => sub {
    find('#session-id', $alice[0]);
    $browser->shows_ok('#problem', 'There is no live session with that id.', 'a session that has ended');
    find('#session-id', substr $odd, 0, 5);
    $browser->shows_ok('#problem', qr/not a whole session id/, 'too little of an id');

    my $redis = SpringTest::Store->start('redis');
    my $other = SpringTest::Admin->start(store => $redis, expect => [qr/session store/]);
    my $only  = $other->log_in('alice');
    $browser->visit($other->page_url);
    $browser->shows_ok('#sessions :is(th, .owner)', short($only) . "\nalice", 'with no list of users, sessions are listed');
    $browser->shows_ok('#find-note', qr/indexed/, 'a store that cannot find by user');
    is scalar $browser->texts('#by-user :disabled'), 2, 'whose search is off';
    $redis->stop;
    $browser->click('#refresh');
    $browser->shows_ok('#health', 'Down', 'a store that is down');
    like $browser->text('#store-note'), qr/connect/i, 'with the cause';
    $browser->screenshot('admin-down');
    $other->stop;
};

$node->stop;
done_testing;
