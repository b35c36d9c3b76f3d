# The admin API on one store: its shapes, its paging, and what it does with bad input.
use v5.36;
use utf8;

use JSON::XS     qw(encode_json);
use MIME::Base64 qw(encode_base64);
use SpringTest::Admin;
use SpringTest::Store;
use Test::More;
use URI::Escape qw(uri_escape_utf8);

my $store = SpringTest::Store->start('sqlite');
my $node  = SpringTest::Admin->start(store => $store, http2 => 1, config => <<~"CONF");
    <Location /actuator/sessions>
        SpringSessionAdmin On
        @{[ SpringTest::Admin->authentication ]}
    </Location>
    CONF
my $dbh     = $store->dbh;
my $UNKNOWN = '11111111-2222-4333-8444-555555555555';

sub ids_in ($response) { return [ map { $_->{id} } @{ $response->json->{sessions} } ] }

sub update ($id, $columns) {
    return $dbh->do("UPDATE SPRING_SESSION SET $columns WHERE SESSION_ID = ?", undef, $id);
}

sub refused_ok ($response, $status, $cause, $name) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return like $response->code . ' ' . ($response->json->{message} // ''), qr/^$status .*$cause/, $name;
}

subtest "a listing has Actuator's shape" => sub {
    my $id = $node->log_in('alice', set => { cart => [1] }, control => 'timeout=-1');
    update($id, 'CREATION_TIME = 1700000000000, LAST_ACCESS_TIME = 1700000123045');
    my $response = $node->ask(GET => 'sessions?username=alice');
    my $expected = {
        id                  => $id,
        attributeNames      => [qw(SPRING_SECURITY_CONTEXT cart)],
        creationTime        => '2023-11-14T22:13:20Z',
        lastAccessedTime    => '2023-11-14T22:15:23.045Z',
        maxInactiveInterval => -1,
        expired             => JSON::XS::false,
    };
    is $response->content_type, 'application/json', 'it is JSON';
    is_deeply $response->json, { sessions => [$expected] }, 'with exactly its members';
    is_deeply $node->ask(GET => 'sessions?username=nobody')->json, { sessions => [] }, 'or none';

    is_deeply ids_in($node->ask(GET => '/actuator/sessions?username=alice')), [$id],
        'a location can stand in for the endpoint: list';
    is $node->ask(GET    => "/actuator/sessions/$id")->json->{id}, $id, 'get';
    is $node->ask(DELETE => "/actuator/sessions/$id")->code,       204, 'delete';
};

subtest 'one session' => sub {
    my %values  = (cart => [ 'tea', 2 ], 'clé "☕"' => "a\0b", empty => '');
    my $id      = $node->log_in('bob', set => \%values);
    my $session = $node->ask(GET => "sessions/$id")->json;
    is_deeply $session->{attributes}, \%values, 'shows its values';
    is_deeply [ @$session{qw(principal authenticated authorities)} ],
        [ 'bob', JSON::XS::true, ['ROLE_USER'] ], 'and its user';
    is $node->ask(GET => 'sessions/' . encode_base64("$id.node1", ''))->json->{id}, $id,
        'is also found by its cookie value';
    is $node->ask(HEAD => "sessions/$id")->code, 200, 'HEAD works';
    refused_ok $node->ask(GET => "sessions/$UNKNOWN"), 404, 'no live session', 'an unknown id';

    $dbh->do(q{UPDATE SPRING_SESSION_ATTRIBUTES SET ATTRIBUTE_BYTES = x'ACED0005FF'
        WHERE ATTRIBUTE_NAME = 'empty'});
    $session = $node->ask(GET => "sessions/$id")->json;
    ok $session->{omitted}{empty}, 'an undecodable value is named, with the reason';
    is_deeply $session->{attributes}{cart}, $values{cart}, 'and spoils no other';
};

subtest 'credentials are never shown' => sub {
    my $id = $node->log_in('carol', set => { 'Members-pw' => 'hunter2', saved => 'Bearer s3cret' });
    $dbh->do(q{UPDATE SPRING_SESSION_ATTRIBUTES SET ATTRIBUTE_NAME = 'SPRING_SECURITY_SAVED_REQUEST'
        WHERE ATTRIBUTE_NAME = 'saved'});
    my $response = $node->ask(GET => "sessions/$id");
    unlike $response->content, qr/hunter2|s3cret/, 'no value of theirs';
    is_deeply [ sort keys %{ $response->json->{omitted} } ],
        [qw(Members-pw SPRING_SECURITY_CONTEXT SPRING_SECURITY_SAVED_REQUEST)], 'only their names';
};

subtest 'an expired session is gone before it is swept' => sub {
    my $id = $node->log_in('dodo');
    update($id, 'LAST_ACCESS_TIME = 1000, EXPIRY_TIME = 1801000');
    is_deeply ids_in($node->ask(GET => 'sessions?username=dodo')), [], 'it is not listed';
    is $node->ask(GET => "sessions/$id")->code, 404, 'or shown';
    is $node->patch($id, '{"a":1}')->code,      404, 'or changed';
};

