package SpringTest::Java;

use v5.36;

use parent 'SpringTest::Client';

use Carp                qw(croak);
use JSON::XS            qw(decode_json encode_json);
use MIME::Base64        qw(encode_base64);
use SpringTest::Process qw(
    build_dir find_program free_port read_file run_or_die source_dir spawn
);
use URI::Escape qw(uri_escape_utf8);

sub _script ($name) { return source_dir() . "/t/java/app/$name" }

sub _build ($boot) {
    find_program($_) for qw(java mvn);
    my $dir = run_or_die(command => [ _script('build'), $boot ], env => { SPS_BUILD => build_dir() });
    chomp $dir;
    return $dir;
}

sub classpath ($class, $boot) { return read_file(_build($boot) . '/classpath') =~ s/\n\z//r }

sub classes ($class, $boot = 3) { return _build($boot) . '/classes' }

sub _store_properties ($self) {
    my $store = $self->{store} or return;
    if ($store->can('jdbc_url')) {
        my $url = $store->jdbc_url;
        return ('spring.datasource.url' => $url,
            $url =~ /^jdbc:sqlite:/ ? ('spring.profiles.active' => 'sqlite') : ());
    }
    if ($store->url =~ /^redis/) {
        my $prefix = $self->{boot} == 3 ? 'spring.session.redis' : 'spring.session.data.redis';
        return (
            'app.store'               => 'redis',
            'spring.data.redis.url'   => $store->url,
            "$prefix.repository-type" => $self->{layout} // 'default',
        );
    }
    return (
        'app.store'                        => 'hazelcast',
        'app.hazelcast.members'            => join(',', $store->addresses),
        'app.hazelcast.cluster'            => $store->cluster_name,
        'app.hazelcast.session-serializer' => 0 + ($store->format eq 'session-serializer'),
    );
}

sub launch ($class, %options) {
    my $self       = bless { boot => 3, port => free_port(), %options }, $class;
    my %properties = (
        'server.port'                      => $self->{port},
        'app.serializer'                   => $self->{serializer} // 'java',
        'spring.main.web-application-type' => $self->{webflux} ? 'reactive' : 'servlet',
        $self->_store_properties,
        %{ $self->{properties} // {} },
    );
    _build($self->{boot});
    $self->{process} = spawn(
        name    => "the Spring Boot $self->{boot} app",
        command => [ _script('run'), $self->{boot}, map {"--$_=$properties{$_}"} keys %properties ],
        env     => { SPS_BUILD => build_dir(), JAVA_OPTS => $self->{jvm} // '' },
    );
    return $self;
}

sub wait_ready ($self) {
    $self->{process}->wait_ready(sub { $self->output =~ /Started App/ }, 300);
    return $self;
}

sub start ($class, %options) { return $class->launch(%options)->wait_ready }

sub stop   ($self) { return $self->{process}->stop }
sub pid    ($self) { return $self->{process}->pid }
sub output ($self) { return $self->{process}->output }
sub port   ($self) { return $self->{port} }

sub cookie ($self, $id) {
    return defined $id ? 'SESSION=' . ($self->{webflux} ? $id : encode_base64($id, '')) : undef;
}

sub _call ($self, $method, $path, %options) {
    my $response = $self->request($method, $path, %options);
    return decode_json($response->content) if $response->is_success;
    my @causes = $self->output =~ /^(.*(?:Exception|Error)\b.*)$/mg;
    croak "Java answered $method $path with ", join "\n", $response->status_line,
        grep {defined} @causes[ -3 .. -1 ];
}

sub session ($self, $id) { return $self->_call(GET => '/session', cookie => $self->cookie($id)) }
sub whoami  ($self, $id) { return $self->_call(GET => '/whoami',  cookie => $self->cookie($id)) }
sub events  ($self)      { return $self->_call(GET => '/events') }

sub change_options ($self, $id, %change) {
    return (
        cookie  => $self->cookie($id),
        headers => [ 'Content-Type' => 'application/json' ],
        body    => encode_json(\%change),
    );
}

sub change ($self, $id, %change) {
    return $self->_call(POST => '/session', $self->change_options($id, %change))->{id};
}

sub form_login ($self, $name, $id = undef) {
    my $body = 'password=wonderland&username=' . uri_escape_utf8($name);
    my $response = $self->post('/login', cookie => $self->cookie($id), body => $body,
        headers => [ 'Content-Type' => 'application/x-www-form-urlencoded' ]);
    my $cookie = $response->cookie // croak 'the form login set no cookie';
    return $self->{webflux} ? $cookie =~ s/\ASESSION=//r : $response->session_id;
}

sub logout ($self, $id) { return $self->post('/logout', cookie => $self->cookie($id)) }

sub sessions_of ($self, $name) {
    return $self->_call(GET => '/sessions?principal=' . uri_escape_utf8($name));
}

sub force_expiry ($self, $name) {
    return $self->_call(POST => '/sessions/expire?principal=' . uri_escape_utf8($name));
}

sub hold ($self, $id, %change) {
    my $gate     = 'gate' . ++$self->{gates};
    my $exchange = $self->begin(POST => '/session', $self->change_options($id, %change, gate => $gate));
    $self->_call(GET => "/gates/$gate");
    return sub {
        $self->_call(POST => "/gates/$gate");
        return $exchange->finish;
    };
}

1;

__END__

=head1 NAME

SpringTest::Java - runs and drives the Spring Boot app of F<t/java/app>

=head1 SYNOPSIS

    my $java = SpringTest::Java->start(boot => 4, store => $store);
    my $id   = $java->change(undef, set => { cart => ['tea'] });
    $id = $java->form_login('alice', $id);
    is $java->whoami($id)->{name}, 'alice';

F<t/java/app/README.md> lists the endpoints and the members of a change. The object is also a
L<SpringTest::Client> of the app.

=head1 STARTING

=over

=item start(OPTIONS), launch(OPTIONS), wait_ready, stop

C<start> is C<launch> and then C<wait_ready>. The options are C<boot> (3 or 4), C<store>, C<layout>
(C<default> or C<indexed>, on Redis), C<webflux>, C<serializer> (C<java> or C<json>), C<properties>
(a hash of Spring Boot properties, which override the rest), and C<jvm> (a string of options, in
place of those for a quick start).

=item port, pid, output

=item classes([BOOT]), classpath(BOOT)

Class methods: the directory of the app's own classes, and those with all libraries.

=back

=head1 REQUESTS

Sessions are named by their ids; undef is no session.

=over

=item session(ID), whoami(ID), sessions_of(NAME), force_expiry(NAME), events

The decoded answer. They die on an HTTP error.

=item change(ID, MEMBER => VALUE...), form_login(NAME, [ID])

Return the session's id afterwards.

=item logout(ID)

=item hold(ID, MEMBER => VALUE...)

Starts a change, and returns once Java has loaded the session. Calling the returned code lets the
request go on, and gives its response.

=item change_options(ID, MEMBER => VALUE...)

The options of a C<POST /session> that makes this change, for any client to send.

=item cookie(ID)

The Cookie header that this app expects.

=back

=cut
