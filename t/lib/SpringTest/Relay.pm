package SpringTest::Relay;

use v5.36;

use Carp                qw(croak);
use IO::File            ();
use IO::Select          ();
use IO::Socket::IP      ();
use Socket              qw(IPPROTO_TCP TCP_NODELAY);
use SpringTest::Process qw(free_port scratch_dir spawn wait_until write_file);

my $HANDSHAKE = 4000;    # bytes

sub start ($class, $store) {
    my $dir  = scratch_dir('relay');
    my $self = bless { store => $store, dir => $dir, taken => 0 }, $class;
    my @listeners;
    for my $port ($store->can('ports') ? $store->ports : $store->port) {
        my $own      = $self->{port_for}{$port} = free_port();
        my $listener = IO::Socket::IP->new(LocalHost => '127.0.0.1', LocalPort => $own, Listen => 128)
            or croak "cannot listen: $@";
        push @listeners, [ $listener, { target => $port } ];
    }
    write_file("$dir/$_", '') for qw(tally cuts);
    spawn(name => 'the relay', code => sub { $self->_serve(@listeners) });
    return $self;
}

sub config ($self) {
    return $self->{store}->config =~ s{127[.]0[.]0[.]1:\K(\d+)}{$self->{port_for}{$1} // $1}ger;
}

sub take_round_trips ($self) {
    my $new = (-s "$self->{dir}/tally" || 0) - $self->{taken};
    $self->{taken} += $new;
    return $new;
}

sub cut ($self, $count) {
    my $goal = (-s "$self->{dir}/cuts" || 0) + $count;
    write_file("$self->{dir}/cutting", '');
    wait_until("$count cuts", sub { (-s "$self->{dir}/cuts" || 0) >= $goal });
    return unlink "$self->{dir}/cutting";
}

sub _accept ($listener, $port) {
    my $client = $listener->accept or return;
    my $server = IO::Socket::IP->new(PeerHost => '127.0.0.1', PeerPort => $port) or return;
    $_->setsockopt(IPPROTO_TCP, TCP_NODELAY, 1) for $client, $server;
    my $link = { client => $client, server => $server, asking => 0, bytes => 0 };
    return ([ $client, $link ], [ $server, $link ]);
}

# Passes on what has arrived. Returns false when the connection has ended.
sub _forward ($self, $from, $link) {
    sysread $from, my $bytes, 65_536 or return 0;
    my $asking = $from == $link->{client};
    syswrite $self->{tally}, '.' if $asking && !$link->{asking};
    $link->{asking} = $asking;

    # Past the handshake: a request that never arrives, or one whose answer is lost.
    if (($link->{bytes} += length $bytes) > $HANDSHAKE && rand() < 0.1 && -e "$self->{dir}/cutting") {
        syswrite $self->{cuts}, '.';
        return 0;
    }
    return print { $link->{ $asking ? 'server' : 'client' } } $bytes;
}

sub _serve ($self, @listeners) {
    $self->{$_} = IO::File->new("$self->{dir}/$_", '>>') // croak "cannot open $_: $!" for qw(tally cuts);
    my $select = IO::Select->new(@listeners);
    local $SIG{PIPE} = 'IGNORE';
    while (my @ready = $select->can_read) {
        my ($socket, $link) = @{ $ready[ rand @ready ] };
        if ($link->{target}) {
            $select->add(_accept($socket, $link->{target}));
        }
        elsif (!$self->_forward($socket, $link)) {
            $select->remove(@$link{qw(client server)});
            close $_ for @$link{qw(client server)};
        }
    }
    return;
}

1;

__END__

=head1 NAME

SpringTest::Relay - stands between nodes and a store, to count round trips and to cut connections

=head1 SYNOPSIS

    my $relay = SpringTest::Relay->start($store);
    my $node  = SpringTest::Node->start(store => $relay);
    is $relay->take_round_trips, 0;

A round trip begins whenever a client sends on a connection where the server spoke last.
C<take_round_trips> returns how many began since it was last called.

C<cut(COUNT)> drops connections in the middle of their work, at random, and returns after that many.

=cut
