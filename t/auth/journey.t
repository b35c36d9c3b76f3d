# A user's whole journey beside an ordinary Spring Boot app, on the configuration, the PHP page and
# the recipes that the manual prints.

use v5.36;

use SpringTest::Browser  ();
use SpringTest::Fixtures qw($PATIENT cookie_for locations);
use SpringTest::Gate     ();
use SpringTest::Node     ();
use SpringTest::Process  qw(read_file source_dir);
use SpringTest::Shop     ();
use SpringTest::Site     qw(password_file stored_session);
use SpringTest::Store    ();
use SpringTest::Visitor  ();
use Test::More;

my %SECURITY_OF = (2 => '5.7', 3 => '6.5', 4 => '7.0');
my @BOOTS       = split ' ', $ENV{SPS_BOOTS} // '2 3 4';
my $PAGE        = '/downloads/a?v=2&x=c++';

sub printed ($page, $language) { return read_file(source_dir() . "/docs/$page.md") =~ /^```$language\n(.*?)^```/msg }

my %REQUIRED = (
    not      => [ '<RequireAll>', 'Require valid-user', 'Require not spring-authority SUSPENDED', '</RequireAll>' ],
    none     => [ '<RequireAll>', 'Require valid-user', '<RequireNone>', 'Require spring-authority SUSPENDED',
                  '</RequireNone>', '</RequireAll>' ],
    alias    => [ '<RequireAll>', 'Require valid-user', 'Require not suspended', '</RequireAll>' ],
    positive => 'Require spring-authority SUSPENDED',
    user     => 'Require spring-authority ROLE_USER',
);

# What the manual leaves to other pages.
my @LOGIN = ('SpringSession On', 'SpringSessionLoginSuccessURL /blog/', 'SpringSessionTimeout 2h');
my $MORE  = <<~"CONF" . locations(
    $PATIENT
    DirectoryIndex index.php
    AddHandler application/x-httpd-php .php
    <AuthzProviderAlias spring-authority suspended SUSPENDED>
    </AuthzProviderAlias>
    CONF
    (map { ("/downloads/$_" => $REQUIRED{$_}) } keys %REQUIRED),
    '/proxy'     => [ 'SpringSession On', 'SpringSessionCsrf On' ],
    '/proxy/own' => [ @LOGIN, 'SpringSessionLoginFrom app' ],
    '/proxy/sliding' => 'SpringSessionCookieRefresh On',
    '/form'      => [
        @LOGIN, 'SpringSessionLoginFrom remote-user', 'SpringSessionAuthorities ROLE_STAFF', 'Session On',
        'SetHandler form-login-handler', 'AuthName site', 'AuthUserFile @DocumentRoot@/users',
    ],
);

my @AS_BOB = (login => { name => 'bob', authorities => ['ROLE_STAFF'] });
my %LOG_IN = (
    "Spring's form"    => sub ($visitor) { $visitor->log_in_to_shop('bob') },
    "an app's own form" => sub ($visitor) { follow($visitor, POST => '/proxy/own', @AS_BOB) },
    'mod_auth_form'    => sub ($visitor) { $visitor->submit('/form', httpd_username => 'bob', httpd_password => 'b') },
);

my $store = SpringTest::Store->start('postgresql');
my $node;

sub config_for ($boot, $shop) {
    my %value = (STORE => $store->url, BACKEND => $shop->url, SECURITY => $SECURITY_OF{$boot});
    my ($config) = printed('howto-spring-boot', 'apache');
    return $config =~ s/^(Define (\w+) +).*/$1$value{$2}/mgr . $MORE;
}

sub start_node ($config) {
    return $node = SpringTest::Node->start(
        mpm      => 'prefork',
        children => 12,
        apps     => ['proxy'],
        modules  => [qw(auth_form authn_file headers php request session)],
        expect   => [qr/AH01631|SpringSessionCsrf refuses/],
        config   => $config,
        files    => {
            'blog/index.php' => (printed('howto-spring-boot', 'php'))[0],
            users            => password_file(bob => 'b'),
            map { ("downloads/$_" => "<p>the file $_</p>") } qw(a staff), keys %REQUIRED,
        },
    );
}

sub forget_sessions () { return $store->dbh->do('DELETE FROM SPRING_SESSION') }

sub visitor () { return SpringTest::Visitor->new($node) }

sub follow ($visitor, @request) { return $visitor->visit($visitor->request(@request)->header('Location')) }

sub logged_in ($name, %form) {
    my $visitor = visitor();
    $visitor->log_in_to_shop($name, %form);
    return $visitor;
}

sub token ($visitor) { return $visitor->visit('/proxy/')->json->{raw}{'spring-session-csrf-token'} }

