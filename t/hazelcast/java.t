# Beside a real Spring Boot 3.5 app, in both formats.
use v5.36;
use utf8;

use JSON::PP qw(decode_json);
use Test::More;

use SpringTest::Java;
use SpringTest::Node;
use SpringTest::Process qw(build_dir read_file run scratch_dir wait_until);
use SpringTest::Store;

my ($store, $java, $node, $event_log);

sub get ($id, %orders) {
    return $node->get('/proxy/', (defined $id ? (cookie => $java->cookie($id)) : ()), %orders);
}

sub create (%orders) { return get(undef, %orders)->session_id }

sub command (@arguments) {
    return run(command => [ build_dir() . '/spring-session', '--store', $store->url, @arguments ]);
}

sub our_events () {
    return map { decode_json($_) } read_file($event_log) =~ /^(.+)\n/mg;
}

sub events_of ($events, @ids) {
    my %wanted = map { $_ => 1 } @ids;
    return [ map { $_->{event} } grep { $wanted{ $_->{id} } } @$events ];
}

sub attributes_are_shared () {
    my %values = (text => "caf\x{e9} \x{1F600} \0 \\", list => [ 1, 'two' ], map => { a => 1.5 });
    my $id     = create(set => \%values, control => 'timeout=600');
    is_deeply $java->session($id)->{attributes}, \%values, 'Java reads ours';
    is $java->session($id)->{timeout}, 600, 'and our timeout';

    $id = $java->change(undef, set => \%values);
    is_deeply get($id)->attributes, \%values, "we read Java's";
    get($id, set => { list => undef, more => 1 });
    is_deeply [ sort keys %{ $java->session($id)->{attributes} } ], [qw(map more text)],
        'and change them';
    return;
}

sub logins_are_shared () {
    my $id = $java->form_login('alice');
    is get($id)->json->{principal}, 'alice', "we see Java's login";
    $java->logout($id);
    is get($id)->json->{id}, undef, 'and its logout';

    my $before = $java->change(undef, set => { cart => 1 });
    my $slow   = $java->hold($before, set => { late => 1 });
    $id = get($before, login => { name => 'zoë', authorities => ['ROLE_USER'] })->session_id;
    $slow->();
    is $java->whoami($id)->{name}, 'zoë', 'Java sees our login';
    is_deeply $java->session($before),    {},    'a slow Java request does not revive the old id';
    is_deeply $java->sessions_of('zoë'), [$id], 'Java finds our login by principal';
    get($id, control => 'invalidate');
    is_deeply $java->session($id), {}, 'and sees our logout';
    return;
}

# Spring computes the principal's attribute once, and leaves it when another user logs in.
sub a_second_login_is_not_taken_for_the_first () {
    $node->expect_log(qr/may be an earlier user's|app's own class/);
    for my $kind (qw(password custom details subclass)) {
        my $id = $java->change(undef, login => { kind => $kind, name => 'admin' });
        is get($id)->json->{principal}, 'admin', "$kind: the first user";
        $id = $java->change($id, login => { kind => $kind, name => 'dan' });
        is $java->whoami($id)->{name}, 'dan', 'Java has the second';
        like get($id)->json->{principal} // 'nobody', $kind eq 'password' ? qr/\Adan\z/ : qr/\A(?:dan|nobody)\z/,
            'and we have not the first';
    }
    return;
}

sub a_marked_session_takes_no_place () {
    my $marked = $java->form_login('max');
    $java->force_expiry('max');
    my $good = $java->form_login('max');
    $java->session($marked);
    my $ours = $node->get('/proxy/capped', login => { name => 'max' })->session_id;
    return is_deeply [ sort @{ $java->sessions_of('max') } ], [ sort $good, $ours ], 'under the cap';
}

sub the_command_works () {
    my @ids    = sort $java->form_login('bob'), create(login => { name => 'bob' });
    my $listed = decode_json(command(qw(--json list --principal bob))->{out});
    is_deeply [ sort map { $_->{id} } @$listed ], \@ids, "list has Java's session and ours";
    like command('show', $ids[0])->{out}, qr/bob/, 'show';
    is command(qw(revoke --principal bob))->{status}, 0, 'revoke';
    is_deeply $java->sessions_of('bob'), [], 'leaves Java none';
    is command('purge')->{status}, 0, 'purge has nothing to do';
    return;
}

