package Bench::Duel;

# Compares two contenders' reads closely. A machine's speed drifts from one second to the next, so they
# take very short turns, between which their clients are stopped.

use v5.36;

use Bench::Race         qw(median rounds);
use Exporter            qw(import);
use List::Util          qw(max min);
use SpringTest::Process qw(read_file);
use Time::HiRes         qw(sleep time);

our @EXPORT_OK = qw(duel);

my $BOUTS         = 10;
my $TURNS         = 10;
my $TURN_SECONDS  = 0.1;
my $DRAIN_SECONDS = 0.01;

# wrk tells nothing until it ends, but it sends each request with one write.
sub _sent ($side) { return (read_file('/proc/' . $side->{client}->pid . '/io') =~ /^syscw: (\d+)/m)[0] }

sub _connect ($side) {
    $side->{client} = $side->{contender}->start_reading;
    $side->{client}->wait_ready(sub { _sent($side) > 4 * $side->{contender}{connections} });
    return $side->{client}->freeze;
}

# Counts the requests that are both sent and answered within the turn.
sub _take_turn ($side) {
    sleep $DRAIN_SECONDS;
    my ($before, $start) = (_sent($side), time);
    $side->{client}->thaw;
    sleep $TURN_SECONDS;
    $side->{seconds} += time - $start;
    $side->{requests} += _sent($side) - $before - $side->{contender}{connections};
    return $side->{client}->freeze;
}

sub _disconnect ($side) {
    my ($contender, $sent) = ($side->{contender}, _sent($side));
    $side->{client}->thaw;
    my $found = $contender->stop_reading($side->{client})->{found};
    die "$contender->{name}: $sent requests were counted, but only $found were answered\n"
        if $found < $sent - $contender->{connections};
    return;
}

# Each bout has new connections, since their spread over the children changes the rate.
sub _fight (@contenders) {
    my @sides = map { { contender => $_ } } @contenders;
    for (1 .. $BOUTS) {
        _connect($_)    for @sides;
        _take_turn($_)  for (@sides) x $TURNS;
        _disconnect($_) for @sides;
    }
    return map { $_->{requests} / $_->{seconds} } @sides;
}

sub _rates (@contenders) {
    $_->start                             for @contenders;
    $_->load('read', $_->warm_up_seconds) for @contenders;
    my @rates = _fight(@contenders);
    $_->stop for @contenders;
    return @rates;
}

# Prints the second contender's rate as a share of the first's. Two starts of one server differ a
# little, so `$make_pair` gives new ones for each round.
sub duel ($make_pair) {
    my @ratios;
    for my $round (1 .. rounds()) {
        my @pair  = $make_pair->();
        my @rates = $round % 2 ? _rates(@pair) : reverse _rates(reverse @pair);
        push @ratios, $rates[1] / $rates[0];
        printf "round %d: %.0f requests a second against %.0f, %.3f\n", $round, reverse(@rates), $ratios[-1];
    }
    printf "median %.3f, range %.3f-%.3f\n", median(@ratios), min(@ratios), max(@ratios);
    return;
}

1;
