# Installs from the Debian package, the tarball and a git URL, each into a scratch root.
use v5.36;

use Test::More;

use SpringTest::Node    ();
use SpringTest::Php     ();
use SpringTest::Process qw(
    build_dir find_program read_file run run_or_die scratch_dir source_dir write_file
);

my $PACKAGE = 'libapache2-mod-spring-session';
my $MODULE  = 'usr/lib/apache2/modules/mod_spring_session.so';
my $apxs    = $ENV{APACHE_TEST_APXS} // find_program('apxs');

sub shell ($dir, $script, %env) {
    return run_or_die(dir => $dir, command => [ 'sh', '-ec', $script ], env => { MAKEFLAGS => '', %env });
}

sub serves_ok ($load) {
    my $node = SpringTest::Node->start(
        session_module => 0,
        apps           => ['proxy'],
        config         => "$load\nSpringSession On",
    );
    my $cookie = $node->get('/proxy/', set => { cart => ['tea'] })->cookie;
    is_deeply $node->get('/proxy/', cookie => $cookie)->attributes, { cart => ['tea'] },
        'it serves a session with nothing but SpringSession On';
    return $node->stop;
}

sub installed_ok ($root) {
    my @files = map {"$root/usr/$_"} qw(
        include/mod_spring_session.h include/spring_session_store.h share/man/man1/spring-session.1*
        share/*/schema/schema-postgresql.sql share/*/schema/schema-drop-mysql.sql
    );
    is_deeply [ grep { !grep {-s} glob } @files ], [], 'headers, man page and schemas are there';
    like run_or_die(command => [ "$root/usr/bin/spring-session", qw(--store sqlite:///x schema print) ]),
        qr/CREATE TABLE/, 'the command runs';
    return;
}

# Only the default store is built, to save time: the package has them all.
sub install_from ($source) {
    my $root = scratch_dir('root');
    shell($source, <<~"SH");
        ./configure -q --prefix=/usr --with-apxs='$apxs' --disable-dependency-tracking CFLAGS=-O0 \\
            --without-postgresql --without-mysql --without-redis --without-memory --without-hazelcast \\
            --without-php
        make -s install DESTDIR=$root
        rm -rf $source
        SH
    installed_ok($root);
    serves_ok("LoadModule spring_session_module $root/$MODULE");
    return;
}

sub serves_php_ok ($root, $load) {
    my @files = grep {-f} glob "$root/{etc,usr/lib}/*/*/* $root/DEBIAN/p*";
    like "@files", qr{\A\S+/usr/lib/php/\d+/spring_session[.]so\z}, 'the extension, and nothing that turns it on';
    like read_file("$root/DEBIAN/control"), qr/^Depends:(?=.*phpapi-\d)(?!.*(?:libpq|maria|sqlite|redis))/m,
        'it needs no database library';
    my $node = SpringTest::Php->start(
        session_module => 0,
        env            => { PHP_INI_SCAN_DIR => '' },
        extension      => $files[0],
        config         => "$load\nSpringSession On",
    );
    my %jar;
    is_deeply [ map { $node->output('session_start(); echo @++$_SESSION["n"];', jar => \%jar) } 1, 2 ], [ 1, 2 ],
        'it serves $_SESSION';
    return $node->stop;
}

subtest 'the Debian packages' => sub {
    my $dir = scratch_dir('root');
    shell($dir, <<~"SH", DEB_BUILD_OPTIONS => 'noopt nostrip parallel=1', DEB_CFLAGS_APPEND => '-g0');
        '${\ source_dir()}/build/deb' .
        dpkg-deb --raw-extract ${PACKAGE}_*.deb files
        dpkg-deb --raw-extract php-spring-session_*.deb php
        SH
    my $root = "$dir/files";

    # This build is not stripped, and the licence is for the project's owner to choose.
    my $lintian = run(command => [ find_program('lintian'), glob "$dir/*.deb" ]);
    is_deeply [ sort grep { /^E:/ && !/unstripped-binary/ } split /\n/, $lintian->{out} ],
        [ map {"E: $_: no-copyright-file"} $PACKAGE, 'php-spring-session' ], "lintian's errors";
    installed_ok($root);
    like read_file("$root/DEBIAN/control"), qr/^Depends:(?=.*apache2-api)(?=.*libpq5)/m, 'dependencies';
    like read_file("$root/DEBIAN/conffiles"), qr{mods-available/spring_session[.]conf}, 'conffiles';
    for ([ postinst => 'enmod' ], [ prerm => 'dismod' ], [ postrm => 'dismod' ]) {
        my ($script, $action) = @$_;
        like read_file("$root/DEBIAN/$script"), qr/in spring_session .*apache2_invoke $action/s,
            "$script calls $action";
        is run(command => [ 'sh', '-n', "$root/DEBIAN/$script" ])->{status}, 0, 'and parses';
    }
    ok -s "$root/usr/share/doc/$PACKAGE/$_", $_ for qw(docs/directives.md examples/files-store/Makefile);

    my $conf = "$root/etc/apache2/mods-available";
    my $load = read_file("$conf/spring_session.load") =~ s{ /}{ $root/}r;
    serves_ok("${load}Include $conf/spring_session.conf");
    serves_php_ok("$dir/php", $load);

    my $sample = read_file("$conf/spring_session.conf") =~ s/^#(?=\S|  )//mgr;
    $sample =~ s{/etc/\S+password}{write_file("$root/password", "secret\n")}e;
    is SpringTest::Node->config_error(
        session_module => 0,
        config         => "$load$sample",
        env            => { APACHE_LOG_DIR => $root },
        ),
        '', 'the sample is valid once uncommented';
};

subtest 'the tarball' => sub {
    my $dir = scratch_dir('tarball');

    # Under a name of its own, since distcheck may be making one in the build directory just now.
    shell($dir, <<~"SH");
        make -s -C '${\ build_dir()}' dist distdir=dist-$$
        tar -xzf '${\ build_dir()}/dist-$$.tar.gz'
        rm '${\ build_dir()}/dist-$$.tar.gz'
        SH
    install_from("$dir/dist-$$");
};

subtest 'a git URL' => sub {
    plan skip_all => 'this is not a git checkout' if !-e source_dir() . '/.git';
    my $dir = scratch_dir('clone');

    # The checkout may belong to another user than the one who runs the tests.
    my $trust = write_file("$dir/gitconfig", "[safe]\ndirectory = *\n");
    shell($dir, "git clone -q 'file://${\ source_dir()}' source; cd source; autoreconf -i",
        GIT_CONFIG_GLOBAL => $trust);
    install_from("$dir/source");
};

done_testing;
