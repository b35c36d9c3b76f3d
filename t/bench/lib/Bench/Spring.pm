package Bench::Spring;

# The Spring Boot app, with the JVM's default settings, on the sessions of a Bench::Ours.

use v5.36;

use parent 'Bench::Contender';

use SpringTest::Java ();

sub start ($self) {
    return $self->{server} = SpringTest::Java->start(
        boot       => 3,
        store      => $self->{ours}{store},
        jvm        => '-server',
        properties => { 'server.tomcat.max-keep-alive-requests' => -1 },
    );
}

sub path ($self, $work) { return "/bench/$work" }

sub warm_up_seconds ($self) { return 30 }

sub stop         ($self)           { return $self->{server}->stop }
sub processes    ($self)           { return $self->{server}->pid }
sub cookie_file  ($self)           { return $self->{ours}->cookie_file }
sub check_writes ($self, @written) { return $self->{ours}->check_writes(@written) }

1;
