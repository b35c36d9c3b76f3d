package SpringTest::Faults::Clients;

use v5.36;

use IO::File            ();
use IO::Socket::INET    ();
use JSON::XS            qw(decode_json encode_json);
use MIME::Base64        qw(decode_base64);
use SpringTest::Process qw(read_file scratch_dir spawn write_file);
use Time::HiRes         qw(clock_gettime CLOCK_MONOTONIC);

my $CLIENTS      = 16;
my $LIVE         = 12;      # sessions in use at once, so that clients often meet in one
my $WRITES_MAX   = 30;      # to a session, which is then logged out
my $RETIRED_MAX  = 50;      # sessions whose dead ids are still tried
my $REST         = 0.05;    # seconds, after a failure
my $GIVE_UP      = 30;      # seconds
my $PROGRESS_LAG = 50;      # operations

our $CONFIG = <<'CONF';
KeepAlive On
MaxKeepAliveRequests 0
SpringSession On
Header set X-Found "%{SPRING_SESSION_ATTRIBUTES}e" env=SPRING_SESSION_ID
Header set Spring-Session-Set "expr=%{HTTP:X-Write}" "expr=-n %{HTTP:X-Write} && -n reqenv('SPRING_SESSION_ID')"
Header set Spring-Session-Control "expr=%{HTTP:X-Control}" "expr=-n %{HTTP:X-Control}"
CONF

my %CONTROL = (create => 'create', rotate => 'rotate', logout => 'invalidate');

sub start ($class, $seed, @ports) {
    my $self = bless { dir => scratch_dir('clients'), ports => \@ports }, $class;
    write_file("$self->{dir}/progress", '');
    $self->{process} = spawn(name => 'the clients', code => sub { srand $seed; $self->_run });
    return $self;
}

sub answered ($self) {
    $self->{process}->is_running or die 'the clients ended: ' . $self->{process}->output . "\n";
    return $PROGRESS_LAG * (-s "$self->{dir}/progress" || 0);
}

sub finish ($self) {
    write_file("$self->{dir}/enough", '');
    $self->{process}->finish == 0 or die 'the clients failed: ' . $self->{process}->output . "\n";
    my %history;
    for my $line (split /\n/, read_file("$self->{dir}/history")) {
        my ($session, $operation) = split / /, $line, 2;
        push @{ $history{$session} }, $operation;
    }
    return \%history;
}

sub _now () { return clock_gettime(CLOCK_MONOTONIC) }

sub _any ($list) { return $list->[ rand @$list ] }

sub _choose ($self) {
    my ($live, $retired) = @$self{qw(live retired)};
    if (@$live < $LIVE && (!@$live || rand() < 0.3)) {
        return { kind => 'create', session => { number => ++$self->{sessions}, writes => 0 } };
    }
    my $session = _any(@$retired && rand() < 0.03 ? $retired : $live);
    my $cookie  = rand() < 0.05 ? _any($session->{cookies}) : $session->{cookies}[-1];
    my $die     = rand;
    my $kind    = $die < 0.5 ? 'read' : $die < 0.55 ? 'rotate' : $session->{writes} < $WRITES_MAX ? 'write' : 'logout';
    return {
        kind    => $kind,
        session => $session,
        cookie  => $cookie,
        $kind eq 'write' ? (write => ++$session->{writes}) : (),
    };
}

sub _send ($self, $client, $operation) {
    my ($kind, $cookie, $write) = @$operation{qw(kind cookie write)};
    my @lines = (
        'GET /page HTTP/1.1', 'Host: node',
        $cookie         ? "Cookie: SESSION=$cookie"                              : (),
        $CONTROL{$kind} ? "X-Control: $CONTROL{$kind}"                           : (),
        $write          ? qq(X-Write: {"a$write":1,"b$write":1,"last":$write}) : (),
    );
    @$client{qw(operation input)} = ($operation, '');
    $operation->{begin} = _now();
    $client->{socket} //= IO::Socket::INET->new(PeerAddr => "127.0.0.1:$client->{port}");
    return $client->{socket} && syswrite($client->{socket}, join "\r\n", @lines, '', '')
        || $self->_conclude($client);
}

sub _retire ($self, $session) {
    my @others = grep { $_ != $session } @{ $self->{live} };
    return if @others == @{ $self->{live} };
    $self->{live} = \@others;
    shift @{ $self->{retired} } if push(@{ $self->{retired} }, $session) > $RETIRED_MAX;
    return;
}

