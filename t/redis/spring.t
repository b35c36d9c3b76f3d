# Sessions shared with the real Spring Boot app, servlet and WebFlux, on both layouts.
use v5.36;
use utf8;

use JSON::XS qw(decode_json);
use SpringTest::Java;
use SpringTest::Process qw(build_dir run_or_die wait_until);
use SpringTest::Store;
use SpringTest::Store::Redis::Layout qw(events_in hash_key redis_node wait_for_listeners);
use Test::More;

my @MODES = (
    { boot => 3 },
    { boot => 4, serializer => 'json' },
    { boot => 3, indexed    => 1 },
    { boot => 4, indexed    => 1 },
    { boot => 3, indexed    => 1, serializer => 'json' },
    { boot => 4, webflux    => 1 },
    { boot => 3, webflux    => 1, indexed => 1 },
    { boot => 4, webflux    => 1, indexed => 1 },
);

my ($store, $java, $node, $mode);

sub visit ($id, %orders) { return $node->get('/proxy/', cookie => $java->cookie($id), %orders) }

sub id_in ($response) {
    return $mode->{webflux} ? $response->cookie =~ s/\ASESSION=//r : $response->session_id;
}

sub our_login ($name, %orders) { return id_in(visit(undef, login => { name => $name }, %orders)) }

sub our_list ($name) {
    my $url = $store->url . ($mode->{webflux} ? '' : '?index=servlet');
    my @command = (build_dir() . '/spring-session', '--store', $url, '--json');
    my $listed  = run_or_die(command => [ @command, 'list', '--principal', $name ]);
    return [ sort map { $_->{id} } @{ decode_json($listed) } ];
}

sub javas_events ($id) {
    return map { join ' ', $_->{event}, $_->{principal} // () }
        grep { $_->{id} eq $id } @{ $java->events };
}

sub attributes_are_shared () {
    my %values = (text => "é😀\\", number => 7, list => [ 1, 'two' ]);
    my $ours   = id_in(visit(undef, set => \%values, control => 'timeout=600'));
    is_deeply [ @{ $java->session($ours) }{qw(attributes timeout)} ], [ \%values, 600 ],
        'Java reads ours';
    my $theirs = $java->change(undef, set => { %values, gone => 1 }, timeout => 600);
    $java->change($theirs, set => { gone => undef });
    is_deeply visit($theirs)->attributes, \%values, 'we read Java\'s, less what it removed';
    is $store->command('HGET', hash_key($ours), $_), $store->command('HGET', hash_key($theirs), $_),
        "$_ has the same bytes"
        for qw(maxInactiveInterval sessionAttr:number);

    my $finish = $java->hold($ours, set => { java => 1 });
    visit($ours, set => { apache => 1, list => undef });
    $finish->();
    is_deeply [ sort keys %{ $java->session($ours)->{attributes} } ], [qw(apache java number text)],
        'parallel writes both survive';
    return;
}

sub logins_are_shared () {
    my $theirs = $java->form_login('ann');
    is visit($theirs)->json->{principal}, 'ann', 'we know Java\'s user';
    visit($theirs, control => 'invalidate');
    is_deeply $java->whoami($theirs), {}, 'and log it out';

    my $ours = our_login('bob');
    is $java->whoami($ours)->{name}, 'bob', 'Java knows ours';
    $java->change($ours, invalidate => JSON::XS::true);
    is visit($ours)->json->{id}, undef, 'and logs it out';
    return;
}

sub rotations_are_shared () {
    my $first  = $java->form_login('cy');
    my $second = id_in(visit($first, control => 'rotate'));
    is_deeply [ map { $java->whoami($_)->{name} } $first, $second ], [ undef, 'cy' ], 'ours';
    is_deeply $java->sessions_of('cy'), [$second], 'is indexed' if $mode->{indexed};
    my $third = $java->change($second, rotate => JSON::XS::true);
    is_deeply [ map { visit($_)->json->{principal} } $second, $third ], [ undef, 'cy' ], 'Java\'s';
    is_deeply our_list('cy'), [$third], 'is indexed' if $mode->{indexed};
    return;
}

sub lists_are_shared () {
    my @ids = sort +(our_login('dée:x'), $java->form_login('dée:x'));
    is_deeply [ sort @{ $java->sessions_of('dée:x') } ], \@ids, 'Java lists both';
    is_deeply our_list("d\xC3\xA9e:x"),                  \@ids, 'and so do we';
    return;
}

sub events_are_shared () {
    my $deleted = id_in(visit(undef, set => { a => 'b' }));
    wait_until('Java to hear of it', sub { javas_events($deleted) });
    visit($deleted, control => 'invalidate');
    my $expired = our_login('eve', control => 'timeout=1');
    wait_until('Java to hear of it', sub { javas_events($_) >= 2 }) for $deleted, $expired;
    is_deeply [ map { [ javas_events($_) ] } $deleted, $expired ],
        [ [ 'created', 'deleted' ], [ 'created', 'expired eve' ] ], 'Java hears of ours';

    $deleted = $java->change(undef, set => { a => 1 });
    $java->change($deleted, invalidate => JSON::XS::true);
    $expired = $java->change(undef, timeout => 1);
    wait_until('us to hear of it', sub { events_in($node, $_) >= 2 }) for $deleted, $expired;
    is_deeply [ map { [ events_in($node, $_) ] } $deleted, $expired ],
        [ [ 'created', 'deleted' ], [ 'created', 'expired' ] ], 'we hear of Java\'s';
    return;
}

$store = SpringTest::Store->start('redis');
for (@MODES) {
    $mode = $_;
    note join ', ', map {"$_ $mode->{$_}"} sort keys %$mode;
    $store->use_layout(indexed => $mode->{indexed}, webflux => $mode->{indexed} && $mode->{webflux});
    $java = SpringTest::Java->launch(
        %$mode,
        store      => $store,
        layout     => $mode->{indexed} ? 'indexed' : 'default',
        properties => { 'spring.data.redis.url' => 'redis://127.0.0.1:' . $store->port },
    );
    $node = redis_node($store, sprintf "SpringSessionSerializer %s\nSpringSessionCookieBase64 %s",
        $mode->{serializer} // 'java', $mode->{webflux} ? 'Off' : 'On');
    $java->wait_ready;
    wait_for_listeners($store, 2) if $mode->{indexed};

    subtest attributes => \&attributes_are_shared;
    subtest logins     => \&logins_are_shared;
    subtest rotations  => \&rotations_are_shared;
    subtest lists      => \&lists_are_shared if $mode->{indexed};

    # With Spring Security's Jackson modules, Java cannot read even its own created events.
    subtest events => \&events_are_shared if $mode->{indexed} && !$mode->{serializer};
    $java->stop;
    $node->stop;
}

done_testing;
