package SpringTest::Php;

use v5.36;

use parent 'SpringTest::Node';

use Digest::SHA              qw(sha1_hex);
use Exporter                 qw(import);
use SpringTest::Node::Config ();
use SpringTest::Process      qw(
    build_dir free_port missing read_file scratch_dir server_user spawn write_file
);
use Test::More ();

our @EXPORT_OK = qw(cookie_header keep_cookies php_extension php_environment);

# hold() waits at a SpringTest::Gate.
my $PRELUDE = <<'PHP';
<?php
function hold() {
    file_put_contents($_SERVER['HTTP_X_GATE'], '.', FILE_APPEND);
    flock(fopen($_SERVER['HTTP_X_GATE'], 'r'), LOCK_SH);
}
function send_headers() {
    echo ' ';
    while (ob_get_level() > 0) ob_end_flush();
    flush();
}
PHP

# A copy, since the servers' user may be unable to read the checkout.
sub _copy_of ($path) {
    state %copies;
    -e $path or missing($path);
    return $copies{$path} //= write_file(scratch_dir('php') . '/' . ($path =~ s{.*/}{}r), read_file($path));
}

sub php_extension () { return _copy_of(build_dir() . '/.libs/spring_session.so') }

# With ASan, PHP has to open its extensions in a way that ASan allows, and to use malloc().
sub php_environment () {
    my %env = %{ SpringTest::Node::Config::environment({ session_module => 1 }) };
    if ($env{LD_PRELOAD}) {
        $env{LD_PRELOAD} = _copy_of(build_dir() . '/t/php/.libs/shallow_dlopen.so') . " $env{LD_PRELOAD}";
        $env{ASAN_OPTIONS} .= ':verify_asan_link_order=0';
        $env{USE_ZEND_ALLOC} = 0;
    }
    return { %env, PHP_INI_SCAN_DIR => '' };
}

