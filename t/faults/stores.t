# No promise is broken while children, stores and connections fail. `make fault-test` is the long run.
# The trial "daemon" is PostgreSQL under prefork, where the daemon fails too.

use v5.36;

use SpringTest::Faults      ();
use SpringTest::Store       ();
use SpringTest::Store::Pair ();
use Test::More;

my @ANY    = qw(kill graceful freeze);
my @SERVER = (@ANY, qw(restart crash cut));

my %TRIALS = (
    daemon     => [ sub { SpringTest::Store::Pair->new('postgresql') }, @SERVER, qw(failover kill_daemon freeze_daemon) ],
    postgresql => [ sub { SpringTest::Store::Pair->new('postgresql') }, @SERVER, 'failover' ],
    mariadb    => [ sub { SpringTest::Store::Pair->new('mariadb') },    @SERVER, 'failover' ],
    sqlite     => [ sub { SpringTest::Store->start('sqlite') },         @ANY,    'restart' ],
    redis      => [ sub { SpringTest::Store->start('redis', indexed => 1) }, @SERVER ],
    sentinel   => [ sub { SpringTest::Store->start('redis', setup => 'sentinel') }, @ANY, 'failover' ],
    hazelcast  => [ sub { SpringTest::Store->start('hazelcast', members => 2) }, @ANY, qw(cut failover) ],
);

for my $kind (split ' ', $ENV{SPS_STORES} // join ' ', sort keys %TRIALS) {
    subtest $kind => sub {
        my ($start, @faults) = @{ $TRIALS{$kind} };
        my $store = $start->();
        my $trial = SpringTest::Faults->new(store => $store, faults => \@faults, mpm => $kind eq 'daemon' ? 'prefork' : 'event');
        my ($broken, $totals) = $trial->run($ENV{SPS_OPERATIONS} // 5000, $ENV{SPS_FAULTS} // scalar @faults);

        is_deeply [ map {"$_: ${\ scalar @{ $broken->{$_} }} times"} sort keys %$broken ], [], 'no promise is broken'
            or diag explain { map { $_ => $broken->{$_}[0] } keys %$broken };
        ok $totals->{$_}, "$totals->{$_} $_" for qw(create read write rotate logout failed);
        note "the slowest request took $totals->{slowest} s";
        $_->stop for $trial->nodes, $store;
    };
}

done_testing;
