# $_SESSION as the shared session, beside a real Spring Boot app; and one logout for the sessions
# that apps have of their own.
use v5.36;

use MIME::Base64       qw(decode_base64 encode_base64);
use SpringTest::Gate   ();
use SpringTest::Java   ();
use SpringTest::Php    qw(cookie_header keep_cookies);
use SpringTest::Store  ();
use SpringTest::Tables ();
use Test::More;

my $store  = SpringTest::Store->start('postgresql');
my $java   = SpringTest::Java->launch(boot => 3, store => $store);
my $tables = SpringTest::Tables->new($store)->record_writes;
my @nodes  = map {
    SpringTest::Php->start(store => $store, sapi => $_, apps => ['proxy'], ini => 'session.name = SESSION', config => <<~'CONF')
        SpringSession On
        SpringSessionStoreTimeout 30s
        SpringSessionLoginFrom app
        SpringSessionCookieSameSite Strict
        <Location /never>
            SpringSessionCreate never
        </Location>
        <Location /configured>
            SpringSessionSet plan gold
        </Location>
        <Location /narrow>
            SpringSessionExport cart
        </Location>
        <Location /header>
            SpringSessionIdHeader X-Auth-Token
        </Location>
        CONF
} qw(mod_php fpm);
$java->wait_ready;

my $SHOW  = 'session_start(); echo json_encode((object) $_SESSION);';
my $LOGIN = q{header('Spring-Session-Login: {"name":"alice"}');};
my $node;