# What a client learns from an answer, and shares with the others.
sub _learn ($self, $operation, $found, $new_cookie) {
    my $session = $operation->{session};
    push @{ $session->{cookies} }, $new_cookie if $new_cookie;
    if ($operation->{kind} eq 'create') {
        push @{ $self->{live} }, $session if $new_cookie;
    }
    elsif (!$found && $operation->{cookie} eq $session->{cookies}[-1]) {
        $self->_retire($session) if ++$session->{misses} > 3;    # a rotation may be under way
    }
    syswrite $self->{progress}, '.' if ++$self->{answered} % $PROGRESS_LAG == 0;
    return;
}

sub _conclude ($self, $client, $head = '') {
    my $operation    = delete $client->{operation};
    my $succeeded    = $head =~ m{\AHTTP/1.1 200};
    my ($found)      = $head =~ /^X-Found: (.*)\r/m;
    my ($new_cookie) = $head =~ /^Set-Cookie: SESSION=([^;]+)/m;
    my %record       = (
        %$operation{qw(kind begin write)},
        end    => _now(),
        id     => $operation->{cookie} && decode_base64($operation->{cookie}),
        status => ($head =~ m{\AHTTP\S+ (\d+)})[0] // 0,
        $succeeded ? (found => $found && decode_json($found), new_id => $new_cookie && decode_base64($new_cookie)) : (),
    );
    print { $self->{history} } "$operation->{session}{number} ", encode_json(\%record), "\n";

    $self->_learn($operation, $found, $new_cookie) if $succeeded;
    delete $client->{socket}                       if !$succeeded || $head =~ /^Connection: close/m;
    $client->{not_before} = _now() + $REST         if !$succeeded;
    return;
}

# The page is empty, so a success ends with its head.
sub _receive ($self, $client) {
    return $self->_conclude($client) if !sysread $client->{socket}, $client->{input}, 65_536, length $client->{input};
    return $self->_conclude($client, $client->{input}) if $client->{input} =~ /\r\n\r\n/;
    return;
}

sub _wait_for_answers ($self, @busy) {
    my $readable = '';
    vec($readable, fileno $_->{socket}, 1) = 1 for @busy;
    select $readable, undef, undef, 0.01;
    for my $client (@busy) {
        if    (vec $readable, fileno $client->{socket}, 1)      { $self->_receive($client) }
        elsif (_now() > $client->{operation}{begin} + $GIVE_UP) { $self->_conclude($client) }
    }
    return;
}

# Keeps every client busy until `$next` has no more operations.
sub _work ($self, $clients, $next) {
    my $more = 1;
    while ($more || grep { $_->{operation} } @$clients) {
        for my $client (grep { !$_->{operation} && $_->{not_before} <= _now() } @$clients) {
            my $operation = $more && $next->();
            $more = $operation or last;
            $self->_send($client, $operation);
        }
        $self->_wait_for_answers(grep { $_->{operation} } @$clients);
    }
    return;
}

sub _run ($self) {
    my @clients = map { { port => $self->{ports}[ $_ % @{ $self->{ports} } ], not_before => 0 } } 1 .. $CLIENTS;
    @$self{qw(live retired)} = ([], []);
    $self->{$_} = IO::File->new("$self->{dir}/$_", '>>') // die "cannot open $_: $!\n" for qw(history progress);
    local $SIG{PIPE} = 'IGNORE';

    $self->_work(\@clients, sub { !-e "$self->{dir}/enough" && $self->_choose });
    my @last_reads = map { { kind => 'read', session => $_, cookie => $_->{cookies}[-1] } } @{ $self->{live} };
    $self->_work(\@clients, sub { shift @last_reads });
    return $self->{history}->close;
}

1;

__END__

=head1 NAME

SpringTest::Faults::Clients - clients that share a few sessions, and write down all that they see

=head1 DESCRIPTION

C<start(SEED, PORT...)> forks them, for nodes that have C<$CONFIG> and an empty C</page>. They create,
read, write, rotate and log out, and now and then try an id that has ended. Every answer also tells
what the request found. A session's write number N sets C<aN>, C<bN> and C<last>.

C<answered> counts the successes so far. C<finish> returns the history: for each session, through all
its ids, a list of JSON objects with these members.

    kind        create, read, write, rotate or logout
    id, write   the id that was sent, and the write's number
    begin, end  seconds, on one clock
    status      200 acknowledges; after any other, or none, the outcome is unknown
    found       the attributes, or null for no session
    new_id      from Set-Cookie

=cut
