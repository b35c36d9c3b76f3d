package SpringTest::Node::Config;

use v5.36;

use Apache::TestConfig  ();
use File::Basename      qw(basename);
use List::Util          qw(uniq);
use SpringTest::App     ();
use SpringTest::Process qw(
    build_dir find_program missing read_file run_or_die scratch_dir server_user write_file
);

my @BASE_MODULES = qw(alias authn_core authz_core authz_user dir env mime);

my $TEMPLATE = <<'CONF';
ServerRoot        "@ServerRoot@"
DocumentRoot      "@DocumentRoot@"
DefaultRuntimeDir "@t_state@"
PidFile           "@t_pid_file@"
ErrorLog          "@t_logs@/error_log"
CustomLog         "@t_logs@/access_log" "%u \"%r\" %>s"
LogLevel          notice
Listen            127.0.0.1:@Port@
<IfModule spring_session_module>
    LogLevel spring_session:debug
</IfModule>
<IfModule cgid_module>
    ScriptSock "@t_state@/cgi.sock"
</IfModule>
<Directory />
    Options FollowSymLinks
    AllowOverride None
</Directory>
CONF

# A self-signed certificate for the loopback address, made once for each test.
sub certificate () {
    state $dir = do {
        my $new = scratch_dir('tls');
        run_or_die(
            dir     => $new,
            command => [
                qw(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2),
                qw(-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1),
                qw(-keyout key.pem -out cert.pem),
            ],
        );
        $new;
    };
    return ("$dir/cert.pem", "$dir/key.pem");
}

# A copy, so that the children can read its symbols and a rebuild cannot disturb a running node.
sub _built_module ($path) {
    state %copy_of;
    return $copy_of{$path}
        //= write_file(scratch_dir('module') . '/' . basename($path), read_file($path));
}

sub _session_module () { return _built_module(build_dir() . '/.libs/mod_spring_session.so') }

# httpd itself is not instrumented, so a module built with ASan needs that library loaded first.
# PHP's extensions are left out then: it opens them in a way that ASan refuses.
sub environment ($options) {
    return {} if !$options->{session_module};
    state $libraries = run_or_die(command => [ 'ldd', _session_module() ]);
    my ($asan) = $libraries =~ /libasan\S* => (\S+)/ or return {};
    return { LD_PRELOAD => $asan, ASAN_OPTIONS => 'detect_leaks=0', PHP_INI_SCAN_DIR => '' };
}

sub _new_test_config ($options) {
    my $user = server_user();
    my $dir  = $options->{dir};
    local @INC = @INC;
    my $config = Apache::TestConfig->new(
        apxs            => $ENV{APACHE_TEST_APXS} // find_program('apxs'),
        top_dir         => $dir,
        t_dir           => $dir,
        servername      => '127.0.0.1',
        ssl_module_name => 'mod_ssl',
        $user ? (user => $user, group => scalar getgrgid((getpwnam $user)[3])) : (),
    );

    # Apache::Test remembers one port for the whole process, and each node has its own.
    $config->{vars}{port} = $options->{port};

    # Not httpd_config(), which would also inherit the system's own configuration.
    $config->{_apxs} = state $apxs_answers = {};
    $config->configure_apxs;
    $config->configure_httpd;
    $config->server->{rev}      = 2;
    $config->server->{revminor} = 4;
    return $config;
}

sub _load_module ($config, $module) {
    my ($name, $path) = ($module, undef);
    if ($module =~ m{/mod_(\w+)[.]so\z}) {
        ($name, $path) = ($1, _built_module($module));
    }
    elsif ($module eq 'mpm_itk') {
        ($path) = grep {-e} $config->apxs('LIBEXECDIR') . '/mpm_itk.so';
    }
    elsif ($module eq 'php') {
        ($path) = glob $config->apxs('LIBEXECDIR') . '/libphp*.so';
    }
    else {
        $path = $config->find_apache_module("mod_$module.so");
    }
    $path //= _is_built_in($config, $name) ? return : missing("mod_$name");
    $config->preamble(IfModule => "!${name}_module", qq{LoadModule ${name}_module "$path"\n});
    return;
}

sub _is_built_in ($config, $name) {
    state $list = run_or_die(command => [ $config->{vars}{httpd}, '-l' ]);
    return $list =~ /^\s*(?:mod_\Q$name\E|\Q${\ ($name =~ s{^mpm_}{}r)}\E)[.]c$/m;
}

sub _modules ($options) {
    return uniq "mpm_$options->{mpm}", @BASE_MODULES,
        $options->{tls} ? 'ssl' : (), $options->{http2} ? 'http2' : (),
        (map { SpringTest::App::modules($_, $options->{mpm}) } @{ $options->{apps} }),
        $options->{session_module} ? build_dir() . '/.libs/mod_spring_session.so' : (),
        @{ $options->{modules} };
}

# All workers start at once, and a graceful restart has room for old and new children together.
sub _workers ($options) {
    my ($children, $threads) = @$options{qw(children threads)};
    my $workers = $children * $threads;
    my @limits  = (
        "StartServers $children",
        'ServerLimit ' . 4 * $children,
        $options->{mpm} eq 'prefork'
        ? ('MinSpareServers 1', "MaxSpareServers $workers")
        : ("ThreadLimit $threads", "ThreadsPerChild $threads"),
    );
    push @limits, 'MinSpareThreads 1', 'MaxSpareThreads ' . ($workers + $threads)
        if $options->{mpm} ne 'prefork';
    return join "\n", @limits, "MaxRequestWorkers $workers";
}

sub _tls_host ($port) {
    my ($certificate, $key) = certificate();
    return <<~"CONF";
        Listen 127.0.0.1:$port https
        <VirtualHost 127.0.0.1:$port>
            SSLEngine On
            SSLCertificateFile "$certificate"
            SSLCertificateKeyFile "$key"
        </VirtualHost>
        CONF
}

# Writes a node's httpd.conf, and returns the Apache::TestConfig that describes it.
sub generate ($options) {
    my $config = _new_test_config($options);
    my $vars   = $config->{vars};
    _load_module($config, $_) for _modules($options);
    $config->postamble($_)
        for _workers($options),
        $options->{http2} ? 'Protocols h2 h2c http/1.1'      : (),
        $options->{tls}   ? _tls_host($options->{tls_port})  : (),
        $options->{store} ? scalar $options->{store}->config : (),
        $options->{via} && $options->{session_module} ? "SpringSessionStoreVia $options->{via}" : (),
        (map { SpringTest::App::config($_) } @{ $options->{apps} }),
        $options->{config} || ();

    write_file("$vars->{t_conf_file}.in", $TEMPLATE);
    my $umask = umask oct 22;
    $config->generate_httpd_conf;
    umask $umask;
    return $config;
}

1;

__END__

=head1 NAME

SpringTest::Node::Config - the httpd.conf of a node, generated by Apache::Test

=head1 DESCRIPTION

Used by L<SpringTest::Node>, which describes the options. C<certificate()> returns the paths of the
certificate and the key that nodes serve TLS with.

=cut
