package SpringTest::Store::MariaDB;

use v5.36;

use parent 'SpringTest::Store::SQL';

use SpringTest::Process qw(find_program run_or_die spawn wait_until);

sub vendor      ($) { return 'mysql' }
sub scheme      ($) { return 'mariadb' }
sub system_user ($) { return 'mysql' }

sub socket_path ($self) { return $self->dir . '/socket' }

sub program ($) { return find_program('mariadbd') }

sub install ($self, $dir) {
    my @command = (
        find_program('mariadb-install-db'),
        qw(--no-defaults --auth-root-authentication-method=normal --skip-test-db),
        qw(--skip-name-resolve --innodb-log-file-size=16M --debug-no-sync --tmpdir=/tmp),
    );
    return run_or_die(command => [ @command, "--datadir=$dir" ], user => $self->{server}{owner});
}

sub _initialize ($self) {
    my ($version) = run_or_die(command => [ $self->program, '--version' ]) =~ /Ver ([\d.]+)/;
    return $self->copy_template($version, sub ($dir) { $self->install($dir) });
}

sub own_settings ($self) {
    return ($self->{tls} ? () : (ssl => 0), $self->{durable} ? () : (innodb_log_file_size => '16M', debug_no_sync => 1));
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
        $self->{durable} ? () : (innodb_flush_log_at_trx_commit => 2),
        $self->own_settings,
    );
    @settings{qw(ssl_cert ssl_key)} = $self->make_certificate('server') if $self->{tls};
    %settings = (
        %settings,
        server_id                       => $self->port,
        log_bin                         => 'binlog',
        relay_log                       => 'relay',
        read_only                       => 1,
        skip_slave_start                => 1,
        rpl_semi_sync_master_wait_point => 'AFTER_SYNC',
        rpl_semi_sync_master_timeout    => 3_600_000,
    ) if $self->{replicated};
    return { %settings, %{ $self->{settings} // {} } };
}

sub launch ($self, $first) {
    my $server = $self->{server};
    $self->_initialize if $first;
    my $settings = $server->{settings} //= $self->_settings;
    $server->{process} = spawn(
        command => [ $self->program, '--no-defaults', map {"--$_=$settings->{$_}"} sort keys %$settings ],
        user    => $server->{owner},
    );
    my $admin = $server->{process}->wait_ready(sub { eval { $self->admin_dbh('mysql') } });
    $admin->do(sprintf q{CREATE USER %s IDENTIFIED BY '%s'}, $self->user, $self->password) if $first;
    return;
}

sub restart_with ($self, %settings) {
    $self->stop;
    @{ $self->{server}{settings} }{ keys %settings } = values %settings;
    return $self->start;
}

sub follow ($self, $primary) {
    my $admin = $self->start->admin_dbh('mysql');
    my $dump  = run_or_die(command => [
        find_program('mariadb-dump'), '--no-defaults', '-uroot', '--socket=' . $primary->socket_path,
        qw(--skip-ssl --single-transaction --master-data --hex-blob --add-drop-database --databases), $self->database,
    ]);
    $admin->do('SET GLOBAL read_only = 1, rpl_semi_sync_slave_enabled = 1');
    $admin->do(sprintf q{CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = %d, MASTER_USER = '%s',}
            . q{ MASTER_PASSWORD = '%s', MASTER_CONNECT_RETRY = 1, MASTER_SSL = 0}, $primary->port, $self->user, $self->password);
    run_or_die(
        command => [ find_program('mariadb'), qw(--no-defaults --skip-ssl -uroot), '--socket=' . $self->socket_path ],
        input   => "$dump\nSTART SLAVE;\n",
    );
    return $self;
}

sub promote ($self) {
    my $admin = $self->admin_dbh;
    $admin->do('STOP SLAVE IO_THREAD');
    wait_until('the relay log to be applied',
        sub { $admin->selectrow_hashref('SHOW SLAVE STATUS')->{Slave_SQL_Running_State} =~ /read all relay log/ });
    $admin->do($_) for 'STOP SLAVE', 'RESET SLAVE ALL';
    return;
}

sub lead ($self) {
    my $admin = $self->admin_dbh;
    $admin->do('SET GLOBAL rpl_semi_sync_master_enabled = 1');
    wait_until('a semi-synchronous replica',
        sub { ($admin->selectrow_array(q{SHOW STATUS LIKE 'Rpl_semi_sync_master_clients'}))[1] });
    return $admin->do('SET GLOBAL read_only = 0');
}

sub create_database ($self) {
    my $admin = $self->admin_dbh('mysql');
    if ($self->{replicated}) {
        $admin->do($_) for 'SET GLOBAL read_only = 0', 'GRANT REPLICATION SLAVE ON *.* TO ' . $self->user;
    }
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

=head1 DESCRIPTION

C<< restart_with(SETTING => VALUE...) >> changes settings that the server reads only when it starts.

=cut
