package SpringTest::Store::Hazelcast;

use v5.36;

use Carp        qw(croak);
use Digest::SHA qw(sha256_hex);
use Fcntl       qw(LOCK_EX);
use File::Path  qw(make_path);
use HTTP::Tiny  ();

use SpringTest::Java ();
use SpringTest::Process
    qw(build_dir find_program free_port read_file run_or_die source_dir spawn);

my @QUICK_JVM = qw(-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xms128m -Xmx256m);

# Compiles t/java/hazelcast against the app's libraries, once for all the tests that run.
sub _build ($libraries) {
    my @sources = glob source_dir() . '/t/java/hazelcast/*.java';
    my $digest  = sha256_hex($libraries, map { read_file($_) } @sources);
    my $dir     = build_dir() . '/java/hazelcast';
    my $classes = "$dir/" . substr $digest, 0, 16;
    make_path($dir);
    open my $lock, '>', "$dir/lock" or croak "cannot write $dir/lock: $!";
    flock $lock, LOCK_EX;
    if (!-d $classes) {
        my @javac = (find_program('javac'), (map {"-J$_"} @QUICK_JVM), '-proc:none');
        run_or_die(command => [ @javac, '-cp', $libraries, '-d', "$classes.new", @sources ]);
        rename "$classes.new", $classes or croak "cannot rename $classes.new: $!";
    }
    close $lock;
    return $classes;
}

sub new ($class, %options) {
    my $self = bless {
        members      => 1,
        format       => 'serializable',
        cluster_name => 'sessions',
        extractor    => !$options{bare},
        %options
    }, $class;
    $self->{members} =
        [ map { { port => free_port(), control => free_port() } } 1 .. $self->{members} ];

    my $libraries = SpringTest::Java->classpath(3);
    my @jars      = grep { !$self->{bare} || m{/hazelcast-[\d.]+[.]jar\z} } split /:/, $libraries;
    $self->{classpath} = join ':', _build($libraries), @jars;
    return $self;
}

sub _address ($member) { return "127.0.0.1:$member->{port}" }

sub _running ($self) {
    return grep { $_->{process} && $_->{process}->is_running } @{ $self->{members} };
}

sub addresses ($self) {
    return map { _address($_) } @{ $self->{members} };
}

sub ports ($self) {
    return map { $_->{port} } @{ $self->{members} };
}

sub cluster_name ($self) { return $self->{cluster_name} }
sub port         ($self) { return $self->{members}[0]{port} }
sub config       ($self) { return 'SpringSessionStore ' . $self->url . "\n" }

sub format ($self) {    ## no critic (ProhibitBuiltinHomonyms) - the URL's name for it
    return $self->{format};
}

sub url ($self) {
    my $query = $self->{format} eq 'serializable' ? '' : "?format=$self->{format}";
    return 'hazelcast://' . join(',', $self->addresses) . "/$self->{cluster_name}$query";
}

sub _post ($member, @words) {
    my $http = HTTP::Tiny->new(timeout => 120, no_proxy => '127.0.0.1');
    return $http->post("http://127.0.0.1:$member->{control}/", { content => join "\n", @words });
}

sub ask ($self, @words) {
    my $response = _post(($self->_running)[0] // croak('no member runs'), @words);
    croak "the member failed at @words: $response->{content}" if !$response->{success};
    return $response->{content} =~ s/\n\z//r;
}

sub probe ($self, $command, $id, @more) {
    return $self->ask($command, 'spring:session:sessions', $id, @more);
}

# Until the running members are one cluster, and every partition has its backup.
sub settle ($self) {
    my @running = $self->_running;
    for my $member (@running) {
        $member->{process}
            ->wait_ready(sub { _post($member, 'settled', scalar @running)->{content} eq "true\n" });
    }
    return;
}

sub start_member ($self, $index) {
    my $member     = $self->{members}[$index];
    my %properties = (
        port                 => $member->{port},
        control              => $member->{control},
        cluster              => $self->{cluster_name},
        join                 => join(',', map { _address($_) } $member, $self->_running),
        extractor            => $self->{extractor}                       ? 'true' : 'false',
        'session-serializer' => $self->{format} eq 'session-serializer' ? 'true' : 'false',
        %{ $self->{properties} // {} },
    );
    my @jvm = $self->{jvm} ? split ' ', $self->{jvm} : @QUICK_JVM;
    push @jvm, map {"-D$_=$properties{$_}"} keys %properties;
    $member->{process} = spawn(
        name    => 'the Hazelcast member',
        command => [ find_program('java'), @jvm, '-cp', $self->{classpath}, 'Member' ],
    );
    return $self->settle;
}

sub crash_member ($self, $index) { return $self->{members}[$index]{process}->crash }

sub process ($self, $index = 0) { return $self->{members}[$index]{process} }

sub start ($self) {
    for my $index (keys @{ $self->{members} }) {
        my $process = $self->process($index);
        $self->start_member($index) if !$process || !$process->is_running;
    }
    return $self;
}

sub failover ($self) {
    croak 'a failover needs two members' if @{ $self->{members} } < 2;
    my $victim = $self->{failovers}++ % @{ $self->{members} };
    $self->crash_member($victim);
    $self->settle;
    return $self->start_member($victim);
}

sub _tell_all ($self, $action) {
    $_->{process}->$action for $self->_running;
    return;
}

sub stop   ($self) { return $self->_tell_all('stop') }
sub crash  ($self) { return $self->_tell_all('crash') }
sub freeze ($self) { return $self->_tell_all('freeze') }
sub thaw   ($self) { return $self->_tell_all('thaw') }

1;

__END__

=head1 NAME

SpringTest::Store::Hazelcast - a private cluster of real Hazelcast members

=head1 SYNOPSIS

    my $store = SpringTest::Store->start('hazelcast', members => 2);
    $store->failover;

It has the methods of L<SpringTest::Store>, which act on all members. The data is in their memory
alone, so B<the map is empty after C<stop> or C<crash>>: C<failover> is the fault that keeps it.

=head1 OPTIONS

=over

=item members, cluster_name

1, and C<sessions>.

=item format

C<serializable>, or C<session-serializer>: members and C<url> use HazelcastSessionSerializer.

=item extractor => 0, bare => 1

Members without PrincipalNameExtractor; or with no classes but Hazelcast's. Otherwise they have those
of F<t/java/app> and its libraries.

=item properties, jvm

A hash of system properties; and a string of JVM options, in place of those for a quick start.

=back

=head1 METHODS

=over

=item addresses, cluster_name, format

=item failover

Kills one member, each in turn, and starts it again. Returns when all partitions have a backup.

=item crash_member(N), start_member(N), settle, process(N)

The steps of that, and a member's L<SpringTest::Process>.

=item probe(COMMAND, ID, ARGUMENT...), ask(WORD...)

Runs a command of F<t/java/hazelcast/Probe.java> on the default map; or any command of a member.

=back

=cut
