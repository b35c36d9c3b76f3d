# One session for a whole request, whichever way httpd comes to its response.

use v5.36;

use SpringTest::Fixtures qw($PATIENT java_string locations new_session);
use SpringTest::Node;
use SpringTest::Process qw(wait_until);
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

my @INCLUDES = ('Options +Includes', 'SetOutputFilter INCLUDES');

my $store  = SpringTest::Store->start('sqlite');
my $tables = SpringTest::Tables->new($store);
my $node   = SpringTest::Node->start(
    store   => $store,
    apps    => [qw(cgi proxy)],
    modules => [qw(deflate include rewrite)],
    files   => {
        'dir/index.html' => 'index',
        'file.txt'       => 'a file',
        'parts.shtml'    => '<!--#include virtual="/cgi/part" -->',
        'late.shtml'     => 'x' x 100_000 . '<!--#include virtual="/cgi/part" -->',
        'twice.shtml'    => '<!--#include virtual="/cgi/mark" -->|<!--#include virtual="/cgi/" -->',
        'hop.cgi'        => <<~'SCRIPT',
            #!/bin/sh
            printf 'Spring-Session-Set: {"hop":"yes"}\r\nLocation: /cgi/target\r\n\r\n'
            SCRIPT
    },
    config => "$PATIENT\nSpringSession On\n" . locations(
        (map { ("/$_.shtml" => \@INCLUDES) } qw(parts late twice)),
        '/hop.cgi'   => [ 'Options +ExecCGI', 'SetHandler cgi-script' ],
        '/cgi/mark'  => 'SpringSessionSet mark "yes"',
        '/dir'       => 'SpringSessionCreate always',
        '/file.txt'  => 'SpringSessionSet file "yes"',
        '/missing'   => [ 'SpringSessionSet tried "yes"', 'ErrorDocument 404 /cgi/error' ],
        '/rewritten' => [ 'RewriteEngine On',             'RewriteRule ^ /cgi/target' ],
        '/proxy/zip' => 'SetOutputFilter DEFLATE',
        '/proxy/own-errors' => [ 'ProxyErrorOverride On', 'ErrorDocument 404 /cgi/error' ],
    ),
);

# Makes a request with no session, and returns the response and the session that it left.
sub first_visit ($method, @request) {
    my $before   = $tables->count;
    my $response = $node->request($method, @request);
    is_deeply [ scalar $response->set_cookies, $tables->count - $before ], [ 1, 1 ],
        "$method $request[0]: one cookie for one session";
    return ($response, $node->get('/proxy/', cookie => $response->cookie)->attributes);
}

subtest 'internal redirects' => sub {
    my ($response, $stored) = first_visit(GET => '/rewritten', set => { a => 1 });
    is_deeply $stored, { a => 1 }, "the target's write is stored";
    is_deeply $node->get('/rewritten', cookie => $response->cookie)->attributes, { a => 1 },
        'the target gets the session';

    ($response, $stored) = first_visit(GET => '/hop.cgi', set => { a => 1 });
    is_deeply $stored, { hop => 'yes', a => 1 }, "a script's write survives its redirect";
    is_deeply $response->attributes, { hop => 'yes' }, 'and the target sees it';

    first_visit(GET => '/dir/');
};

subtest 'error documents' => sub {
    my ($response, $stored) = first_visit(GET => '/missing', set => { a => 1 });
    is $response->code, 404, 'the status stays';
    is_deeply $response->attributes, { tried => 'yes' }, "it sees the failed request's change";
    is_deeply $stored, { tried => 'yes', a => 1 }, 'and both changes are stored';

    first_visit(GET => '/proxy/own-errors', status => 404, set => { a => 1 });
};

subtest 'subrequests' => sub {
    my ($response, $stored) = first_visit(GET => '/parts.shtml', set => { a => 1 });
    is_deeply $stored, { a => 1 }, "an included script's write is stored";
    is_deeply $node->get('/parts.shtml', cookie => $response->cookie)->attributes, { a => 1 },
        'it gets the session';

    my ($cookie) = new_session($node);
    like $node->get('/twice.shtml', cookie => $cookie, set => { a => 2 })->content,
        qr/[|].*"attributes":[{][^}]*"a":2/s, 'a later one sees what an earlier one wrote';
    $node->get('/late.shtml', cookie => $cookie, set => { a => 'late' });
    is $node->get('/proxy/', cookie => $cookie)->attributes->{a}, 'late',
        'one after the headers is stored by the second save';
};

subtest 'responses with no body' => sub {
    for my $app (qw(cgi proxy)) {
        for my $case ([ HEAD => 200 ], [ GET => 204 ], [ GET => 304 ]) {
            my ($method, $status) = @$case;
            my ($response, $stored)
                = first_visit($method, "/$app/", status => $status, set => { a => 1 });
            is_deeply [ $response->code, $stored ], [ $status, { a => 1 } ], "... with $status";
        }
    }
    my $etag = $node->get('/file.txt')->header('ETag');
    my ($response) = first_visit(GET => '/file.txt', headers => [ 'If-None-Match' => $etag ]);
    is $response->code, 304, "httpd's own 304";
    ($response) = first_visit(GET => '/file.txt', headers => [ Range => 'bytes=0-1' ]);
    is $response->code, 206, 'and 206';
};

subtest 'streamed responses' => sub {
    for my $app (qw(cgi proxy)) {
        my $gate     = SpringTest::Gate->new;
        my $exchange = $node->begin(GET => "/$app/", set => { a => 'x' }, hold_body => $gate,
            padding => 3_000_000);
        is_deeply $tables->attributes($exchange->head->session_id), { a => java_string('x') },
            "$app: the headers arrive while the app runs, and after the commit";
        $gate->release;
        ok $exchange->finish->json->{raw}, 'the body is whole';
    }

    my ($cookie, $id) = new_session($node);
    my $zipped = $node->get('/proxy/zip', cookie => $cookie, padding => 100_000,
        late_set => { a => 'x' }, headers => [ 'Accept-Encoding' => 'gzip' ]);
    is $zipped->header('Content-Encoding'), 'gzip', 'behind another filter';
    is_deeply $tables->attributes($id), { a => java_string('x') }, 'the second save still runs';
};

subtest 'clients that hang up' => sub {
    $node->expect_log(qr/Broken pipe|Connection reset|AH01095|AH01110/);
    my %cases = (
        'before the headers'             => [ '/proxy/', 'hold' ],
        'before the headers of a script' => [ '/cgi/',   'hold' ],
        'during the body'                => [ '/proxy/', 'hold_body' ],
        'after an included script wrote' => [ '/late.shtml', 'hold_body' ],
    );
    for my $when (sort keys %cases) {
        my ($path, $hold) = @{ $cases{$when} };
        my ($cookie, $id) = new_session($node);
        my $gate     = SpringTest::Gate->new;
        my $exchange = $node->begin(GET => $path, cookie => $cookie, $hold => $gate,
            set => { a => 'x' }, padding => 1_000_000);
        $exchange->head if $hold eq 'hold_body';
        $gate->wait_for(1);
        $exchange->hang_up;
        $gate->release;
        is wait_until('the save', sub { $tables->attributes($id)->{a} }), java_string('x'),
            "$when: the write is stored";
    }
};

$node->stop;
done_testing;
