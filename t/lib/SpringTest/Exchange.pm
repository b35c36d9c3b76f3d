package SpringTest::Exchange;

use v5.36;

use Carp                 qw(croak);
use List::Util           qw(pairs);
use Net::HTTP            ();
use Socket               qw(SOL_SOCKET SO_LINGER);
use SpringTest::Response ();

sub header_pairs ($request) {
    return map { [ $_->[0] =~ s/\A://r, $_->[1] ] } pairs $request->headers->flatten;
}

sub new ($class, $request, $timeout) {
    my $socket = Net::HTTP->new(Host => $request->uri->host_port, Timeout => $timeout)
        or croak "cannot connect: $@";
    $socket->write_request(
        $request->method,
        $request->uri->path_query,
        (map {@$_} header_pairs($request)),
        $request->content,
    );
    return bless { socket => $socket }, $class;
}

sub head ($self) {
    while (!$self->{response} || $self->{response}->is_info) {
        my ($code, $message, @headers) = $self->{socket}->read_response_headers;
        $self->{response} = SpringTest::Response->new($code, $message, \@headers);
    }
    return $self->{response};
}

sub finish ($self) {
    my $response = eval { $self->head } // return SpringTest::Response->new(599, $@);
    my $socket   = delete $self->{socket};
    my $complete = eval {
        while (my $size = $socket->read_entity_body(my $piece, 65_536) // croak $!) {
            $response->add_content($piece) if $size > 0;
        }
        1;
    };
    $response->push_header($complete ? $socket->get_trailers : ('X-Died' => $@));
    return $response;
}

sub hang_up ($self) {
    my $socket = delete $self->{socket};
    $socket->setsockopt(SOL_SOCKET, SO_LINGER, pack 'ii', 1, 0);
    return $socket->close;
}

1;

__END__

=head1 NAME

SpringTest::Exchange - a request that has been sent and not yet answered

=head1 METHODS

=over

=item head

Waits for the headers, and returns a L<SpringTest::Response> with no body yet.

=item finish

Waits for the whole response. Its code is 599 if none came. Trailers are added to its headers, and
C<X-Died> if the body was cut short.

=item hang_up

Resets the connection.

=back

=cut
