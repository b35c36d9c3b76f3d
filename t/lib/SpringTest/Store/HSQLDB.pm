package SpringTest::Store::HSQLDB;

use v5.36;

use List::Util          qw(first);
use SpringTest::Java    ();
use SpringTest::Process qw(free_port scratch_dir spawn);

sub new ($class) { return bless { port => free_port() }, $class }

sub port ($self) { return $self->{port} }

sub start ($self) {
    my $jar = first {m{/hsqldb-[^/]+$}} split /:/, SpringTest::Java->classpath(3);
    $self->{process} = spawn(
        dir     => scratch_dir('hsqldb'),
        command => [
            qw(java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -cp), $jar, 'org.hsqldb.server.Server',
            qw(--address 127.0.0.1 --port), $self->{port},
            qw(--dbname.0 sessions --database.0 mem:sessions;user=APP;password=db-secret;hsqldb.tx=mvcc),
        ],
    );
    $self->{process}->wait_ready(sub { $self->{process}->output =~ /is online/ });
    return $self;
}

sub stop ($self) { return $self->{process}->stop }

sub url ($self) {
    return "odbc:Driver={PostgreSQL Unicode};Server=127.0.0.1;Port=$self->{port};Database=sessions;UID=APP;PWD=db-secret";
}

sub jdbc_url ($self) { return "jdbc:hsqldb:hsql://127.0.0.1:$self->{port}/sessions;user=APP;password=db-secret" }

sub config ($self) { return 'SpringSessionStore "' . $self->url . qq{"\n} }

1;

__END__

=head1 NAME

SpringTest::Store::HSQLDB - a private HSQLDB server, in memory and with no tables

=head1 DESCRIPTION

It runs from the Spring app's libraries. C<url> and C<config> reach it through PostgreSQL's ODBC
driver, whose protocol it speaks; C<jdbc_url> is for the app, which can create the tables.

=cut
