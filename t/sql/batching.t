# Concurrent loads leave as one query, and concurrent saves as one commit.

use v5.36;

use SpringTest::ApiUser  ();
use SpringTest::Fixtures qw($UUID);
use SpringTest::Process  qw(read_file wait_until);
use SpringTest::Relay    ();
use SpringTest::Store    ();
use Test::More;

my $MANY = 40;

# Has the store stand still until all of the calls are queued.
sub at_once ($site, $store, @paths) {
    $store->freeze;
    my @requests = map { $site->begin(GET => $_) } @paths;
    wait_until('all to wait', sub { $site->async('waiting') eq 'ok ' . @paths });
    $store->thaw;
    return map { $_->finish->content } @requests;
}

sub creations ($site) {
    return map { $site->path('/async', call => 'create', json => qq{{"n":$_}}) } 1 .. $MANY;
}

# A commit's last frame in the write-ahead log holds the size of the database.
sub sqlite_commits ($store) {
    my $log  = read_file($store->path . '-wal');
    my $page = unpack 'x8 N', $log;
    return scalar grep {$_} unpack "x32 (x4 N x16 x$page)*", $log;
}

my %COMMITS = (
    sqlite     => \&sqlite_commits,
    postgresql => sub ($store) { $store->value('SELECT COUNT(DISTINCT xmin::text) FROM SPRING_SESSION') },
    mariadb => sub ($store) { ($store->dbh->selectrow_array(q{SHOW GLOBAL STATUS LIKE 'Com_commit'}))[1] },
);

for my $kind (sort keys %COMMITS) {
    my $store = SpringTest::Store->start($kind);
    my $relay = $kind eq 'sqlite' ? undef : SpringTest::Relay->start($store);
    my $site  = SpringTest::ApiUser->new(store => $relay // $store);

    # With one connection for saves, only one commit can be under way.
    $site->configure(config => $site->option('config') . "SpringSessionStoreConnections 2\n")->start;
    $site->async('create');

    my $before = $COMMITS{$kind}->($store);
    my @ids    = map {/\Aok ($UUID)/} at_once($site, $store, creations($site));
    is scalar @ids, $MANY, "$kind: $MANY saves at once";
    cmp_ok $COMMITS{$kind}->($store) - $before, '<=', 2, '... take one commit, after the one under way';

    if ($relay) {
        at_once($site, $store, map {"/async?call=find&id=$_"} @ids);    # prepares the statements
        $relay->take_round_trips;
        my @found = grep {/\Aok/} at_once($site, $store, map {"/async?call=find&id=$_"} @ids);
        is scalar @found, $MANY, "$MANY loads at once";
        cmp_ok $relay->take_round_trips, '<=', 5, '... take a query for each connection, and one more';
    }
    $_->stop for $site, $store;
}

done_testing;
