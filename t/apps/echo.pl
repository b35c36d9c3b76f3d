#!/usr/bin/perl
# The app that SpringTest::App describes: a CGI script, or with --listen PORT an HTTP server.

use v5.36;

use Fcntl    qw(LOCK_SH);
use JSON::XS qw(decode_json encode_json);

sub read_orders ($text) {
    return {}                 if !defined $text;
    return decode_json($text) if $text =~ /\A[{]/;
    open my $file, '<', $text or die "cannot read $text: $!\n";
    my $orders = decode_json(scalar <$file>);
    close $file;
    return $orders;
}

sub wait_at ($gate) {
    return if !$gate;
    open my $file, '+>>', $gate or die "cannot open $gate: $!\n";
    syswrite $file, '.';
    flock $file, LOCK_SH;
    return close $file;
}

sub report ($raw, $name_of) {
    my %report = (raw => $raw);
    for my $field (qw(id principal authorities attributes omitted)) {
        my $value = $raw->{ $name_of->($field) } // next;
        $report{$field}
            = $field =~ /id|principal/ ? $value : eval { decode_json($value) } // $value;
    }
    return encode_json(\%report);
}

sub header_block (@lines) {
    return join '', map {"$_\r\n"} @lines, '';
}

sub head_of ($orders, @first_lines) {
    return header_block(@first_lines, 'Content-Type: application/json',
        @{ $orders->{headers} // [] });
}

sub serve_cgi () {
    my $orders = read_orders($ENV{HTTP_X_ORDERS});
    local $| = 1;
    read STDIN, my $body, $ENV{CONTENT_LENGTH} // 0;
    wait_at($orders->{hold});
    print head_of($orders, $orders->{status} ? "Status: $orders->{status} As ordered" : ()), "\n";
    wait_at($orders->{hold_body});
    print ' ' x ($orders->{padding} // 0), report({%ENV}, sub ($field) {"SPRING_SESSION_\U$field"});
    return;
}

sub read_request ($client) {
    my ($method) = split ' ', <$client> // return;
    my %headers;
    while (my ($name, $value) = (<$client> // '') =~ /\A([^:]+):\s*(.*?)\r?\n/) {
        $headers{ lc $name } = join ', ', $headers{ lc $name } // (), $value;
    }
    read $client, my $body, $headers{'content-length'} // 0;
    return ($method, \%headers);
}

sub chunk ($text) { return sprintf "%x\r\n%s\r\n", length $text, $text }

sub serve_http ($client) {
    my ($method, $headers) = read_request($client) or return;
    my $orders = read_orders($headers->{'x-orders'});
    my $status = $orders->{status} // 200;
    my $bare   = $method eq 'HEAD' || $status =~ /\A(?:101|204|304)\z/;

    print {$client} header_block('HTTP/1.1 103 Early Hints', @{ $orders->{interim} })
        if $orders->{interim};
    wait_at($orders->{hold});
    my @framing
        = $status == 101 ? () : ('Connection: close', $bare ? () : 'Transfer-Encoding: chunked');
    print {$client} head_of($orders, "HTTP/1.1 $status As ordered", @framing),
        $bare ? '' : chunk("\n");
    return if $bare;

    wait_at($orders->{hold_body});
    my $body = report($headers, sub ($field) {"spring-session-$field"});
    print {$client} chunk(' ' x ($orders->{padding} // 0) . $body), "0\r\n",
        header_block(@{ $orders->{trailers} // [] });
    return;
}

sub listen_on ($port) {
    require IO::Socket::INET;
    require POSIX;
    my $server
        = IO::Socket::INET->new(LocalAddr => "127.0.0.1:$port", Listen => 512, ReuseAddr => 1)
        or die "cannot listen on $port: $@\n";
    local $SIG{CHLD} = 'IGNORE';
    while (1) {
        my $client = $server->accept or next;
        next if fork // die "cannot fork: $!\n";
        close $server;
        serve_http($client);
        POSIX::_exit(0);
    }
    return;
}

$ENV{GATEWAY_INTERFACE} ? serve_cgi() : listen_on($ARGV[1]);
