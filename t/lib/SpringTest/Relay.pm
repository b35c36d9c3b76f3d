package SpringTest::Relay;

use v5.36;

use Carp                qw(croak);
use IO::File            ();
use IO::Select          ();
use IO::Socket::IP      ();
use Socket              qw(IPPROTO_TCP TCP_NODELAY);
use SpringTest::Process qw(free_port scratch_dir spawn write_file);

sub start ($class, $store) {
    my $self = bless { store => $store, port => free_port(), taken => 0 }, $class;
    $self->{tally} = write_file(scratch_dir('relay') . '/tally', '');
    my $listener = IO::Socket::IP->new(
        LocalHost => '127.0.0.1',
        LocalPort => $self->{port},
        Listen    => 128,
    ) or croak "cannot listen: $@";
    spawn(name => 'the relay', code => sub { $self->_serve($listener) });
    return $self;
}

sub config ($self) {
    my $port = $self->{store}->port;
    return $self->{store}->config =~ s/:$port\b/:$self->{port}/r;
}

sub take_round_trips ($self) {
    my $new = (-s $self->{tally} || 0) - $self->{taken};
    $self->{taken} += $new;
    return $new;
}

sub _accept ($self, $listener) {
    my $client = $listener->accept or return;
    my $server = IO::Socket::IP->new(PeerHost => '127.0.0.1', PeerPort => $self->{store}->port)
        or return;
    $_->setsockopt(IPPROTO_TCP, TCP_NODELAY, 1) for $client, $server;
    my $link = { client => $client, server => $server, asking => 0 };
    return ([ $client, $link ], [ $server, $link ]);
}

# Passes on what has arrived. Returns false when the connection has ended.
sub _forward ($from, $link, $tally) {
    sysread $from, my $bytes, 65_536 or return 0;
    my $asking = $from == $link->{client};
    syswrite $tally, '.' if $asking && !$link->{asking};
    $link->{asking} = $asking;
    return print { $link->{ $asking ? 'server' : 'client' } } $bytes;
}

sub _serve ($self, $listener) {
    my $tally  = IO::File->new($self->{tally}, '>>') or croak "cannot open the tally: $!";
    my $select = IO::Select->new([$listener]);
    local $SIG{PIPE} = 'IGNORE';
    while (my ($ready) = $select->can_read) {
        my ($socket, $link) = @$ready;
        if (!$link) {
            $select->add($self->_accept($listener));
        }
        elsif (!_forward($socket, $link, $tally)) {
            $select->remove(@$link{qw(client server)});
            close $_ for @$link{qw(client server)};
        }
    }
    return;
}

1;

__END__

=head1 NAME

SpringTest::Relay - counts the round trips between nodes and a store

=head1 SYNOPSIS

    my $relay = SpringTest::Relay->start($store);
    my $node  = SpringTest::Node->start(store => $relay);
    is $relay->take_round_trips, 0;

A round trip begins whenever a client sends on a connection where the server spoke last.
C<take_round_trips> returns how many began since it was last called.

=cut
