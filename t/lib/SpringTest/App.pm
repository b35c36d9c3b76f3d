package SpringTest::App;

use v5.36;

use Carp                qw(croak);
use JSON::XS            ();
use SpringTest::Gate    ();
use SpringTest::Process qw(
    free_port missing read_file scratch_dir server_user source_dir spawn write_file
);

my $JSON = JSON::XS->new->ascii->canonical->allow_nonref;

# A copy of the apps, since the servers' user may be unable to read the checkout.
sub _dir () {
    state $dir = do {
        my $new = scratch_dir('apps');
        write_file("$new/$_", read_file(source_dir() . "/t/apps/$_"), oct 755)
            for qw(echo.pl echo.php);
        $new;
    };
    return $dir;
}

sub _serve ($port, @command) {
    spawn(command => \@command, user => server_user())->wait_for_port($port);
    return $port;
}

sub _start_backend () {
    my $port = free_port();
    return _serve($port, _dir() . '/echo.pl', '--listen', $port);
}

sub _start_fpm () {
    my ($fpm) = glob '/usr/sbin/php-fpm*' or missing('php-fpm');
    my ($port, $dir) = (free_port(), scratch_dir('fpm', server_user()));
    my $config = write_file("$dir/fpm.conf", <<~"CONF");
        error_log = $dir/log
        [test]
        listen = 127.0.0.1:$port
        pm = static
        pm.max_children = 4
        CONF
    return _serve($port, $fpm, qw(-n --nodaemonize --fpm-config), $config);
}

sub backend_port () { return state $port = _start_backend() }
sub fpm_port ()     { return state $port = _start_fpm() }

sub modules ($app, $mpm) {
    my %modules = (
        cgi   => [ $mpm eq 'prefork' ? 'cgi' : 'cgid' ],
        proxy => [qw(proxy proxy_http)],
        php   => ['php'],
        fpm   => [qw(proxy proxy_fcgi)],
    );
    return @{ $modules{$app} // croak "no app is called $app" };
}

sub config ($app) {
    my $dir = _dir();
    return "ScriptAlias /cgi $dir/echo.pl" if $app eq 'cgi';
    if ($app eq 'proxy') {
        my $url = 'http://127.0.0.1:' . backend_port();
        return "ProxyPass /proxy/ $url/ flushpackets=on disablereuse=on";
    }
    my $handler
        = $app eq 'php' ? 'application/x-httpd-php' : 'proxy:fcgi://127.0.0.1:' . fpm_port();
    return <<~"CONF";
        Alias /$app $dir/echo.php
        <Location /$app/>
            SetHandler "$handler"
        </Location>
        CONF
}

sub _lines ($prefix, $options) {
    my ($changes, $control, $login, $lines)
        = @$options{ map {"$prefix$_"} qw(set control login send) };
    return [
        $changes ? 'Spring-Session-Set: ' . $JSON->encode($changes) : (),
        $control ? "Spring-Session-Control: $control"               : (),
        $login   ? 'Spring-Session-Login: ' . $JSON->encode($login) : (),
        @{ $lines // [] },
    ];
}

# The request header that carries a request's orders, if it has any.
sub orders (%options) {
    my %orders = (
        (map { $_ => $options{$_} } grep { $options{$_} } qw(status interim padding)),
        (map { $_ => $options{$_}->path } grep { $options{$_} } qw(hold hold_body)),
        headers  => _lines('',      \%options),
        trailers => _lines('late_', \%options),
    );
    delete @orders{ grep { !@{ $orders{$_} } } qw(headers trailers) };
    return if !%orders;
    my $text = $JSON->encode(\%orders);
    return ('X-Orders' => $text) if length $text < 4000;
    return ('X-Orders' => write_file(scratch_dir('orders') . '/json', $text));
}

1;

__END__

=head1 NAME

SpringTest::App - an app that reports what it was given, and answers as it is told

=head1 SYNOPSIS

    my $node = SpringTest::Node->start(apps => [qw(cgi proxy)], config => 'SpringSession On');
    my $seen = $node->get('/cgi/any/path', cookie => $cookie, set => { a => 1 })->json;

It serves all paths below C</cgi/>, C</proxy/> (an HTTP backend on C<backend_port()>), C</php/>
(mod_php) and C</fpm/>. The answer is a JSON object with C<id>, C<principal>, C<authorities>,
C<attributes> and C<omitted>, as far as they were given, and C<raw>: the environment, or the request
headers by their lower-case names.

=head1 ORDERS

These are options of a L<SpringTest::Client> request.

=over

=item set => {...}, control => TEXT, login => {...}, send => [LINE...]

The Spring-Session-Set, -Control and -Login response headers, and any other header lines.

=item late_set, late_control, late_login, late_send

The same as trailers, from the HTTP backend.

=item status => CODE, padding => BYTES, interim => [LINE...]

The status; blanks before the JSON; a 103 response with these headers, from the HTTP backend.

=item hold => GATE, hold_body => GATE

Waits at a L<SpringTest::Gate> before the headers, or after them and the body's first byte.

=back

=cut
