package SpringTest::Store::Redis::Cluster;

use v5.36;

use parent 'SpringTest::Store::Redis';

use Carp                qw(croak);
use List::Util          qw(all first);
use SpringTest::Process qw(free_port wait_until);

my ($SLOTS, $MASTERS) = (16_384, 3);

sub new ($class, %options) {
    my @bus_ports = map { free_port() } 1 .. $MASTERS;
    my @settings  = ('cluster-enabled yes', @{ $options{settings} // [] });
    my @servers   = map {
        SpringTest::Store::Redis->new(%options, settings => [ @settings, "cluster-port $_" ])
    } @bus_ports;
    return bless { %options, servers => \@servers, bus_ports => \@bus_ports }, $class;
}

sub servers ($self) { return @{ $self->{servers} } }

sub port ($self) { return $self->{servers}[0]->port }

sub url ($self) {
    return 'redis-cluster://' . join(',', map { '127.0.0.1:' . $_->port } $self->servers)
        . $self->query;
}

sub start ($self) {
    $_->start for $self->servers;
    $self->_form if !$self->{formed}++;
    my $is_ready = sub ($server) { $server->command('CLUSTER', 'INFO') =~ /cluster_state:ok/ };
    wait_until('the cluster to form', sub { all { $is_ready->($_) } $self->servers });
    return;
}

sub _form ($self) {
    for my $i (0 .. $MASTERS - 1) {
        my $server = $self->{servers}[$i];
        my ($from, $to) = map { int($_ * $SLOTS / $MASTERS) } $i, $i + 1;
        $server->command('CLUSTER', 'SET-CONFIG-EPOCH', $i + 1);
        $server->command('CLUSTER', 'ADDSLOTSRANGE', $from, $to - 1);
        $server->command('CLUSTER', 'MEET', '127.0.0.1', $self->{servers}[$_]->port,
            $self->{bus_ports}[$_])
            for 0 .. $i - 1;
    }
    return;
}

sub owner ($self, $key) {
    my $owns = sub ($server) { eval { $server->command('EXISTS', $key); 1 } || $@ =~ /^ASK/ };
    return (first { $owns->($_) } $self->servers) // croak "no server holds $key";
}

sub command ($self, $name, $key, @words) { return $self->owner($key)->command($name, $key, @words) }

sub all_keys ($self, $pattern = '*') {
    my @keys = sort map { $_->all_keys($pattern) } $self->servers;
    return @keys;
}

sub begin_migration ($self, $key) {
    my $from = $self->owner($key);
    my $to   = first { $_ != $from } $self->servers;
    my $slot = $from->command('CLUSTER', 'KEYSLOT', $key);
    my ($from_id, $to_id) = map { $_->command('CLUSTER', 'MYID') } $from, $to;
    $to->command('CLUSTER', 'SETSLOT', $slot, 'IMPORTING', $from_id);
    $from->command('CLUSTER', 'SETSLOT', $slot, 'MIGRATING', $to_id);
    $from->command('MIGRATE', '127.0.0.1', $to->port, $_, 0, 30_000)
        for @{ $from->command('CLUSTER', 'GETKEYSINSLOT', $slot, 1000) };
    return sub {
        $_->command('CLUSTER', 'SETSLOT', $slot, 'NODE', $to_id) for $to, $self->servers;
    };
}

sub _each ($self, $method) {
    $_->$method for $self->servers;
    return;
}

sub stop ($self) { return $self->_each('stop') }

sub crash ($self) { return $self->_each('crash') }

sub freeze ($self) { return $self->_each('freeze') }

sub thaw ($self) { return $self->_each('thaw') }

1;

__END__

=head1 NAME

SpringTest::Store::Redis::Cluster - a Redis Cluster of three masters

=head1 DESCRIPTION

=over

=item servers, owner(KEY)

Each a L<SpringTest::Store::Redis>.

=item command(NAME, KEY, WORD...)

Runs on the key's owner.

=item begin_migration(KEY)

Moves the keys of that slot to another master, so that the owner answers ASK. Returns the code that
hands the slot over, after which it answers MOVED.

=back

=cut
