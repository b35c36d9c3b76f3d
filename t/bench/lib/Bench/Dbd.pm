package Bench::Dbd;

# mod_session_dbd, with mod_dbd's default pool, in a database of its own.

use v5.36;

use parent 'Bench::Contender';

use List::Util           qw(min);
use SpringTest::Fixtures qw(random_id);
use SpringTest::Process  qw(scratch_dir write_file);

my $MAX_AGE = 14_400;

my %DRIVERS = (
    postgresql => sub ($s) { ('pgsql', "host=127.0.0.1 port=${\ $s->port} dbname=${\ $s->database} user=app password=${\ $s->password}") },
    mysql      => sub ($s) { ('mysql', "host=127.0.0.1,port=${\ $s->port},dbname=${\ $s->database},user=app,pass=${\ $s->password}") },
    sqlite     => sub ($s) { ('sqlite3', $s->path) },
);

sub _fill ($self) {
    my $dbh   = $self->{database}->dbh;
    my $pairs = join '&', map { "a$_=" . 'x' x $self->{size} } 0 .. $self->{attributes} - 1;
    $dbh->do('CREATE TABLE sessions (id VARCHAR(36) PRIMARY KEY, content TEXT, expiry BIGINT)');
    $dbh->begin_work;
    my $insert = $dbh->prepare('INSERT INTO sessions VALUES (?, ?, ?)');
    my $expiry = (time + $MAX_AGE) * 1_000_000;
    $insert->execute(random_id(), "$pairs&expiry=$expiry", $expiry) for 1 .. $self->{sessions};
    return $dbh->commit;
}

sub start ($self) {
    my $database = $self->{database} = $self->{store}->new_database(tables => 0);
    my ($driver, $parameters) = $DRIVERS{ $database->vendor }->($database);
    $self->_fill;
    return $self->start_node($self->exported('HTTP_SESSION', ''),
        session_module => 0,
        modules        => [qw(dbd session session_dbd)],
        config         => <<~"CONF" . ($self->{config} // ''));
            DBDriver $driver
            DBDParams "$parameters"
            DBDPrepareSQL "SELECT content FROM sessions WHERE id = %s AND (expiry = 0 OR expiry > %lld)" selectsession
            DBDPrepareSQL "UPDATE sessions SET content = %s, expiry = %lld, id = %s WHERE id = %s" updatesession
            DBDPrepareSQL "INSERT INTO sessions (content, expiry, id) VALUES (%s, %lld, %s)" insertsession
            DBDPrepareSQL "DELETE FROM sessions WHERE id = %s" deletesession
            Session On
            SessionEnv On
            SessionMaxAge $MAX_AGE
            SessionDBDCookieName session path=/
            Header set X-Replace-Session "expr=a0=%{req_novary:X-Value}" early
            <Location /write>
                SessionHeader X-Replace-Session
            </Location>
            CONF
}

# Writes change the ids, so they are read anew for each run.
sub cookie_file ($self) {
    my $ids = $self->{database}->dbh->selectcol_arrayref('SELECT id FROM sessions');
    return write_file(scratch_dir('cookies') . '/list', join '', map {"session=$_\n"} @$ids);
}

sub check_writes ($self, $tag, $first, $count) {
    my $landed = $self->{database}->value('SELECT COUNT(*) FROM sessions WHERE content LIKE ?', "%a0=$tag-%");
    die "$self->{name}: only $landed sessions hold a write\n" if $landed < min($count, $self->{sessions});
    return;
}

1;
