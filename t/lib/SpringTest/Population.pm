package SpringTest::Population;

use v5.36;

use Exporter qw(import);

our @EXPORT_OK = qw(clone_session mark_expired rename_session snapshot);

my $EXPIRED = 'org.springframework.session.security.SpringSessionBackedSessionInformation.EXPIRED';

sub clone_session ($store, $model, $count, %options) {
    state $batch = 0;
    my $dbh    = $store->dbh;
    my $stem   = sprintf '-%04d-4000-8000-000000000000', ++$batch;
    my $concat = sub (@parts) {
        return $dbh->{Driver}{Name} =~ /SQLite|Pg/ ? join ' || ', @parts : 'CONCAT(' . join(', ', @parts) . ')';
    };
    my $digits  = join ' UNION ALL ', map {"SELECT $_ AS d"} 0 .. 9;
    my @places  = 0 .. length($count - 1) - 1;
    my $numbers = sprintf '(SELECT %s AS n FROM %s) numbers', join(' + ', map { 10**$_ . " * p$_.d" } @places),
        join ', ', map {"($digits) p$_"} @places;
    my $id   = $concat->('(10000000 + n)', "'$stem'");
    my $user = $options{users} ? $concat->("'user'", "(n % $options{users})") : 'PRINCIPAL_NAME';
    $dbh->do(<<~"SQL", undef, $model);
        INSERT INTO SPRING_SESSION
        SELECT $id, $id, CREATION_TIME, LAST_ACCESS_TIME, MAX_INACTIVE_INTERVAL, EXPIRY_TIME, $user
        FROM SPRING_SESSION, $numbers WHERE SESSION_ID = ? AND n < $count
        SQL
    $dbh->do(<<~"SQL", undef, $model);
        INSERT INTO SPRING_SESSION_ATTRIBUTES
        SELECT $id, ATTRIBUTE_NAME, ATTRIBUTE_BYTES
        FROM SPRING_SESSION JOIN SPRING_SESSION_ATTRIBUTES ON SESSION_PRIMARY_ID = PRIMARY_ID, $numbers
        WHERE SESSION_ID = ? AND n < $count
        SQL
    return map { 10_000_000 + $_ . $stem } 0 .. (wantarray ? $count - 1 : 0);
}

sub rename_session ($store, $id, $new_id) {
    $store->dbh->do('UPDATE SPRING_SESSION SET SESSION_ID = ? WHERE SESSION_ID = ?', undef, $new_id, $id);
    return $new_id;
}

sub mark_expired ($store, $id) {
    $store->dbh->do(<<~'SQL', undef, $EXPIRED, $id);
        UPDATE SPRING_SESSION_ATTRIBUTES SET ATTRIBUTE_NAME = ? WHERE ATTRIBUTE_NAME = 'mark'
        AND SESSION_PRIMARY_ID = (SELECT PRIMARY_ID FROM SPRING_SESSION WHERE SESSION_ID = ?)
        SQL
    return $id;
}

sub snapshot ($store) {
    return $store->dbh->selectall_arrayref(<<~'SQL');
        SELECT SESSION_ID, CREATION_TIME, LAST_ACCESS_TIME, MAX_INACTIVE_INTERVAL, EXPIRY_TIME,
            PRINCIPAL_NAME, ATTRIBUTE_NAME, ATTRIBUTE_BYTES
        FROM SPRING_SESSION LEFT JOIN SPRING_SESSION_ATTRIBUTES ON SESSION_PRIMARY_ID = PRIMARY_ID
        ORDER BY SESSION_ID, ATTRIBUTE_NAME
        SQL
}

1;

__END__

=head1 NAME

SpringTest::Population - fills a SQL store with many sessions, or with unusual ones

=head1 FUNCTIONS

=over

=item clone_session(STORE, ID, COUNT, [users => N])

Adds COUNT sessions like that one, and returns their ids. With C<users>, they are indexed under
C<user0> and so on.

=item rename_session(STORE, ID, NEW_ID)

Gives a session the id that an app's own SessionIdGenerator might have, and returns it.

=item mark_expired(STORE, ID)

Turns its attribute C<mark>, which must be true, into the mark of Spring Security's C<expireNow()>.

=item snapshot(STORE)

All rows, less their primary ids.

=back

=cut
