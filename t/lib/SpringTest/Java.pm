package SpringTest::Java;

use v5.36;

use Carp         qw(croak);
use HTTP::Tiny   ();
use JSON::PP     ();
use MIME::Base64 qw(decode_base64 encode_base64);

use SpringTest::Process
    qw(build_dir find_program free_port read_file run_or_die source_dir spawn);

my $JSON = JSON::PP->new->utf8->canonical;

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

sub stop   ($self)             { return $self->{process}->stop }
sub pid    ($self)             { return $self->{process}->pid }
sub output ($self)             { return $self->{process}->output }
sub port   ($self)             { return $self->{port} }
sub url    ($self, $path = '') { return "http://127.0.0.1:$self->{port}$path" }

sub cookie ($self, $id) { return 'SESSION=' . ($self->{webflux} ? $id : encode_base64($id, '')) }

sub _id_in ($self, $cookies) {
    my ($value) = map {/^SESSION=([^;]*)/} reverse @$cookies;
    return !defined $value || $self->{webflux} ? $value : decode_base64($value);
}

sub request ($self, $method, $path, %options) {
    my $http = HTTP::Tiny->new(max_redirect => 0, timeout => 120, no_proxy => '127.0.0.1');
    my %request;
    $options{cookie} //= $self->cookie($options{id}) if defined $options{id};
    $request{headers}{Cookie} = $options{cookie} if defined $options{cookie};
    $path .= '?' . $http->www_form_urlencode($options{query}) if $options{query};
    if ($options{json}) {
        $request{headers}{'Content-Type'} = 'application/json';
        $request{content} = $JSON->encode($options{json});
    }
    elsif ($options{form}) {
        $request{headers}{'Content-Type'} = 'application/x-www-form-urlencoded';
        $request{content} = $http->www_form_urlencode($options{form});
    }
    my $url      = $options{via} ? "$options{via}$path" : $self->url($path);
    my $response = $http->request($method, $url, \%request);
    $response->{cookies} = [ map { ref ? @$_ : $_ // () } $response->{headers}{'set-cookie'} ];
    $response->{id}      = $self->_id_in($response->{cookies});
    return $response;
}

sub _call ($self, $method, $path, %options) {
    my $response = $self->request($method, $path, %options);
    return $JSON->decode($response->{content}) if $response->{success};
    my @causes = $self->output =~ /^(.*(?:Exception|Error)\b.*)$/mg;
    croak "Java answered $method $path with $response->{status}\n", join "\n",
        grep {defined} @causes[ -3 .. -1 ];
}

sub session ($self, $id) { return $self->_call(GET => '/session', id => $id) }
sub whoami  ($self, $id) { return $self->_call(GET => '/whoami',  id => $id) }
sub events  ($self)      { return $self->_call(GET => '/events') }

sub change ($self, $id, %change) {
    return $self->_call(POST => '/session', id => $id, json => \%change)->{id};
}

sub form_login ($self, $name, $id = undef) {
    my $form = { username => $name, password => 'wonderland' };
    return $self->request(POST => '/login', id => $id, form => $form)->{id}
        // croak 'the form login set no cookie';
}

sub logout ($self, $id) { return $self->request(POST => '/logout', id => $id, form => {}) }

sub sessions_of ($self, $name) {
    return $self->_call(GET => '/sessions', query => { principal => $name });
}

sub force_expiry ($self, $name) {
    return $self->_call(POST => '/sessions/expire', query => { principal => $name });
}

sub hold ($self, $id, %change) {
    my $gate   = 'gate' . ++$self->{gates};
    my $client = spawn(
        code => sub {
            my $json = { %change, gate => $gate };
            syswrite STDOUT,
                $JSON->encode($self->request(POST => '/session', id => $id, json => $json));
        }
    );
    $self->_call(GET => "/gates/$gate");
    return sub {
        $self->_call(POST => "/gates/$gate");
        $client->finish;
        return $JSON->decode($client->output);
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

F<t/java/app/README.md> lists the endpoints and the members of a change.

=head1 STARTING

=over

=item start(OPTIONS), launch(OPTIONS), wait_ready, stop

C<start> is C<launch> and then C<wait_ready>. The options are C<boot> (3 or 4), C<store>, C<layout>
(C<default> or C<indexed>, on Redis), C<webflux>, C<serializer> (C<java> or C<json>), C<properties>
(a hash of Spring Boot properties, which override the rest), and C<jvm> (a string of options, in
place of those for a quick start).

=item url([PATH]), port, pid, output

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

=item request(METHOD, PATH, id | cookie, json | form, query, via => BASE_URL)

An L<HTTP::Tiny> response, with C<cookies> (each Set-Cookie) and C<id> (the one that they set).

=item cookie(ID)

The Cookie header that this app expects.

=back

=cut
