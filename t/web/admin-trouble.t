# The admin page in Chromium, behind TLS, a proxy and the shared login, while its store has trouble.
use v5.36;

use Test::More;

use SpringTest::Admin   ();
use SpringTest::Browser ();
use SpringTest::Node    ();
use SpringTest::Store   ();

my $browser = SpringTest::Browser->start;
my $store   = SpringTest::Store->start('postgresql');
my $node    = SpringTest::Admin->start(
    store  => $store,
    expect => [qr/session store|SPS0[136]\d\d/],
    config => <<~'CONF',
        SpringSession On
        SpringSessionStoreTimeout 4s
        <LocationMatch ^/(strict|lenient)>
            AuthType SpringSession
            Require user root
        </LocationMatch>
        <Location /strict>
            SpringSessionAdmin On
        </Location>
        <Location /lenient>
            SpringSessionAdmin On
            SpringSessionOnStoreError anonymous
        </Location>
        CONF
);
my $front = SpringTest::Node->start(
    session_module => 0,
    tls            => 1,
    modules        => [qw(proxy proxy_http)],

    # The browser opens spare connections, which would outlast the stop.
    config => "Timeout 4\nProxyPass /ops @{[ $node->url('/strict') ]} disablereuse=On timeout=90",
);
my ($root, $alice, $bob) = map { $node->log_in($_) } qw(root alice bob);
my @as_root = (cookie => "SESSION=$root");

sub open_session ($id) {
    $browser->type('#session-id', $id);
    $browser->press('Enter');
    return $browser->shows_ok('#detail-id', substr($id, 0, 8), 'a session opens');
}

sub ask_to_revoke () {
    $browser->click('#revoke-session');
    return $browser->wait_for_script('document.getElementById("confirm").open');
}

sub set_read_only ($value) {
    my $admin = $store->admin_dbh;
    $admin->do("ALTER SYSTEM SET default_transaction_read_only = $value");
    return $admin->do('SELECT pg_reload_conf()');
}

$browser->resize(1100, 900);

subtest 'a slow revocation' => sub {
    $browser->visit($node->page_url);
    $browser->shows_ok('#health', 'Up', 'the store is up');
    open_session($alice);
    ask_to_revoke();
    $store->freeze;
    $browser->click($_) for '[value=revoke]', '#revoke-session';
    $browser->shows_ok('#waiting', qr/^Waiting/, 'shows that it is waiting');
    $browser->screenshot('admin-waiting');
    $browser->shows_ok('#problem', qr/^It may or may not have been revoked/, 'and that it may have happened');
    $node->logged_ok(qr/admin ops may have revoked session @{[ substr $alice, 0, 8 ]}; /, 'as does the log');
    $browser->shows_ok('#health', 'Down', 'the health follows');
    $store->thaw;
    $browser->shows_ok('#health', 'Up', 'and so does the recovery, with no click');
    like $browser->text('#count-live, #checked, #counted'), qr/^Checked at \d.*\n\d\nCounted at \d/, 'with counts and times';
    is $browser->text('#question'), '', 'the second click asked nothing';
};

subtest 'a read-only database' => sub {
    set_read_only('on');
    $browser->wait_for_script('!document.getElementById("waiting").textContent');
    $browser->click('#refresh');
    $browser->shows_ok('#store-note', qr/read.only/i, 'is named');
    isnt $browser->text('#health'), 'Up', 'and is not called up';
    set_read_only('off');
    $browser->shows_ok('#health', 'Up', 'until it is writable again');
};

subtest 'behind TLS and a proxy' => sub {
    $browser->visit($front->url('/ops', tls => 1));
    $browser->script("document.cookie = 'SESSION=$root; path=/'");
    $browser->visit($front->url('/ops/', tls => 1));
    $browser->shows_ok('#operator', 'root', 'the page opens');
    open_session($bob);
    ask_to_revoke();
    is $browser->text('#warning'), '', "somebody else's session needs no warning";
    $browser->click('[value=revoke]');
    $browser->shows_ok('#notice', qr/^Revoked/, 'and revokes');
    is $node->seen_by_app($bob)->{id}, undef, 'for real';
};

subtest 'the login is in a store that stops' => sub {
    $browser->wait_for_script('!document.getElementById("waiting").textContent');
    $store->stop;
    $browser->type('#username', 'root');
    $browser->press('Enter');
    $browser->shows_ok('#problem', qr/session store is down/, 'the page says so');
    $browser->shows_ok('#health',  'Down',                    'in its health too');
    for my $path (map { ("/$_/", "/$_/status") } qw(strict lenient)) {
        my $response = $node->get($path, cookie => 'SESSION=11111111-2222-4333-8444-555555555555');
        like $response->code . $response->content, qr/^503.*session store is down/s, "$path says so";
        unlike $response->content, qr/postgres|127[.]0|connect/i, 'and a stranger learns no more';
    }
    is $node->get('/strict/status')->code, 401, 'with no cookie, not even that';
    is $node->ask(GET => 'status', @as_root)->json->{status}, 'DOWN', 'another login still gets the report';
    $store->start;
    $browser->shows_ok('#health', 'Up', 'the page sees it come back');
    $browser->shows_ok('#users th', 'root', 'and finishes the search');
    is $browser->text('#problem'), '', 'with no stale complaint';
};

subtest "one's own session" => sub {
    open_session($root);
    is $browser->text('#detail-mark'), 'Yours', 'is marked';
    ask_to_revoke();
    like $browser->text('#warning'), qr/your own session/, 'and the question warns';
    $browser->screenshot('admin-own');
    $browser->click('[value=revoke]');
    $browser->shows_ok('#problem', qr/no longer logged in/, 'of what then happens');
};

$_->stop for $front, $node;
done_testing;
