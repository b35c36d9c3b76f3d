# The settings of the URL that was asked for follow it to a front controller, and to nowhere else.

use v5.36;

use SpringTest::Fixtures qw($PATIENT locations);
use SpringTest::Node;
use SpringTest::Process qw(read_file source_dir);
use SpringTest::Store;
use Test::More;

my $APP  = read_file(source_dir() . '/t/apps/echo.pl');
my @SHOP = ('SpringSession On', 'SpringSessionLoginFrom app', 'SpringSessionExport cart');

my %WAYS = (
    '/fallback/item' => 'FallbackResource /index.cgi',
    '/index/'        => 'DirectoryIndex /index.cgi',
    '/rewritten/a/b' => '',
    '/action/a.page' => "Action page /index.cgi\nSetHandler page",
);

my $node = SpringTest::Node->start(
    store   => SpringTest::Store->start('sqlite'),
    apps    => ['cgi'],
    modules => [qw(actions include negotiation rewrite)],
    files   => {
        (map { $_ => $APP } qw(index.cgi strict.cgi views/page.cgi)),
        (map { $_ => '' } qw(index/.keep action/a.page)),
        '.htaccess' => <<~'CONF',
            RewriteEngine On
            RewriteCond %{REQUEST_FILENAME} !-f
            RewriteRule ^rewritten/ index.cgi [L]
            CONF
        'hop/go.cgi'      => "#!/bin/sh\nprintf 'Location: /index.cgi\\r\\n\\r\\n'\n",
        'parts/all.shtml' => '<!--#include virtual="/index.cgi" -->',
    },
    config => $PATIENT . <<~'CONF' . locations(
        SpringSessionExport none
        AddHandler cgi-script .cgi
        MultiviewsMatch Any
        <Directory @DocumentRoot@>
            Options +ExecCGI +Includes +MultiViews
            AllowOverride FileInfo
            SpringSessionLoginFrom none
        </Directory>
        <Files strict.cgi>
            SpringSessionLoginFrom none
            SpringSessionExport secret
        </Files>
        CONF
        (map { s{(?<=.)/.*}{/}r => [ @SHOP, $WAYS{$_} ] } keys %WAYS),
        '/cgi'      => 'SpringSession On',
        '/strict/'  => [ @SHOP, 'FallbackResource /strict.cgi' ],
        '/members/' => [ 'AuthType SpringSession', 'Require valid-user', 'FallbackResource /index.cgi' ],
        '/missing/' => [ @SHOP, 'ErrorDocument 404 /index.cgi' ],
        '/hop/'     => \@SHOP,
        '/parts/'   => [ @SHOP, 'SetOutputFilter INCLUDES' ],
    ) . join("\n", '<LocationMatch ^/views/page$>', @SHOP, '</LocationMatch>'),
);

sub principal ($cookie) { return $node->get('/cgi/', cookie => $cookie)->json->{principal} }

sub alice () {
    return $node->get('/fallback/', login => { name => 'alice' }, set => { cart => 1, secret => 2 })->cookie;
}

for my $path (sort(keys %WAYS), '/views/page') {
    subtest $path => sub {
        my $cookie = $node->get($path, set => { cart => ['tea'], secret => 1 })->cookie;
        is_deeply $node->get($path, cookie => $cookie)->attributes, { cart => ['tea'] },
            'the app writes, and reads what SpringSessionExport names';
        $cookie = $node->get($path, cookie => $cookie, login => { name => 'alice' })->cookie;
        is principal($cookie), 'alice', 'it logs in';
        is $node->get($path, cookie => $cookie, control => 'invalidate')->cookie, 'SESSION=', 'and out';
    };
}

is $node->get('/members/page', cookie => alice())->json->{principal}, 'alice',
    'sessions that are on through the AuthType follow too';

subtest 'a front controller that says otherwise' => sub {
    is_deeply $node->get('/strict/', cookie => alice())->attributes, { secret => 2 }, 'has its say';
    is $node->get('/strict/', login => { name => 'root' })->code, 500, '... on logins too';
    $node->logged_ok(qr/not allowed without SpringSessionLoginFrom app/);
};

subtest 'what borrows nothing' => sub {
    my $cookie = alice();
    my %status_of = ('/index.cgi' => 200, '/missing/page' => 404, '/hop/go.cgi' => 200, '/parts/all.shtml' => 200);
    for my $path (sort keys %status_of) {
        my $response = $node->get($path, cookie => $cookie, login => { name => 'root' });
        is_deeply [ $response->code, $response->json->{raw}{SCRIPT_NAME}, $response->json->{id}, $response->cookie ],
            [ $status_of{$path}, '/index.cgi', undef, undef ], "$path: the app runs with no session";
        $node->logged_ok(qr/Spring-Session-Login is ignored: sessions are off/);
    }
    is principal($cookie), 'alice', 'the login is as it was';
};

$node->stop;
done_testing;
