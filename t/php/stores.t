# On every store, with a mod_php node and a PHP-FPM node: values, parallel requests, and the lock.
use v5.36;

use SpringTest::Gate    ();
use SpringTest::Php     ();
use SpringTest::Store   ();
use Test::More;

my $LOCK = 'ini_set("spring_session.lock", 1);';
my @nodes;

sub in_parallel ($code, %options) {
    my @requests = map { $nodes[ $_ % 2 ]->launch($code, %options, query => "n=$_") } 1 .. 20;
    if ($options{gate}) {
        $options{gate}->wait_for(20);
        $options{gate}->release;
    }
    return map { $_->finish } @requests;
}

sub test_values ($start) {
    my $value = '["text" => "é", "binary" => "\xff\0", "null" => null, "float" => 2.0, "map" => [3 => [1]],
        "object" => (object) ["a" => 1], "large" => str_repeat("\xff", 300000), "long" => str_repeat("x", 300000)]';
    my %jar;
    $nodes[0]->run("$start \$_SESSION = $value;", jar => \%jar);
    $nodes[1]->run("$start session_regenerate_id(true);", jar => \%jar);
    is $nodes[0]->output("$start var_export(serialize(\$_SESSION) === serialize($value));", jar => \%jar), 'true',
        'values come back identical, after a new id on the other node';
    $nodes[1]->run("$start \$_SESSION['large'] = str_repeat('\xfe', 90000); \$_SESSION['long'] = 'short';", jar => \%jar);
    is $nodes[0]->output("$start echo strlen(\$_SESSION['large']), \$_SESSION['long'];", jar => \%jar), '90000short',
        'large ones shrink';
    $nodes[1]->run("$start session_destroy();", jar => {%jar});
    is $nodes[0]->output("$start echo count(\$_SESSION);", jar => \%jar), 0, 'and are gone once it is destroyed';
    return;
}

sub test_parallel ($start) {
    my %jar;
    $nodes[0]->run($start, jar => \%jar);
    in_parallel("$start hold(); \$_SESSION[\"k\$_GET[n]\"] = \$_GET['n'] % 2 ? 1 : \"\\xff\";",
        jar => \%jar, gate => SpringTest::Gate->new);
    is $nodes[0]->output("$start echo count(\$_SESSION);", jar => \%jar), 20, '20 requests that overlap keep 20 keys';

    in_parallel("$LOCK $start \$n = \$_SESSION['n'] ?? 0; usleep(2000); \$_SESSION['n'] = \$n + 1;", jar => \%jar);
    is $nodes[1]->output("$start echo \$_SESSION['n'];", jar => \%jar), 20, 'with the lock, 20 increments add 20';
    return;
}

# The lease is far longer than the others would wait.
sub test_lock_is_freed ($start) {
    my $long = "$LOCK ini_set('spring_session.lock_lease', 3600); ini_set('spring_session.lock_wait', 20); $start";
    my %jar;
    for my $ending ('', 'session_abort();', 'session_reset();', 'session_regenerate_id();', 'undefined();', 'session_destroy();') {
        $nodes[0]->run("$long $ending", jar => \%jar);
        is $nodes[1]->output("$long echo session_status();", jar => \%jar), 2, "the lock is free after '$ending'";
    }
    $nodes[0]->warned_ok(qr/\AFatal error: .*undefined function/);

    my $gate   = SpringTest::Gate->new;
    my $holder = $nodes[1]->launch("$long hold();", jar => \%jar, gate => $gate);
    $gate->wait_for;
    is $nodes[0]->output("$LOCK ini_set('spring_session.lock_wait', 1); $start echo session_status();", jar => \%jar), 1,
        'a request that waits too long gets no session';
    $nodes[0]->warned_ok(qr/another request holds the session's lock, after the 1 s of spring_session.lock_wait/);
    $nodes[1]->expect_log(qr/AH01067|AH01075|AH01068/);
    kill KILL => $nodes[1]->option('fpm')->children;
    $holder->finish;
    is $nodes[0]->output("$long echo session_status();", jar => \%jar), 2, 'the lock of a killed script is free';
    return;
}

sub test_lost_lease ($start) {
    my ($gate, %jar) = SpringTest::Gate->new;
    $nodes[0]->run($start, jar => \%jar);
    my $slow = $nodes[0]->launch("$LOCK ini_set('spring_session.lock_lease', 1); $start hold(); \$_SESSION['by'] = 'slow';",
        jar => \%jar, gate => $gate);
    $gate->wait_for;
    $nodes[1]->run("$LOCK $start \$_SESSION['by'] = 'next';", jar => \%jar);
    $gate->release;
    $slow->finish;
    is $nodes[1]->output("$start echo \$_SESSION['by'];", jar => \%jar), 'next', 'a script that lost its lease cannot write';
    $nodes[0]->warned_ok(qr/longer than spring_session.lock_lease.*Failed to write/s);
    $nodes[0]->logged_ok(qr/SPS0401: \$_SESSION not saved: the script held the lock/);
    return;
}

my @kinds = split ' ', $ENV{SPS_STORES} // 'sqlite postgresql mariadb redis memory hazelcast';
for my $kind (@kinds) {
    my $store = SpringTest::Store->start($kind);
    @nodes = map { SpringTest::Php->start(store => $store, sapi => $_, workers => 10) } qw(mod_php fpm);
    for my $name (qw(PHPSESSID SESSION)) {
        subtest "$kind, $name" => sub {
            my $start = "session_name('$name'); session_start();";
            test_values($start);
            test_parallel($start);
            test_lock_is_freed($start) if $kind eq $kinds[0];
            test_lost_lease($start)    if $kind eq $kinds[0] || $name eq 'SESSION';
        };
    }
    $_->stop for @nodes, $store;
}

done_testing;
