package SpringTest::Store::Pair;

use v5.36;

use SpringTest::Store ();

sub new ($class, $kind) {
    my @servers = map { SpringTest::Store->start($kind, replicated => 1) } 1, 2;
    my $self    = bless { primary => $servers[0], replica => $servers[1], ports => [ map { $_->port } @servers ] },
        $class;
    $self->{replica}->follow($self->{primary});
    return $self->start;
}

sub ports ($self) { return @{ $self->{ports} } }

sub config ($self) {
    my $hosts = join ',', map {"127.0.0.1:$_"} $self->ports;
    return $self->{primary}->config =~ s/127[.]0[.]0[.]1:\d+/$hosts/r;
}

sub start ($self) {
    $self->{primary}->start->lead;
    return $self;
}

sub stop   ($self) { return $self->{primary}->stop }
sub crash  ($self) { return $self->{primary}->crash }
sub freeze ($self) { return $self->{primary}->freeze }
sub thaw   ($self) { return $self->{primary}->thaw }

sub failover ($self) {
    $self->crash;
    @$self{qw(primary replica)} = @$self{qw(replica primary)};
    $self->{primary}->promote;
    $self->{replica}->follow($self->{primary});
    return $self->start;
}

1;

__END__

=head1 NAME

SpringTest::Store::Pair - a SQL primary whose commits wait for its replica

=head1 DESCRIPTION

C<< new('postgresql' | 'mariadb') >> starts both, and C<config> names both. C<stop>, C<start>,
C<crash>, C<freeze> and C<thaw> concern the primary. C<failover> kills it, promotes the replica, and
makes a new replica in its place.

A vendor's class supplies C<follow(PRIMARY)>, which replaces the server's data and makes it a
replica; C<promote>; and C<lead>, which lets it take writes that wait for a replica.

=cut
