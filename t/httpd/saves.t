# The rules of a save, on each SQL store, across two nodes.

use v5.36;

use SpringTest::Fixtures qw($PATIENT $UUID @SQL_STORES java_string locations new_session now_ms);
use SpringTest::Node;
use SpringTest::Process qw(wait_until);
use SpringTest::Relay;
use SpringTest::Store;
use SpringTest::Tables;
use Test::More;

my $CONFIG = $PATIENT . <<'CONF' . locations('/proxy/logout' => 'SpringSessionLogout On');
SpringSession On
SpringSessionTouchInterval 0
CONF

my ($store, $tables, $relay, $one, $two);

sub attributes_at ($node, $cookie) { return $node->get('/proxy/', cookie => $cookie)->attributes }

# Starts a request on the first node, and returns a function that lets it end.
sub slow_request ($cookie, %orders) {
    my $gate     = SpringTest::Gate->new;
    my $exchange = $one->begin(GET => '/proxy/', cookie => $cookie, hold => $gate, %orders);
    $gate->wait_for(1);
    return sub { $gate->release; $exchange->finish };
}

sub stored_as_spring_does () {
    my $before = now_ms();
    my ($cookie, $id) = new_session($one, name => 'rob');
    is_deeply attributes_at($two, $cookie), { name => 'rob' }, 'the other node reads it';

    my $row = $tables->row($id);
    like $id,                qr/\A$UUID\z/, 'the id is a random UUID';
    like $row->{primary_id}, qr/\A$UUID\z/, 'so is the primary id';
    isnt $row->{primary_id}, $id, 'and they differ';
    ok $before <= $row->{creation_time} <= $row->{last_access_time} <= now_ms(), 'times are in ms';
    is $row->{max_inactive_interval},                  1800,      'the interval is in seconds';
    is $row->{expiry_time} - $row->{last_access_time}, 1_800_000, 'the expiry follows from both';
    is unpack('H*', $tables->attributes($id)->{name}), 'aced0005740003726f62', 'Java serialization';

    $two->get('/proxy/', cookie => $cookie, set => { name => undef });
    is_deeply $tables->attributes($id), {}, 'null removes the row';
    return;
}

sub parallel_writes () {
    my ($cookie) = new_session($one);
    my $gate     = SpringTest::Gate->new;
    my @requests = map {
        ($one, $two)[ $_ % 2 ]->begin(
            GET    => '/proxy/',
            cookie => $cookie,
            hold   => $gate,
            set    => { "own$_" => $_, common => $_ },
        )
    } 1 .. 20;
    $gate->wait_for(20);
    $gate->release;
    is_deeply [ map { $_->finish->code } @requests ], [ (200) x 20 ], 'none fails';

    my $attributes = attributes_at($one, $cookie);
    like delete $attributes->{common}, qr/\A\d+\z/, 'one of them has the common attribute';
    is_deeply $attributes, { map { ("own$_" => $_) } 1 .. 20 }, '20 of 20 keep their own';
    return;
}

sub only_changes_are_written () {
    my ($cookie, $id) = new_session($one, map { $_ => "old $_" } qw(a b c d));
    $tables->add_attribute($id, e => "\xff\0not Java");
    $tables->take_writes;

    $two->get('/proxy/', cookie => $cookie, set => { c => 'new' });
    is_deeply $tables->take_attribute_writes, ['c'], 'changing one of five writes one row';
    $two->get('/proxy/', cookie => $cookie);
    is_deeply $tables->take_attribute_writes, [],                 'reading writes none';
    is $tables->attributes($id)->{e},         "\xff\0not Java", 'a foreign value keeps its bytes';
    return;
}

# Returns what was written, and how often the store was asked, after the headers had arrived.
sub second_save ($cookie, %orders) {
    my $gate     = SpringTest::Gate->new;
    my $exchange = $one->begin(GET => '/proxy/', cookie => $cookie, hold_body => $gate, %orders);
    $exchange->head;
    my $first = $tables->take_attribute_writes;
    $relay->take_round_trips if $relay;
    $gate->release;
    $exchange->finish;
    return ($first, $tables->take_writes, $relay && $relay->take_round_trips);
}

