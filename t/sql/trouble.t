# One session's trouble stays its own: a row that stays locked, and a user with very many sessions.

use v5.36;

use SpringTest::Fixtures qw($PATIENT @SQL_SERVERS @SQL_STORES now_ms);
use SpringTest::Process  qw(spawn wait_until);
use SpringTest::Site     qw(as stored_session);
use SpringTest::Store    ();
use Test::More;
use Time::HiRes qw(sleep);

my $WRITERS = 70;
my $MANY    = 20_000;
my $STEP    = 512;

sub site_on ($store) {
    return SpringTest::Site->start(
        store   => $store,
        threads => 100,
        modules => ['status'],
        config  => "${PATIENT}<Location /proxy/login>\nSpringSessionMaxSessions 2\n</Location>\n"
            . "<Location /status>\nSetHandler server-status\n</Location>\n",
    );
}

sub wait_for_requests ($site, $count) {
    return wait_until("$count requests", sub { ($site->get('/status?auto')->content =~ /^BusyWorkers: (\d+)/m)[0] > $count });
}

sub status ($store, $name) { return ($store->dbh->selectrow_array("SHOW GLOBAL STATUS LIKE '$name'"))[1] }

# How often a statement has waited for a row in vain.
sub vain_waits ($store) {
    return scalar(() = $store->process->output =~ /due to lock timeout/g) if $store->vendor eq 'postgresql';
    return status($store, 'Max_statement_time_exceeded') // status($store, 'Innodb_row_lock_waits');
}

# By its key, as Spring does. By its id, MariaDB would also lock the gap where new ids go.
sub lock_row ($store, $id) {
    my $locker = $store->new_dbh;
    $locker->begin_work;
    $locker->do('UPDATE SPRING_SESSION SET CREATION_TIME = 1 WHERE PRIMARY_ID = ?', {}, stored_session($store, $id)->{primary_id});
    return $locker;
}

sub locked_row ($server) {
    my $store = $server->new_database;
    my $site  = site_on($store);
    my ($stuck, $free) = map { $site->change(undef, set => { a => 1, b => 1 }) } 1, 2;
    my $before = vain_waits($store);
    my $locker = lock_row($store, $stuck);

    my @waiting = map { $site->begin(GET => '/proxy/', as($stuck), set => { "n$_" => 1, b => undef }) } 1 .. $WRITERS;
    wait_for_requests($site, $WRITERS);
    is_deeply [ map { $site->change($free, set => { a => $_, b => undef }) } 1 .. 20 ], [ ($free) x 20 ],
        "another session is written while $WRITERS wait";
    is $site->user($site->log_in('bob', $free)->session_id), 'bob', '... and logged in';
    is vain_waits($store) - $before, 0, '... and no statement waits for the row';
    is $store->value(q{SELECT COUNT(*) FROM SPRING_SESSION_ATTRIBUTES WHERE ATTRIBUTE_NAME = 'b'}), 1,
        'nothing of the waiting saves is stored';

    $locker->commit;
    is_deeply [ map { $_->finish->code } @waiting ], [ (200) x $WRITERS ], 'they succeed once it is free';
    is scalar keys %{ $site->session($stuck)->{attributes} }, $WRITERS + 1, '... each with its change';
    return $site->stop;
}

sub locked_victim ($server) {
    my $store = $server->new_database;
    my $site  = site_on($store);
    my ($oldest, $newer) = map { $site->log_in('alice')->session_id } 1, 2;
    my $before = vain_waits($store);
    my $locker = lock_row($store, $oldest);

    my $login = $site->begin(POST => '/proxy/login', login => { name => 'alice' });
    wait_for_requests($site, 1);
    is $site->user($site->log_in('bob')->session_id), 'bob', "another user logs in while the cap's victim is locked" for 1 .. 5;
    is vain_waits($store) - $before, 0, '... and no statement waits for it';
    $locker->commit;
    is_deeply [ map { $site->user($_) } $login->finish->session_id, $newer, $oldest ], [ 'alice', 'alice', 401 ],
        'it is ended once it is free';
    return $site->stop;
}

