package SpringTest::Store::SQLite;

use v5.36;

use parent 'SpringTest::Store::SQL';

use Carp                   qw(croak);
use DBD::SQLite::Constants qw(DBD_SQLITE_STRING_MODE_UNICODE_FALLBACK);
use SpringTest::Process    qw(give_to write_file);

sub vendor      ($) { return 'sqlite' }
sub system_user ($) { return 'www-data' }

sub path ($self) { return $self->dir . "/$self->{database}.db" }

sub url      ($self) { return 'sqlite://' . $self->path }
sub jdbc_url ($self) { return 'jdbc:sqlite:' . $self->path }

sub launch ($self, $first) {
    return if $first || !-d $self->dir . '.away';
    unlink $self->dir;
    rename $self->dir . '.away', $self->dir or croak "cannot bring the database back: $!";
    return;
}

sub stop ($self) {
    $self->thaw;
    delete $self->{dbh};
    rename $self->dir, $self->dir . '.away' or croak "cannot take the database away: $!";
    write_file($self->dir, 'in the way of a new one');
    return;
}

sub crash ($self) { return $self->stop }

sub freeze ($self) {
    ($self->{freezer} = $self->new_dbh)->do('BEGIN IMMEDIATE');
    return;
}

sub thaw ($self) {
    my $freezer = delete $self->{freezer} or return;
    $freezer->rollback;
    return;
}

sub create_database ($self) {
    give_to($self->{server}{owner}, write_file($self->path, '', oct 600));
    $self->dbh->do('PRAGMA journal_mode = WAL');
    return;
}

sub new_dbh ($self) {
    my $dbh = $self->connect_to('dbi:SQLite:dbname=' . $self->path,
        '', '', sqlite_string_mode => DBD_SQLITE_STRING_MODE_UNICODE_FALLBACK);
    $dbh->sqlite_busy_timeout(60_000);
    $dbh->do($_) for 'PRAGMA foreign_keys = ON', 'PRAGMA synchronous = NORMAL';
    return $dbh;
}

sub admin_dbh ($self) { return $self->new_dbh }

1;

__END__

=head1 NAME

SpringTest::Store::SQLite - a private SQLite file; see L<SpringTest::Store::SQL>

=head1 DESCRIPTION

There is no server, so C<stop> and C<crash> take the file's directory away until C<start>, and
C<freeze> holds the write lock until C<thaw>, which leaves reads working. C<path> is the file.

=cut
