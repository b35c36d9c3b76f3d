# SQLite on a disk that takes its time, with many processes that write at once.
use v5.36;

use Fcntl               qw(F_SETLK F_WRLCK);
use SpringTest::Node     ();
use SpringTest::Process  qw(build_dir read_file scratch_dir wait_until write_file);
use SpringTest::Store    ();
use Test::More;

my $WRITERS = 140;

my $dir   = scratch_dir('disk');
my $syncs = write_file("$dir/syncs", '', oct 666);
my $disk  = write_file("$dir/slow_sync.so", read_file(build_dir() . '/t/drivers/.libs/slow_sync.so'));
my $store = SpringTest::Store->start('sqlite');

# Were each sync made under the write lock, the last writer of a round would wait for 28 seconds.
my $node = SpringTest::Node->start(
    store    => $store,
    mpm      => 'prefork',
    children => $WRITERS,
    modules  => ['headers'],
    files    => { page => 'text' },
    env      => { LD_PRELOAD => $disk, SYNC_MS => 200, SYNC_TALLY => $syncs },
    config   => <<~'CONF',
        SpringSession On
        SpringSessionStoreVia direct
        SpringSessionStoreTimeout 15s
        SpringSessionCleanupInterval off
        Header set Spring-Session-Set "expr={\"round\":%{QUERY_STRING}}"
        CONF
);

my @cookies = (undef) x $WRITERS;
for my $round (1 .. 3) {
    my $before    = -s $syncs || 0;
    my @responses = map { $_->finish } map { $node->begin(GET => "/page?$round", cookie => $_) } @cookies;
    is scalar(grep { $_->code != 200 } @responses), 0, "round $round: no write fails";
    cmp_ok -s $syncs, '>=', $before + $WRITERS, '... and each is synced before it is answered';
    @cookies = map { $_->cookie } @responses if $round == 1;
}
is $store->value('SELECT COUNT(*) FROM SPRING_SESSION_ATTRIBUTES'), $WRITERS, 'every session is stored';

# The lock on an early byte is a writer that came long ago.
open my $log, '+<', $store->path . '-wal' or BAIL_OUT("cannot open the log: $!");
fcntl $log, F_SETLK, my $byte = pack 's s x4 q q x8', F_WRLCK, 0, 1, 1;
my $late  = $node->begin(GET => '/page?4');
my $inode = (stat $log)[1];
ok wait_until('a writer in line', sub { read_file('/proc/locks') =~ /-> OFDLCK .*:$inode / }), 'a writer waits in line';
close $log;
is $late->finish->code, 200, '... until its turn comes';
$node->stop;

done_testing;
