package SpringTest::Response;

use v5.36;

use parent 'HTTP::Response';

use JSON::XS     qw(decode_json);
use MIME::Base64 qw(decode_base64);

sub from_curl ($class, $output) {
    my ($interim, $final) = $output =~ m{\A((?:HTTP/\S+ 1\d\d.*?\r\n\r\n)*)(.*)}s;
    my $self = $class->parse($final);
    $self->{interim} = $interim;
    return $self;
}

sub interim ($self) { return $self->{interim} }

sub json ($self) {
    return eval { decode_json($self->content) } // { not_json => $self->status_line };
}

sub attributes ($self) { return $self->json->{attributes} }

sub set_cookies ($self, $name = 'SESSION') {
    return grep {/\A\Q$name\E=/} $self->header('Set-Cookie');
}

sub cookie ($self, $name = 'SESSION') {
    my ($line) = $self->set_cookies($name);
    return defined $line ? $line =~ s/;.*//r : undef;
}

sub session_id ($self, $name = 'SESSION') {
    my $cookie = $self->cookie($name);
    return defined $cookie ? decode_base64($cookie =~ s/\A[^=]*=//r) : undef;
}

1;

__END__

=head1 NAME

SpringTest::Response - an HTTP::Response that knows the session cookie

=head1 METHODS

=over

=item set_cookies([NAME]), cookie([NAME]), session_id([NAME])

All Set-Cookie lines for NAME (C<SESSION>); the first as C<NAME=VALUE>, to send back; and its value
decoded from base64.

=item json, attributes

The body decoded, and the attributes that L<SpringTest::App> was given.

=item interim

The 1xx responses that came before one over TLS or HTTP/2, as text.

=back

=cut
