package SpringTest::Store::Redis::Sentinel;

use v5.36;

use parent 'SpringTest::Store::Redis';

use List::Util          qw(first);
use SpringTest::Process qw(wait_until);

my $NAME = 'sessions';

sub new ($class, %options) {
    my @settings = @{ $options{settings} // [] };
    my $master   = SpringTest::Store::Redis->new(%options);
    my $replica  = SpringTest::Store::Redis->new(%options,
        settings => [ @settings, 'replicaof 127.0.0.1 ' . $master->port ]);

    # Only failover() promotes the replica: a busy machine must not.
    my $sentinel = SpringTest::Store::Redis->new(
        is_sentinel => 1,
        settings    => [
            "sentinel monitor $NAME 127.0.0.1 ${\ $master->port} 1",
            "sentinel down-after-milliseconds $NAME 600000",
        ]
    );
    return bless { %options, master => $master, replica => $replica, sentinel => $sentinel },
        $class;
}

sub master ($self) { return $self->{master} }

sub replica ($self) { return $self->{replica} }

sub sentinel ($self) { return $self->{sentinel} }

sub port ($self) { return $self->{master}->port }

sub url ($self) {
    return sprintf 'redis-sentinel://127.0.0.1:%d/%s%s', $self->{sentinel}->port, $NAME,
        $self->query('replicas=' . ($self->{replicas} // 1));
}

sub start ($self) {
    $self->{$_}->start for qw(master replica);
    wait_until('the replica to catch up', sub { $self->_is_replicating });
    $self->{sentinel}->start;
    return;
}

sub _is_replicating ($self) {
    my $client = $self->{master}->client;
    $client->command('PUBLISH', 'replicated', '');
    return $client->command('WAIT', 1, 100);
}

sub _announced_port ($self) {
    return $self->{sentinel}->command('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', $NAME)->[1];
}

sub failover ($self, %options) {
    my ($old, $new, $sentinel) = @$self{qw(master replica sentinel)};
    wait_until('Sentinel to know the replica', sub { $self->_replica_is_known });
    $old->crash if $options{crash} // 1;
    wait_until('Sentinel to start a failover',
        sub { eval { $sentinel->command('SENTINEL', 'FAILOVER', $NAME) } });
    wait_until('the promotion', sub { $self->_announced_port == $new->port });
    @$self{qw(master replica)} = ($new, $old);
    $self->rejoin if $options{rejoin} // 1;
    return;
}

sub _replica_is_known ($self) {
    my @replicas = map { +{@$_} } @{ $self->{sentinel}->command('SENTINEL', 'REPLICAS', $NAME) };
    return first { $_->{port} == $self->{replica}->port && $_->{flags} eq 'slave' } @replicas;
}

# Sentinel would demote the old master too, but only after eight seconds.
sub rejoin ($self) {
    $self->{replica}->start;
    $self->{replica}->command('REPLICAOF', '127.0.0.1', $self->port);
    $self->{replica}->command('CONFIG', 'REWRITE');
    wait_until('the old master to catch up', sub { $self->_is_replicating });
    return;
}

sub stop ($self) { return $self->{master}->stop }

sub crash ($self) { return $self->{master}->crash }

sub freeze ($self) { return $self->{master}->freeze }

sub thaw ($self) { return $self->{master}->thaw }

1;

__END__

=head1 NAME

SpringTest::Store::Redis::Sentinel - a master, a replica and a Sentinel

=head1 DESCRIPTION

C<url> makes writes wait for the replica, unless the option C<replicas> is 0. C<port>, C<command>,
C<stop>, C<crash>, C<freeze> and C<thaw> concern the current master.

=over

=item failover([crash => 0], [rejoin => 0])

Kills the master, has Sentinel promote the replica, and brings the old master back as its replica.

=item rejoin

The last of those steps.

=item master, replica, sentinel

Each a L<SpringTest::Store::Redis>.

=back

=cut
