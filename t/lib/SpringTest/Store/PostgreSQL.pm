package SpringTest::Store::PostgreSQL;

use v5.36;

use parent 'SpringTest::Store::SQL';

use File::Path          qw(remove_tree);
use SpringTest::Process qw(find_program run_or_die spawn wait_until write_file);

sub vendor      ($) { return 'postgresql' }
sub scheme      ($) { return 'postgresql' }
sub system_user ($) { return 'postgres' }

sub _program ($name) { return find_program($name, reverse glob '/usr/lib/postgresql/*/bin') }

sub _initialize ($self) {
    my ($version) = run_or_die(command => [ _program('postgres'), '--version' ]) =~ /(\d+)/;
    my @initdb = (_program('initdb'), qw(--no-sync -U postgres -E UTF8 --locale C.UTF-8 -A trust));
    my $data   = $self->copy_template($version,
        sub ($dir) { run_or_die(command => [ @initdb, $dir ], user => $self->{server}{owner}) });
    write_file("$data/pg_hba.conf", "local all all trust\nlocal replication all trust\nhost all all all scram-sha-256\n");
    return;
}

sub _settings ($self) {
    my %settings = (
        port                    => $self->port,
        listen_addresses        => $self->{ipv6} ? '127.0.0.1,::1' : '127.0.0.1',
        unix_socket_directories => $self->dir,
        fsync                   => $self->{durable} ? 'on' : 'off',

        # Unlike shared memory of the system's, files go with the directory after a crash.
        dynamic_shared_memory_type => 'mmap',
    );
    @settings{qw(ssl ssl_cert_file ssl_key_file)} = ('on', $self->make_certificate('server'))
        if $self->{tls};
    @settings{qw(wal_retrieve_retry_interval wal_keep_size)} = ('100ms', '1GB') if $self->{replicated};
    return { %settings, %{ $self->{settings} // {} } };
}

sub launch ($self, $first) {
    my $server = $self->{server};
    $self->_initialize if $first;
    my $settings = $server->{settings} //= $self->_settings;

    # After a crash these name a process that may linger as a zombie.
    unlink $self->dir . '/data/postmaster.pid', $self->dir . "/.s.PGSQL.$server->{port}.lock";
    $server->{process} = spawn(
        command => [
            _program('postgres'), '-D', $self->dir . '/data',
            map {"--$_=$settings->{$_}"} sort keys %$settings
        ],
        user        => $server->{owner},
        stop_signal => 'INT',
    );
    my $admin = $server->{process}->wait_ready(sub { eval { $self->admin_dbh('postgres') } });
    $admin->do(sprintf q{CREATE ROLE %s LOGIN PASSWORD '%s'}, $self->user, $self->password)
        if $first;
    return;
}

sub follow ($self, $primary) {
    my @source = ('-h', $primary->dir, '-p', $primary->{server}{port}, qw(-U postgres));
    my $data   = $self->dir . '/data';
    $self->stop;
    remove_tree($data);
    run_or_die(
        command => [ _program('pg_basebackup'), @source, qw(-R -N -c fast -D), $data ],
        user    => $self->{server}{owner},
    );
    return $self->start;
}

sub promote ($self) { return $self->admin_dbh->do('SELECT pg_promote()') }

sub lead ($self) {
    my $admin = $self->admin_dbh;
    $admin->do($_) for q{ALTER SYSTEM SET synchronous_standby_names = '*'}, 'SELECT pg_reload_conf()';
    return wait_until('a synchronous replica',
        sub { $admin->selectrow_array(q{SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'}) });
}

sub create_database ($self) {
    $self->admin_dbh('postgres')->do("CREATE DATABASE $self->{database} OWNER " . $self->user);
    return;
}

sub _dbh_of ($self, $user, $database) {
    my $server = $self->{server};
    my $source = "dbi:Pg:dbname=$database;host=$server->{dir};port=$server->{port}";
    return $self->connect_to("$source;client_encoding=UTF8", $user);
}

sub new_dbh ($self) { return $self->_dbh_of($self->user, $self->database) }

sub admin_dbh ($self, $database = $self->database) { return $self->_dbh_of('postgres', $database) }

1;

__END__

=head1 NAME

SpringTest::Store::PostgreSQL - a private PostgreSQL server; see L<SpringTest::Store::SQL>

=cut
