# Each kind of backend is given as much of a session as it takes, and the names of the rest.

use v5.36;

use File::Path           qw(make_path);
use File::Temp           ();
use SpringTest::App      ();
use SpringTest::Fixtures qw($PATIENT java_string locations new_session);
use SpringTest::Java     ();
use SpringTest::Node;
use SpringTest::Process qw(
    find_program free_port read_file scratch_dir server_user source_dir spawn write_file
);
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

my $APP = read_file(source_dir() . '/t/apps/echo.pl');
my ($http, $ajp, $uwsgi) = map { free_port() } 1 .. 3;

my $tomcat = spawn(
    dir     => scratch_dir('tomcat'),
    command => [
        find_program('java'), qw(-XX:TieredStopAtLevel=1 -XX:+UseSerialGC),
        -cp => join(':', grep {/tomcat|annotation/} split /:/, SpringTest::Java->classpath(3)),
        source_dir() . '/t/java/tomcat/Echo.java', $http, $ajp,
    ],
);
spawn(
    user        => server_user(),
    stop_signal => 'INT',
    command     => [
        find_program('uwsgi-core'), qw(--plugin 0:cgi --socket), "127.0.0.1:$uwsgi",
        '--cgi', write_file(scratch_dir('uwsgi') . '/echo.pl', $APP, oct 755),
    ],
)->wait_for_port($uwsgi);

my $fpm     = SpringTest::App::fpm_port();
my $scripts = scratch_dir('php');
write_file("$scripts/echo.php", read_file(source_dir() . '/t/apps/echo.php'));

my $store  = SpringTest::Store->start('sqlite');
my $tables = SpringTest::Tables->new($store);
my $node   = SpringTest::Node->start(
    store   => $store,
    apps    => [qw(cgi fpm proxy)],
    modules => [qw(proxy_ajp proxy_uwsgi proxy_balancer lbmethod_byrequests slotmem_shm)],
    config  => $PATIENT . <<~"CONF" . locations(
        SpringSession On
        ProxyPass /tomcat/ http://127.0.0.1:$http/
        ProxyPass /ajp/ ajp://127.0.0.1:$ajp/
        ProxyPass /uwsgi/ uwsgi://127.0.0.1:$uwsgi/ retry=0
        <Proxy balancer://ajp>
            BalancerMember ajp://127.0.0.1:$ajp
        </Proxy>
        <Proxy balancer://ajp-php>
            BalancerMember fcgi://127.0.0.1:$fpm
        </Proxy>
        ProxyPass /balanced/ajp/ balancer://ajp/
        ProxyPass /balanced/php/ balancer://ajp-php$scripts/
        CONF
        '/tomcat/limited' => 'SpringSessionBackendLimit 8KB',
        '/uwsgi/limited'  => 'SpringSessionBackendLimit 4KB',
        '/proxy/roomy'    => 'SpringSessionBackendLimit 64KB',
        '/fpm/large'      => 'SpringSessionExportMaxSize 100KB',
        '/cgi/large'      => 'SpringSessionExportMaxSize 1MB',
    ),
);
$tomcat->wait_for_port($ajp, 300);

# What the app is given of a small attribute and one of `$size` bytes, beside other cookies.
sub given_at ($path, $size, $other_cookies = 0) {
    my ($cookie, $id) = new_session($node, small => 1);
    $tables->add_attribute($id, large => $size < 65_536 ? java_string('x' x $size) : pack 'H10 Q>/a*', 'aced00057c', 'x' x $size);
    my $response = $node->get($path, cookie => "$cookie; other=" . 'c' x $other_cookies);
    my $seen     = $response->json;
    return $response->code if !$seen->{attributes};
    return join ' ', sort(keys %{ $seen->{attributes} }), map {"-$_"} @{ $seen->{omitted} // [] };
}

subtest 'Tomcat over HTTP' => sub {
    is given_at('/tomcat/', 5900), 'large small', 'takes a large attribute';
    is given_at('/tomcat/', 5900, 2200), 400, '... but not beside large cookies';
    $node->logged_ok(qr/:warn\].*answered 400.*SpringSessionBackendLimit/, '... which the log explains');
    is given_at('/tomcat/limited', 5900, 2200), 'small -large', 'with the limit it is left out and named';
    is given_at('/tomcat/limited', 7000), 'large small', '... only when it has to be';
    is_deeply [ grep { !/small/ } map { given_at('/tomcat/limited', 4000, 3000 + 50 * $_) } 0 .. 24 ], [],
        'no size near the limit is refused';
    is given_at('/proxy/roomy', 30_000), 'large small', 'a larger limit lets more through';
};

for my $path (qw(/ajp/ /balanced/ajp/)) {
    is given_at($path, 7000), 'large small', "$path: what fits a packet";
    is given_at($path, 5900, 2400), 'small -large', "$path: what does not, with no setting";
}

subtest 'FastCGI' => sub {
    is given_at('/fpm/large', 20_000), 'small -large', 'SpringSessionExportMaxSize cannot pass its limit';
    is given_at('/balanced/php/echo.php', 15_000), 'large small',  'behind a balancer it has that limit';
    is given_at('/balanced/php/echo.php', 17_000), 'small -large', '... and no other';
};

is given_at('/cgi/large', 140_000), 'small -large', 'nor can it keep a CGI script from starting';

subtest 'uWSGI' => sub {
    is given_at('/uwsgi/', 1000), 'large small', 'takes a small session';
    like given_at('/uwsgi/', 5000), qr/\A5\d\d\z/, '... but no large one';
    $node->logged_ok(qr/:warn\].*answered 5.*SpringSessionBackendLimit/, '... which the log explains');
    is_deeply [ grep { !/small/ } map { given_at('/uwsgi/limited', 2000 + 100 * $_) } 0 .. 20 ], [],
        'with the limit no size is refused';
    $node->expect_log(qr/\[proxy(?:_uwsgi)?:error\]/);
};

SKIP: {
    skip 'suEXEC needs root', 2 if $> != 0;

    # suEXEC runs only what is below /var/www, and logs there.
    make_path('/var/www', '/var/log/apache2');
    my $dir = File::Temp->newdir(DIR => '/var/www');
    chown 65_534, 65_534, "$dir", write_file("$dir/echo.pl", $APP, oct 755);
    chmod oct 755, "$dir";
    my $suexec = SpringTest::Node->start(
        store   => $store,
        mpm     => 'prefork',
        modules => [qw(cgi suexec)],
        config  => "${PATIENT}SpringSession On\nSuexecUserGroup #65534 #65534\nScriptAlias /app $dir/echo.pl",
    );
    my $cookie = $suexec->get('/app', set => { a => 1 })->cookie;
    my $seen   = $suexec->get('/app', cookie => $cookie, headers => [ 'Spring-Session-Principal' => 'root' ])->json;
    is_deeply [ @{ $seen->{raw} }{qw(SPRING_SESSION_ID HTTP_SPRING_SESSION_ATTRIBUTES HTTP_SPRING_SESSION_PRINCIPAL)} ],
        [ undef, '{"a":1}', undef ], 'a script under suEXEC reads its session, and nothing forged';
    $suexec->stop;
}

$node->stop;
done_testing;
