# The command's list, show, revoke and purge, in detail. stores.t tries them on every store.
use v5.36;
use utf8;

use Encode       qw(encode_utf8);
use IPC::Run     ();
use MIME::Base64 qw(encode_base64);
use Test::More;

use SpringTest::Command qw(command_json command_line spring_session);
use SpringTest::Node    ();
use SpringTest::Process qw(wait_until);
use SpringTest::Store   ();

my $store = SpringTest::Store->start('memory');
my $node  = SpringTest::Node->start(
    store  => $store,
    apps   => ['proxy'],
    config => "SpringSession On\nSpringSessionLoginFrom app\nSpringSessionCleanupInterval off",
);

my $name  = "zoë\x{202E}";
my $login = $node->get(
    '/proxy/',
    login   => { name    => $name,  authorities => ['ROLE_USER'] },
    set     => { "\e[2J" => "\e[H", n           => 7 },
    control => 'timeout=-1',
);
my $id = $login->session_id;

subtest 'show takes a session as people paste it' => sub {
    my $value  = encode_base64($id,         '');
    my $routed = encode_base64("$id.node1x", '');
    my $dead   = '00000000-0000-4000-8000-000000000000';
    for my $pasted (
        $id, uc $id, " '$id'\r\n", "$id.node1", $value, qq{SESSION="$value"}, $routed,
        'SESSION=' . $routed =~ s/=/%3D/gr,
        "Cookie: XSRF-TOKEN=$dead; SESSION=$value; theme=dark",
        "set-cookie: SESSION=$value; Path=/; HttpOnly",
        "X-Auth-Token: $id",
        )
    {
        is command_json($store, 'show', $pasted)->{id}, $id, $pasted =~ s/\s+\z//r;
    }
    is command_json($store, qw(show -), { input => "\xEF\xBB\xBF$value\r\n" })->{id}, $id, 'stdin';
    is_deeply spring_session($store, 'show', $dead),
        { status => 1, out => '', err => "spring-session: no live session has the id 00000000...\n" },
        'one that is not there';
    my $environment = { env => { SPRING_SESSION_STORE => $store->url . "\r" } };
    is command_json(undef, 'show', $id, $environment)->{id}, $id, 'SPRING_SESSION_STORE';
};

subtest 'what show and list print' => sub {
    my $shown = command_json($store, 'show', $id);
    is_deeply [ @$shown{qw(principal maxInactiveInterval expiryTime)} ], [ $name, -1, undef ], 'JSON';
    is $shown->{attributes}{n}, 7, 'with values';
    is_deeply $shown->{stored}{"\e[2J"}, { size => 10, head => 'aced00057400031b5b48' }, 'and bytes';
    is_deeply [ keys %{ $shown->{stored}{SPRING_SECURITY_CONTEXT} } ], ['size'], 'unless reserved';

    my $text = spring_session($store, 'show', $id)->{out};
    like $text, qr/^principal +zo\xC3\xAB\\u202e\nlogged in +yes\nauthority +ROLE_USER$/m, 'text';
    like $text, qr/^expires +never$/m,                  'a session that never expires';
    like $text, qr/^  \\u001b\[2J = "\\u001b\[H"$/mi, 'escapes reach no terminal';
    is command_json($store, 'show', $id)->{lastAccessedTime}, $shown->{lastAccessedTime},
        'looking is no access';

    like spring_session($store, qw(list --principal), encode_utf8($name))->{out},
        qr/\AID +CREATED +LAST ACCESS +EXPIRES\n$id  \S+Z  \S+Z  never\n\z/, 'list';
    is_deeply command_json($store, qw(list --principal nobody)), [], 'an empty list';
};

subtest 'revoke' => sub {
    is spring_session($store, 'revoke', $login->cookie)->{out}, "revoked 1 session\n", 'one';
    is $node->get('/proxy/', cookie => $login->cookie)->json->{id}, undef, 'it is gone';
    is spring_session($store, 'revoke', $id)->{status}, 1, 'and cannot be revoked again';

    $node->get('/proxy/', login => { name => 'many' }) for 1 .. 210;
    is spring_session($store, qw(revoke --principal many))->{out}, "revoked 210 sessions\n",
        'more than one batch';
};

sub let_expire ($count) {
    my @made = map { $node->get('/proxy/', login => { name => 'brief' }, control => 'timeout=1') }
        1 .. $count;
    wait_until('expiry', sub { spring_session($store, 'show', $made[-1]->cookie)->{status} == 1 });
    return;
}

subtest 'purge' => sub {
    my $live = $node->get('/proxy/', control => 'create')->session_id;
    let_expire(210);
    is_deeply command_json($store, qw(list --principal brief)), [], 'expired ones are not listed';
    IPC::Run::run(command_line($store, 'purge'), '<', \'', '>pty>', \my $screen);
    like $screen, qr/purging: 200 of 210.*purged 210 expired sessions/, 'progress on a terminal';
    is command_json($store, 'show', $live)->{id}, $live, 'a live session stays';
    is_deeply spring_session($store, 'purge'),
        { status => 0, out => "purged 0 expired sessions\n", err => '' }, 'nothing is left';
};

like spring_session($store, qw(schema check))->{err}, qr/memory store has no schema/, 'no schema';
$node->stop;

my $redis  = SpringTest::Store->start('redis');
my $listed = spring_session($redis, qw(list --principal alice));
like "$listed->{status} $listed->{err}", qr/^4 .*cannot find sessions by user.*--redis-repository/,
    "Redis's default layout cannot list, and says so";

done_testing;