sub two_saves () {
    my ($cookie) = new_session($one);
    $tables->take_writes;

    my ($first, $second) = second_save($cookie, set => { early => 1 }, late_set => { late => 2 });
    is_deeply $first, ['early'], 'the first save is done when the headers arrive';
    is_deeply [ grep { !/session/ } @$second ], ['late'], 'the second writes what came later';
    is_deeply attributes_at($two, $cookie), { early => 1, late => 2 }, 'the other node has both';

    (undef, $second, my $round_trips) = second_save($cookie, set => { early => 3 });
    is_deeply $second, [], 'with no later change it writes no row';
    is $round_trips, 0, 'and sends nothing' if $relay;
    return;
}

sub nothing_is_revived () {
    my %endings = (
        logout   => sub ($cookie, $id) { $two->post('/proxy/logout', cookie => $cookie) },
        rotation => sub ($cookie, $id) { $two->get('/proxy/', cookie => $cookie, control => 'rotate') },
    );
    for my $ending (sort keys %endings) {
        for my $control (undef, 'rotate') {
            my ($cookie, $id) = new_session($one, a => 1);
            my $finish = slow_request($cookie, set => { a => 2, b => 2 }, control => $control);
            $endings{$ending}->($cookie, $id);
            $tables->take_writes;

            my ($response, $what) = ($finish->(), $control // 'write');
            is $response->code, 200, "a slow $what after a $ending completes";
            is_deeply [ grep { !/Max-Age=0/ } $response->set_cookies ], [], '... hands out no id';
            is_deeply $tables->take_writes,                             [], '... writes nothing';
            is attributes_at($one, $cookie), undef, '... and the old id stays dead';
        }
    }
    return;
}

sub slow_request_keeps_newer_state () {
    my ($cookie, $id) = new_session($one);
    my $finish = slow_request($cookie, set => { slow => 1 });
    my $held   = now_ms();
    wait_until('the next millisecond', sub { now_ms() > $held });
    $two->get('/proxy/', cookie => $cookie, control => 'timeout=600');
    my $newer = $tables->row($id);
    cmp_ok $newer->{last_access_time}, '>', $held, 'a later request moves last access on';

    $finish->();
    my $row = $tables->row($id);
    ok $tables->attributes($id)->{slow}, 'the slow write is stored';
    cmp_ok $row->{last_access_time}, '>=', $newer->{last_access_time}, 'last access is not moved back';
    is $row->{max_inactive_interval},                  600,     'the newer interval stays';
    is $row->{expiry_time} - $row->{last_access_time}, 600_000, 'and decides the expiry';
    return;
}

sub rotation () {
    my ($cookie, $id) = new_session($one, a => 'kept');
    $tables->add_attribute($id, foreign => "\1\2\3");
    my $old      = $tables->row($id);
    my $response = $two->get('/proxy/', cookie => $cookie, control => 'rotate', set => { b => 'new' });
    my $new      = $tables->row($response->session_id);

    is $tables->row($id),      undef,                 'the old id is gone';
    isnt $new->{primary_id},   $old->{primary_id},    'the primary id changes too';
    is $new->{creation_time}, $old->{creation_time}, 'the creation time stays';
    is_deeply $tables->attributes($response->session_id),
        { a => java_string('kept'), b => java_string('new'), foreign => "\1\2\3" },
        'every attribute moves along';
    return;
}

sub idle_expiry () {
    my ($cookie, $id) = new_session($one, a => 1);
    $tables->age($id, 1500);
    is_deeply attributes_at($two, $cookie), { a => 1 }, 'a session is there within its interval';
    $tables->age($id, 1500);
    is_deeply attributes_at($one, $cookie), { a => 1 }, 'which that use began anew';
    $tables->age($id, 1800);
    is attributes_at($two, $cookie), undef, 'it is gone after the interval, though not yet swept';
    isnt $two->get('/proxy/', cookie => $cookie, set => { b => 1 })->session_id // $id, $id,
        'and a write then gets another id';
    return;
}

sub refused_whole ($changes, $cause) {
    my ($cookie, $id) = new_session($one, a => 'old');
    my $response = $two->get('/proxy/', cookie => $cookie, set => { a => 'new', %$changes });
    like $response->code, qr/\A5/, 'the response is an error';
    $two->logged_ok($cause, 'the log names the cause');
    is_deeply $tables->attributes($id), { a => java_string('old') }, 'the session is as it was';
    return;
}

sub long_names () {
    refused_whole({ 'n' x 201 => 1 }, qr/nnnn.*\b200\b|\b200\b.*nnnn/);
    my $longest = "\x{e9}" x 200;
    my ($cookie) = new_session($one, $longest => 1);
    is_deeply attributes_at($two, $cookie), { $longest => 1 }, '200 characters fit, of any width';
    return;
}

# A header holds less than 8 KB, so the configuration repeats one to make the large value.
sub large_value_in_a_blob () {
    my $dbh   = $store->admin_dbh;
    my $value = 'SpringSessionSet large "' . '%{req:X-Part}' x 10 . '"';
    my @large = ('/proxy/large', headers => [ 'X-Part' => 'x' x 7000 ], set => { a => 'new' });
    my ($cookie, $id) = new_session($one, a => 'old');

    for my $mode ('STRICT_ALL_TABLES', '') {
        $dbh->do("SET GLOBAL sql_mode = '$mode'");
        $two->graceful(config => $CONFIG . locations('/proxy/large' => $value));
        like $two->get(@large, cookie => $cookie)->code, qr/\A5/, "70 KB fail with sql_mode '$mode'";
        $two->logged_ok(qr/\blarge\b.*(?:BLOB|65,?535)/, 'the log names the attribute and the cause');
        is_deeply $tables->attributes($id), { a => java_string('old') }, 'the session is as it was';
    }

    $dbh->do('ALTER TABLE SPRING_SESSION_ATTRIBUTES MODIFY ATTRIBUTE_BYTES MEDIUMBLOB NOT NULL');
    is $two->get(@large, cookie => $cookie)->code, 200, 'they fit a widened column';
    ok $tables->attributes($id)->{large} eq pack('H10 Q>/a*', 'aced00057c', 'x' x 70_000), 'whole';
    return;
}

sub sweep () {
    my ($live,    $live_id)    = new_session($one, a => 1);
    my ($endless, $endless_id) = new_session($one, a => 1);
    my (undef,    $expired_id) = new_session($one, a => 1);
    $one->get('/proxy/', cookie => $endless, control => 'timeout=-1');
    is $tables->row($endless_id)->{expiry_time}, '9223372036854775807', 'never is the largest time';
    $tables->age($_, 86_400) for $endless_id, $expired_id;
    my @expired = ($expired_id, $tables->add_expired(1200));

    $_->graceful(config => "$CONFIG\nSpringSessionCleanupInterval 1s") for $one, $two;
    my $left = 'SPRING_SESSION WHERE EXPIRY_TIME < ' . now_ms();
    wait_until('the sweep', sub { $tables->count($left) == 0 });
    is $tables->row($_), undef, 'an expired session is swept' for @expired[ 0, -1 ];
    is $tables->count('SPRING_SESSION_ATTRIBUTES WHERE SESSION_PRIMARY_ID NOT IN'
            . ' (SELECT PRIMARY_ID FROM SPRING_SESSION)'), 0, 'with its attributes';
    is_deeply attributes_at($two, $live),    { a => 1 }, 'a live one stays';
    is_deeply attributes_at($two, $endless), { a => 1 }, 'so does one that never expires';

    $two->post('/proxy/logout', cookie => $endless);
    is $tables->row($endless_id), undef, 'which still logs out';
    return;
}

for my $kind (@SQL_STORES) {
    $store = SpringTest::Store->start($kind);
    $relay  = $kind eq 'sqlite' ? undef : SpringTest::Relay->start($store);
    $tables = SpringTest::Tables->new($store)->record_writes;
    ($one, $two)
        = map { SpringTest::Node->start(store => $_, apps => ['proxy'], config => $CONFIG, expect => [qr/SPS0155/]) }
        $relay // $store, $store;

    subtest "$kind: the stored form"             => \&stored_as_spring_does;
    subtest "$kind: parallel writes"             => \&parallel_writes;
    subtest "$kind: only changes are written"    => \&only_changes_are_written;
    subtest "$kind: the first and second save"   => \&two_saves;
    subtest "$kind: nothing is revived"          => \&nothing_is_revived;
    subtest "$kind: a slow request undoes nothing" => \&slow_request_keeps_newer_state;
    subtest "$kind: rotation"                    => \&rotation;
    subtest "$kind: idle expiry"                 => \&idle_expiry;
    subtest "$kind: a 201-character name"        => \&long_names;
    subtest "$kind: a 70 KB value"               => \&large_value_in_a_blob  if $store->vendor eq 'mysql';
    subtest "$kind: the sweep"                   => \&sweep;
    $_->stop for $one, $two, $store;
}

done_testing;
