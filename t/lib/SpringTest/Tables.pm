package SpringTest::Tables;

use v5.36;

use DBI qw(SQL_BLOB);

my $SESSIONS   = 'SPRING_SESSION';
my $ATTRIBUTES = 'SPRING_SESSION_ATTRIBUTES';
my $PRIMARY_ID = "(SELECT PRIMARY_ID FROM $SESSIONS WHERE SESSION_ID = ?)";

sub new ($class, $store) { return bless { store => $store }, $class }

sub dbh ($self) { return $self->{store}->dbh }

sub count ($self, $table = $SESSIONS) {
    return scalar $self->dbh->selectrow_array("SELECT COUNT(*) FROM $table");
}

sub row ($self, $id) {
    my $row
        = $self->dbh->selectrow_hashref("SELECT * FROM $SESSIONS WHERE SESSION_ID = ?", {}, $id);
    return $row && { map { lc($_) => $row->{$_} } keys %$row };
}

sub attributes ($self, $id) {
    my $sql = "SELECT ATTRIBUTE_NAME, ATTRIBUTE_BYTES FROM $ATTRIBUTES"
        . " WHERE SESSION_PRIMARY_ID = $PRIMARY_ID";
    return { map {@$_} @{ $self->dbh->selectall_arrayref($sql, {}, $id) } };
}

sub add_attribute ($self, $id, $name, $bytes) {
    my $insert = $self->dbh->prepare("INSERT INTO $ATTRIBUTES VALUES ($PRIMARY_ID, ?, ?)");
    $insert->bind_param(1, $id);
    $insert->bind_param(2, $name);
    $insert->bind_param(3, $bytes, SQL_BLOB);
    return $insert->execute;
}

sub add_expired ($self, $count) {
    my @ids  = map { sprintf '00000000-0000-4000-8000-%012d', ++$self->{serial} } 1 .. $count;
    my $rows = join ', ', map {"('$_', '$_', 1000, 1000, 60, 61000)"} @ids;
    $self->dbh->do("INSERT INTO $SESSIONS (PRIMARY_ID, SESSION_ID, CREATION_TIME,"
            . " LAST_ACCESS_TIME, MAX_INACTIVE_INTERVAL, EXPIRY_TIME) VALUES $rows");
    return @ids;
}

sub age ($self, $id, $seconds) {
    my $ms = int $seconds * 1000;
    return $self->dbh->do(<<~"SQL", {}, $id);
        UPDATE $SESSIONS SET
            CREATION_TIME = CREATION_TIME - $ms,
            LAST_ACCESS_TIME = LAST_ACCESS_TIME - $ms,
            EXPIRY_TIME = EXPIRY_TIME - CASE WHEN MAX_INACTIVE_INTERVAL < 0 THEN 0 ELSE $ms END
        WHERE SESSION_ID = ?
        SQL
}

sub _add_trigger ($self, $table, $action, $what) {
    my $dbh    = $self->dbh;
    my $name   = "record_${action}_$table";
    my $create = "CREATE TRIGGER $name AFTER $action ON $table FOR EACH ROW";
    my $record = "INSERT INTO written VALUES ($what);";
    return $dbh->do("$create BEGIN $record END") if $dbh->{Driver}{Name} ne 'Pg';
    $dbh->do( "CREATE FUNCTION $name() RETURNS trigger LANGUAGE plpgsql"
            . " AS \$\$ BEGIN $record RETURN NULL; END \$\$");
    return $dbh->do("$create EXECUTE FUNCTION $name()");
}

sub record_writes ($self) {
    $self->dbh->do('CREATE TABLE written (what VARCHAR(200))');
    for my $action (qw(INSERT UPDATE DELETE)) {
        my $row = $action eq 'DELETE' ? 'OLD' : 'NEW';
        $self->_add_trigger($SESSIONS,   $action, q{'(session)'});
        $self->_add_trigger($ATTRIBUTES, $action, "$row.ATTRIBUTE_NAME");
    }
    return $self;
}

sub take_writes ($self) {
    my $written = $self->dbh->selectcol_arrayref('SELECT what FROM written');
    $self->dbh->do('DELETE FROM written');
    return [ sort @$written ];
}

sub take_attribute_writes ($self) {
    return [ grep { $_ ne '(session)' } @{ $self->take_writes } ];
}

1;

__END__

=head1 NAME

SpringTest::Tables - looks into a SQL store behind the module's back

=head1 METHODS

=over

=item new(STORE), dbh, count([TABLE])

=item row(ID), attributes(ID)

A session's columns by their lower-case names, or undef; its stored bytes by attribute name.

=item add_attribute(ID, NAME, BYTES), add_expired(COUNT)

=item age(ID, SECONDS)

Moves a session's times into the past, which spares a test the wait.

=item record_writes, take_writes, take_attribute_writes

Triggers note each row that is inserted, updated or deleted: an attribute by its name, a session as
C<(session)>. The C<take> methods return the notes since the last call, sorted.

=back

=cut
