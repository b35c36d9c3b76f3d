package SpringTest::Faults;

use v5.36;

use List::Util                  qw(max shuffle);
use SpringTest::Faults::Checker qw(check_history);
use SpringTest::Faults::Clients ();
use SpringTest::Node            ();
use SpringTest::Process         qw(wait_until);
use SpringTest::Relay           ();
use Time::HiRes                 qw(sleep);

my $DEADLINE = 2;      # seconds: the default
my $RECOVERY = 200;    # operations that must succeed between two faults

my %FAULTS = (
    kill => sub ($self) {
        my @children = $self->_any_node->children;
        kill 'KILL', $children[ rand @children ];
    },
    kill_daemon   => sub ($self) { kill 'KILL', $self->_any_node->daemon },
    freeze_daemon => sub ($self) {
        my $daemon = $self->_any_node->daemon;
        kill 'STOP', $daemon;
        sleep $DEADLINE * (0.5 + rand);
        kill 'CONT', $daemon;
    },
    graceful => sub ($self) { $self->_any_node->graceful },
    restart  => sub ($self) { $self->{store}->stop;  sleep rand; $self->{store}->start },
    crash    => sub ($self) { $self->{store}->crash; sleep rand; $self->{store}->start },
    freeze   => sub ($self) { $self->{store}->freeze; sleep $DEADLINE * (0.5 + rand); $self->{store}->thaw },
    failover => sub ($self) { $self->{store}->failover },
    cut      => sub ($self) { $self->{relay}->cut(5) },
);

sub new ($class, %options) {
    my $self = bless { seed => $ENV{SPS_SEED} // 1, mpm => 'event', faults => [], %options }, $class;
    $self->{relay} = SpringTest::Relay->start($self->{store}) if grep { $_ eq 'cut' } @{ $self->{faults} };
    $self->{nodes} = [ $self->_start_node($self->{store}), $self->_start_node($self->{relay} // $self->{store}) ];
    return $self;
}

sub _start_node ($self, $store) {
    return SpringTest::Node->start(
        store    => $store,
        mpm      => $self->{mpm},
        children => $self->{mpm} eq 'prefork' ? 20 : 2,
        modules  => ['headers'],
        files    => { page => '' },
        expect   => [ qr/session store .*: /, qr/SPS0310|SPS0155/ ],
        config   => "${SpringTest::Faults::Clients::CONFIG}LogLevel notice\n" . ($self->{config} // ''),
    );
}

sub nodes ($self) { return @{ $self->{nodes} } }

sub _any_node ($self) { return $self->{nodes}[ rand 2 ] }

sub run ($self, $operations, $count) {
    my $clients = SpringTest::Faults::Clients->start($self->{seed}, map { $_->port } $self->nodes);
    my $reach   = sub ($share) {
        my $goal = max($share * $operations, $clients->answered + $RECOVERY);
        for (my $done = $clients->answered; $done < $goal; $done = $clients->answered) {
            wait_until('requests to succeed', sub { $clients->answered > $done });
        }
    };
    srand $self->{seed};
    my @deck;
    for my $number (1 .. $count) {
        $reach->($number / ($count + 1));
        @deck = shuffle @{ $self->{faults} } if !@deck;
        my $fault = shift @deck;
        (ref $fault ? $fault : $FAULTS{$fault})->($self);
    }
    $reach->(1);
    return check_history($clients->finish, $DEADLINE + 1);
}

1;

__END__

=head1 NAME

SpringTest::Faults - two nodes under load, with things going wrong

=head1 SYNOPSIS

    my $trial = SpringTest::Faults->new(store => $store, faults => [qw(kill freeze)]);
    my ($broken, $totals) = $trial->run(10_000, 6);    # successful operations, and faults

=head1 DESCRIPTION

The faults take turns, in an order that C<SPS_SEED> decides, as it does the clients' choices. C<run>
returns what L<SpringTest::Faults::Checker> makes of the history, and dies if service does not return
after a fault. The option C<config> adds lines for both C<nodes>, and C<mpm> is theirs.

    kill       SIGKILL to one of httpd's children
    kill_daemon, freeze_daemon   SIGKILL or SIGSTOP to one node's daemon
    graceful   a graceful restart of one node
    restart    the store stops and starts
    crash      SIGKILL to the store, which then starts
    freeze     SIGSTOP to the store, for less or more than the deadline
    failover   SIGKILL to the primary, and its replica takes over
    cut        one node's connections are dropped, between a request and its answer

A fault may also be code, which is given the object.

=cut
