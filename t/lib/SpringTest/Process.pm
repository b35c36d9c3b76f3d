package SpringTest::Process;

use v5.36;

use Carp           qw(croak);
use Cwd            qw(abs_path);
use Exporter       qw(import);
use File::Basename qw(dirname);
use File::Path     qw(make_path remove_tree);
use File::Temp     qw(tempdir);
use IO::Socket::IP ();
use List::Util     qw(all first min);
use POSIX          qw(WNOHANG);
use Test::More     ();
use Time::HiRes    qw(sleep time);

our @EXPORT_OK = qw(
    at_exit build_dir find_program free_port give_to missing port_is_open read_file run run_or_die
    scratch_dir server_user source_dir spawn wait_until write_file
);

my $PATIENCE   = $ENV{SPS_PATIENCE} // 90;
my $SOURCE_DIR = abs_path(dirname(__FILE__) . '/../../..');
my $OWNER      = $$;

my ($scratch_root, %running, @exit_hooks, @port_claims);

sub source_dir () { return $SOURCE_DIR }

sub build_dir () { return abs_path($ENV{SPS_BUILD} // "$SOURCE_DIR/_build") }

sub missing ($what) {
    croak "$what is needed and was not found" if $ENV{CI} || Test::More->builder->current_test;
    return Test::More::plan(skip_all => "$what was not found");
}

sub find_program ($name, @dirs) {
    push @dirs, split(/:/, $ENV{PATH}), '/usr/sbin';
    return (first { -f && -x } map {"$_/$name"} @dirs) // missing($name);
}

sub read_file ($path) {
    open my $file, '<:raw', $path or croak "cannot read $path: $!";
    local $/ = undef;
    my $content = <$file>;
    close $file;
    return $content // '';
}

sub write_file ($path, $content, $mode = oct 644) {
    make_path(dirname($path), { chmod => oct 755 });
    open my $file, '>:raw', $path or croak "cannot write $path: $!";
    print {$file} $content;
    close $file or croak "cannot write $path: $!";
    chmod $mode, $path;
    return $path;
}

sub server_user ($name = 'www-data') {
    return $> != 0 ? undef : defined getpwnam $name ? $name : 'nobody';
}

sub give_to ($user, @paths) {
    return if !defined $user;
    chown((getpwnam $user)[ 2, 3 ], @paths) == @paths or croak "cannot give @paths to $user: $!";
    return;
}

sub scratch_dir ($label, $user = undef) {

    # Not TMPDIR: it may be private to the caller, or too long for a Unix socket's path.
    $scratch_root //= tempdir('/tmp/sps-test-XXXXXX');
    my $dir = tempdir("$scratch_root/$label-XXXX");
    chmod oct 755, $scratch_root, $dir;
    give_to($user, $dir);
    return $dir;
}

# A port is claimed by holding the UDP port of the same number, so tests that run at once never
# share one. The range lies below the kernel's, which outgoing connections take theirs from.
sub free_port () {
    for (1 .. 1000) {
        my %address = (LocalHost => '127.0.0.1', LocalPort => 20_000 + int rand 12_000);
        my $claim   = IO::Socket::IP->new(%address, Proto => 'udp') or next;
        IO::Socket::IP->new(%address, Listen => 1) or next;
        push @port_claims, $claim;
        return $address{LocalPort};
    }
    croak 'no free port on 127.0.0.1';
}

sub port_is_open ($port) {
    return !!IO::Socket::IP->new(PeerHost => '127.0.0.1', PeerPort => $port, Timeout => 5);
}

sub wait_until ($what, $condition, $seconds = $PATIENCE) {
    my ($deadline, $pause) = (time + $seconds, 0.005);
    my $result;
    until ($result = $condition->()) {
        croak "gave up after $seconds s of waiting for $what" if time > $deadline;
        sleep $pause;
        $pause = min(0.1, $pause * 1.5);
    }
    return $result;
}

sub spawn (%options) {
    my $self = bless { stop_signal => 'TERM', %options }, __PACKAGE__;
    $self->{name} //= $self->{command} ? $self->{command}[0] : 'a forked server';
    $self->{log}  //= scratch_dir('output') . '/log';
    open my $log, '>>', $self->{log} or croak "cannot write $self->{log}: $!";
    $self->{pid} = fork // croak "cannot fork: $!";
    if (!$self->{pid}) {
        my $done = eval { $self->_become_child($log); 1 };
        print {*STDERR} $@;
        POSIX::_exit($done ? 0 : 127);
    }
    close $log;
    return $running{ $self->{pid} } = $self;
}

sub _become_child ($self, $log) {
    POSIX::setsid();
    local @SIG{qw(HUP INT PIPE TERM)} = ('DEFAULT') x 4;

    # Perl gives up on a library path that its user may not search, such as the checkout.
    local %ENV = (%ENV, $self->{user} ? (PERL5LIB => '') : (), %{ $self->{env} // {} });
    open STDIN,  '<',  $self->{stdin} // '/dev/null' or croak "cannot open the input: $!";
    open STDOUT, '>&', $log                          or croak "cannot redirect the output: $!";
    open STDERR, $self->{errors} ? '>' : '>&', $self->{errors} // $log
        or croak "cannot redirect errors: $!";
    my $dir = $self->{dir} // ($self->{user} ? '/' : '.');
    chdir $dir or croak "cannot enter $dir: $!";
    return $self->{code}->() if $self->{code};

    # The death signal ends the server even when the test is killed outright.
    my @setpriv = ('setpriv', '--pdeathsig', $self->{stop_signal});
    if (defined $self->{user}) {
        my ($uid, $gid) = (getpwnam $self->{user})[ 2, 3 ];
        push @setpriv, "--reuid=$uid", "--regid=$gid", '--init-groups';
    }
    exec @setpriv, '--', @{ $self->{command} } or croak "cannot run setpriv: $!";
}

sub run (%options) {
    my $dir = scratch_dir('run');
    $options{stdin} = write_file("$dir/in", $options{input}) if defined $options{input};
    my $process = spawn(%options, log => "$dir/out", errors => "$dir/err");
    my $status  = $process->finish($options{timeout} // 10 * $PATIENCE);
    my %result  = (status => $status, out => $process->output, err => read_file("$dir/err"));
    remove_tree($dir);
    return \%result;
}

sub run_or_die (%options) {
    my $result = run(%options);
    croak "@{ $options{command} } ended with status $result->{status}:\n@$result{qw(out err)}"
        if $result->{status};
    return $result->{out};
}

sub pid ($self) { return $self->{pid} }

sub output ($self) { return read_file($self->{log}) }

sub is_running ($self) {
    return 0 if !$running{ $self->{pid} };
    local $? = 0;
    return 1 if waitpid($self->{pid}, WNOHANG) == 0;
    $self->{status} = $? & 127 ? 128 + ($? & 127) : $? >> 8;
    delete $running{ $self->{pid} };
    return 0;
}

sub wait_ready ($self, $condition, $seconds = $PATIENCE) {
    my $ready = sub { $self->is_running ? $condition->() : croak "$self->{name} ended" };
    return eval { wait_until("$self->{name} to be ready", $ready, $seconds) }
        || croak $@, $self->output;
}

sub wait_for_port ($self, $port, $seconds = $PATIENCE) {
    return $self->wait_ready(sub { port_is_open($port) }, $seconds);
}

sub finish ($self, $seconds = $PATIENCE) {
    wait_until("$self->{name} to end", sub { !$self->is_running }, $seconds);
    return $self->{status};
}

sub _children_of ($pid) {
    return map {
        split ' ', eval { read_file($_) } // ''
    } glob "/proc/$pid/task/*/children";
}

sub children ($self) { return $self->is_running ? _children_of($self->{pid}) : () }

sub signal ($self, $signal) { return $self->is_running && kill $signal, $self->{pid} }

sub _all_threads_are ($pid, $states) {
    return all {/[)] [$states] /} map {
        eval { read_file($_) } || ()
    } glob "/proc/$pid/task/*/stat";
}

sub _is_gone ($pid) { return _all_threads_are($pid, 'ZX') }

# Parents are stopped before their children are listed, so that none is born unseen. A process
# group would not do: PostgreSQL gives each backend its own. One thread takes the signal, and the
# others go on serving until that one has had the processor.
sub freeze ($self) {
    my @family = $self->is_running ? $self->{pid} : ();
    for (my $i = 0; $i < @family; $i++) {
        kill 'STOP', $family[$i];
        wait_until("process $family[$i] to stop", sub { _all_threads_are($family[$i], 'TZX') });
        push @family, _children_of($family[$i]);
    }
    $self->{frozen} = \@family;
    return;
}

sub thaw ($self) {
    kill 'CONT', reverse @{ delete $self->{frozen} // [] };
    return;
}

sub outlives ($self, @children) {
    return eval { wait_until("$self->{name}'s children to end", sub { all { _is_gone($_) } @children }, 10) };
}

sub crash ($self) {
    $self->freeze;
    my @family = @{ delete $self->{frozen} };
    kill 'KILL', @family;
    wait_until("process $_ to end", sub { _is_gone($_) }) for @family;
    return $self->finish;
}

sub stop ($self, $signal = $self->{stop_signal}) {
    $self->thaw;
    $self->signal($signal);
    return eval { $self->finish(30) } // $self->crash;
}

sub at_exit ($hook) {
    push @exit_hooks, $hook;
    return;
}

sub _remove_scratch () {
    return Test::More::diag("kept $scratch_root") if $ENV{SPS_KEEP};
    chdir '/';
    return remove_tree($scratch_root);
}

# Returns the number of exit hooks that died.
sub _clean_up () {
    local $? = 0;
    local @SIG{qw(HUP INT PIPE TERM)} = ('IGNORE') x 4;
    my @errors = map {
        eval { $_->(); 1 } ? () : $@
    } reverse splice @exit_hooks;
    print {*STDERR} @errors;
    my @processes = sort { $b->{pid} <=> $a->{pid} } values %running;
    $_->stop for @processes;
    _remove_scratch() if $scratch_root;
    return scalar @errors;
}

# Exiting runs the END block, which a signal's default action would skip.
for my $signal (qw(HUP INT TERM)) {
    $SIG{$signal}
        = sub { exit 1 };    ## no critic (RequireLocalizedPunctuationVars) - for the whole run
}

# A peer that hangs up is an error of that write, and not the end of the test.
$SIG{PIPE} = 'IGNORE';       ## no critic (RequireLocalizedPunctuationVars) - for the whole run

END { $? ||= 1 if $$ == $OWNER && _clean_up() }

1;

__END__

=head1 NAME

SpringTest::Process - private servers for a test, and their clean-up

=head1 SYNOPSIS

    use SpringTest::Process qw(find_program free_port scratch_dir server_user spawn);

    my $user   = server_user('redis');
    my $dir    = scratch_dir('redis', $user);
    my $port   = free_port();
    my $server = spawn(command => [ find_program('redis-server'), '--port', $port ],
                       user => $user, dir => $dir);
    $server->wait_for_port($port);

When the test exits, dies or is interrupted, its processes are stopped and its scratch directories
removed. C<SPS_KEEP=1> keeps the directories. Every wait dies after C<SPS_PATIENCE> seconds (90).

=head1 FUNCTIONS

=over

=item source_dir, build_dir

The checkout, and C<SPS_BUILD> or its F<_build>. A server's user may be unable to read either.

=item scratch_dir(LABEL, [USER])

A new directory with a short path, which everyone can read and USER owns.

=item server_user([NAME]), give_to(USER, PATH...)

NAME (C<www-data>) when the test runs as root, and otherwise undef, which wherever a user is asked
for means the caller.

=item read_file(PATH), write_file(PATH, BYTES, [MODE])

C<write_file> makes missing directories and returns PATH.

=item free_port, port_is_open(PORT)

A loopback port that no other test gets while this one runs.

=item find_program(NAME, DIR...), missing(WHAT)

C<missing> skips the test file, or fails it when C<CI> is set. C<find_program> searches the DIRs,
PATH and F</usr/sbin>, and then calls it.

=item wait_until(WHAT, CODE, [SECONDS])

Polls CODE and returns its first true value.

=item spawn(command => [...] | code => CODE, user, dir, env => {...}, log, stop_signal, name)

Starts a process, which must stay in the foreground. C<user> applies to a C<command>.

=item run(command => [...], input => BYTES, timeout, ...), run_or_die(...)

Runs a command to its end, with C<spawn>'s options. C<run> returns C<{ status, out, err }>, where a
signal counts as 128 plus its number. C<run_or_die> returns the standard output.

=item at_exit(CODE)

Runs CODE before the processes are stopped. If it dies, the test fails.

=back

=head1 METHODS OF A PROCESS

=over

=item pid, children, is_running, output, signal(NAME)

=item wait_for_port(PORT, [SECONDS]), wait_ready(CODE, [SECONDS])

These die with the process's output if it ends first.

=item finish([SECONDS]), stop([SIGNAL])

Wait for the end, or ask for it, and return the exit status.

=item outlives(PID...)

Waits up to ten seconds for these children to end, and tells whether they did.

=item crash, freeze, thaw

SIGKILL, SIGSTOP and SIGCONT, to the process and all its descendants.

=back

=cut
