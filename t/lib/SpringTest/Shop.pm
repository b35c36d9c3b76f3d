package SpringTest::Shop;

use v5.36;

use parent 'SpringTest::Client';

use JSON::XS            qw(encode_json);
use SpringTest::Process qw(
    build_dir find_program free_port run_or_die scratch_dir source_dir spawn write_file
);

sub _script ($name) { return source_dir() . "/t/java/shop/$name" }

sub classes ($class) {
    my $classpath
        = run_or_die(command => [ _script('build'), 3, 'hazelcast' ], env => { SPS_BUILD => build_dir() });
    return $classpath =~ s/:.*//sr;
}

sub _hazelcast_client ($store) {
    my %client = (
        'cluster-name' => $store->cluster_name,
        network => { 'cluster-members' => [ $store->addresses ], 'auto-detection' => { enabled => \0 } },
    );
    my $yaml = 'hazelcast-client: ' . encode_json(\%client);
    return 'file:' . write_file(scratch_dir('shop') . '/client.yaml', $yaml);
}

# The kind of store, and then the properties that lead to it.
sub _store ($self) {
    my ($store, $boot) = @$self{qw(store boot)};
    if ($store->can('jdbc_url')) {
        return (jdbc => 'spring.datasource.url' => $store->jdbc_url,
            $store->jdbc_url =~ /^jdbc:sqlite:/ ? ('spring.profiles.include' => 'sqlite') : ());
    }
    return (hazelcast => 'spring.hazelcast.config' => _hazelcast_client($store))
        if $store->url !~ /^redis/;
    return (redis => 'spring.redis.url' => $store->url) if $boot == 2;
    my $layout = $boot == 3 ? 'spring.session.redis' : 'spring.session.data.redis';
    return (redis => 'spring.data.redis.url' => $store->url,
        "$layout.repository-type" => $self->{layout} // 'default');
}

sub launch ($class, %options) {
    find_program($_) for qw(java mvn);
    my $self = bless { boot => 3, port => free_port(), %options }, $class;
    my ($kind, %properties) = (
        $self->_store,
        'server.port'                        => $self->{port},
        'server.servlet.session.cookie.path' => '/',
        %{ $self->{properties} // {} },
    );
    $self->{process} = spawn(
        name    => "the shop on Spring Boot $self->{boot}",
        env     => { SPS_BUILD => build_dir() },
        command => [ _script('run'), $self->{boot}, $kind, map {"--$_=$properties{$_}"} keys %properties ],
    );
    return $self;
}

sub wait_ready ($self) {
    $self->{process}->wait_ready(sub { $self->output =~ /Started Shop/ }, 600);
    return $self;
}

sub start ($class, %options) { return $class->launch(%options)->wait_ready }

sub stop   ($self) { return $self->{process}->stop }
sub output ($self) { return $self->{process}->output }
sub port   ($self) { return $self->{port} }

1;

__END__

=head1 NAME

SpringTest::Shop - runs the shop of F<t/java/shop>

=head1 SYNOPSIS

    my $shop  = SpringTest::Shop->start(boot => 2, store => $store);
    my $alice = SpringTest::Visitor->new($shop);
    $alice->log_in_to_shop('alice');
    is $alice->visit('/shop/account')->content, 'Customer 1: alice';

F<t/java/shop/README.md> lists its pages and users. The object is also a L<SpringTest::Client>.

=head1 METHODS

=over

=item start(OPTIONS), launch(OPTIONS), wait_ready, stop

C<start> is C<launch> and then C<wait_ready>. The options are C<boot> (2, 3 or 4), C<store>, C<port>,
C<layout> (C<default> or C<indexed>, on Redis from Boot 3), and C<properties>, a hash. Hazelcast needs
Boot 3. The session cookie's path is set to C</>.

=item port, output

=item classes

A class method: the directory of the shop's own classes, which Hazelcast's members need.

=back

=cut
