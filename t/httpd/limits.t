# Each limit, just within and just beyond. Beyond it the save fails whole, and nothing is cut.

use v5.36;

use SpringTest::Fixtures qw($PATIENT);
use SpringTest::Node;
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

my $MIB    = 1 << 20;
my $CONFIG = "$PATIENT\nSpringSession On\nSpringSessionExport none\nSpringSessionLoginFrom app\n";

my $store  = SpringTest::Store->start('sqlite');
my $tables = SpringTest::Tables->new($store);

# mod_php is the one app whose headers may have any size.
my $node = SpringTest::Node->start(
    store  => $store,
    mpm    => 'prefork',
    apps   => [qw(cgi php proxy)],
    config => $CONFIG,
);

sub accepted ($what, %orders) {
    my $response = $node->get('/php/', control => 'create', %orders);
    is $response->code, 200, "$what is stored";
    return $response;
}

# Tries `%orders` on the session that `$before` made.
sub refused ($what, $cause, $before, %orders) {
    my $stored   = $tables->attributes($before->session_id);
    my $response = $node->get($orders{path} // '/php/', cookie => $before->cookie, %orders);
    like $response->code, qr/\A5/, "$what is refused";
    $node->logged_ok($cause, '... by name');
    ok !$response->cookie && eq_hash($tables->attributes($before->session_id), $stored),
        '... and the session is as it was';
    return $response;
}

sub attributes ($count, $value) {
    return { map { ("a$_" => $value) } 1 .. $count };
}

sub nested ($levels) {
    return (send => [ 'Spring-Session-Set: {"deep":' . '[' x $levels . ']' x $levels . '}' ]);
}

subtest 'the defaults' => sub {
    my $session = accepted('a principal of 100 characters', login => { name => "\x{e9}" x 100 });
    is $tables->row($session->session_id)->{principal_name}, "\x{e9}" x 100, '... whole';
    refused('one of 101', qr/\b100\b/, $session, login => { name => 'n' x 101 });

    $session = accepted('a value of 200 levels', nested(200));
    refused("one of $_", qr/\b200\b|depth/, $session, nested($_)) for 201, 100_000;

    # A long String's stream has 13 bytes before its text.
    $session = accepted('a value of 1 MiB', set => { big => 'x' x ($MIB - 13) });
    is length $tables->attributes($session->session_id)->{big}, $MIB, '... whole';
    refused('a byte more', qr/\bbig\b.*SpringSessionMaxValueSize/,
        $session, set => { a => 1, big => 'x' x ($MIB - 12) });

    $session = accepted('a session of 1,000 attributes', set => attributes(1000, 1));
    refused('one more', qr/SpringSessionMaxAttributes/, $session, set => { more => 1 });
    accepted('one more and one less', cookie => $session->cookie, set => { a0 => 1, a1 => undef });

    $session = accepted('a session of nearly 16 MiB', set => attributes(16, 'x' x ($MIB - 100)));
    refused('one of more', qr/SpringSessionMaxSize/, $session, set => { more => 'x' x 2000 });
};

subtest "a header longer than httpd reads from an app" => sub {
    my $session = accepted('a small value', set => { a => 1 });
    $node->expect_log(qr/AH0(?:0898|1102|2429|2430)|malformed header/);
    for my $path (qw(/cgi/ /proxy/)) {
        my $response = refused("one from $path", qr/Spring-Session-Set|AH01102|AH10124|header/,
            $session, path => $path, set => { a => 's' x 10_000, b => 'secret' });
        unlike $response->as_string, qr/secret/, '... nor does its tail reach the client';
    }
};

subtest 'lower ones' => sub {
    my $larger = accepted('before they are set, more', set => attributes(5, 'x' x 500));
    $node->graceful(config => $CONFIG . <<~'CONF');
        SpringSessionMaxValueSize 100
        SpringSessionMaxAttributes 3
        SpringSessionMaxSize 250
        CONF

    my $session = accepted('what fits', set => attributes(2, 'x' x 90));
    refused('a larger value',   qr/SpringSessionMaxValueSize/,  $session, set => { a1 => 'x' x 100 });
    refused('more attributes',  qr/SpringSessionMaxAttributes/, $session, set => { b => '', c => '' });
    refused('a larger session', qr/SpringSessionMaxSize/,       $session, set => { b => 'x' x 90 });

    accepted('a removal from a session that is over them', cookie => $larger->cookie, set => { a1 => undef });
    is keys %{ $tables->attributes($larger->session_id) }, 4, '... which keeps the rest';
};

$node->stop;
done_testing;