# Three transactions queue for the row, so it is never free.
sub busy_row ($server) {
    my $store = $server->new_database;
    my $site  = site_on($store);
    my $id    = $site->change(undef, set => { a => 1 });
    my $row   = stored_session($store, $id);
    my $use   = sub {
        my $dbh = $store->new_dbh;
        while ($dbh->begin_work) {
            $dbh->do('UPDATE SPRING_SESSION SET LAST_ACCESS_TIME = LAST_ACCESS_TIME + 1 WHERE PRIMARY_ID = ?', {}, $row->{primary_id});
            sleep 0.005;
            $dbh->commit;
        }
    };
    my @rivals = map { spawn(name => 'a rival', code => $use) } 1 .. 3;
    wait_until('the rivals', sub { stored_session($store, $id)->{last_access_time} > $row->{last_access_time} + 20 });
    is $site->change($id, set => { a => $_ }), $id, 'a save gets its turn' for 1 .. 5;
    $_->stop for @rivals;
    return $site->stop;
}

# The later in the list, the more recently used.
sub add_sessions ($store, $name, $count) {
    my $start = now_ms() - 2 * $MANY;
    my @ids   = map { sprintf '%08x-0000-4000-8000-%012d', rand 2**32, $_ } 1 .. $count;
    my @rows  = map { sprintf q{('%s', '%1$s', %d, %2$d, 1800, %2$d + 1800000, '%s')}, $ids[$_], $start + $_, $name } keys @ids;
    $store->dbh->do('INSERT INTO SPRING_SESSION VALUES ' . join ',', splice @rows, 0, 5000) while @rows;
    return @ids;
}

sub ids_of ($store, $name) {
    my $rows = $store->dbh->selectall_arrayref('SELECT SESSION_ID, PRINCIPAL_NAME FROM SPRING_SESSION');
    return [ sort map { $_->[0] } grep { $_->[1] eq $name } @$rows ];
}

sub many_sessions ($server) {
    my $store = $server->new_database;
    my $site  = site_on($store);
    my @ids   = add_sessions($store, 'robot', $MANY);
    $store->dbh->do(q{INSERT INTO SPRING_SESSION_ATTRIBUTES SELECT PRIMARY_ID, 'a', 'x' FROM SPRING_SESSION});
    my %commits = (
        mysql      => sub { status($store, 'Com_commit') },
        postgresql => sub { $store->value('SELECT txid_current()') },
    );
    my $commits = $commits{ $store->vendor };
    my $before  = $commits && $commits->();

    my $id = $site->log_in('robot')->session_id;
    is_deeply ids_of($store, 'robot'), [ sort $id, $ids[-1] ], "a capped login leaves the newest of $MANY";
    cmp_ok $commits->() - $before, '>=', $MANY / $STEP, "... and ends at most $STEP in a transaction" if $commits;
    return $site->stop;
}

sub namesakes ($server) {
    my $store = $server->new_database(collation => 'utf8mb4_general_ci');
    my $site  = site_on($store);
    add_sessions($store, 'ALICE', 20 * $STEP);
    my @own = add_sessions($store, 'alice', 3);

    my $id = $site->log_in('alice')->session_id;
    is_deeply ids_of($store, 'alice'), [ sort $id, $own[-1] ], 'the cap finds its sessions among many of a namesake';
    is scalar @{ ids_of($store, 'ALICE') }, 20 * $STEP, '... who keeps them all';
    return $site->stop;
}

for my $kind (@SQL_STORES) {
    my $server = SpringTest::Store->start($kind);
    if (grep { $_ eq $kind } @SQL_SERVERS) {
        subtest "$kind: a locked row"    => \&locked_row,    $server;
        subtest "$kind: a busy row"      => \&busy_row,      $server;
        subtest "$kind: a locked victim" => \&locked_victim, $server;
    }
    subtest "$kind: very many sessions" => \&many_sessions, $server;
    subtest "$kind: namesakes" => \&namesakes, $server if $server->vendor eq 'mysql';
    $server->stop;
}

done_testing;