sub objects_survive () {
    my $id = '00000000-0000-4000-8000-000000000200';
    $store->probe('put-zoo', $id);
    my $expected = decode_json(read_file(__FILE__ =~ s/java[.]t\z/zoo.json/r));
    my $seen     = get($id, set => { ours => 1 })->attributes;
    delete @$seen{qw(class external)};    # only one format can show these
    is_deeply $seen, $expected, 'values of every kind are read';
    is $store->probe('check-zoo', $id), '[]', 'after a save they are equal objects';

    $node->get('/proxy/rewrite', cookie => $java->cookie($id), set => { ours => 2 });
    is $store->probe('check-zoo', $id), '[]', 'also when all were saved back';
    my $rotated = get($id, control => 'rotate')->session_id;
    is $store->probe('check-zoo', $rotated), '[]', 'and after a rotation';
    return;
}

sub parallel_writes_survive () {
    my $id = create(set => { first => 1 });
    $store->probe('start-writing', $id);
    my @requests = map {
        $node->begin(GET => '/proxy/', cookie => $java->cookie($id), set => { "a$_" => $_ })
    } 1 .. 20;
    $java->change($id, set => { "j$_" => $_ }) for 1 .. 5;
    is_deeply [ map { $_->finish->code } @requests ], [ (200) x 20 ], 'no request fails';
    get($id, set => { "a$_" => $_ }) for 21 .. 40;
    my $count = $store->probe('stop-writing', $id);
    is_deeply get($id)->attributes,
        { first => 1, count => $count, (map { ("a$_" => $_) } 1 .. 40), map { ("j$_" => $_) } 1 .. 5 },
        "ours, and $count writes of Java's entry processor";
    return;
}

sub events_are_shared () {
    wait_until 'the listener', sub { create(set => { a => 1 }); our_events() };
    my $first  = create(set => { a => 1 });
    my $second = get($first, login => { name => 'carol' })->session_id;
    get($second, control => 'invalidate');
    my $of_java = $java->change(undef, set => { a => 1 });
    my $rotated = $java->change($of_java, rotate => 1);
    $java->change($rotated, invalidate => 1);
    my $brief = create(set => { a => 1 }, control => 'timeout=1');

    my %heard_by = (us => sub { [ our_events() ] }, Java => sub { $java->events });
    for my $who (sort keys %heard_by) {
        wait_until 'the expiry', sub { @{ events_of($heard_by{$who}->(), $brief) } == 2 };
        my $events = $heard_by{$who}->();
        is_deeply events_of($events, $first, $second), [qw(created deleted)],
            "our session, rotated once, as heard by $who";
        is_deeply events_of($events, $of_java, $rotated), [qw(created deleted)], "Java's";
        is_deeply events_of($events, $brief),             [qw(created expired)], 'one that expires';
    }
    my ($deleted) = grep { $_->{id} eq $second } our_events();
    is $deleted->{principal}, 'carol', 'an event names the user';
    return;
}

sub opaque_attributes_are_left_alone () {
    my $id = '00000000-0000-4000-8000-000000000300';
    $store->probe('put-opaque', $id, 'dave');
    is get($id, set => { a => 1 })->code, 503, 'the request fails';
    $node->logged_ok(qr/attribute 'opaque' .* DataSerializable format/);
    is $store->probe('attribute', $id, 'a'), 'null', 'nothing is written';
    command(qw(revoke --principal dave));
    is $store->probe('ttl', $id), 'absent', 'the session can be revoked';
    return;
}

for my $format (qw(serializable session-serializer)) {
    $store     = SpringTest::Store->start('hazelcast', format => $format);
    $java      = SpringTest::Java->launch(store => $store);
    $event_log = scratch_dir('events') . '/log';
    $node = SpringTest::Node->start(store => $store, apps => ['proxy'], children => 2, config => <<~"END");
        SpringSessionStoreTimeout 30s
        SpringSessionEventLog $event_log
        SpringSession On
        <Location />
            SpringSessionLoginFrom app
        </Location>
        <Location /proxy/rewrite>
            SpringSessionSaveMode always
        </Location>
        <Location /proxy/capped>
            SpringSessionMaxSessions 2
        </Location>
        END
    $java->wait_ready;

    subtest "$format: attributes"      => \&attributes_are_shared;
    subtest "$format: logins"          => \&logins_are_shared;
    subtest "$format: a second login"  => \&a_second_login_is_not_taken_for_the_first;
    subtest "$format: expireNow()"     => \&a_marked_session_takes_no_place;
    subtest "$format: the command"     => \&the_command_works;
    subtest "$format: Java objects"    => \&objects_survive;
    subtest "$format: parallel writes" => \&parallel_writes_survive;
    subtest "$format: events"          => \&events_are_shared;
    subtest "$format: an attribute with no known end" => \&opaque_attributes_are_left_alone
        if $format eq 'session-serializer';
    $node->stop;
    $_->stop for $java, $store;
}

done_testing;
