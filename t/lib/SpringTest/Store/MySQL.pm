package SpringTest::Store::MySQL;

use v5.36;

use parent 'SpringTest::Store::MariaDB';

use SpringTest::Process qw(missing run_or_die);

sub scheme ($) { return 'mysql' }

# The Spring app has MariaDB's driver, which serves both.
sub jdbc_url ($self) { return $self->SUPER::jdbc_url =~ s/mysql/mariadb/r . '&allowPublicKeyRetrieval=true' }

# Debian's mysqld is MariaDB, so PATH is of no use.
sub program ($self) { return $self->{program} // $ENV{SPS_MYSQLD} // missing("MySQL's mysqld, named by SPS_MYSQLD,") }

# MySQL 5.7 passes over the "loose" options, which it does not have.
sub install ($self, $dir) {
    return run_or_die(
        command => [
            $self->program, qw(--no-defaults --initialize-insecure --loose-innodb-redo-log-capacity=16M),
            qw(--innodb-flush-method=nosync), "--datadir=$dir"
        ],
        user    => $self->{server}{owner},
    );
}

# MySQL always offers TLS, with a certificate of its own making. Tests add triggers as a plain user.
sub own_settings ($self) {
    return (loose_mysqlx => 'OFF', performance_schema => 'OFF', log_bin_trust_function_creators => 1,
        $self->{durable} ? () : (sync_binlog => 0, loose_innodb_redo_log_capacity => '16M', innodb_flush_method => 'nosync'));
}

1;

__END__

=head1 NAME

SpringTest::Store::MySQL - a private MySQL server, without replication; see L<SpringTest::Store::SQL>

=head1 DESCRIPTION

It runs the option C<program>, or else C<SPS_MYSQLD>.

=cut
