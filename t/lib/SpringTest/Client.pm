package SpringTest::Client;

use v5.36;

use Apache::TestRequest      ();
use Carp                     qw(croak);
use HTTP::Request            ();
use IO::Socket::IP           ();
use LWP::Protocol::http      ();
use List::Util               qw(pairs);
use SpringTest::App          ();
use SpringTest::Exchange     ();
use SpringTest::Node::Config ();
use SpringTest::Process      qw(run_or_die);
use SpringTest::Response     ();

my $TIMEOUT = 90;

sub new ($class, %options) { return bless {%options}, $class }

sub url ($self, $path = '', %options) {
    return $path                                      if $path =~ m{\Ahttps?://};
    return "https://127.0.0.1:$self->{tls_port}$path" if $options{tls};
    return "http://127.0.0.1:$self->{port}$path";
}

sub _request ($self, $method, $path, %options) {
    my $request = HTTP::Request->new($method, $self->url($path, %options));
    my $headers = $options{headers} // [];

    # The colon keeps HTTP::Headers from changing the name's case or its underscores.
    $request->push_header($_->[0] =~ /_/ ? ":$_->[0]" : $_->[0], $_->[1])
        for pairs ref $headers eq 'HASH' ? %$headers : @$headers;
    $request->push_header(Cookie => $options{cookie})   if defined $options{cookie};
    $request->authorization_basic(@{ $options{basic} }) if $options{basic};
    $request->push_header(SpringTest::App::orders(%options));
    $request->content($options{body}) if defined $options{body};
    if (my $form = $options{form}) {
        (my $encoded = $request->uri->clone)->query_form($form);
        $request->content_type('application/x-www-form-urlencoded');
        $request->content($encoded->query);
    }
    $request->content_length(length $request->content) if $method =~ /\A(?:POST|PUT|PATCH)\z/;
    return $request;
}

sub _agent () {

    # Apache::TestRequest->new would read the configuration of a single, shared server.
    state $agent = do {
        local $ENV{PERL_LWP_USE_HTTP_10} = 0;
        LWP::Protocol::implementor(http => 'LWP::Protocol::http');
        Apache::TestRequest->LWP::UserAgent::new(
            requests_redirectable => [],
            parse_head            => 0,
            send_te               => 0,
            timeout               => $TIMEOUT,
        );
    };
    return $agent;
}

# Perl has no packaged HTTP/2 client, so curl speaks that, and TLS with it.
sub _by_curl ($request, %options) {
    my @command = (qw(curl -q -sS -i --noproxy * --path-as-is --max-time), $TIMEOUT);
    push @command,
        !$options{http2} ? '--http1.1' : $options{tls} ? '--http2' : '--http2-prior-knowledge';
    push @command, '--cacert', (SpringTest::Node::Config::certificate())[0] if $options{tls};
    push @command, $request->method eq 'HEAD' ? '--head' : ('-X', $request->method);
    push @command, '--data-binary', '@-' if defined $request->content_length;
    push @command, map { ('-H', "$_->[0]: $_->[1]") } SpringTest::Exchange::header_pairs($request);
    my $output = run_or_die(command => [ @command, $request->uri ], input => $request->content);
    return SpringTest::Response->from_curl($output);
}

sub request ($self, $method, $path, %options) {
    my $request = $self->_request($method, $path, %options);
    return _by_curl($request, %options) if $options{http2} || $options{tls};
    return bless _agent()->simple_request($request), 'SpringTest::Response';
}

sub get  ($self, @request) { return $self->request(GET  => @request) }
sub head ($self, @request) { return $self->request(HEAD => @request) }
sub post ($self, @request) { return $self->request(POST => @request) }

sub begin ($self, @request) {
    return SpringTest::Exchange->new($self->_request(@request), $TIMEOUT);
}

sub raw ($self, $bytes) {
    my $socket = IO::Socket::IP->new(PeerHost => '127.0.0.1', PeerPort => $self->{port})
        or croak "cannot connect: $@";
    $socket->setsockopt(Socket::SOL_SOCKET, Socket::SO_RCVTIMEO, pack 'l!l!', $TIMEOUT, 0);
    print {$socket} $bytes;
    local $/ = undef;
    return <$socket> // '';
}

1;

__END__

=head1 NAME

SpringTest::Client - HTTP requests to a server on the loopback address

=head1 SYNOPSIS

    my $client = SpringTest::Client->new(port => $port);    # or any SpringTest::Node
    my $cookie = $client->get('/proxy/', set => { a => 1 })->cookie;

    my $gate = SpringTest::Gate->new;
    my @slow = map { $client->begin(GET => '/proxy/', cookie => $cookie, hold => $gate) } 1 .. 20;
    $gate->wait_for(20);
    $gate->release;
    my @responses = map { $_->finish } @slow;

It follows no redirect and keeps no cookie: each request says all that it sends.

=head1 METHODS

=over

=item get(PATH, OPTIONS), head(...), post(...), request(METHOD, PATH, OPTIONS)

Return a L<SpringTest::Response>.

=item begin(METHOD, PATH, OPTIONS)

Sends a plain HTTP/1.1 request, and returns a L<SpringTest::Exchange> without waiting.

=item raw(BYTES)

Sends exactly these bytes, and returns all that arrives until the server closes.

=item url(PATH, [tls => 1])

=back

=head1 OPTIONS

    cookie  => 'SESSION=...'         headers => [ NAME => VALUE, ... ]
    body    => BYTES                 form    => { NAME => VALUE }
    basic   => [ USER, PASSWORD ]    tls => 1, http2 => 1

and the orders that L<SpringTest::App> takes.

=cut
