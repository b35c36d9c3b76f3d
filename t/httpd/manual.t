# The configuration in docs/from-mod_session_dbd.md, and the app in docs/apps.md, as they are written.

use v5.36;

use SpringTest::Fixtures qw($PATIENT);
use SpringTest::Node;
use SpringTest::Process qw(read_file source_dir);
use SpringTest::Site    qw(password_file);
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

sub example ($page, $language) { return (read_file(source_dir() . "/docs/$page.md") =~ /^```$language\n(.*?)^```/ms)[0] }

my $store = SpringTest::Store->start('postgresql');
my $url   = $store->url;
my $site  = example('from-mod_session_dbd', 'apache') =~ s{postgresql://\S+}{$url}r =~ s{/etc/apache2}{\@DocumentRoot\@}gr;
my $node  = SpringTest::Node->start(
    mpm     => 'prefork',
    apps    => [qw(cgi php)],
    modules => [qw(session request auth_form authn_file)],
    expect  => [qr/AH01807/],
    files   => {
        users                => password_file(alice => 'wonderland'),
        'session-password'   => ($url =~ m{:([^:@/]+)@})[0] // 'unused',
        'members/index.html' => 'welcome',
        'cart.php'           => example('apps', 'php'),
    },
    config => "$site${PATIENT}AddHandler application/x-httpd-php .php",
);

sub leads ($response) { return $response->code . ' ' . $response->header('Location') }

subtest 'from mod_session_dbd' => sub {
    my ($action, @fields) = example('from-mod_session_dbd', 'html') =~ /(?:action|name)="([^"]+)"/g;
    my $guest = $node->get('/cgi/', send => ['X-Replace-Session: tea=green'])->cookie;
    my $post  = sub ($password) {
        $node->post($action, cookie => $guest, form => { $fields[0] => 'alice', $fields[1] => $password });
    };
    is leads($node->get('/members/', cookie => $guest)), '302 /login.html', 'a guest is sent to the form';
    is leads($post->('guess')),                          '302 /login.html', 'so is a wrong password';

    my $login = $post->('wonderland');
    my @alice = (cookie => $login->cookie);
    is leads($login),                            '302 /members/', 'the right one leads on';
    is $node->get('/members/', @alice)->content, 'welcome',       '... to a page that opens';
    like $node->get('/cgi/', @alice)->json->{raw}{HTTP_SESSION}, qr/tea=green/, 'the app keeps its keys';
    $node->get('/logout', @alice);
    is leads($node->get('/members/', @alice)), '302 /login.html', 'the logout shuts it';
};

subtest "an app's first example" => sub {
    my $tables = SpringTest::Tables->new($store);
    my $first  = $node->get('/cart.php');
    my @guest  = (cookie => $first->cookie);
    $node->get('/cart.php', @guest);
    is_deeply $node->get('/php/', @guest)->attributes, { cart => [qw(tea tea)], visits => 2 }, 'fills a cart';

    $node->get('/php/', @guest, set => { cart => undef });
    $tables->add_attribute($first->session_id, cart => "\xff not readable");
    like $node->get('/cart.php', @guest)->content, qr/too large/, 'notices one that was left out';
    is $tables->attributes($first->session_id)->{cart}, "\xff not readable", '... and leaves it alone';
};

$node->stop;
done_testing;
