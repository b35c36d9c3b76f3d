# The commands on a whole store, on every store: copy, list, users, verify and revoke --all.
use v5.36;
use utf8;

use IPC::Run     ();
use JSON::XS     qw(decode_json);
use MIME::Base64 qw(encode_base64);
use Test::More;

use SpringTest::Admin      ();
use SpringTest::Command    qw(command_json command_line each_store spring_session);
use SpringTest::Population qw(clone_session mark_expired rename_session snapshot);
use SpringTest::Store      ();
use SpringTest::Tables     ();

my @PATIENT = (config => "SpringSessionStoreTimeout 20s\nSpringSessionCleanupInterval off\n");
my $source  = SpringTest::Store->start('sqlite');
my $node    = SpringTest::Admin->start(store => $source, @PATIENT);

my $alice  = $node->log_in('alice', set => { cart => ['thé'], empty => '' });
my $guest  = $node->get('/proxy/', set => { n => 1 }, control => 'timeout=-1')->session_id;
my @crowd  = ($alice, clone_session($source, $alice, 300));
my $marked = mark_expired($source, $node->log_in('displaced', set => { mark => \1 }));
my $nobody = $node->log_in('anonymousUser');

my @percent = map { $node->log_in('al%') } 1 .. 3;
$node->stop;
my @listed = sort @crowd, $guest, $nobody, @percent;
my $all    = @listed + 1;
my $whole  = snapshot($source);
SpringTest::Tables->new($source)->add_expired(3);

# 32 hex digits, a ULID, and base64url that looks like an option.
my @OWN_IDS = qw(
    9F86D081884C7D659A2FEAA0C55AD015 01HQ3V5KZ8W2X7N4M6P9R0T1YB -Vh3kQ9Z-x_Lm2PqR7sT0uWyA4bC6dE8fG1hJ5kN0oP
);
my $generated = SpringTest::Store->start('sqlite');
$node = SpringTest::Admin->start(store => $generated, @PATIENT);
rename_session($generated, $node->log_in('gen'), $_) for @OWN_IDS;
$node->stop;

sub copy_to ($from, $to, @options) {
    return spring_session($from, qw(--json copy --to), $to->url, qw(--to-redis-repository indexed), @options);
}

sub ids ($store, @options) {
    return [ sort map { $_->{id} } @{ command_json($store, 'list', @options) } ];
}

sub users ($store, @options) {
    return { map { $_->{principal} => $_->{sessions} } @{ command_json($store, 'users', @options) } };
}

# Spring's CHAR(36) cannot hold the longest id.
sub widen ($kind, $store) {
    $store->dbh->do('ALTER TABLE SPRING_SESSION ALTER SESSION_ID TYPE VARCHAR(64)') if $kind eq 'postgresql';
    $store->dbh->do('ALTER TABLE SPRING_SESSION MODIFY SESSION_ID VARCHAR(64) NOT NULL') if $kind eq 'mariadb';
    return;
}

