package Bench::Contender;

# One server under test. A subclass supplies start, cookie_file and check_writes.

use v5.36;

use JSON::XS            qw(decode_json);
use List::Util          qw(max min sum0);
use SpringTest::Node    ();
use SpringTest::Process qw(find_program read_file run_or_die source_dir spawn wait_until);

my $SCRIPT = source_dir() . '/t/bench/load.lua';

sub new ($class, %options) {
    my %defaults = (sessions => 10_000, attributes => 5, size => 200, connections => 32, mpm => 'event', sent => 0);
    return bless { %defaults, %options }, $class;
}

sub path ($self, $work) { return "/$work" }

sub warm_up_seconds ($self) { return 2 }

# The expression that holds if `$variable` has the session: it begins with an attribute, and for the
# requests that load.lua marks it holds the last one too. To search every export with a regular
# expression would cost a few percent that httpd with no session does not pay.
sub exported ($self, $variable, $opening) {
    my $final = 'a' . ($self->{attributes} - 1);
    return "reqenv('$variable') -strmatch '${opening}a*'"
        . " && (-z req_novary('X-Thorough') || reqenv('$variable') =~ /$final/)";
}

# `$found` is the expression that holds if the session has been exported.
sub start_node ($self, $found, %options) {
    my $prefork = $self->{mpm} eq 'prefork';
    return $self->{server} = SpringTest::Node->start(
        %options,
        mpm      => $self->{mpm},
        children => $self->{children} // ($prefork ? $self->{connections} + 2 : 2),
        threads  => $prefork ? 1 : 40,    # a child with no idle thread closes idle connections
        modules  => [ 'headers', @{ $options{modules} // [] } ],
        files    => { map { $_ => "ok\n" } qw(read write show) },
        config   => <<~"CONF" . ($options{config} // ''));
            LogLevel notice
            KeepAlive On
            MaxKeepAliveRequests 0
            Header set X-Found "expr=%{req_novary:X-Slot}" "expr=$found"
            CONF
}

sub stop ($self) {
    my @faults = $self->{server}->stop_and_list_faults;
    die "$self->{name}: @faults[ 0 .. min(4, $#faults) ]\n" if @faults && !$self->{may_fail};
    return;
}

sub processes ($self) { return $self->{server}->children }

sub daemons ($self) { return $self->{server}->can('daemons') ? $self->{server}->daemons : () }

sub _mean_status ($field, @pids) {
    return sum0(map { (read_file("/proc/$_/status") . read_file("/proc/$_/smaps_rollup")) =~ /^$field:\s*(\d+)/m } @pids) / max(1, scalar @pids);
}

# MiB, for one process: what is its own, and that with the libraries that it shares.
sub memory ($self) {
    return map { _mean_status($_, $self->processes) / 1024 } qw(RssAnon VmRSS);
}

# Less the pages that it still shares with its parent.
sub private_memory ($self) { return _mean_status('Private_Dirty', $self->processes) / 1024 }

sub daemon_memory ($self) { return _mean_status('RssAnon', $self->daemons) / 1024 }

sub threads ($self) { return _mean_status('Threads', $self->processes) }

# Those that its processes have open to the store.
sub store_connections ($self) {
    my $port = $self->{store} && $self->{store}->port or return;
    my %own  = map { (readlink() // '') =~ /\Asocket:\[(\d+)/ ? ($1 => 1) : () }
        map { glob "/proc/$_/fd/*" } $self->processes, $self->daemons;
    my $remote = sprintf '0100007F:%04X', $port;
    return scalar grep { $_->[2] =~ /$remote\z/ && $own{ $_->[9] } }
        map { [split] } map { split /\n/, read_file($_) } glob '/proc/net/tcp*';
}

# Each run goes on where the last one ended, so that short runs do not keep to the first sessions.
sub _client_command ($self, $work, $duration, @arguments) {
    return [
        find_program('wrk'), '--threads=1', "--connections=$self->{connections}", "--duration=$duration",
        '--timeout=10s', "--script=$SCRIPT", $self->{server}->url, '--', $self->path($work), $self->cookie_file,
        $self->{sent}, @arguments,
    ];
}

# Dies unless the sessions were found.
sub _figures ($self, $output) {
    my $result = decode_json(($output =~ /^([{].*)/m)[0]);
    $result->{rate}   = $result->{found} / $result->{seconds};
    $result->{failed} = $result->{missed} + $result->{broken};
    die "$self->{name}: $result->{missed} requests failed or found no session, and $result->{broken} broke\n"
        if $result->{failed} && !$self->{may_fail};
    $self->{sent} += $result->{found};
    return $result;
}

# Returns wrk's figures. Dies unless the writes are in the store.
sub load ($self, $work, $seconds) {
    state $runs = 0;
    my $tag     = 'run' . ++$runs;
    my $first   = $self->{sent};
    my $command = $self->_client_command($work, "${seconds}s", $work eq 'write' ? ($tag, $self->{size}) : ());
    my $before  = $self->{count_statements} ? $self->{count_statements}->() : 0;
    my $result  = $self->_figures(run_or_die(command => $command));
    $result->{statements} = ($self->{count_statements}->() - $before) / max(1, $result->{found})
        if $self->{count_statements};
    $result->{connections} = $self->store_connections;
    $self->check_writes($tag, $first, $result->{found} - $self->{connections})
        if $work eq 'write' && !$result->{failed};
    return $result;
}

# Returns the client's process, for stop_reading().
sub start_reading ($self) { return spawn(command => $self->_client_command('read', '1h')) }

# wrk ends only when the signal reaches its main thread.
sub stop_reading ($self, $client) {
    wait_until('wrk to end', sub { !$client->signal('INT') });
    return $self->_figures($client->output);
}

1;
