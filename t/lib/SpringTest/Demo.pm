package SpringTest::Demo;

use v5.36;

use SpringTest::Process qw(build_dir port_is_open read_file run source_dir spawn);

sub _command (@arguments) {
    return (command => [ source_dir() . '/build/demo', @arguments ], env => { SPS_BUILD => build_dir() });
}

sub once ($class, @arguments) { return run(_command('--once', @arguments)) }

sub start ($class, @arguments) {
    my $process = spawn(_command(@arguments));
    $process->wait_ready(sub { $process->output =~ /Ctrl-C/ }, 600);
    my ($dir) = $process->output =~ /logs are in (\S+)[.]$/m;
    my %url = $process->output =~ m{^  (\w+ \w+) +(http://\S+)}mg;
    return bless { process => $process, dir => $dir, url => \%url }, $class;
}

sub process ($self)        { return $self->{process} }
sub dir     ($self)        { return $self->{dir} }
sub url     ($self, $name) { return $self->{url}{$name} }

# Whatever the demo starts has the demo's directory in its environment or on its command line.
sub running ($self) {
    my @pids = grep { $_ != $self->{process}->pid } map {m{(\d+)\z}} glob '/proc/[0-9]*';
    return grep {
        my $pid = $_;
        index(join('', map { eval { read_file("/proc/$pid/$_") } // '' } qw(cmdline environ)), $self->{dir}) >= 0
    } @pids;
}

sub open_ports ($self) {
    return grep { port_is_open($_) } map {/:(\d+)/} values %{ $self->{url} };
}

1;

__END__

=head1 NAME

SpringTest::Demo - build/demo, run on the build under test

=head1 METHODS

=over

=item once(ARGUMENT...)

Runs C<build/demo --once>, and returns its C<{ status, out, err }>.

=item start(ARGUMENT...)

Returns once the demo has printed its addresses.

=item url('Node A' | 'Node B' | 'Spring Boot' | 'Admin page'), dir, process

=item running, open_ports

The demo's processes and ports that are still there.

=back

=cut