sub jar_of ($id) { return { SESSION => encode_base64($id, '') } }
sub id_in ($jar) { return decode_base64($jar->{SESSION} // '') }
sub user ($jar)  { return $node->get('/proxy/', cookie => cookie_header($jar))->json->{principal} }

sub tell_app ($jar, %orders) {
    return keep_cookies($jar, $node->post('/proxy/', cookie => cookie_header($jar), %orders));
}

sub logged_in ($name = 'alice', $jar = {}) {
    tell_app($jar, login => { name => $name });
    return $jar;
}

sub one_cookie_ok ($response, $name) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return like join("\n", $response->header('Set-Cookie')), qr{\ASESSION=\w{48}; Path=/; HttpOnly; SameSite=Strict\z}, $name;
}

sub test_java () {
    my $id = $java->change($java->form_login('alice'), set => { cart => ['tea'], 'a|b' => 1, empty => {} }, typed => {
        visits => { type => 'long', value => 1 },         price => { type => 'decimal', value => '1.50' },
        member => { type => 'custom', value => 'erin' }, ratio => { type => 'float', value => 0.1 } });
    my $seen = $node->run($SHOW, jar => jar_of($id));
    is_deeply [ sort keys %{ $seen->json } ], [qw(cart empty member price ratio visits)], "Java's attributes, and no reserved one";
    is_deeply [ $seen->header('Set-Cookie'), $seen->header('Spring-Session-Php') ], [], 'no cookie is sent again';

    $tables->take_writes;
    $node->run('session_start(); $_SESSION["visits"]++;', jar => jar_of($id));
    is_deeply $tables->take_attribute_writes, ['visits'], 'only the key that changed is written';

    $node->run('session_start(); $_SESSION["cart"][] = "jam"; $_SESSION["x"] = new ArrayObject(["\xff"]);
        $_SESSION["y"] = ["n" => 1.5]; unset($_SESSION["price"]);', jar => jar_of($id));
    my $session = $java->session($id);
    is_deeply [ @{ $session->{attributes} }{qw(cart y visits price a|b)} ], [ [qw(tea jam)], { n => 1.5 }, 2, undef, 1 ],
        'Java reads what JSON holds';
    is $session->{types}{visits}, 'java.lang.Long', 'a Long stays one';
    is_deeply [ map { $session->{types}{$_} } grep {/php[.]value[.]x[.]/} keys %{ $session->{types} } ], ['java.lang.String'],
        "and loads PHP's bytes as a string";
    is $java->whoami($id)->{name}, 'alice', 'the login is still there';
    is $session->{timeout},        1800,    'and so is the idle time';

    $java->change($id, set => { x => 'O:8:"stdClass":0:{}' });
    is $node->run($SHOW, jar => jar_of($id))->json->{x}, 'O:8:"stdClass":0:{}', "Java's later value wins, and is only text";
    $node->run('session_start(); unset($_SESSION["x"]);', jar => jar_of($id));
    ok !exists $node->run($SHOW, jar => jar_of($id))->json->{x}, 'the earlier one does not come back';
    return;
}

sub test_forgery () {
    my $jar = logged_in();
    $node->run('session_start(); $_SESSION["o"] = new stdClass;', jar => $jar);
    my ($packed) = grep {/php[.]value/} keys %{ $tables->attributes(id_in($jar)) };
    is tell_app($jar, set => { $packed => 'YTowOnt9' })->code, 500, "no other app can write PHP's bytes";
    $node->logged_ok(qr/is reserved/);
    is_deeply tell_app($jar)->attributes // {}, {}, 'or sees them';

    $node->run('session_start(); $_SESSION["a"] = 1; $_SESSION["SPRING_SECURITY_CONTEXT"] = "root";', jar => $jar);
    $node->warned_ok(qr/'SPRING_SECURITY_CONTEXT' is reserved/);
    $node->logged_ok(qr/SPS0401.*reserved/);
    is_deeply [ user($jar), $node->output($SHOW, jar => $jar) ], [ 'alice', '{"o":{}}' ], 'a script cannot write a login';
    $node->run('session_start(); session_unset();', jar => $jar);
    is user($jar), 'alice', 'or unset it';
    return;
}

sub test_cookie () {
    my %jar;
    my $response = $node->run('session_start(); $_SESSION["a"] = 1; echo session_id();', jar => \%jar);
    one_cookie_ok($response, "a new session gets the module's cookie alone");
    is $response->content, $jar{SESSION}, 'whose value is session_id()';
    is_deeply tell_app(\%jar)->attributes, { a => 1 }, 'other apps have it';

    for my $planted ('attackers-choice', encode_base64('11111111-2222-4333-8444-555555555555', '')) {
        my %victim = (SESSION => $planted);
        one_cookie_ok($node->run('session_start();', jar => \%victim), 'an unknown id is replaced');
        isnt $victim{SESSION}, $planted, 'and not adopted';
    }
    is $node->output('session_id("' . $jar{SESSION} . '"); var_export(session_start());', jar => logged_in()), 'false',
        'a script cannot swap the session for another';
    $node->warned_ok(qr/cannot choose another shared session/);

    $response = $node->run('session_start(); $_SESSION["a"] = 1;', in => '/header');
    is_deeply [ $response->header('Set-Cookie') ], [], 'with SpringSessionIdHeader there is no cookie';
    is $node->output($SHOW, in => '/header', headers => [ 'X-Auth-Token' => $response->header('X-Auth-Token') ]), '{"a":1}',
        'but the header';
    return;
}

sub test_rotation () {
    for my $code ('session_regenerate_id();', 'session_regenerate_id(true);',
        '$id = session_create_id(); session_commit(); session_id($id); session_start();')
    {
        my $jar = logged_in();
        my $old = id_in($jar);
        my $response = $node->run("session_start(['use_strict_mode' => 1]); \$_SESSION['a'] = 1; $code
            \$_SESSION['b'] = 2; echo session_id();", jar => $jar);
        one_cookie_ok($response, $code);
        is_deeply [ $response->content, user($jar), $node->output($SHOW, jar => $jar), $tables->row($old) ],
            [ $jar->{SESSION}, 'alice', '{"a":1,"b":2}', undef ], 'rotates it, and keeps the login and the values';
    }
    my $jar = logged_in();
    my $old = id_in($jar);
    $node->run('session_start(); session_destroy();', jar => $jar);
    is_deeply [ $jar, $tables->row($old) ], [ {}, undef ], 'session_destroy() is a logout';

    $node->run('enum E { case A; } session_start(); $_SESSION = ["e" => E::A, "a" => 1];', jar => logged_in('bob', $jar));
    $node->run('@session_start();', jar => $jar);
    is_deeply [ user($jar), $node->output($SHOW, jar => $jar) ], [ 'bob', '{"a":1}' ], 'a value that cannot wake is not';
    return;
}

# The gate opens once the client has the headers, and so once httpd has stored the login.
sub test_login () {
    for my $before ('', 'session_start();') {
        for my $middle ('', 'session_regenerate_id(true);', 'ini_set("spring_session.lock", 1);') {
            for my $late (0, 1) {
                my ($gate, %jar) = SpringTest::Gate->new;
                $node->run($before, jar => \%jar);
                my $start = $middle =~ /ini_set/ ? "$middle session_start();" : "session_start(); $middle";
                my $wait  = $late ? 'echo str_repeat(" ", 20000); send_headers(); hold();' : '';
                my $request = $node->launch("$start \$_SESSION['a'] = 1; $LOGIN $wait \$_SESSION['b'] = 2;", jar => \%jar, gate => $gate);
                $request->head;
                $gate->release;
                one_cookie_ok(keep_cookies(\%jar, $request->finish), "a login with '$before' '$middle', late: $late");
                is_deeply [ user(\%jar), $node->output($SHOW, jar => \%jar) ], [ 'alice', '{"a":1,"b":2}' ], 'keeps both';
            }
        }
    }
    return;
}

sub test_settings () {
    is $node->output('var_export(session_start());', in => '/never'), 'false', 'SpringSessionCreate never';
    $node->warned_ok(qr/SpringSessionCreate is never/);

    my %jar;
    one_cookie_ok(my $response = $node->run($SHOW, in => '/configured', jar => \%jar), 'SpringSessionSet');
    is $response->content, '{"plan":"gold"}', 'is there for the script';

    is $node->output($SHOW . '$_SESSION["cart"] = 1;', in => '/narrow', jar => \%jar), '{}', 'SpringSessionExport hides keys';
    $node->run('session_start(); $_SESSION["plan"] = "free";', in => '/narrow', jar => \%jar);
    $node->warned_ok(qr/SpringSessionExport hides the key 'plan'/);
    $node->logged_ok(qr/SPS0401.*hides/);
    is_deeply $node->run($SHOW, jar => \%jar)->json, { cart => 1, plan => 'gold' }, 'which stay as they are';
    return;
}

sub test_one_logout () {
    my $own  = 'session_name("app"); session_start();';
    my $read = "$own echo \$_SESSION['secret'] ?? 'empty';";
    my %endings = (
        'a logout'             => sub ($jar) { tell_app($jar, control => 'invalidate') },
        "Java's logout"        => sub ($jar) { $java->logout(id_in($jar)) },
        'a revocation'         => sub ($jar) { $tables->dbh->do('DELETE FROM SPRING_SESSION WHERE SESSION_ID = ?', {}, id_in($jar)) },
        "another user's login" => sub ($jar) { logged_in('bob', $jar) },
        'a logout and a login' => sub ($jar) { tell_app($jar, control => 'invalidate'); logged_in('alice', $jar) },
    );
    for my $ending (sort keys %endings) {
        my %jar;
        $node->run("$own \$_SESSION['secret'] = 'kept';", jar => \%jar);
        my @seen = $node->output($read, jar => logged_in('alice', \%jar));
        tell_app(\%jar, control => 'rotate');
        push @seen, $node->output($read, jar => { app => $jar{app} }), $node->output($read, jar => \%jar);
        $endings{$ending}->(\%jar);
        is_deeply [ @seen, $node->output($read, jar => \%jar) ], [qw(kept empty kept empty)], "an own session ends with $ending";
    }

    my %jar;
    $node->run("ini_set('session.gc_maxlifetime', 777); $own \$_SESSION['secret'] = 'kept';", jar => \%jar);
    my $id = $store->value('SELECT SESSION_ID FROM SPRING_SESSION WHERE MAX_INACTIVE_INTERVAL = 777');
    is $node->output($SHOW, jar => jar_of($id)), '{}', "an own session cannot be presented as the shared one";
    $tables->age($id, 770);
    is $node->output("ini_set('session.gc_maxlifetime', 800); $read", jar => \%jar), 'kept', 'it lasts for gc_maxlifetime';
    $tables->age($id, 790);
    is $node->output("ini_set('session.gc_maxlifetime', 800); $read", jar => \%jar), 'kept', 'from its last use';
    $tables->age($id, 801);
    is $node->output($read, jar => \%jar), 'empty', 'and no longer';
    return;
}

for my $each (@nodes) {
    $node = $each;
    for my $name (qw(java forgery cookie rotation login settings one_logout)) {
        subtest $node->option('sapi') . ": $name" => main->can("test_$name");
    }
}
$_->stop for @nodes, $java;
done_testing;
