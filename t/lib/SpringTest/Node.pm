package SpringTest::Node;

use v5.36;

use parent 'SpringTest::Client';

use Carp                     qw(croak);
use List::Util               qw(any);
use MIME::Base64             qw(decode_base64);
use SpringTest::Node::Config ();
use SpringTest::Process      qw(
    at_exit free_port read_file run scratch_dir spawn wait_until write_file
);
use Test::More ();

my $SESSION_ID = qr/[[:xdigit:]]{8}(?:-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}/;
my $CRASH      = qr/exit signal|seg fault|Sanitizer|runtime error:/;
my $QUIET      = qr/^\[[^]]+\] \[\w*:(?:trace\d|debug|info|notice)\]/;

# What httpd says of the tests' small pools and self-signed certificate, and of an older libssl.
my @ALWAYS_EXPECTED = (qr/MaxRequestWorkers setting/, qr/AH01906|AH01909|AH01873|AH01882/);

# A count of repeats, whose first occurrence is judged by itself.
push @ALWAYS_EXPECTED, qr/: \d+ more failures?$/;

# After a graceful restart, the worker MPM may not reuse the place of a child that is still busy.
my %CHILDREN = (event => 1, worker => 2, prefork => 4);

sub new ($class, %options) {
    my $prefork = ($options{mpm} // '') eq 'prefork';
    my $self    = bless {
        mpm            => 'event',
        children       => $CHILDREN{ $options{mpm} // 'event' },
        threads        => $prefork ? 1 : 25,
        session_module => 1,
        modules        => [],
        apps           => [],
        name           => 'httpd',
        via            => $ENV{SPS_VIA},
        %options,
        dir      => scratch_dir('node'),
        expected => [ @ALWAYS_EXPECTED, @{ $options{expect} // [] } ],
        checked  => 0,
    }, $class;
    $self->{port}     //= free_port();
    $self->{tls_port} //= free_port() if $self->{tls};
    $self->add_file($_, $options{files}{$_}) for keys %{ $options{files} // {} };
    $self->configure;
    write_file($self->error_log_path, '');
    return $self;
}

sub configure ($self, %options) {
    @$self{ keys %options } = values %options;
    $self->{test_config} = SpringTest::Node::Config::generate($self);
    return $self;
}

sub option ($self, $name) { return $self->{$name} }

sub test_config ($self) { return $self->{test_config} }
sub dir         ($self) { return $self->{dir} }
sub htdocs      ($self) { return "$self->{dir}/htdocs" }
sub port        ($self) { return $self->{port} }
sub tls_port    ($self) { return $self->{tls_port} }
sub process     ($self) { return $self->{process} }

sub _is_daemon ($pid) {
    return (eval { read_file("/proc/$pid/comm") } // '') eq "spring-sessiond\n";
}

# A daemon names itself a moment after the parent has logged its id.
sub children ($self) {
    my %logged = map { $_ => 1 } $self->error_log =~ /its daemon is pid (\d+)/g;
    return grep { !$logged{$_} && !_is_daemon($_) } $self->{process}->children;
}

sub daemons ($self) {
    return grep { _is_daemon($_) } $self->{process}->children;
}

sub daemon ($self) {
    my @daemons;
    wait_until('one daemon', sub { (@daemons = $self->daemons) == 1 }, 30);
    return $daemons[0];
}

sub add_file ($self, $path, $content) {
    return write_file($self->htdocs . "/$path", $content, oct($content =~ /\A#!/ ? 755 : 644));
}

sub _command ($self, @arguments) {
    return (
        command => [ split(' ', $self->test_config->server->start_cmd), @arguments ],
        env     => { %{ SpringTest::Node::Config::environment($self) }, %{ $self->{env} // {} } },
    );
}

sub config_error ($proto, %options) {
    my $self   = ref $proto ? $proto->configure(%options) : $proto->new(%options);
    my $result = run($self->_command('-t'));
    croak "httpd -t crashed:\n$result->{err}" if $result->{status} > 1 || $result->{err} =~ $CRASH;
    return $result->{status} ? $result->{err} : '';
}

sub _generations ($self) { return scalar $self->log_lines(qr/resuming normal operations/) }

sub start ($proto, %options) {
    my $self   = ref $proto ? $proto : $proto->new(%options);
    my $before = $self->_generations;
    at_exit(sub { $self->_stop_at_exit }) if !$self->{started}++;
    $self->{process} = spawn(
        $self->_command('-DFOREGROUND'),
        name => $self->{name},
        log  => $self->error_log_path,
    );
    eval {
        $self->{process}->wait_ready(sub { $self->_generations > $before });
    } or do {
        $self->{checked} = length $self->error_log;
        delete $self->{process};
        croak $@;
    };
    return $self;
}

sub graceful ($self, %options) {
    my $before = $self->_generations;
    $self->configure(%options) if %options;
    $self->{process}->signal('USR1');
    $self->{process}->wait_ready(sub { $self->_generations > $before });
    return $self;
}

sub crash ($self) { return (delete $self->{process})->crash }

sub error_log_path ($self) { return "$self->{dir}/logs/error_log" }
sub error_log      ($self) { return read_file($self->error_log_path) }
sub access_log     ($self) { return read_file("$self->{dir}/logs/access_log") }

sub log_lines ($self, $pattern) {
    return grep {/$pattern/} split /\n/, $self->error_log;
}

sub expect_log ($self, @patterns) {
    push @{ $self->{expected} }, @patterns;
    return $self;
}

sub logged_ok ($self, $pattern, $name = "the log says $pattern") {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $unseen = sub { substr $self->error_log, $self->{seen} // 0 };
    my $found  = eval {
        wait_until('a log line', sub { $unseen->() =~ $pattern }, 10);
    };
    Test::More::ok($found, $name) or Test::More::diag("no $pattern in:\n", $unseen->());
    $self->{seen} = length $self->error_log;
    $self->expect_log($pattern);
    return $found;
}

sub _holds_session_id ($line) {
    return any {/$SESSION_ID/} $line, map { decode_base64($_) } $line =~ m{[A-Za-z0-9+/]{48,}}g;
}

sub _fault_in ($self, $line) {
    return "a crash: $line"            if $line =~ $CRASH;
    return "a whole session id: $line" if _holds_session_id($line);
    return                             if $line =~ $QUIET || $line !~ /\S/;
    return                             if any { $line =~ $_ } @{ $self->{expected} };
    return "unexpected: $line";
}

# The children leave gracefully, since at a plain stop the event MPM can crash on a connection that
# is just closing. The parent is then spared its second of waiting for them.
sub _end ($self, %options) {
    my @children = $self->children;
    my $process  = delete $self->{process};
    if (!$options{abrupt}) {
        $process->signal('WINCH');
        $process->outlives(@children);
    }
    return $process->stop;
}

# Stops httpd, and returns what is wrong with its exit and with the log since the last stop.
sub stop_and_list_faults ($self, %options) {
    my $status = $self->{process} ? $self->_end(%options) : 0;
    my $log    = $self->error_log;
    my @faults = map { $self->_fault_in($_) } split /\n/, substr $log, $self->{checked};
    $self->{checked} = length $log;
    return @faults, $status ? "$self->{name} ended with status $status" : ();
}

sub stop ($self, %options) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my @faults = $self->stop_and_list_faults(%options);
    return Test::More::ok(!@faults, "$self->{name} stops with a clean log")
        || Test::More::diag(join "\n", splice @faults, 0, 100);
}

sub _stop_at_exit ($self) {
    my @faults = $self->stop_and_list_faults or return;
    die join("\n", "$self->{name} did not stop with a clean log:", splice @faults, 0, 100), "\n";
}

1;

__END__

=head1 NAME

SpringTest::Node - one private httpd with the module loaded

=head1 SYNOPSIS

    my $node = SpringTest::Node->start(
        store  => SpringTest::Store->start('sqlite'),
        apps   => ['proxy'],
        config => 'SpringSession On',
    );
    my $cookie = $node->get('/proxy/', set => { cart => [1] })->cookie;
    is_deeply $node->get('/proxy/', cookie => $cookie)->attributes, { cart => [1] };
    $node->stop;

A node is also a L<SpringTest::Client> of itself.

=head1 OPTIONS

=over

=item store

A L<SpringTest::Store>, whose C<config> goes into the main server.

=item config

Lines for the end of httpd.conf. Apache::Test fills in C<@DocumentRoot@>, C<@ServerRoot@> and
C<@Port@>.

=item modules

Names such as C<rewrite> or C<php>, or paths of F<mod_NAME.so> files. alias, authn_core, authz_core,
authz_user, dir, env and mime are always there. C<< session_module => 0 >> leaves ours out.

=item apps

Any of C<cgi>, C<proxy>, C<php> (needs prefork) and C<fpm>: L<SpringTest::App> below that path.

=item files

C<< { PATH => CONTENT } >> below the document root. One that starts with C<#!> is executable.

=item mpm, children, threads

C<event> with 1 child of 25 threads; C<worker> has 2 children, and C<prefork> 4.

=item via

C<SpringSessionStoreVia>. The default is C<$ENV{SPS_VIA}>, so any test can be run through the daemon.

=item tls, http2

A second port with TLS; HTTP/2 on both.

=item expect, env, name, port

Patterns for C<expect_log>, httpd's environment, its name in messages, and its port.

=back

=head1 METHODS

=over

=item start(OPTIONS), new(OPTIONS)

C<start> on a stopped or new node starts it on the same port.

=item stop([abrupt => 1])

A graceful stop, or with C<abrupt> a plain one, which suits only an idle server. It is a test, which fails on a crash, a sanitizer's report, a whole session id in the error log, or a line
above C<notice> that was not expected. A node still running at exit gets the same check.

=item graceful([OPTIONS]), configure(OPTIONS), crash

A graceful restart, perhaps with changed options; a change with no restart; SIGKILL to all of it.

=item config_error(OPTIONS)

Runs C<httpd -t> and returns its complaint, or an empty string. Works on the class or a node.

=item expect_log(PATTERN...)

Allows such warnings and errors.

=item logged_ok(PATTERN, [NAME])

A test that such a line was written since the last C<logged_ok>. It also allows it.

=item error_log, log_lines(PATTERN), access_log

The access log's format is C<%u "%r" %E<gt>s>.

=item children, daemon, daemons

The ids of httpd's own children; of the daemon, once there is just one; and of all daemons.

=item port, tls_port, dir, htdocs, add_file(PATH, CONTENT), option(NAME), process, test_config

C<process> is the parent's L<SpringTest::Process>, and C<test_config> its L<Apache::TestConfig>.

=back

=cut
