# The store's password is read as people save it, and shown nowhere.

use v5.36;

use Encode               qw(encode);
use SpringTest::Fixtures qw($PATIENT locations new_session);
use SpringTest::Node;
use SpringTest::Process qw(scratch_dir write_file);
use SpringTest::Store;
use Test::More;
use URI::Escape qw(uri_escape_utf8);

my $PASSWORD = "hunter2 p\x{e4}ss#w/ord";
my $BYTES    = encode('UTF-8', $PASSWORD);
my $BOM      = "\xef\xbb\xbf";

my %FILES = (
    'as it is'         => $BYTES,
    'with a newline'   => "$BYTES\n",
    'with CRLF'        => "$BYTES\r\n",
    'with a BOM'       => "$BOM$BYTES\r\n",
    'with empty lines' => "$BYTES\n\n\n",
);

my $store = SpringTest::Store->start('postgresql');
$store->admin_dbh->do("CREATE ROLE web LOGIN PASSWORD '$PASSWORD' IN ROLE " . $store->user);

my $address = '127.0.0.1:' . $store->port . '/' . $store->database;
my $dir     = scratch_dir('secret');
my $node    = SpringTest::Node->new(apps => ['proxy'], modules => [qw(info status)]);

sub with_file ($content) {
    my $path = write_file("$dir/password", $content, oct 600);
    return "SpringSessionStore postgresql://web\@$address\nSpringSessionStorePasswordFile $path";
}

sub restart_with ($lines) {
    my $pages = locations('/info' => 'SetHandler server-info', '/status' => 'SetHandler server-status');
    $node->configure(config => "$PATIENT\nSpringSession On\nLogLevel spring_session:trace8\n$lines\n$pages");
    return $node->process ? $node->graceful : $node->start;
}

sub write_status () { return $node->get('/proxy/', set => { a => 1 })->code }

subtest 'a password file that only the parent can read' => sub {
    for my $form (sort keys %FILES) {
        restart_with(with_file($FILES{$form}));
        is write_status(), 200, $form;
    }
    restart_with(with_file("hunter2 is wrong\n"));
    is write_status(), 503, 'a wrong one does not work';
    $node->logged_ok(qr/password authentication failed/, 'and the log says so');
};

subtest 'a password in the URL' => sub {
    my $escaped = uri_escape_utf8($PASSWORD);
    my %urls    = (
        'before the host' => "postgresql://web:$escaped\@$address",
        'as a parameter'  => "jdbc:postgresql://$address?user=web&password=$escaped",
    );
    for my $where (sort keys %urls) {
        restart_with(qq{SpringSessionStore "$urls{$where}"\n<VirtualHost 127.0.0.2>\n}
                . qq{ServerName other.test\nSpringSessionStore $urls{$where}\n</VirtualHost>});
        my ($cookie, $id) = new_session($node);
        my $info = $node->get('/info?config')->content;
        like $info,   qr/SpringSessionStore/, "$where: mod_info shows the directive";
        unlike $info, qr/hunter2/,            '... but not the password';
        unlike $node->get('/status', cookie => $cookie)->content, qr/hunter2|$id/, '... nor mod_status';
    }
};

unlike $node->error_log, qr/hunter2/, 'no password is in the log, at any level';
$node->stop;

subtest 'httpd -t' => sub {
    like $node->config_error(config => with_file($_)), qr/must hold the password/, 'an empty file'
        for '', "$BOM\r\n";
    like $node->config_error(config => with_file("hunter2\nmore\n")), qr/one line/, 'two lines';
    like $node->config_error(config => with_file(encode('UTF-16', $PASSWORD))), qr/UTF-16/, 'UTF-16';

    for my $url (
        'nosuch://web:hunter2@db/app',             'postgresql://web:hunter2@db:port/app',
        'postgresql://web:hunter2%zz@db/app',      'postgresql://web:hunter2/x@db:port/app',
        'postgresql://db/app?password=hunter2%zz', 'postgresql:/web:hunter2@db/app',
        '"host=db password=hunter2"',              'jdbc:oracle:thin:web/hunter2@db',
        'jdbc:sqlserver://db;password=hunter2',    'jdbc:postgresql://db:port/app;password=hunter2',
        )
    {
        my $error = $node->config_error(config => "SpringSessionStore $url");
        like $error, qr/\A(?!.*hunter2).*SpringSessionStore/s, "refuses $url, and does not repeat the password";
    }
};

done_testing;
