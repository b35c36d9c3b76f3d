package SpringTest::Store::MariaDB;

use v5.36;

use parent 'SpringTest::Store::SQL';

use SpringTest::Process qw(find_program run_or_die spawn);

sub vendor      ($) { return 'mysql' }
sub scheme      ($) { return 'mariadb' }
sub system_user ($) { return 'mysql' }

sub socket_path ($self) { return $self->dir . '/socket' }

sub _initialize ($self) {
    my ($version) = run_or_die(command => [ find_program('mariadbd'), '--version' ]) =~ /Ver ([\d.]+)/;
    my @install = (
        find_program('mariadb-install-db'),
        qw(--no-defaults --auth-root-authentication-method=normal --skip-test-db),
        qw(--skip-name-resolve --innodb-log-file-size=16M --debug-no-sync --tmpdir=/tmp),
    );
    my $owner = $self->{server}{owner};
    return $self->copy_template($version,
        sub ($dir) { run_or_die(command => [ @install, "--datadir=$dir" ], user => $owner) });
}

sub _settings ($self) {
    my %settings = (
        datadir              => $self->dir . '/data',
        tmpdir               => $self->dir,
        socket               => $self->socket_path,
        port                 => $self->port,
        bind_address         => $self->{ipv6} ? '127.0.0.1,::1' : '127.0.0.1',
        skip_name_resolve    => 1,
        character_set_server => 'utf8mb4',
        collation_server     => 'utf8mb4_general_ci',
        $self->{tls} ? () : (ssl => 0),
        $self->{durable}
        ? ()
        : (innodb_flush_log_at_trx_commit => 2, innodb_log_file_size => '16M', debug_no_sync => 1),
    );
    @settings{qw(ssl_cert ssl_key)} = $self->make_certificate('server') if $self->{tls};
    return { %settings, %{ $self->{settings} // {} } };
}

sub launch ($self, $first) {
    my $server = $self->{server};
    $self->_initialize if $first;
    my $settings = $server->{settings} //= $self->_settings;
    $server->{process} = spawn(
        command => [
            find_program('mariadbd'), '--no-defaults',
            map {"--$_=$settings->{$_}"} sort keys %$settings
        ],
        user => $server->{owner},
    );
    my $admin = $server->{process}->wait_ready(sub { eval { $self->admin_dbh('mysql') } });
    $admin->do(sprintf q{CREATE USER %s IDENTIFIED BY '%s'}, $self->user, $self->password) if $first;
    return;
}

sub create_database ($self) {
    my $admin = $self->admin_dbh('mysql');
    $admin->do("CREATE DATABASE $self->{database}");
    $admin->do("GRANT ALL ON $self->{database}.* TO " . $self->user);
    return;
}

sub schema ($self, @kind) {
    my $script = $self->SUPER::schema(@kind);
    return $self->{collation} ? $script =~ s/utf8mb4_bin/$self->{collation}/gr : $script;
}

sub _dbh_of ($self, $database, @login) {
    return $self->connect_to("dbi:MariaDB:database=$database;mariadb_socket=" . $self->socket_path,
        @login);
}

sub new_dbh ($self) { return $self->_dbh_of($self->database, $self->user, $self->password) }

sub admin_dbh ($self, $database = $self->database) { return $self->_dbh_of($database, 'root') }

1;

__END__

=head1 NAME

SpringTest::Store::MariaDB - a private MariaDB server; see L<SpringTest::Store::SQL>

=cut