sub check_copy ($store) {
    is copy_to($source, $store)->{status}, 0, 'copy';
    is_deeply decode_json(copy_to($source, $store)->{out}), { copied => 0, kept => $all, failed => 0 },
        'a second run has nothing to do';
    my $back = SpringTest::Store->start('sqlite');
    is copy_to($store, $back)->{err}, '', 'copy back';

    # Hazelcast keeps the user's name in an attribute.
    is_deeply [ grep { ($_->[6] // '') !~ /PRINCIPAL_NAME_INDEX_NAME/ } @{ snapshot($back) } ], $whole, 'ids, times, users and bytes are the same';
    return;
}

sub check_listing ($store) {
    is_deeply ids($store), \@listed, 'list: all but the expired and the marked';
    is_deeply ids($store, qw(--prefix 1000001)), [ grep {/^1000001/} @listed ], 'by prefix';
    is_deeply ids($store, qw(--principal displaced)), [], 'a marked session is not listed for its user';
    is_deeply users($store), { alice => 301, 'al%' => 3 }, 'users: neither anonymous nor marked';
    is_deeply users($store, qw(--prefix al%)), { 'al%' => 3 }, 'a prefix is text';
    return;
}

sub check_own_ids ($kind, $store, $server) {
    if (my $failed = { postgresql => 1, mariadb => 1, memory => 3 }->{$kind}) {
        my $narrow = copy_to($generated, $store);
        like "$narrow->{status} $narrow->{err}", qr/\A4 .*session -Vh3kQ9Z[.]{3} of gen was not copied: \S/s,
            'copy names what the target cannot hold';
        is_deeply decode_json($narrow->{out}), { copied => 3 - $failed, kept => 0, failed => $failed },
            'and copies the rest';
        return if $kind eq 'memory';
        widen($kind, $store);
    }
    is copy_to($generated, $store)->{err}, '', "an app's own ids are copied";
    for my $id (@OWN_IDS) {
        my $cookie = encode_base64($id, '');
        is command_json($store, 'show', $_)->{id}, $id, "show $_" for $id, "Cookie: SESSION=$cookie; a=b";
        is $server->ask(GET => "sessions/$_")->json->{id}, $id, "GET $_" for $id, $cookie;
    }
    is $server->ask(DELETE => "sessions/$OWN_IDS[1]")->header('Revoked-Sessions'), 1, 'the API revokes one';
    is_deeply command_json($store, 'revoke', $OWN_IDS[2]), { revoked => 1 }, 'and so does the command';
    return;
}

sub check_verify ($store) {
    my $before = command_json($store, 'list');
    my @steps  = @{ command_json($store, 'verify') };
    is_deeply [ grep { $_->{outcome} ne 'ok' && $_->{step} ne 'sweep' } @steps ], [], 'verify: each step works';
    is_deeply [ sort { $a->{id} cmp $b->{id} } @{ command_json($store, 'list') } ],
        [ sort { $a->{id} cmp $b->{id} } @$before ], 'and leaves all as it was';
    return;
}

sub check_revoke_all ($store, $server) {
    is spring_session($store, qw(revoke --all))->{status}, 2, 'revoke --all does nothing with no answer';
    is_deeply command_json($store, qw(revoke --all --yes)), { revoked => $all }, 'and all with --yes';
    is_deeply ids($store), [], 'nothing is left';
    is $server->seen_by_app($alice)->{id}, undef, 'and nobody is logged in';
    return;
}

each_store sub ($kind, $store) {
    subtest $kind => sub {
        my $server = SpringTest::Admin->start(store => $store, @PATIENT);
        check_copy($store);
        check_listing($store);
        check_verify($store);
        is $server->seen_by_app($alice)->{principal}, 'alice', 'a login survives the copy';
        check_revoke_all($store, $server);
        check_own_ids($kind, $store, $server);
        $server->stop;
    };
};

subtest 'copying again' => sub {
    my ($from, $to) = map { SpringTest::Store->start('sqlite') } 1, 2;
    my $config = "$PATIENT[1]SpringSessionTouchInterval 2s\n";
    my ($old, $new) = map { SpringTest::Admin->start(store => $_, config => $config) } $from, $to;
    my ($stale, $fresh, $moved) = map { $old->log_in($_, set => { kept => 1, gone => 1 }) } qw(ann bob cy);
    copy_to($from, $to);
    $old->get('/proxy/', cookie => "SESSION=$_", set => { gone => undef, side => 'old' }) for $stale, $fresh;
    $old->stop;
    $moved = rename_session($from, $moved, '11111111-2222-4333-8444-555555555555');

    # This write is stored at once, and its last access only later.
    $new->get('/proxy/', cookie => "SESSION=$fresh", set => { side => 'new' });
    my $again = spring_session($from, qw(copy --touch-interval 4s --to), $to->url);
    is $again->{out}, "copied 2 sessions; kept 1 that the target had as new or newer\n", 'says what it did';
    like $again->{err}, qr/differ in 2 sessions; waiting/, 'and why it waited';
    is_deeply $new->seen_by_app($stale)->{attributes}, { kept => 1, side => 'old' }, 'an older one is replaced';
    is $new->seen_by_app($fresh)->{attributes}{side}, 'new', 'a newer one is not';
    is $new->seen_by_app($moved)->{principal},        'cy',  'one whose id Java changed arrives';
    $new->stop;

    my $result = spring_session($from, qw(copy --to), $to->url, qw(--to-table OTHER));
    like "$result->{status} $result->{err}", qr/^4 .*OTHER.*schema install/, 'a target with no tables';
};

subtest 'on a terminal' => sub {
    my $store = SpringTest::Store->start('sqlite');
    IPC::Run::run(command_line($source, qw(copy --to), $store->url), '<', \'', '>pty>', \my $screen);
    like $screen, qr/copying: \d+ of 307.*copied 307 sessions/, 'copy shows its progress';
    IPC::Run::run(command_line($store, qw(revoke --all)), '<', \"no\n", '>pty>', \$screen);
    like $screen, qr/log everybody out\? \[y\/N\].*nothing was revoked/s, 'revoke --all asks';
    IPC::Run::run(command_line($store, qw(revoke --all)), '<', \"Yes\r\n", '>pty>', \$screen);
    like $screen, qr/revoking: 64.*revoked 307 sessions/, 'and shows its progress';

    like spring_session($source, qw(users --prefix ali))->{out},
        qr/\ASESSIONS  LAST ACCESS +USER\n +301  \S+Z  alice\n\z/, 'the table of users';
    like spring_session($source, qw(list --prefix), $guest)->{out},
        qr/\AID .* EXPIRES +USER\n$guest  \S+Z  \S+Z  never +-\n\z/, 'and of sessions';
};

subtest 'revoke --all, while the site runs' => sub {
    my $store = SpringTest::Store->start('sqlite');
    copy_to($source, $store);

    # As the walk's last session goes, two appear behind it: one that changed its id, and a visitor.
    my ($moved, $visitor) = map {"00000000-0000-4000-8000-00000000000$_"} 1, 2;
    $store->dbh->do(<<~"SQL");
        CREATE TRIGGER arrive AFTER DELETE ON SPRING_SESSION
        WHEN NOT EXISTS (SELECT 1 FROM SPRING_SESSION) BEGIN
            INSERT INTO SPRING_SESSION VALUES ('$moved', '$moved', 1000, 1000, -1, 9e18, NULL),
                ('$visitor', '$visitor', 4e12, 4e12, -1, 9e18, NULL);
        END
        SQL
    is_deeply command_json($store, qw(revoke --all --yes)), { revoked => $all + 1 }, 'catches a changed id';
    is_deeply ids($store), [$visitor], 'and does not chase new visitors';
};

subtest 'verify names what fails' => sub {
    my $store = SpringTest::Store->start('sqlite');
    my $good  = spring_session($store, 'verify');
    like $good->{out}, qr/\Aok +connect\n(?:ok .*\n)+ok +clean up\n\z/, 'nothing, on good tables';
    my $plain = spring_session($store, qw(verify --serializer plain-json));
    like "$plain->{status} $plain->{out}", qr/^0 .*^skipped log in: [^\n]*plain-json/ms, 'plain-json holds no login';
    $store->dbh->do(<<~'SQL');
        CREATE TRIGGER cut AFTER INSERT ON SPRING_SESSION_ATTRIBUTES BEGIN
            UPDATE SPRING_SESSION_ATTRIBUTES SET ATTRIBUTE_BYTES = substr(ATTRIBUTE_BYTES, 1, 8000);
        END
        SQL
    my $cut = spring_session($store, 'verify');
    is_deeply [ $cut->{status}, $cut->{out} =~ /^failed +(.*)/mg ],
        [ 4, "a 60 kB value: the attribute 'large' does not come back as saved" ], 'a column that cuts values';
    is_deeply snapshot($store), [], 'and nothing is left behind';

    $store->dbh->do('CREATE TRIGGER keep BEFORE DELETE ON SPRING_SESSION BEGIN SELECT RAISE(ABORT, "no"); END');
    like spring_session($store, 'verify')->{out}, qr/^failed +clean up: .*expires in 10 minutes$/m,
        'or it says so';
};

sub copy_of_own_principal ($target) {
    my $package = 'org.springframework.security';
    my $context = sprintf '{"@class":"%s","authentication":{"@class":"%s",%s}}',
        "$package.core.context.SecurityContextImpl", "$package.authentication.UsernamePasswordAuthenticationToken",
        '"authenticated":true,"authorities":["java.util.ArrayList",[]],"principal":{"@class":"app.Member","number":7}';
    $source->dbh->do(q{DELETE FROM SPRING_SESSION_ATTRIBUTES WHERE ATTRIBUTE_NAME = 'SPRING_SECURITY_CONTEXT'});
    my $id = rename_session($source, $alice, '11111111-2222-4333-8444-555555555555');
    SpringTest::Tables->new($source)->add_attribute($id, SPRING_SECURITY_CONTEXT => $context);
    return spring_session($source, qw(copy --to), $target->url)->{err};
}

subtest "Redis's default layout" => sub {
    my $redis = SpringTest::Store->start('redis');
    $source->dbh->do('DELETE FROM SPRING_SESSION WHERE SESSION_ID <> ?', undef, $alice);
    is_deeply command_json($source, qw(copy --to), $redis->url), { copied => 1, kept => 0, failed => 0 }, 'takes a copy';
    is_deeply [ map { $_->{principal} } @{ command_json($redis, 'list') } ], ['alice'], 'lists it, with its user';
    like copy_of_own_principal($redis), qr/of alice is no login for Apache there: .*index/,
        'cannot keep the name of an own principal class';
    my $users = spring_session($redis, 'users');
    like "$users->{status} $users->{err}", qr/^4 .*--redis-repository indexed/, 'has no list of users';
    like spring_session($redis, 'verify')->{out}, qr/^skipped find by user: .*indexed/m, 'which verify skips';
};

done_testing;
