package SpringTest::Store::PgBouncer;

use v5.36;

use parent 'SpringTest::Store::PostgreSQL';

use SpringTest::Process qw(find_program free_port spawn write_file);

sub launch ($self, $first) {
    my $server = $self->{server};
    $self->SUPER::launch($first);
    $server->{pooler_port} //= free_port();
    return if $server->{pooler};

    my $users = write_file($self->dir . '/users', sprintf qq{"%s" "%s"\n}, $self->user, $self->password);

    my %settings = %{ $self->{pooler_settings} // {} };
    @settings{qw(client_tls_sslmode client_tls_cert_file client_tls_key_file)} = ('allow', $self->make_certificate('server'))
        if $self->{tls};
    my $settings = join "\n", map {"$_ = $settings{$_}"} sort keys %settings;

    # Few backends, taken in turn, so that a client seldom gets the same one twice.
    my $config = write_file($self->dir . '/pgbouncer.ini', <<~"END");
        [databases]
        * = host=127.0.0.1 port=$server->{port}
        [pgbouncer]
        listen_addr = 127.0.0.1
        listen_port = $server->{pooler_port}
        unix_socket_dir =
        auth_type = scram-sha-256
        auth_file = $users
        pool_mode = transaction
        default_pool_size = 4
        server_round_robin = 1
        server_login_retry = 1
        $settings
        END
    $server->{pooler} = spawn(
        command     => [ find_program('pgbouncer'), $config ],
        user        => $server->{owner},
        stop_signal => 'QUIT',
    );
    $server->{pooler}->wait_for_port($server->{pooler_port});
    return;
}

sub port ($self) { return $self->{server}{pooler_port} // $self->{server}{port} }

1;

__END__

=head1 NAME

SpringTest::Store::PgBouncer - PostgreSQL behind PgBouncer in transaction mode

=head1 DESCRIPTION

C<url> and C<port> are the pooler's. All else, C<dbh> and C<stop> included, concerns the server
behind it; see L<SpringTest::Store::SQL>. The option C<pooler_settings> is a hash of the pooler's own.

=cut
