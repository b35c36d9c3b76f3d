# The configuration changes a session only for a request that may be there.

use v5.36;

use SpringTest::Fixtures qw($PATIENT locations new_session);
use SpringTest::Node;
use SpringTest::Site qw(password_file);
use SpringTest::Store;
use Test::More;

my $GOLD  = 'SpringSessionSet plan gold';
my $AWAY  = 'Redirect 302 /home';
my @BASIC = ('AuthType Basic', 'AuthName shop', 'AuthUserFile @DocumentRoot@/users', 'Require valid-user');

my %REFUSING = (
    '/denied'    => [ 'Require all denied',     $GOLD,                $AWAY ],
    '/old-style' => [ 'Deny from all',          $GOLD,                $AWAY ],
    '/members'   => [ 'AuthType SpringSession', 'Require valid-user', 'SpringSessionLoginURL /login', $GOLD, $AWAY ],
    '/basic'     => [ @BASIC,                   $GOLD,                $AWAY ],
    '/header'    => [ 'Require all denied', q[Header always set Spring-Session-Set '{"plan":"gold"}'], $AWAY ],
    '/rewrite'   => [ 'Require all denied', $GOLD ],
    '/forbidden' => [ 'Require all denied', q[Header always set Spring-Session-Set '{"plan":"gold"}'] ],
    '/own-error' => [ 'Require all denied', $GOLD, 'ErrorDocument 403 /own-error/page' ],
);

my $node = SpringTest::Node->start(
    store   => SpringTest::Store->start('sqlite'),
    apps    => ['proxy'],
    modules => [qw(access_compat auth_basic authn_file headers include rewrite)],
    expect  => [qr/AH01630|AH01797|AH01617|not authorized/],
    files   => {
        users            => password_file(alice => 'wonderland'),
        'own-error/page' => 'sorry',
        'own-error/gold' => 'gold',
        'page.shtml'     => join('', map {qq{<!--#include virtual="/part$_/text" -->}} 1 .. 6),
        'peek.shtml'     => join('', map {qq{<!--#if expr="spring_session('$_') == 'yes'" -->$_<!--#endif -->}} qw(shown hidden)),
        map { ("part$_/text" => 'text', "part$_/.htaccess" => "SpringSessionSet part$_ yes\n") } 1 .. 6,
    },
    config => $PATIENT . <<~'CONF' . locations(
        RewriteEngine On
        RewriteRule ^/rewrite /home [R]
        <Directory @DocumentRoot@>
            AllowOverride FileInfo
            Options +Includes
        </Directory>
        CONF
        (map { $_ => [ 'SpringSession On', @{ $REFUSING{$_} } ] } keys %REFUSING),
        '/proxy'      => [ 'SpringSession On', 'SpringSessionLoginFrom app' ],
        '/open'       => [ 'SpringSession On', $GOLD, $AWAY ],
        '/either'     => [ 'SpringSession On', @BASIC, 'Satisfy any', 'Allow from all', $GOLD, $AWAY ],
        '/sign-in'    => [ 'SpringSession On', @BASIC, 'SpringSessionLoginFrom remote-user', $AWAY ],
        '/logout'     => 'SpringSessionLogout On',
        '/leave'      => [ 'SpringSessionLogout On', $AWAY ],
        '/page.shtml' => [ 'SpringSession On', 'SetOutputFilter INCLUDES' ],
        '/peek.shtml' => [ 'SpringSession On', 'SetOutputFilter INCLUDES', 'SpringSessionExport shown' ],
        map { ("/part$_" => 'SpringSession On') } 1 .. 6,
    ),
);

sub attributes ($cookie) { return $node->get('/proxy/', cookie => $cookie)->attributes }
sub alice ()             { return $node->get('/proxy/', login => { name => 'alice' })->cookie }

# The status, where the response leads, and the plan that it leaves.
sub visit ($path, $cookie, @options) {
    my $response = $node->get($path, cookie => $cookie, @options);
    return join ' ', $response->code, ($response->header('Location') // '-') =~ s{\Ahttp://[^/]+}{}r,
        attributes($response->cookie // $cookie)->{plan} // 'none';
}

subtest 'a request that is not authorized' => sub {
    for my $path (map { s{/own-error}{$&/gold}r } sort keys %REFUSING) {
        my $answer = $path =~ /forbidden|own-error/ ? '403 -' : '302 /home';
        is visit($path, (new_session($node))[0]), "$answer none", "$path sets nothing";
        is $node->get($path)->cookie, undef, '... and creates nothing';
    }
    is visit('/basic', (new_session($node))[0], basic => [qw(alice guess)]), '302 /home none',
        'nor does a wrong password';
    is $node->get('/basic')->header('WWW-Authenticate'), undef, 'the redirect carries no challenge';
};

subtest 'one that is' => sub {
    is visit($_, (new_session($node))[0]), '302 /home gold', $_ for qw(/open /either);
    is visit('/members', alice()), '302 /home gold', 'by its login';
    is visit('/basic', (new_session($node))[0], basic => [qw(alice wonderland)]), '302 /home gold',
        'by its password';
    is $node->get('/sign-in', basic => [qw(alice wonderland)])->cookie, undef, 'Redirect logs nobody in';
    $node->logged_ok(qr/:warn\].*logs nobody in where Redirect answers/);
};

subtest 'SpringSessionLogout alone' => sub {
    for my $case ([ '/logout' => 204 ], [ '/leave' => 302 ]) {
        my $cookie   = alice();
        my $response = $node->post($case->[0], cookie => $cookie);
        is_deeply [ $response->code, $response->cookie, attributes($cookie) ], [ $case->[1], 'SESSION=', undef ],
            "a POST to $case->[0] logs out";
    }
};

is_deeply attributes($node->get('/page.shtml')->cookie), { map { ("part$_" => 'yes') } 1 .. 6 },
    "each included part's .htaccess has its say";

subtest "an SSI page's expressions" => sub {
    my ($cookie) = new_session($node, shown => 'yes', hidden => 'yes');
    is $node->get('/peek.shtml', cookie => $cookie)->content, 'shown', 'see only what is exported';
    $node->logged_ok(qr/:warn\].*'hidden'.*SpringSessionExport/);
};

$node->stop;
done_testing;
