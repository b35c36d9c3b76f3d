# Pages of sessions and users: exact under any collation, bounded in bytes, and cheap wherever they lie.

use v5.36;
use utf8;

use SpringTest::Admin    ();
use SpringTest::Fixtures qw($PATIENT @SQL_STORES now_ms random_id);
use SpringTest::Process  qw(wait_until);
use SpringTest::Store    ();
use SpringTest::Tables   ();
use Test::More;
use URI::Escape qw(uri_escape_utf8);

sub node_on ($store) { return SpringTest::Admin->start(store => $store, config => "${PATIENT}<Location /metrics>\nSpringSessionMetrics On\n</Location>\n") }

sub add_session ($store, $name = undef) {
    my ($id, $now) = (random_id(), now_ms());
    $store->dbh->do('INSERT INTO SPRING_SESSION VALUES (?, ?, ?, ?, 1800, ?, ?)', {}, $id, $id, $now, $now, $now + 1_800_000, $name);
    return $id;
}

sub pages ($node, $resource, $size, $prefix = '') {
    my ($after, @pages) = ('');
    while (defined $after) {
        push @pages, $node->ask(GET => "$resource?size=$size&after=$after&prefix=" . uri_escape_utf8($prefix))->json;
        $after = $pages[-1]{next};
    }
    return @pages;
}

sub users ($node, $prefix) {
    return [ sort map {"$_->{principal}:$_->{sessions}"} map { @{ $_->{users} } } pages($node, 'users', 2, $prefix) ];
}

# Danish sorts aa after z. The others take several of the names for one.
sub with_awkward_collation ($server) {
    my $store     = $server->new_database(tables => 0, collation => 'utf8mb4_general_ci');
    my $collation = { postgresql => 'COLLATE "da-x-icu"', sqlite => 'COLLATE NOCASE' }->{ $store->vendor } // '';
    $store->run_script($store->schema =~ s/VARCHAR[(]100[)]\K/ $collation/r);
    return $store;
}

sub exact_names ($server) {
    my $store = with_awkward_collation($server);
    my @names = (qw(aage adam alice Alice álice a中 a😀 a% a_b a!b a[b] axb zoe), 'alice ');
    add_session($store, $_) for @names, 'alice', 'anonymousUser', undef;
    my $node = node_on($store);

    for my $prefix ('', qw(a A ali a% a_ a! a[ á b)) {
        my @wanted = sort map { $_ eq 'alice' ? "$_:2" : "$_:1" } grep { index($_, $prefix) == 0 } @names;
        is_deeply users($node, $prefix), \@wanted, 'the users that start with "' . uri_escape_utf8($prefix) . '"';
    }
    is_deeply [ @{ $node->ask(GET => 'status')->json->{counts} }{qw(live loggedIn)} ], [ @names + 3, @names + 1 ],
        'an anonymous context is no user';
    return $node->stop;
}

sub other_encoding ($server) {
    my $store = $server->new_database(tables => 0);
    my $name  = $store->database;
    $server->admin_dbh->do($_) for "DROP DATABASE $name", "CREATE DATABASE $name OWNER app ENCODING LATIN1 LOCALE 'C' TEMPLATE template0";
    $store->run_script($store->schema);
    add_session($store, $_) for qw(aÿ alice bob);
    my $node = node_on($store);
    is_deeply users($node, 'a'), [qw(alice:1 aÿ:1)], 'a prefix in a LATIN1 database';
    return $node->stop;
}

sub large_sessions ($server) {
    my $store = $server->new_database(tables => 0);
    $store->run_script($store->schema =~ s/\bBLOB/MEDIUMBLOB/r);
    my @ids = map { add_session($store) } 1 .. 7;
    SpringTest::Tables->new($store)->add_attribute($_, 'file', 'x' x 1_500_000) for @ids;
    my $node = node_on($store);

    is_deeply [ sort map { $_->{id} } map { @{ $_->{sessions} } } pages($node, 'sessions', 100) ], [ sort @ids ], 'each is listed';
    like $node->get('/metrics')->content, qr/operations_total[{].*"list".*[}] 3$/m, '... in pages that end once they have 4 MiB';
    like pack('H*', $node->ask(GET => 'sessions?size=1')->json->{next}), qr/\A[[:xdigit:]]{1,8}\z/,
        'the place to go on from gives little of an id away';
    return $node->stop;
}

# PostgreSQL counts the index entries and rows that were read, and tells when a connection has ended.
sub cost ($server) {
    my $store = with_awkward_collation($server);
    $store->dbh->do(q{INSERT INTO SPRING_SESSION SELECT md5(n::text), md5(n::text), 0, 0, -1, 9e18, 'u' || n FROM generate_series(1, 20000) n});
    my $node = node_on($store);
    is scalar @{ $node->ask(GET => 'sessions?size=10&after=' . unpack 'H*', '8')->json->{sessions} }, 10, 'a page in the middle';
    is scalar(map { @{ $_->{sessions} } } pages($node, 'sessions', 10, '02e74f10')), 1, 'an id by its start';
    is scalar @{ users($node, 'u1000') }, 11, 'users by prefix';
    $node->stop;

    my $admin = $store->admin_dbh;
    my $sum   = sub ($column, $view) { scalar $admin->selectrow_array("SELECT SUM($column) FROM pg_stat_user_$view") };
    wait_until('the statistics', sub {
        !$admin->selectrow_array(q{SELECT COUNT(*) FROM pg_stat_activity WHERE application_name = 'mod_spring_session'})
            && $sum->('idx_tup_read', 'indexes');
    });
    cmp_ok $sum->('idx_tup_read', 'indexes') + $sum->('seq_tup_read', 'tables'), '<', 1000, '... read few of 20,000';
    return;
}

for my $kind (@SQL_STORES) {
    my $server = SpringTest::Store->start($kind);
    subtest "$kind: exact names"    => \&exact_names,    $server;
    subtest "$kind: large sessions" => \&large_sessions, $server;
    if ($server->vendor eq 'postgresql') {
        subtest "$kind: another encoding" => \&other_encoding, $server;
        subtest "$kind: the cost"         => \&cost,           $server;
    }
    $server->stop;
}

done_testing;