subtest 'names are text' => sub {
    for my $name (q{<b>o'neil}, 'zoë & co+1=%41', '"☕\\') {
        my $id = $node->log_in($name);
        my $query = 'username=' . uri_escape_utf8($name);
        is_deeply ids_in($node->ask(GET => "sessions?$query")), [$id], $query;
    }
    refused_ok $node->ask(DELETE => "sessions?$_->[0]"), 400, $_->[1], "?$_->[0]"
        for [ '', 'name a user' ], [ 'username=', 'name a user' ], [ 'username=bob%00x', 'UTF-8' ],
        [ 'username=%FF', 'UTF-8' ], [ 'username=x&username=bob', 'twice' ];
    is @{ ids_in($node->ask(GET => 'sessions?username=bob')) }, 1, 'none of which revoked anything';
};

subtest 'paging' => sub {
    my @ids = map { $node->log_in('many') } 1 .. 25;
    update($ids[$_], 'CREATION_TIME = ' . (1_700_000_000_000 + $_)) for keys @ids;
    my $list = sub ($query) { $node->ask(GET => "sessions?username=many$query") };
    is_deeply ids_in($list->('')),               \@ids,              'all, oldest first, unless asked';
    is_deeply ids_in($list->('&page=1')),        [ @ids[ 20 .. 24 ] ], '20 to a page';
    is_deeply ids_in($list->('&page=2&size=3')), [ @ids[ 6 .. 8 ] ], 'or as many as asked';
    is_deeply ids_in($list->('&page=2147483647&size=2147483647')), [], 'nothing past the end';
    is_deeply $list->('&size=10')->json->{page},
        { size => 10, number => 0, totalElements => 25, totalPages => 3 }, 'with the totals';
    refused_ok $list->("&$_"), 400, s/=.*//r, $_ for qw(size=0 page=-1 page=two);
};

subtest 'changing attributes' => sub {
    my $id = $node->log_in('erin', set => { kept => 1, old => 2 }, control => 'timeout=-1');
    update($id, 'LAST_ACCESS_TIME = 1700000000000');
    is $node->patch($id, '{"new":["\u00e9"],"old":null}')->code, 204, 'succeeds';
    is $node->ask(GET => "sessions/$id")->json->{lastAccessedTime}, '2023-11-14T22:13:20Z',
        'is not activity of the user';
    is_deeply $node->seen_by_app($id)->{attributes}, { kept => 1, new => ['é'] }, 'and reaches the app';

    my $large = 'x' x 900_000;
    for my $http2 (0, 1) {
        $node->patch($id, encode_json({ large => "$large$http2" }), http2 => $http2);
        ok $node->ask(GET => "sessions/$id")->json->{attributes}{large} eq "$large$http2",
            'a value too large for a header, over HTTP/' . ($http2 ? 2 : 1.1);
    }
    is $node->patch($id, qq(\xEF\xBB\xBF{\r\n"large": null\r\n}\r\n))->code, 204, 'a file saved on Windows';

    my %refusals = (
        'not JSON'        => [ '{"a":1,',                               400, 'JSON' ],
        'not an object'   => [ '[1]',                                   400, 'object' ],
        'no body'         => [ '',                                      400, 'JSON' ],
        'UTF-16'          => [ "{\0}\0",                              400, 'UTF-8' ],
        'a reserved name' => [ '{"a":1,"SPRING_SECURITY_CONTEXT":null}', 400, 'SPRING_SECURITY_CONTEXT' ],
        'a long name'     => [ encode_json({ a => 1, 'n' x 201 => 1 }), '4\d\d', 200 ],
        'a large value'   => [ encode_json({ a => 1, huge => $large x 2 }), 413, 'huge' ],
        'a large body'    => [ '{"a":1}' . ' ' x (16 << 20),            413, 16 << 20 ],
    );
    for my $name (sort keys %refusals) {
        my ($body, @expected) = @{ $refusals{$name} };
        refused_ok $node->patch($id, $body), @expected, $name;
    }
    refused_ok $node->ask(PATCH => "sessions/$id", form => { a => 1 }), 415, 'application/json', 'a form';
    is_deeply $node->seen_by_app($id)->{attributes}, { kept => 1, new => ['é'] }, 'none changed anything';
    is $node->patch($UNKNOWN, '{"a":1}')->code, 404, 'an unknown id is not created';
};

subtest 'revoking' => sub {
    my $id    = $node->log_in('frank');
    my $short = substr $id, 0, 8;
    refused_ok $node->ask(DELETE => "sessions/$short"), 404, 'whole session id', 'needs the whole id';
    is $node->ask(DELETE => "sessions/$id")->code, 204, 'succeeds';
    $node->logged_ok(qr/admin ops revoked session $short$/m, 'is logged, with who did it');
    is $node->ask(DELETE => "sessions/$id")->code, 204, 'and again, as in Actuator';
};

subtest 'other methods and paths' => sub {
    my $response = $node->ask(POST => "sessions/$UNKNOWN");
    is $response->code,            405,                        'POST';
    is $response->header('Allow'), 'GET, HEAD, PATCH, DELETE', 'is told what would do';
    is $node->ask(DELETE => $_)->code, 405, "DELETE /admin/$_" for '', 'status', 'admin.js';
    is $node->ask(GET    => $_)->code, 404, "GET /admin/$_"    for 'nothing', "sessions/$UNKNOWN/x";
    is $node->ask(GET => '/admin')->header('Location'), './admin/', 'the page gets its slash';
};

$node->stop;
done_testing;
