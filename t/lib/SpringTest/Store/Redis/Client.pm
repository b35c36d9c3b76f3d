package SpringTest::Store::Redis::Client;

use v5.36;

use Carp           qw(croak);
use IO::Socket::IP ();

sub new ($class, $port) {
    my $socket = IO::Socket::IP->new(PeerHost => '127.0.0.1', PeerPort => $port)
        or croak "cannot connect to Redis on port $port: $@";
    return bless { socket => $socket }, $class;
}

sub command ($self, @words) {
    print { $self->{socket} } join '', '*' . @words . "\r\n",
        map { '$' . length . "\r\n$_\r\n" } @words;
    return $self->reply;
}

sub reply ($self) {
    my $line = readline $self->{socket} // croak 'Redis closed the connection';
    my ($type, $rest) = $line =~ /\A(.)(.*)\r\n\z/s;
    croak $rest                                       if $type eq '-';
    return $rest                                      if $type eq '+' || $type eq ':';
    return                                            if $rest < 0;
    return [ map { scalar $self->reply } 1 .. $rest ] if $type eq '*';
    read $self->{socket}, my $bytes, $rest + 2;
    return substr $bytes, 0, $rest;
}

1;

__END__

=head1 NAME

SpringTest::Store::Redis::Client - a test's own connection to Redis

=head1 DESCRIPTION

C<command(WORD...)> sends bytes and returns the reply: a string, an array reference or nothing. It
dies on an error. C<reply> waits for the next one, such as a published message.

=cut
