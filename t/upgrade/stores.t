# What the released version stored opens whole, and its nodes share each store with ours.
use v5.36;
use utf8;

use JSON::XS qw(decode_json);
use Test::More;

use SpringTest::Command  qw(command_line);
use SpringTest::Fixtures qw($PATIENT @SQL_STORES);
use SpringTest::Node     ();
use SpringTest::Process  qw(run_or_die);
use SpringTest::Release  qw(release_dir released_module);
use SpringTest::Store    ();

my @RELEASED = released_module();
my %VALUES   = (
    text     => "Zoë 😀 \\ \" \0",
    empty    => '',
    number   => -7,
    long     => 2**40 + 1,
    fraction => 1.5,
    flag     => JSON::XS::true,
    list     => [ 'john.Smith', 'jane.Doe', [], {} ],
    'größe'  => { cart => [ { item => 'tea', count => 2 } ] },
);
my %LOGIN = (name => 'zoë', authorities => [qw(ROLE_ADMIN ROLE_USER)]);
my $SENT_NAME = 'zo%C3%AB';

sub node ($store, $serializer, %options) {
    my $more = delete $options{config} // '';
    return SpringTest::Node->start(store => $store, apps => ['proxy'], %options, config => <<~"END");
        $PATIENT
        SpringSession On
        SpringSessionLoginFrom app
        SpringSessionSerializer $serializer
        $more
        END
}

sub released_command ($store, @arguments) {
    my $command = command_line($store, @arguments);
    $command->[0] = release_dir() . '/spring-session';
    return run_or_die(command => $command);
}

sub seen ($node, $cookie) {
    my %seen = %{ $node->get('/proxy/', cookie => $cookie)->json };
    delete $seen{raw};
    return \%seen;
}

# A guest, a user, and a user who has changed the session since, and whose session never expires.
sub fill ($node) {
    my @cookies = map { $node->get('/proxy/', set => \%VALUES, @$_)->cookie }
        [ control => 'timeout=600' ], [ login => \%LOGIN ], [ login => \%LOGIN, control => 'timeout=-1' ];
    $node->get('/proxy/', cookie => $cookies[2], set => { text => undef, later => 1 });
    return @cookies;
}

sub opens_whole ($node, $before, @cookies) {
    my @now = map { seen($node, $_) } @cookies;
    is_deeply \@now,               $before,      'each session is as its writer saw it';
    is_deeply $now[1]{attributes}, \%VALUES,     'which is with all its values';
    is $now[2]{principal},         $SENT_NAME, 'and its user';
    return;
}

sub times_are_kept ($store, $cookie) {
    my @arguments = ('--json', 'show', $cookie);
    my $old       = decode_json(released_command($store, @arguments));
    my $new       = decode_json(run_or_die(command => command_line($store, @arguments)));
    return is_deeply { %$new{ keys %$old } }, $old, 'both commands show the same times';
}

sub take_turns ($one, $other, $cookie) {
    my $attributes = { %{ seen($one, $cookie)->{attributes} }, turn => $one->port };
    my $rotated =
        $one->get('/proxy/', cookie => $cookie, set => { turn => $one->port }, control => 'rotate')->cookie;
    is_deeply [ @{ seen($other, $rotated) }{qw(principal attributes)} ], [ $SENT_NAME, $attributes ],
        'a change and a new id on one node reach the other';
    is seen($other, $cookie)->{id}, undef, 'where the old id has ended';
    $one->get('/proxy/', cookie => $rotated, control => 'invalidate');
    is seen($other, $rotated)->{id}, undef, 'as does a logout';
    return;
}

sub is_shared ($name, $store, $serializer) {
    return subtest "$name, $serializer" => sub {
        my $old     = node($store, $serializer, @RELEASED);
        my @cookies = fill($old);
        my @before  = map { seen($old, $_) } @cookies;
        my $new     = node($store, $serializer);
        opens_whole($new, \@before, @cookies);
        times_are_kept($store, $cookies[0]);
        take_turns($new, $old, $cookies[1]);
        take_turns($old, $new, $cookies[2]);

        @cookies = fill($new);
        opens_whole($old, [ map { seen($new, $_) } @cookies ], @cookies);
        if (!$store->can('indexed') || $store->indexed) {
            released_command($store, 'revoke', '--principal', "zo\xC3\xAB");
            is seen($new, $cookies[1])->{id}, undef, 'the released command finds our logins';
        }
        $_->stop for $old, $new;
    };
}

for my $kind (@SQL_STORES) {
    my $server = SpringTest::Store->start($kind);
    for my $serializer (qw(java json)) {
        my $database = $server->new_database(tables => 0);
        released_command($database, qw(schema install)) if $kind ne 'sqlite';
        is_shared($kind, $database, $serializer);
    }
    $server->stop;
}

my $redis = SpringTest::Store->start('redis');
for my $layout (qw(default indexed webflux)) {
    for my $serializer (qw(java json)) {
        $redis->use_layout(indexed => $layout ne 'default', webflux => $layout eq 'webflux');
        is_shared("Redis, $layout", $redis, $serializer);
    }
}

subtest "WebFlux's layout, with a namespace that ends in a colon" => sub {
    my $old     = node($redis, 'java', @RELEASED, config => 'SpringSessionNamespace shop:');
    my @cookies = fill($old);
    my $new     = node($redis, 'java', config => 'SpringSessionNamespace shop::');
    opens_whole($new, [ map { seen($old, $_) } @cookies ], @cookies);
    $_->stop for $old, $new;
};
$redis->stop;

for my $format (qw(serializable session-serializer)) {
    my $hazelcast = SpringTest::Store->start('hazelcast', format => $format);
    is_shared("Hazelcast, $format", $hazelcast, 'java');
    $hazelcast->stop;
}

is_shared('memory in a file', SpringTest::Store->start('memory'), $_) for qw(java json);

subtest 'memory, across a graceful restart onto our module' => sub {
    my $node    = node(SpringTest::Store->start('memory', anonymous => 1), 'java', @RELEASED);
    my @cookies = fill($node);
    my @before  = map { seen($node, $_) } @cookies;
    my @old     = $node->process->children;
    $node->graceful(session_module => 1, modules => []);
    ok $node->process->outlives(@old), 'the released children have gone';
    opens_whole($node, \@before, @cookies);
    $node->stop;
};

done_testing;
