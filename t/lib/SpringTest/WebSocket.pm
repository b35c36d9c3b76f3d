package SpringTest::WebSocket;

use v5.36;

use Carp                 qw(croak);
use Mojo::IOLoop         ();
use Mojo::Server::Daemon ();
use Mojo::UserAgent      ();
use Mojolicious          ();
use Time::HiRes          qw(time);

use SpringTest::Process qw(free_port spawn wait_until);

my ($backend, $backend_port);

# Echoes each message, and tells its standard output when a connection ends.
sub _echo ($c) {
    my $name = $c->param('name');
    $c->inactivity_timeout(0);
    $c->on(text   => sub ($c, $text) { $c->send($text) });
    $c->on(finish => sub (@) { syswrite STDOUT, "closed $name\n" });
    if ($c->param('chatty')) {
        my $timer = Mojo::IOLoop->recurring(0.1 => sub (@) { $c->send('news') if $c->tx });
        $c->on(finish => sub (@) { Mojo::IOLoop->remove($timer) });
    }
    return;
}

sub _serve () {
    Mojo::IOLoop->reset;
    my $app = Mojolicious->new;
    $app->log->level('error');
    $app->routes->websocket('/' => \&_echo);
    my @listen = ("http://127.0.0.1:$backend_port");
    my $daemon = Mojo::Server::Daemon->new(app => $app, listen => \@listen, silent => 1)->start;
    return $daemon->ioloop->start;
}

sub backend_port ($class) {
    return $backend_port if $backend;
    $backend_port = free_port();
    $backend      = spawn(code => \&_serve, name => 'the WebSocket backend');
    $backend->wait_for_port($backend_port);
    return $backend_port;
}

sub config ($class, $path = '/ws/') {
    return "ProxyPass $path http://127.0.0.1:${\ $class->backend_port}/ upgrade=websocket\n";
}

sub _run_until ($what, $condition) {
    return wait_until($what, sub {
        my $timer = Mojo::IOLoop->timer(0.02 => sub (@) { Mojo::IOLoop->stop });
        Mojo::IOLoop->start;
        return $condition->();
    }, 30);
}

sub new ($class, $node, %options) {
    state $count = 0;
    my $self = bless { name => ++$count, messages => [] }, $class;
    my $url  = $node->url($options{path} // '/ws/', tls => $options{tls}) =~ s/^http/ws/r;
    $url .= "?name=$self->{name}" . ($options{chatty} ? '&chatty=1' : '');
    $self->{agent} = Mojo::UserAgent->new(insecure => 1, inactivity_timeout => 0);
    $self->{agent}->websocket(
        $url,
        { $options{cookie} ? (Cookie => $options{cookie}) : () },
        sub ($agent, $tx) { $self->_opened($tx) }
    );
    _run_until('the handshake', sub { $self->{tx} });
    croak 'no WebSocket: ', $self->{tx}->error->{message} // '' if !$self->{tx}->is_websocket;
    return $self;
}

sub _opened ($self, $tx) {
    $self->{tx} = $tx;
    $tx->max_websocket_size(1 << 24) if $tx->is_websocket;
    $tx->on(text   => sub ($tx, $text) { push @{ $self->{messages} }, $text });
    $tx->on(finish => sub ($tx, $code = undef, @) { @$self{qw(code closed_at)} = ($code, time) });
    return;
}

sub echoes ($self, $text = 'hello') {
    return 0 if $self->{closed_at};
    my $echoed = sub { scalar grep { $_ eq $text } @{ $self->{messages} } };
    $self->{messages} = [];
    $self->{tx}->send($text);
    _run_until('an echo', sub { $self->{closed_at} || $echoed->() });
    return $echoed->();
}

sub wait_closed ($self) {
    eval { _run_until('the tunnel to close', sub { $self->{closed_at} }) } or return 'still open';
    wait_until('the backend to be let go', sub { $backend->output =~ /^closed $self->{name}$/m });
    return $self->{code};
}

sub closed_at ($self) { return $self->{closed_at} }

sub close ($self) {
    $self->{tx}->finish if !$self->{closed_at};
    return $self->wait_closed;
}

1;

__END__

=head1 NAME

SpringTest::WebSocket - a WebSocket through a node, with Mojolicious at both ends

=head1 SYNOPSIS

    my $node   = SpringTest::Node->start(apps => ['proxy'], config => SpringTest::WebSocket->config);
    my $socket = SpringTest::WebSocket->new($node, cookie => $cookie);
    ok $socket->echoes;

=head1 METHODS

=over

=item config([PATH]), backend_port

Class methods, which start the echoing backend: a ProxyPass for it at C</ws/>, and its port.

=item new(NODE, cookie, path, tls, chatty)

Connects. With C<chatty>, the backend keeps sending by itself.

=item echoes([TEXT])

Sends a message, and tells whether it came back before the connection closed.

=item wait_closed, close, closed_at

The first two wait until both the client and the backend have seen the end, and return the close
code; C<closed_at> is when the client did.

=back

=cut
