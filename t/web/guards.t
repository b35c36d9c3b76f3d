# Who gets into the admin location: only requests that httpd authenticated, and not from other sites.
use v5.36;

use SpringTest::Admin;
use SpringTest::Store;
use Test::More;

my $authentication = SpringTest::Admin->authentication;
my $node           = SpringTest::Admin->start(
    store   => SpringTest::Store->start('sqlite'),
    modules => [qw(authz_host include)],
    files   => {
        'own/.htaccess'  => "SetHandler spring-session\n",
        'own/status'     => 'just a file',
        'includes.shtml' => 'start <!--#include virtual="/admin/sessions?username=alice" --> end',
        'fallback.txt'   => 'the fallback',
    },
    config => <<~"CONF",
        FallbackResource /fallback.txt
        <Directory "\@DocumentRoot\@">
            AllowOverride All
            Options +Includes
            AddOutputFilter INCLUDES .shtml
        </Directory>
        <Location /open>
            SpringSessionAdmin On
        </Location>
        <Location /granted>
            SpringSessionAdmin On
            SpringSession On
            AuthType SpringSession
            Require all granted
        </Location>
        <Location /by-address>
            SpringSessionAdmin On
            $authentication
            Require local
        </Location>
        <Location /by-role>
            SpringSessionAdmin On
            SpringSession On
            AuthType SpringSession
            Require spring-authority ROLE_ADMIN
        </Location>
        <Location /proxy/admin>
            SpringSessionAdmin On
            $authentication
        </Location>
        <Location /admin/off>
            SpringSessionAdmin Off
        </Location>
        CONF
);
my $id = $node->log_in('alice');

sub codes_at ($location, %options) {
    my @requests = (
        [ GET => '' ], [ GET => 'admin.js' ], [ GET => 'status' ], [ GET => 'sessions?username=alice' ],
        [ GET => "sessions/$id" ], [ PATCH => "sessions/$id" ], [ DELETE => "sessions/$id" ],
        [ DELETE => 'sessions?username=alice' ],
    );
    my %seen = map { $node->request($_->[0], "$location/$_->[1]", %options)->code => 1 } @requests;
    return join ' ', sort keys %seen;
}

subtest 'authentication' => sub {
    is codes_at('/admin'), 401, 'no password';
    is codes_at('/admin', basic => [qw(ops wrong)]), 401, 'a wrong password';
    is codes_at('/open'), 403, 'a location with no authentication';
    $node->logged_ok(qr/SpringSessionAdmin: .*needs an AuthType/, 'tells the operator what to add');
    is codes_at('/open', basic => [qw(ops unchecked)]),  403, 'a password that nothing checked';
    is codes_at('/granted', cookie => "SESSION=$id"),    403, 'a logged-in user, where all are granted';
    is codes_at('/by-address'),                          403, 'an address in place of a user';

    $node->expect_log(qr/AH01617|AH01631/);
    like codes_at('/by-role', cookie => "SESSION=$id"), qr/^40[13]$/, 'a user who lacks the role';
    my $admin = $node->log_in('root', login => { name => 'root', authorities => ['ROLE_ADMIN'] });
    is $node->get('/by-role/status', cookie => "SESSION=$admin")->json->{user}, 'root', 'one who has it';
};

subtest 'other sites' => sub {
    my $here = $node->url;
    for my $headers (
        [ 'Sec-Fetch-Site' => 'cross-site' ],
        [ 'Sec-Fetch-Site' => 'same-site', Origin => $here ],
        [ Origin => 'https://elsewhere.example' ],
        [ Origin => "$here.elsewhere.example" ],
        [ Origin => 'http://127.0.0.1' ],
        [ Origin => 'null' ],
        )
    {
        my @responses = (
            $node->patch($id, '{"a":1}', headers => $headers),
            map { $node->ask($_ => "sessions/$id", headers => $headers) } qw(GET DELETE OPTIONS),
        );
        is_deeply [ map { $_->code } @responses ], [ (403) x 4 ], "@$headers";
    }
    is $node->patch($id, '{}', headers => [ Origin => $here ])->code, 204, 'our own origin is let in';
    my @proxied = ('Sec-Fetch-Site' => 'same-origin', Origin => 'https://front.example');
    is $node->patch($id, '{}', headers => \@proxied)->code, 204, 'also behind a proxy that changes Host';
    is $node->ask(GET => '', headers => [ 'Sec-Fetch-Site' => 'cross-site' ])->code, 200,
        'a link from elsewhere opens the page';
};

subtest 'headers' => sub {
    for my $path ('', "sessions/$id") {
        my $response = $node->ask(GET => $path);
        my $policy   = $response->header('Content-Security-Policy');
        like $policy, qr/default-src 'none'.*frame-ancestors 'none'/, 'nothing foreign, and no frames';
        unlike $policy, qr/unsafe|\*|:/, 'with no exception';
        like $response->header('Cache-Control'), qr/no-store/, 'nothing is cached';
        is $response->header('X-Content-Type-Options'), 'nosniff', 'or sniffed';
    }
};

subtest 'side doors' => sub {
    is $node->get('/own/status')->content, 'just a file', 'SetHandler in .htaccess opens nothing';
    $node->expect_log(qr/unable to include|AH01341/);
    like $node->ask(GET => '/includes.shtml')->content, qr/^start \[an error[^{]*end$/,
        'a page cannot include the API, even for the operator';
    is $node->ask(GET => '/admin/off/status')->content, 'the fallback', 'Off closes it again';
    is $node->ask(GET => '/proxy/admin/status')->json->{status}, 'UP', 'it can sit inside a proxied path';
};

is_deeply [ @{ $node->seen_by_app($id) }{qw(principal attributes)} ], [ 'alice', {} ],
    'no refused request changed the session';

$node->stop;
done_testing;
