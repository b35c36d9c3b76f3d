package Bench::Php;

# A PHP page under mod_php, with one save handler: `ini` turns it on, or `setup`, which is PHP.

use v5.36;

use parent 'Bench::Ours';

use SpringTest::Php ();

# What all pages do, and what each does besides.
my $PAGE = <<'PHP';
session_start();
if (strlen($_SESSION['a4'] ?? '') > 0) header('X-Found: ' . ($_SERVER['HTTP_X_SLOT'] ?? 0));
PHP
my %WORK = (
    read   => 'echo "ok\n";',
    write  => '$_SESSION["a0"] = $_SERVER["HTTP_X_VALUE"]; echo "ok\n";',
    show   => 'header("X-Value: $_SESSION[a0]");',
    create => 'for ($i = 0; $i < 5; $i++) $_SESSION["a$i"] = $_SERVER["HTTP_X_VALUE"];',
);

sub start ($self) {
    my $setup = $self->{setup} // '';
    $self->{server} = SpringTest::Php->start(
        workers => $self->{connections} + 2,
        handler => $self->{handler},
        ini     => "zend_extension = opcache\nopcache.file_update_protection = 0\ninclude_path = /usr/share/php\n" . ($self->{ini} // ''),
        files   => { map { $_ => "<?php $setup $PAGE $WORK{$_}" } keys %WORK },
        defined $self->{handler} ? (session_module => 0) : (store => $self->{store}),
        config => <<~"CONF" . (defined $self->{handler} ? '' : "LogLevel spring_session:notice\nSpringSession On\n"),
            KeepAlive On
            MaxKeepAliveRequests 0
            SetHandler application/x-httpd-php
            CONF
    );
    return $self->{cookie_file} //= $self->_create_sessions;
}

1;
