# Debian's Adminer, phpMyAdmin and Symfony, unedited, with each request going to the other node: one
# runs mod_php and one PHP-FPM. Both apps come with their update checks off. The nodes have the
# configuration that docs/php-cluster.md gives.
use v5.36;

use SpringTest::Php     qw(cookie_header keep_cookies php_extension);
use SpringTest::Process qw(missing read_file scratch_dir source_dir write_file);
use SpringTest::Store   ();
use Test::More;

-e or missing($_) for qw(/etc/adminer/conf.php /usr/share/phpmyadmin /usr/share/php/Symfony/Component/HttpFoundation);

my $store    = SpringTest::Store->start('postgresql');
my $database = SpringTest::Store->start('mariadb');
$database->dbh->do('CREATE TABLE teapots (id INT)');

# Only the database's address and the paths differ from the page's text.
my ($config, $ini) = map { read_file(source_dir() . '/docs/php-cluster.md') =~ /^```$_\n(.*?)^```/ms } qw(apache ini);
my $password = write_file(scratch_dir('secret') . '/password', $store->password . "\n");
$config =~ s{db[.]example[.]com/\w+}{'127.0.0.1:' . $store->port . '/' . $store->database}e or die 'no store';
$config =~ s{/etc/apache2/\S+}{$password}                                                   or die 'no password file';
$store->run_script($store->schema('drop-'));

my $extensions = scratch_dir('extensions');
symlink $_, "$extensions/" . s{.*/}{}r for php_extension(), glob '/usr/lib/php/*/{mysqlnd,mysqli,mbstring,xml,ctype,iconv,tokenizer}.so';

my @nodes = map {
    SpringTest::Php->start(
        sapi      => $_,
        pool_user => 'www-data',
        handler   => "extension_dir = $extensions\n$ini",
        ini       => join('', map {"extension = $_\n"} qw(mysqlnd mysqli mbstring xml ctype iconv tokenizer))
            . "include_path = .:/usr/share/php\nmysqli.default_socket = " . $database->socket_path,
        apps      => ['proxy'],
        files     => { 'symfony.php' => read_file(source_dir() . '/t/php/symfony.php') },
        config    => <<~"CONF",
            $config
            SpringSessionStoreTimeout 30s
            SpringSessionLoginFrom app
            Alias /adminer /etc/adminer/conf.php
            Alias /phpmyadmin /usr/share/phpmyadmin
            <Location /symfony.php/shared>
                SpringSessionCookieName PHPSESSID
            </Location>
            <Location /proxy/shared>
                SpringSessionCookieName PHPSESSID
            </Location>
            CONF
    )
} qw(mod_php fpm);

my %jar;

# A browser, as far as cookies and redirects go.
sub visit ($path, %options) {
    push @nodes, shift @nodes;
    my $method   = $options{form} ? 'POST' : 'GET';
    my $response = keep_cookies(\%jar, $nodes[0]->request($method, $path, cookie => cookie_header(\%jar), %options));
    my $next     = $response->header('Location') // return $response;
    return visit(URI->new_abs($next, "http://host$path")->path_query);
}

sub field ($response, $name) {
    my ($value) = $response->content =~ /name=["']$name["'] value=["']([^"']*)/;
    return ($name => $value // 'not found');
}

sub log_in_to_adminer () {
    visit('/adminer');
    return visit('/adminer', form => { 'auth[driver]' => 'server', 'auth[server]' => '', 'auth[username]' => $database->user,
        'auth[password]' => $database->password, 'auth[db]' => $database->database });
}

my $ADMINER = '/adminer?username=' . $database->user . '&db=' . $database->database;

subtest 'Adminer' => sub {
    like log_in_to_adminer()->content, qr/teapots/, 'logs in';
    my $page = visit("$ADMINER&sql=");
    like visit("$ADMINER&sql=", form => { query => 'SELECT 6 * 7 AS answer', field($page, 'token') })->content,
        qr/<td[^>]*>42/, "takes the other node's CSRF token";
    like visit("$ADMINER&sql=")->content, qr/SELECT 6 \* 7/, 'remembers the query, which it stores after its output';
    visit($ADMINER, form => { logout => 1, field($page, 'token') });
    unlike visit($ADMINER)->content, qr/teapots/, 'logs out';
};

subtest 'Adminer under a login of the site' => sub {
    visit('/proxy/', login => { name => 'alice' });
    like log_in_to_adminer()->content, qr/teapots/, 'logs in';
    visit('/proxy/', control => 'invalidate');
    unlike visit($ADMINER)->content, qr/teapots/, "and is logged out by the site's logout";
};

subtest 'phpMyAdmin' => sub {
    my $index = '/phpmyadmin/index.php';
    my $form  = visit($index);
    my $home  = visit("$index?route=/", form => { pma_username => $database->user, pma_password => $database->password,
        server => 1, field($form, 'token'), field($form, 'set_session') });
    like $home->content, qr/route=\/logout/, 'logs in';
    like visit("$index?route=/import", form => { sql_query => 'SELECT 6 * 7 AS answer', db => $database->database,
        field($home, 'token') })->content, qr/>42</, "takes the other node's CSRF token";
    visit("$index?route=/logout", form => { field($home, 'token') });
    like visit($index)->content, qr/name="pma_username"/, 'logs out';
};

for my $place ('', '/shared') {
    subtest "Symfony$place" => sub {
        %jar = ();
        my $do = sub ($what = undef) { visit("/symfony.php$place" . ($what ? "?do=$what" : ''))->json };
        visit("/proxy$place/", login => { name => 'alice' });
        is_deeply [ map { $do->($_)->{count} } undef, undef, 'count', 'count' ], [ 0, 0, 1, 2 ], 'counts';
        $do->('flash');
        is_deeply [ map { $do->()->{flashes} } 1, 2 ], [ ['Saved'], [] ], 'shows a flash message once';
        my $old = $jar{PHPSESSID};
        $do->('migrate');
        isnt $jar{PHPSESSID}, $old, 'migrates to a new id';
        is $do->()->{count},  2,    'with its values';
        $do->('invalidate');
        is_deeply [ map { $do->($_)->{count} } undef, 'count', 'count' ], [ 0, 1, 2 ], 'starts again';
        is visit("/proxy$place/")->json->{principal}, 'alice', "and never loses the site's login";
    };
}

is_deeply [ map { glob $_->save_path . '/*' } @nodes ], [], 'no session file';
for my $node (@nodes) {
    unlike $node->warnings, qr/session/i, 'no warning about a session';
    $node->stop;
}
done_testing;