# As Apache sees it, and then as Java does.
sub users ($visitor) {
    my ($here) = $visitor->visit('/blog/')->content  =~ /Hello, (\w+)/;
    my $home = $visitor->visit('/shop/');
    my ($there) = $home->is_success ? $home->content =~ /id="user">(\w+)/ : $home->status_line;
    return join ' ', map { $_ // 'nobody' } $here, $there;
}

sub the_way_back () {
    for my $how (sort keys %LOG_IN) {
        my $visitor = visitor();
        $visitor->visit($PAGE);
        is $visitor->location, $node->url('/shop/login'), 'a download leads to the form';
        like $LOG_IN{$how}->($visitor)->content, qr/the file a/, "$how opens it";
        is $visitor->location, $node->url($PAGE), 'at exactly that URL';
        is users($visitor),    'bob bob',         'and both sides know the user';

        $visitor = visitor();
        $visitor->visit('/shop/stock?x=c++');
        is $LOG_IN{$how}->($visitor)->content, 'Stock, for bob', "$how also returns to a page of Java's";
        like $visitor->location, qr/[?]x=c[+][+](?:&continue)?\z/, 'with its query';
    }
    my $visitor = visitor();
    $visitor->visit($node->url('//downloads/a'));
    $LOG_IN{"Spring's form"}->($visitor);
    is $visitor->location, $node->url('/downloads/a'), 'a path that looks like a host stays on this site';
    return;
}

sub roles () {
    for my $case ([ alice => 200 ], [ bob => 200 ], [ erin => 403 ]) {
        my ($name, $status) = @$case;
        my $visitor = logged_in($name);
        is_deeply [ map { $visitor->visit($_)->code } '/downloads/staff', '/shop/stock' ], [ $status, $status ],
            "$name gets $status from both sides";
    }
    my %statuses = (erin => [ 200, 200, 200, 403, 200 ], sam => [ 403, 403, 500, 403, 200 ]);
    for my $name (sort keys %statuses) {
        my $visitor = logged_in($name);
        is_deeply [ map { $visitor->visit("/downloads/$_")->code } qw(not none alias positive user) ],
            $statuses{$name}, "an authority that only Java can read opens nothing: $name";
    }
    $node->logged_ok(qr/alias of spring-authority cannot judge sam/);
    return;
}

sub one_token () {
    my $visitor = visitor();
    $visitor->visit($PAGE);
    my $before = token($visitor);
    $visitor->submit('/shop/login', _csrf => $before, username => 'erin', password => 'wonderland');
    is $visitor->location, $node->url($PAGE), "Java's login takes a token that Apache made";
    is $visitor->submit('/blog/', _csrf => $before)->code, 403, 'and replaces it';
    $visitor->submit_from('/blog/', '/shop/logout');
    is users($visitor), 'nobody nobody', "right after it, a PHP page's button logs out in Java";

    $visitor = visitor();
    is $visitor->submit_from('/shop/', '/blog/')->code, 200, 'Apache takes a token that Java made';
    $before = token($visitor);
    $LOG_IN{mod_auth_form}->($visitor);
    is $visitor->submit('/shop/logout', _csrf => $before)->code, 403, "Apache's login replaces it for Java";
    $visitor->submit_from('/blog/', '/shop/logout');
    is users($visitor), 'nobody nobody', 'and the new one works there';
    return;
}

sub remember_me () {
    my $visitor = logged_in(alice => 'remember-me' => 'on');
    ok $visitor->cookie('remember-me'), 'Spring remembers the user';
    $visitor->submit_from('/blog/', '/logout');
    is $visitor->location, $node->url('/blog/'), "Apache's logout redirects";
    is users($visitor),    'nobody nobody',      'and she stays logged out';

    for my $first ($PAGE, '/shop/account') {
        my $older = logged_in(alice => 'remember-me' => 'on');
        my $newer = logged_in('alice');
        $older->visit($first);
        is users($older), 'nobody nobody', "a displaced browser that asks for $first stays out";
        is users($newer), 'alice alice',   'and the newer one stays in';
    }
    return;
}

sub idle_time ($visitor) { return stored_session($store, $visitor->session_id)->{max_inactive_interval} }

sub staying_logged_in () {
    my $visitor = visitor();
    $visitor->submit_from('/shop/', '/shop/tea', product => 'Assam');
    $LOG_IN{"an app's own form"}->($visitor);
    is idle_time($visitor), 7200, "a login on Java's session takes its location's timeout";
    like $visitor->visit('/shop/')->content, qr/1 x Assam/, "and keeps the shop's cart";
    is $visitor->visit('/proxy/')->attributes->{teaCart}{lines}[0]{product}, 'Assam', 'which apps can read';
    $visitor->restart;
    is users($visitor), 'nobody nobody', 'it ends with the browser';

    forget_sessions();    # or Spring would count them against bob's one
    $visitor = visitor();
    follow($visitor, POST => '/proxy/own', @AS_BOB, control => 'remember=30d');
    $visitor->restart;
    is users($visitor), 'bob bob', 'one with remember=30d does not';
    my $id = $visitor->session_id;
    $visitor->log_in_to_shop('bob');
    isnt $visitor->session_id, $id, 'Java changes its id';
    $visitor->restart;
    is_deeply [ users($visitor), idle_time($visitor) ], [ 'bob bob', 30 * 86_400 ], 'and it still lasts';
    like $visitor->visit('/proxy/sliding')->header('Set-Cookie'), qr/Max-Age=2592000/, 'and slides with use';
    return;
}

sub double_click () {
    my $visitor = visitor();
    $visitor->visit($PAGE);
    my @gates  = map { SpringTest::Gate->new } 1, 2;
    my @clicks = map {
        $node->begin(POST => '/proxy/own', cookie => cookie_for($visitor->session_id), @AS_BOB, hold => $_)
    } @gates;
    $_->wait_for(1) for @gates;
    for my $click (0, 1) {
        $gates[$click]->release;
        my $response = $clicks[$click]->finish;
        is $response->header('Location'), $PAGE, "click $click leads back";
        is $node->get('/shop/stock', cookie => $response->cookie)->content, 'Stock, for bob', 'and logs in';
    }
    return;
}

sub in_chromium () {
    my $browser = SpringTest::Browser->start;
    my $status  = 'return fetch(arguments[0], {headers: {Accept: "text/html"}}).then((got) => got.status)';
    $browser->visit($node->url('/blog/'));
    is $browser->script($status, $PAGE), 401, "a script's request gets 401";

    $browser->visit($node->url($PAGE));
    $browser->type('#username', 'alice');
    $browser->type('#password', 'wonderland');
    $browser->click('[name=remember-me]');
    $browser->follow('button');
    is $browser->location, $node->url($PAGE), "Spring's form returns to the download";
    like $browser->text('body'), qr/the file a/, 'which opens';

    $browser->visit($node->url('/blog/'));
    is $browser->text('p'), 'Hello, alice', 'PHP knows her';
    $browser->script('document.forms[0].action = "/logout"');
    $browser->follow('button');
    is $browser->text('a'), 'Log in', "Apache's logout leads to the blog";
    $browser->back for 1, 2;
    $browser->shows_ok('button', 'Sign in', 'Back does not show the download');
    $browser->visit($node->url('/shop/account'));
    is $browser->location, $node->url('/shop/login'), 'and remember-me does not log her in again';
    return $browser->stop;
}

# The visitors' cookies suit any port, so they go on with the next node.
sub recipes ($config) {
    my $remembered = logged_in(erin => 'remember-me' => 'on');
    $remembered->restart;
    $remembered->visit($PAGE);
    is $remembered->location, $node->url('/shop/login'), 'without them, a remembered user gets the form';
    my $by_apache = visitor();
    $LOG_IN{mod_auth_form}->($by_apache);
    is $by_apache->visit('/shop/account')->code, 500, "and the shop misses its own user after Apache's login";

    $node->stop;
    start_node($config . (printed('java-recipes', 'apache'))[0]);
    $remembered->restart;
    $remembered->visit($node->url($PAGE));
    is $remembered->location, $node->url($PAGE), 'with them, she gets the download';
    is $by_apache->visit($node->url('/shop/account'))->content, 'Customer 2: bob', 'and he his account';
    my $stranger = visitor();
    $stranger->visit($PAGE);
    $stranger->submit_from($stranger->location, '/shop/login', username => 'alice', password => 'wonderland');
    is $stranger->location, $node->url($PAGE), 'anyone else logs in with the form, and comes back';
    return;
}

my $sources = join '', map { read_file($_) } glob source_dir() . '/t/java/shop/src/main/shop/recipes/*';
is_deeply [ map { index($sources, $_) >= 0 } printed('java-recipes', 'java') ], [ 1, 1 ],
    "the manual's two recipes are the shop's";

for my $boot (@BOOTS) {
    forget_sessions();
    my ($shop, $helping) = map {
        SpringTest::Shop->launch(boot => $boot, store => $store, properties => { 'spring.profiles.active' => $_ })
    } qw(default recipes);
    $_->wait_ready for $shop, $helping;
    start_node(config_for($boot, $shop));

    subtest "Boot $boot: the way back"      => \&the_way_back;
    subtest "Boot $boot: roles"             => \&roles;
    subtest "Boot $boot: one CSRF token"    => \&one_token;
    subtest "Boot $boot: remember-me"       => \&remember_me;
    subtest "Boot $boot: staying logged in" => \&staying_logged_in;
    subtest "Boot $boot: a double click"    => \&double_click;
    subtest "Boot $boot: in Chromium"       => \&in_chromium;
    subtest "Boot $boot: the recipes"       => \&recipes, config_for($boot, $helping);
    $_->stop for $node, $shop, $helping;
}

done_testing;