sub _write_ini ($self) {
    my $extension = $self->{extension} // ($self->{sapi} eq 'fpm' && $ENV{SPS_FPM_EXTENSION} || php_extension());
    write_file("$self->{php_dir}/errors", '', oct 666);
    return write_file("$self->{php_dir}/php.ini", <<~"INI");
        display_errors = Off
        html_errors = Off
        log_errors = On
        error_log = $self->{php_dir}/errors
        error_reporting = E_ALL & ~E_DEPRECATED
        output_buffering = 4096
        session.gc_probability = 0
        session.save_path = $self->{save_path}
        @{[ $self->{handler} // "extension = $extension\nsession.save_handler = spring_session" ]}
        @{[ $self->{ini} // '' ]}
        INI
}

# As root, the pool runs as another user than httpd.
sub _start_fpm ($self, $ini) {
    my $fpm = $ENV{SPS_FPM} // (glob '/usr/sbin/php-fpm*')[0] // missing('php-fpm');
    my $user = server_user($self->{pool_user} // 'nobody');
    my ($port, $dir) = (free_port(), scratch_dir('fpm', $user));
    my $config = write_file("$dir/fpm.conf", <<~"CONF");
        error_log = $dir/log
        [test]
        listen = 127.0.0.1:$port
        catch_workers_output = yes
        security.limit_extensions =
        pm = static
        pm.max_children = $self->{workers}
        CONF
    $self->{fpm_log} = "$dir/log";
    $self->{fpm}     = spawn(
        command => [ $fpm, '--nodaemonize', '--php-ini', $ini, '--fpm-config', $config ],
        user    => $user,
        env     => php_environment(),
    );
    $self->{fpm}->wait_for_port($port);
    return "proxy:fcgi://127.0.0.1:$port";
}

sub new ($class, %options) {
    my $php = bless { sapi => 'mod_php', workers => 3, %options, php_dir => scratch_dir('php') }, $class;
    chmod oct 1777, $php->{save_path} = scratch_dir('sessions') if !$php->{save_path};
    my $ini = $php->_write_ini;
    my $fpm = $php->{sapi} eq 'fpm';
    $php->{php_handler} = $fpm ? $php->_start_fpm($ini) : 'application/x-httpd-php';
    $php->{php_config}
        = $fpm
        ? "<Proxy @{[ $php->{php_handler} =~ s/proxy://r ]}>\nProxySet flushpackets=on\n</Proxy>\n"
        : "PHPIniDir $php->{php_dir}\n";
    $php->{php_config} .= qq{<FilesMatch "[.]php\$">\nSetHandler "$php->{php_handler}"\n</FilesMatch>\n};
    return $class->SUPER::new(
        $fpm ? () : (mpm => 'prefork', children => $php->{workers}),
        %$php,
        env     => $options{env} // ($fpm ? {} : php_environment()),
        modules => [ $fpm ? qw(proxy proxy_fcgi) : 'php', @{ $options{modules} // [] } ],
        config  => $php->{php_config} . ($options{config} // "SpringSession On\nSpringSessionStoreTimeout 30s"),
    );
}

sub save_path ($self) { return $self->{save_path} }

sub script ($self, $code, $dir = '') {
    my $path = "$dir/" . sha1_hex($code) . '.php';
    $self->add_file($path, "$PRELUDE$code") if !$self->{scripts}{$path}++;
    return $path;
}

sub _request_for ($self, $code, %options) {
    my $path = $self->script($code, $options{in} // '') . ($options{query} ? "?$options{query}" : '');
    $options{headers} = [ @{ $options{headers} // [] }, 'X-Gate' => $options{gate}->path ] if $options{gate};
    $options{cookie}  = cookie_header($options{jar}) if $options{jar};
    return (defined $options{body} ? 'POST' : 'GET', $path, %options);
}

sub run ($self, $code, %options) {
    my $response = $self->request($self->_request_for($code, %options));
    keep_cookies($options{jar}, $response) if $options{jar};
    return $response;
}

sub output ($self, @script) { return $self->run(@script)->content }

sub launch ($self, @script) { return $self->begin($self->_request_for(@script)) }

sub cookie_header ($jar) { return %$jar ? join '; ', map {"$_=$jar->{$_}"} sort keys %$jar : undef }

sub keep_cookies ($jar, $response) {
    for ($response->header('Set-Cookie')) {
        my ($name, $value) = /\A([^=]*)=([^;]*)/;
        /; Max-Age=0\b/i ? delete $jar->{$name} : ($jar->{$name} = $value);
    }
    return $response;
}

sub warnings ($self) {
    my $log   = read_file("$self->{php_dir}/errors");
    my $fresh = substr $log, $self->{php_seen} // 0;
    $self->{php_seen} = length $log;
    return $fresh =~ s/^\[[^]]*\] PHP //mgr;
}

sub warned_ok ($self, $pattern, $name = "PHP warns $pattern") {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return Test::More::like($self->warnings, $pattern, $name);
}

sub stop_and_list_faults ($self, @options) {
    my @faults = ($self->SUPER::stop_and_list_faults(@options), map {"PHP: $_"} split /\n/, $self->warnings);
    if (my $fpm = delete $self->{fpm}) {
        $fpm->stop;
        push @faults, grep {/SIGSEGV|SIGABRT|Sanitizer|runtime error:/} split /\n/, read_file($self->{fpm_log});
    }
    return @faults;
}

1;

__END__

=head1 NAME

SpringTest::Php - a node that runs PHP with the extension

=head1 SYNOPSIS

    my $node = SpringTest::Php->start(store => $store, sapi => 'fpm');
    my %jar;
    $node->run('session_start(); $_SESSION["a"] = 1;', jar => \%jar);
    is $node->output('session_start(); echo $_SESSION["a"];', jar => \%jar), 1;

A L<SpringTest::Node>, with sessions on unless C<config> is given. Its stop also fails on a warning
of PHP's that the test has not taken.

=head1 OPTIONS

=over

=item sapi, workers

C<mod_php> under prefork, or C<fpm> under event; 3 processes. C<SPS_FPM> and C<SPS_FPM_EXTENSION>
name another PHP-FPM, and the extension that was built for it.

=item ini, handler, extension, save_path, pool_user

More lines for F<php.ini>; lines in place of the two that turn the extension on; its file;
C<session.save_path>; and the user of the pool.

=back

=head1 METHODS

=over

=item run(CODE, OPTIONS), output(...), launch(...)

Requests a script, and returns the response, its body, or a L<SpringTest::Exchange>. Beside a
client's options there are C<jar> (a hash of cookies, which C<run> updates), C<in> (a directory),
C<query> and C<gate>. The script can call C<hold()> to wait at that gate, and C<send_headers()>.

=item warnings, warned_ok(PATTERN, [NAME])

What PHP has logged since the last call; and a test of that.

=item script(CODE, [DIRECTORY]), save_path

=back

=cut
