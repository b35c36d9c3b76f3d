# SpringSessionMaxSessions, SpringSessionMaxLifetime and SpringSessionTouch, on each SQL store.

use v5.36;

use SpringTest::Gate  ();
use SpringTest::Site  qw(as stored_session);
use SpringTest::Store ();
use Test::More;

my $MINUTE = 60_000;
my $CONFIG = <<'CONF';
SpringSessionStoreTimeout 30s
SpringSessionMaxLifetime 8h
<Location /proxy/login/evict>
    SpringSessionMaxSessions 2
</Location>
<Location /proxy/login/refuse>
    SpringSessionMaxSessions 2 refuse
</Location>
<Location /proxy/poll>
    SpringSessionTouch Off
</Location>
CONF

my ($store, @sites);

sub backdate ($id, $minutes, @columns) {
    my $changes = join ', ', map { "$_ = $_ - " . $minutes * $MINUTE } @columns;
    return $store->dbh->do("UPDATE SPRING_SESSION SET $changes WHERE SESSION_ID = ?", {}, $id);
}

sub age_by ($id, $minutes)  { return backdate($id, $minutes, 'CREATION_TIME') }
sub idle_for ($id, $minutes) {
    return backdate($id, $minutes, qw(CREATION_TIME LAST_ACCESS_TIME EXPIRY_TIME));
}

sub log_in ($policy, $name, $id = undef) {
    return $sites[0]->post("/proxy/login/$policy", as($id), login => { name => $name });
}

sub logged_in ($name, @ids) {
    return [ grep { defined && $sites[1]->user($_) eq $name } @ids ];
}

sub stored_count ($name) {
    my $query = 'SELECT COUNT(*) FROM SPRING_SESSION WHERE PRINCIPAL_NAME = ?';
    return scalar $store->dbh->selectrow_array($query, {}, $name);
}

# Twelve logins, six on each node, that the app answers at the same moment.
sub race ($policy, $name) {
    my $gate      = SpringTest::Gate->new;
    my @orders    = (login => { name => $name }, hold => $gate);
    my @exchanges = map { $sites[ $_ % 2 ]->begin(POST => "/proxy/login/$policy", @orders) } 1 .. 12;
    $gate->wait_for(12);
    $gate->release;
    return map { $_->finish } @exchanges;
}

sub test_racing_logins () {
    for my $round (1 .. 3) {
        my @evicting = race(evict => "eve$round");
        is_deeply [ map { $_->code } @evicting ], [ (200) x 12 ], 'evict-oldest lets all 12 log in';
        is @{ logged_in("eve$round", map { $_->session_id } @evicting) }, 2, '... and 2 stay';
        is stored_count("eve$round"), 2, '... as 2 rows';

        my @refusing = race(refuse => "ruth$round");
        is_deeply [ sort map { $_->code } @refusing ], [ 200, 200, (403) x 10 ], 'refuse lets 2 log in';
        my @ids = map { $_->session_id // () } @refusing;
        is @ids, 2, '... only they get a cookie';
        is_deeply logged_in("ruth$round", @ids), \@ids, '... and both stay';
        is stored_count("ruth$round"), 2, '... as 2 rows';
    }
    return;
}

sub test_evict_oldest () {
    my @others = map { log_in(evict => $_)->session_id } qw(Alice bob);
    my @ids    = map { log_in(evict => 'alice')->session_id } 1 .. 2;
    idle_for($ids[0], 5);
    push @ids, log_in(evict => 'alice')->session_id;
    is_deeply logged_in('alice', @ids), [ @ids[ 1, 2 ] ], 'the oldest session goes';
    is_deeply [ map { $sites[1]->user($_) } @others ], [qw(Alice bob)], 'other users stay';

    push @ids, log_in(evict => 'alice', $ids[2])->session_id;
    is_deeply logged_in('alice', @ids), [ @ids[ 1, 3 ] ], 'logging in again evicts nobody';
    return;
}

sub test_refuse () {
    my @ids   = map { log_in(refuse => 'carol')->session_id } 1 .. 2;
    my $guest = $sites[0]->change(undef, set => { cart => ['tea'] });
    is log_in(refuse => 'carol', $guest)->code, 403, 'a third login is refused';
    is $sites[1]->user($guest),                 401, '... is not logged in';
    is_deeply $sites[1]->session($guest)->{attributes}, { cart => ['tea'] }, '... and keeps its cart';

    is log_in(refuse => 'carol', $ids[0])->code, 200, 'a session at the cap may log in again';
    idle_for($ids[1], 31);
    my $third = log_in(refuse => 'carol', $guest)->session_id;
    is $sites[1]->user($third), 'carol', 'an expired session does not count';
    $sites[1]->post('/proxy/logout', as($third));
    is log_in(refuse => 'carol')->code, 200, 'nor does one that logged out';
    return;
}

sub test_lifetime () {
    my $first = $sites[0]->change(undef, control => 'timeout=-1', set => { a => 1 });
    age_by($first, 7 * 60);
    my $created = stored_session($store, $first)->{creation_time};
    my $rotated = $sites[1]->change($first, control => 'rotate');
    my $id      = $sites[0]->log_in('dan', $rotated)->session_id;
    ok $first ne $rotated && $rotated ne $id, 'the id changes twice';
    is stored_session($store, $id)->{creation_time}, $created, 'which keeps the creation time';
    is $sites[1]->user($id), 'dan', 'the session lives at 7 hours';

    age_by($id, 61);
    is $sites[1]->user($id),          401,   'and not past 8, though it was just used';
    is $sites[0]->session($id)->{id}, undef, 'nor does an app get it';
    my $next = $sites[0]->change($id, set => { b => 2 });
    is_deeply $sites[1]->session($next)->{attributes}, { b => 2 }, 'a write starts a new one';
    return;
}

sub test_touch () {
    my $id = $sites[0]->change(undef, set => { a => 1 });
    idle_for($id, 29);
    my $before = stored_session($store, $id);
    is $sites[0]->get('/proxy/poll', as($id))->json->{id}, $id, 'a poll sees the session';
    is_deeply stored_session($store, $id), $before, 'and leaves its times alone';
    $sites[0]->get('/proxy/poll', as($id), set => { a => 2 });
    is stored_session($store, $id)->{expiry_time}, $before->{expiry_time}, 'also when it writes';

    is_deeply $sites[1]->session($id)->{attributes}, { a => 2 }, 'another request sees that write';
    cmp_ok stored_session($store, $id)->{expiry_time}, '>=', $before->{expiry_time} + 29 * $MINUTE,
        'and keeps the session alive';
    return;
}

for my $kind (qw(sqlite postgresql mariadb)) {
    $store = SpringTest::Store->start($kind);
    @sites = map { SpringTest::Site->start(store => $store, config => $CONFIG, children => 2) } 1, 2;
    $_->expect_log(qr/already has as many sessions/) for @sites;

    subtest "$kind: racing logins"      => \&test_racing_logins;
    subtest "$kind: evict-oldest"       => \&test_evict_oldest;
    subtest "$kind: refuse"             => \&test_refuse;
    subtest "$kind: a maximum lifetime" => \&test_lifetime;
    subtest "$kind: SpringSessionTouch" => \&test_touch;
    $_->stop for @sites, $store;
}

done_testing;
