package Bench::Ours;

# mod_spring_session, with its default settings.

use v5.36;

use parent 'Bench::Contender';

use Net::HTTP           ();
use SpringTest::Process qw(read_file scratch_dir write_file);

my $SAMPLE = 100;

sub start ($self) {
    my @names = map {"a$_"} 0 .. $self->{attributes} - 1;
    my $sets  = join "\n", map {qq{SpringSessionSet $_ "%{req_novary:X-Value}"}} @names;
    $self->start_node($self->exported('SPRING_SESSION_ATTRIBUTES', '??'),
        store  => $self->{store},
        config => <<~"CONF" . ($self->{config} // ''));
            LogLevel spring_session:notice
            SpringSession On
            SpringSessionTimeout 4h
            <Location /write>
                SpringSessionCreate never
                SpringSessionSet a0 "%{req_novary:X-Value}"
            </Location>
            <Location /show>
                Header set X-Value "expr=%{spring_session:a0}"
            </Location>
            <Location /create>
                $sets
            </Location>
            CONF
    $self->{server}->add_file(create => '');
    return $self->{cookie_file} //= $self->_create_sessions;
}

sub _create_sessions ($self) {
    my $http    = Net::HTTP->new(Host => '127.0.0.1:' . $self->{server}->port, KeepAlive => 1);
    my $cookies = '';
    for (1 .. $self->{sessions}) {
        $http->write_request(GET => '/create', 'X-Value' => 'x' x $self->{size});
        my (undef, undef, %headers) = $http->read_response_headers;
        $http->read_entity_body($headers{body}, 1);
        $cookies .= ($headers{'Set-Cookie'} // die "$self->{name}: no session was made\n") =~ s/;.*/\n/r;
    }
    return write_file(scratch_dir('cookies') . '/list', $cookies);
}

sub cookie_file ($self) { return $self->{cookie_file} }

# `$count` writes were acknowledged, so each one's session holds it, or a later one.
# wrk only inspects the very first request, and does not send it.
sub check_writes ($self, $tag, $first, $count) {
    my @cookies = split /\n/, read_file($self->cookie_file);
    for my $write (map { $first + 1 + int rand($count - 1) } 1 .. $SAMPLE) {
        my $slot  = $write % @cookies;
        my $value = $self->{server}->get('/show', cookie => $cookies[$slot])->header('X-Value') // '';
        my ($number) = $value =~ /\A$tag-(\d+)-/;
        die "$self->{name}: a write did not land; the session holds '$value'\n"
            if !defined $number || $number % @cookies != $slot || $number < $write;
    }
    return;
}

1;
