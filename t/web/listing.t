# The admin API on a whole store: its pages of users and sessions, its health, and large revocations.
use v5.36;

use Test::More;
use URI::Escape qw(uri_escape);

use SpringTest::Admin      ();
use SpringTest::Command    qw(command_json);
use SpringTest::Population qw(clone_session mark_expired);
use SpringTest::Process    qw(wait_until);
use SpringTest::Store      ();
use SpringTest::Tables     ();

my $CONFIG = <<~"CONF";
    SpringSessionStoreTimeout 20s
    <Location /metrics>
        SpringSessionMetrics On
    </Location>
    <Location /spring-session-admin>
        SpringSessionAdmin On
        @{[ SpringTest::Admin->authentication ]}
    </Location>
    CONF
my $store = SpringTest::Store->start('sqlite');
my $node  = SpringTest::Admin->start(store => $store, config => $CONFIG);

my $alice  = $node->log_in('alice');
my @crowd  = clone_session($store, $alice, 90, users => 45);
my @guests = ($node->log_in('anonymousUser'), map { $node->get('/proxy/', control => 'create')->session_id } 1 .. 2);
mark_expired($store, $node->log_in('alice', set => { mark => \1 }));

sub pages ($resource, $query = '') {
    my ($after, @pages) = ('');
    while (defined $after) {
        my $page = $node->ask(GET => "$resource?$query&after=" . uri_escape($after))->json;
        push @pages, $page->{$resource};
        $after = $page->{next};
    }
    return @pages;
}

sub ids (@pages) { return [ sort map { $_->{id} } map {@$_} @pages ] }

subtest 'users' => sub {
    my @pages = pages('users');
    is_deeply [ map { scalar @$_ } @pages ], [ 20, 20, 6 ], 'come 20 to a page';
    is_deeply +{ map { $_->{principal} => $_->{sessions} } map {@$_} @pages },
        { alice => 1, map { ("user$_" => 2) } 0 .. 44 }, 'with no anonymous or marked session';
    is_deeply $node->ask(GET => 'users?prefix=ali')->json, {
        users => [ {
            principal        => 'alice',
            sessions         => 1,
            lastAccessedTime => $node->ask(GET => "sessions/$alice")->json->{lastAccessedTime},
        } ],
        next => undef,
    }, 'by prefix';
};

subtest 'sessions' => sub {
    is_deeply ids(pages(sessions => 'size=7')), [ sort $alice, @crowd, @guests ], 'all, once each';
    is_deeply ids(pages(sessions => 'guests=true&size=2')),     [ sort @guests ],           'those of guests';
    is_deeply ids(pages(sessions => 'username=user3&size=1')), [ @crowd[ 3, 48 ] ], 'those of a user';
    my $found = $node->ask(GET => 'sessions?prefix=' . substr $alice, 0, 8)->json->{sessions};
    is_deeply [ map { @$_{qw(id principal)} } @$found ], [ $alice, 'alice' ], 'by the beginning of an id';
    is $node->ask(GET => 'sessions?username=alice&size=5')->json->{page}{totalElements}, 1,
        "a marked session is not in Actuator's listing either";
    ok $node->ask(GET => "sessions/$alice", cookie => "SESSION=$alice")->json->{own}, "one's own is marked";

    like $node->ask(GET => $_->[0])->content, qr/"status":400.*$_->[1]/, $_->[0]
        for [ 'sessions?user=alice', "no parameter 'user'" ], [ 'sessions?username=', 'name a user' ],
        [ 'users?size=1001', 'size' ], [ 'sessions?guests=some', 'true or false' ], [ 'users?page=1', 'page' ];
    is $node->ask(DELETE => 'users')->code, 405, 'users cannot be deleted';
    is $node->ask(GET => '/spring-session-admin')->header('Location'), './spring-session-admin/',
        'a location is not taken for an id';
};

subtest 'JSON keeps what is stored' => sub {
    my $id     = $node->log_in('bob');
    my $tables = SpringTest::Tables->new($store);
    $tables->add_attribute($id, 'exact', '123456789012345678901234567890.10');
    $store->dbh->do(q{UPDATE SPRING_SESSION SET PRINCIPAL_NAME = CAST(x'62FF' AS TEXT) WHERE SESSION_ID = ?},
        undef, $id);
    my $response = $node->ask(GET => "sessions/$id");
    like $response->content, qr/"exact":123456789012345678901234567890[.]10\b/, 'every digit of a number';
    is $response->json->{principal}, "b\x{FFFD}", 'and what it can of a name that is not UTF-8';
    is $node->ask(DELETE => "sessions/$id")->header('Revoked-Sessions'), $_, "a revocation counts $_" for 1, 0;
};

subtest 'counts' => sub {
    is $node->ask(GET => 'status?counts=false')->json->{counts}{live}, undef, 'can be left out';
    $node->stop;
    $node = SpringTest::Admin->start(store => SpringTest::Store->start('memory'));
    $node->log_in($_) for qw(anonymousUser anonymousUser2);
    is_deeply [ @{ $node->ask(GET => 'status')->json->{counts} }{qw(live loggedIn)} ], [ 2, 1 ],
        'an anonymous context is no user';
    $node->stop;
};

subtest 'under plain-json' => sub {
    my $plain  = SpringTest::Store->start('sqlite');
    my $server = SpringTest::Admin->start(store => $plain, config => "${CONFIG}SpringSessionSerializer plain-json");
    my %values = (pair => [ 'java.util.ArrayList', ['a'] ]);
    my $id     = $server->get('/proxy/', set => \%values)->session_id;
    is_deeply $server->ask(GET => "sessions/$id")->json->{attributes}, \%values, 'the API takes nothing for a type';
    is_deeply command_json($plain, qw(--serializer plain-json show), $id)->{attributes}, \%values, 'nor does show';
    $server->stop;
};

subtest 'a user with 20,000 sessions, on MariaDB' => sub {
    my $mariadb = SpringTest::Store->start('mariadb');
    my $server  = SpringTest::Admin->start(store => $mariadb, config => $CONFIG);
    my $tables  = SpringTest::Tables->new($mariadb);
    my ($bot, $other) = map { $server->log_in($_) } qw(bot other);
    clone_session($mariadb, $bot, 19_999);

    my $revoking = $server->begin(DELETE => '/admin/sessions?username=bot', SpringTest::Admin->credentials);
    wait_until('the first step', sub { $tables->count < 20_001 });
    is $server->get('/proxy/', cookie => "SESSION=$other", set => { n => 1 })->code, 200, 'others can write meanwhile';
    is_deeply $revoking->finish->json, { revoked => 20_000 }, 'the API revokes them all';
    my %count = $server->get('/metrics')->content =~ /^spring_session_operations_total.*"(\w+)"[}] (\d+)/mg;
    is $count{find}, 0, 'and never reads them at once';
    cmp_ok $count{delete}, '>=', 20_000 / 64, 'or deletes them at once';

    clone_session($mariadb, $server->log_in('bot'), 999);
    is_deeply command_json($mariadb, qw(revoke --principal bot)), { revoked => 1000 }, 'so does the command';
    is $tables->count, 1, 'nobody else is revoked';
    $server->stop;
};

done_testing;
