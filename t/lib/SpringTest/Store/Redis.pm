package SpringTest::Store::Redis;

use v5.36;

use Carp                qw(croak);
use Module::Load        qw(load);
use SpringTest::Process qw(find_program free_port scratch_dir spawn write_file);
use SpringTest::Store::Redis::Client;

my %CLASS_OF = (cluster => 'Cluster', sentinel => 'Sentinel');

sub new ($class, %options) {
    if (my $setup = delete $options{setup}) {
        my $group = __PACKAGE__ . '::' . ($CLASS_OF{$setup} // croak "no set-up is called $setup");
        load $group;
        return $group->new(%options);
    }
    return bless { %options, port => free_port(), dir => scratch_dir('redis') }, $class;
}

sub port ($self) { return $self->{port} }

sub dir ($self) { return $self->{dir} }

sub indexed ($self) { return !!$self->{indexed} }

sub use_layout ($self, %layout) {
    @$self{qw(indexed webflux)} = @layout{qw(indexed webflux)};
    $_->command('FLUSHALL') for $self->servers;
    return;
}

sub servers ($self) { return $self }

sub url ($self) { return "redis://127.0.0.1:$self->{port}" . $self->query }

sub query ($self, @parameters) {
    push @parameters, 'index=webflux' if $self->{webflux};
    return @parameters ? '?' . join '&', @parameters : '';
}

sub config ($self) {
    my $layout = $self->indexed ? 'indexed' : 'default';
    return sprintf qq{SpringSessionStore "%s"\nSpringSessionRedisRepository %s\n}, $self->url,
        $layout;
}

sub _persistence ($self) {
    return 'appendonly no' if !($self->{persistent} // 1);
    return 'appendonly yes', 'appendfsync ' . ($self->{appendfsync} // 'no');
}

sub start ($self) {
    return if $self->is_running;

    # Sentinel records its decisions in these files, so they are written only once.
    $self->{file} //= write_file("$self->{dir}/redis.conf", join "\n", "port $self->{port}",
        'bind 127.0.0.1', "dir $self->{dir}",
        $self->{is_sentinel} ? () : ('save ""', 'repl-diskless-sync-delay 0', $self->_persistence),
        @{ $self->{settings} // [] }, '');
    my @command = ($self->{program} // find_program('redis-server'), $self->{file});
    push @command, '--sentinel' if $self->{is_sentinel};
    $self->{process} = spawn(command => \@command);
    $self->{process}->wait_ready(sub { eval { $self->command('PING') } });
    return;
}

sub is_running ($self) { return $self->{process} && $self->{process}->is_running }

sub client ($self) { return SpringTest::Store::Redis::Client->new($self->port) }

sub command ($self, @words) { return $self->client->command(@words) }

sub all_keys ($self, $pattern = '*') {
    my @keys = sort @{ $self->command('KEYS', $pattern) };
    return @keys;
}

sub stop ($self) { return $self->{process}->stop }

sub crash ($self) { return $self->{process}->crash }

sub freeze ($self) { return $self->{process}->freeze }

sub thaw ($self) { return $self->{process}->thaw }

1;

__END__

=head1 NAME

SpringTest::Store::Redis - a private Redis server, Sentinel group or cluster

=head1 SYNOPSIS

    my $redis = SpringTest::Store->start('redis', indexed => 1, appendfsync => 'always');
    my $group = SpringTest::Store->start('redis', setup => 'sentinel');
    $group->failover;

=head1 OPTIONS

=over

=item indexed => 1, webflux => 1

Spring's indexed layout, and with it the index of a WebFlux app.

=item appendfsync => 'always', persistent => 0

By default there is an append-only file that is never synced, so data survives C<stop> and C<crash>.

=item setup => 'sentinel' | 'cluster'

See L<SpringTest::Store::Redis::Sentinel> and L<SpringTest::Store::Redis::Cluster>.

=item program => PATH

Another F<redis-server> than the system's.

=item settings => [LINE...]

More lines for F<redis.conf>.

=back

=head1 METHODS

Those of L<SpringTest::Store>, and:

=over

=item command(WORD...), client

Runs one command and returns its reply; dies on an error. C<client> is a connection that stays open.

=item use_layout(indexed => 1, webflux => 1)

Empties the store, and changes those two options.

=item all_keys([PATTERN]), indexed, dir, is_running, servers

=back

=cut
