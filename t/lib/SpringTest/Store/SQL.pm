package SpringTest::Store::SQL;

use v5.36;

use Carp                qw(croak);
use DBI                 ();
use Fcntl               qw(:flock);
use File::Path          qw(make_path remove_tree);
use SpringTest::Process qw(
    build_dir free_port give_to read_file run_or_die scratch_dir server_user source_dir
);

sub new ($class, %options) {
    my $owner  = server_user($class->system_user);
    my %server = (owner => $owner, dir => scratch_dir($class->vendor, $owner), port => free_port());
    return bless { database => 'sessions', tables => 1, %options, server => \%server }, $class;
}

sub port     ($self) { return $self->{server}{port} }
sub dir      ($self) { return $self->{server}{dir} }
sub process  ($self) { return $self->{server}{process} }
sub database ($self) { return $self->{database} }
sub user     ($self) { return 'app' }
sub password ($self) { return 'db-secret' }

sub url ($self) {
    return sprintf '%s://%s:%s@127.0.0.1:%d/%s', $self->scheme, $self->user, $self->password,
        $self->port, $self->database;
}

sub jdbc_url ($self) {
    return sprintf 'jdbc:%s://127.0.0.1:%d/%s?user=%s&password=%s', $self->scheme, $self->port,
        $self->database, $self->user, $self->password;
}

sub config ($self) { return 'SpringSessionStore ' . $self->url . "\n" }

sub start ($self) {
    my $server = $self->{server};
    return $self if $server->{process} && $server->{process}->is_running;
    my $first = !$server->{starts}++;
    $self->launch($first);
    $self->_fill if $first;
    return $self;
}

sub stop   ($self) { return $self->process->stop }
sub crash  ($self) { return $self->process->crash }
sub freeze ($self) { return $self->process->freeze }
sub thaw   ($self) { return $self->process->thaw }

sub new_database ($self, %options) {
    my $name  = 'sessions' . ++$self->{server}{databases};
    my $other = bless { server => $self->{server}, database => $name, tables => 1, %options },
        ref $self;
    $other->_fill;
    return $other;
}

sub _fill ($self) {
    $self->create_database;
    $self->run_script($self->schema) if $self->{tables};
    return;
}

sub schema ($self, $kind = '') {
    return read_file(source_dir() . "/schema/schema-$kind" . $self->vendor . '.sql');
}

sub run_script ($self, $script) {
    $self->dbh->do($_) for grep {/\S/} split /;/, $script;
    return;
}

sub dbh ($self) {
    my $key = "$$ $self->{server}{starts}";
    return $self->{dbh}{$key} //= $self->new_dbh;
}

sub value ($self, $sql, @values) { return scalar $self->dbh->selectrow_array($sql, undef, @values) }

sub connect_to ($self, $source, $user = '', $password = '', %attributes) {
    return DBI->connect($source, $user, $password,
        { RaiseError => 1, PrintError => 0, PrintWarn => 0, AutoInactiveDestroy => 1, %attributes });
}

# Initializing a data directory takes seconds, so it is done once for a build and then copied.
sub copy_template ($self, $version, $initialize) {
    my ($owner, $data) = ($self->{server}{owner}, $self->dir . '/data');
    my $cache    = build_dir() . '/databases';
    my $template = "$cache/" . $self->vendor . "-$version-$>";
    make_path($cache);
    open my $lock, '>>', "$template.lock" or croak "cannot open $template.lock: $!";
    flock $lock, LOCK_EX or croak "cannot lock $template.lock: $!";
    my $cached = -d $template;
    if (!$cached) {
        $initialize->($data);
        remove_tree("$template.new");
        run_or_die(command => [ qw(cp -a --sparse=always), $data, "$template.new" ]);
        rename "$template.new", $template or croak "cannot rename $template.new: $!";
    }
    close $lock;
    run_or_die(command => [ qw(cp -a --sparse=always), $template, $data ]) if $cached;
    return $data;
}

sub make_certificate ($self, $name) {
    my $base = $self->dir . "/$name";
    my @command = (
        qw(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2),
        qw(-subj /CN=localhost -addext subjectAltName=DNS:localhost),
        -keyout => "$base.key", -out => "$base.pem",
    );
    if (!-e "$base.pem") {
        run_or_die(command => \@command);
        chmod oct 644, "$base.pem";
        give_to($self->{server}{owner}, "$base.key");
    }
    return ("$base.pem", "$base.key");
}

sub certificate ($self) { return ($self->make_certificate('server'))[0] }

1;

__END__

=head1 NAME

SpringTest::Store::SQL - what the private SQL databases have in common

=head1 SYNOPSIS

    my $store = SpringTest::Store->start('postgresql', durable => 1, settings => { work_mem => '8MB' });
    my $empty = $store->new_database(tables => 0);
    is $store->value('SELECT COUNT(*) FROM SPRING_SESSION'), 0;

=head1 OPTIONS

=over

=item tables

0 leaves the database empty. Otherwise it has the tables of F<schema/>.

=item durable

Commits reach the disk, as in production. By default they only survive the server's crash.

=item settings

The server's own, by name.

=item tls

Offers TLS, with a self-signed C<certificate> for C<localhost> alone.

=item ipv6

Listens on ::1 too.

=item collation

MariaDB and MySQL: the tables' collation. Spring's script gives them one that ignores case, such as
C<utf8mb4_general_ci>.

=back

=head1 METHODS

Those of L<SpringTest::Store>, and:

=over

=item new_database([tables => 0], [collation => NAME])

A store for another database of the same server.

=item dbh, new_dbh, admin_dbh

DBI handles that speak UTF-8: the tables' owner's, shared or new, and a new one of the superuser's.

=item value(SQL, VALUE...), run_script(SQL), schema(['drop-'])

The first cell of a query; statements that end at semicolons; the text of a script in F<schema/>.

=item user, password, database, dir, process

The server's Unix socket is in C<dir>.

=back

=cut
