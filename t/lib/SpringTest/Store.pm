package SpringTest::Store;

use v5.36;

use Carp         qw(croak);
use Module::Load qw(load);

my %CLASS_OF = (
    hazelcast  => 'Hazelcast',
    hsqldb     => 'HSQLDB',
    mariadb    => 'MariaDB',
    memory     => 'Memory',
    mysql      => 'MySQL',
    pgbouncer  => 'PgBouncer',
    postgresql => 'PostgreSQL',
    redis      => 'Redis',
    sqlite     => 'SQLite',
);

sub start ($class, $kind, %options) {
    my $store_class = "${class}::" . ($CLASS_OF{$kind} // croak "no store is called $kind");
    load $store_class;
    my $store = $store_class->new(%options);
    $store->start;
    return $store;
}

1;

__END__

=head1 NAME

SpringTest::Store - starts a private store of any kind

=head1 SYNOPSIS

    my $store = SpringTest::Store->start('postgresql');
    my $node  = SpringTest::Node->start(store => $store);

=head1 DESCRIPTION

C<< start(KIND, OPTION => VALUE...) >> takes C<postgresql>, C<pgbouncer>, C<mariadb>, C<mysql>,
C<sqlite>, C<hsqldb>, C<memory>, C<redis> or C<hazelcast>. Each is a class below C<SpringTest::Store::> with
these methods:

=over

=item new(OPTION => VALUE...)

Chooses a port and a directory, and starts nothing.

=item start, stop

C<start> returns once the store answers. After C<stop> or C<crash> it has the same port and data.

=item crash, freeze, thaw

SIGKILL, SIGSTOP and SIGCONT.

=item url, port, config

C<config> is the lines of httpd.conf that use the store, whose tables are ready.

=item dbh, jdbc_url, new_database

On SQL stores only.

=back

=cut
