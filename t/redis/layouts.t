# The keys of both layouts, and the faults that Spring's users have reported with them, on one server
# and across a cluster's slots.
use v5.36;

use SpringTest::Gate;
use SpringTest::Process qw(wait_until);
use SpringTest::Store;
use SpringTest::Store::Redis::Layout qw(
    cookie_for expires_key hash_key index_key java_string log_in members_of redis_node
);
use Test::More;

my $CAPS = <<'END';
<Location /proxy/evict>
    SpringSessionMaxSessions 2
</Location>
<Location /proxy/refuse>
    SpringSessionMaxSessions 2 refuse
</Location>
END

my ($store, @nodes);

sub visit ($id, %orders) {
    return $nodes[0]->get('/proxy/', $id ? (cookie => cookie_for($id)) : (), %orders);
}

sub is_live ($id) { return (visit($id)->json->{id} // '') eq $id }

sub ttl_near ($key, $seconds, $name) {
    my $ttl = $store->command('TTL', $key);
    return ok($ttl <= $seconds && $ttl > $seconds - 60, $name) || diag "$key has a TTL of $ttl";
}

sub minutes_of ($id) {
    return grep { $store->command('SISMEMBER', $_, java_string("expires:$id")) }
        $store->all_keys('spring:session:expirations:*');
}

# Has each request load its session, and then lets them all save at once.
sub race ($path, @orders) {
    my $gate   = SpringTest::Gate->new;
    my @racers = map { $nodes[ $_ % 2 ]->begin(GET => $path, %{ $orders[$_] }, hold => $gate) }
        0 .. $#orders;
    $gate->wait_for(scalar @racers);
    $gate->release;
    return map { $_->finish } @racers;
}

sub keys_are_springs () {
    my $id     = visit(undef, set => { user => 'rob', gone => 1 })->session_id;
    visit($id, set => { gone => undef });
    my %fields = @{ $store->command('HGETALL', hash_key($id)) };
    is_deeply [ sort keys %fields ],
        [qw(creationTime lastAccessedTime maxInactiveInterval sessionAttr:user)], 'the fields';
    is $fields{'sessionAttr:user'}, java_string('rob'), 'a value';
    like $fields{maxInactiveInterval}, qr/java[.]lang[.]Integer.*\0\0\x07\x08\z/s, 'the interval';
    if (!$store->indexed) {
        ttl_near hash_key($id), 1800, 'the hash ends with the session';
        is_deeply [ $store->all_keys ], [ hash_key($id) ], 'there is no other key';
        return;
    }
    ttl_near hash_key($id),    2100, 'the hash has five minutes of grace';
    ttl_near expires_key($id), 1800, 'the expires key has none';
    my $expiry = 1_800_000 + unpack 'q>', substr $fields{lastAccessedTime}, -8;
    is_deeply [ minutes_of($id) ],
        [ 'spring:session:expirations:' . (int($expiry / 60_000) + 1) * 60_000 ],
        'it is listed under the minute after its expiry';
    visit($id, control => 'timeout=7200');
    is scalar(minutes_of($id)), 1, 'and moves when its expiry does';
    return;
}

sub logout_during_a_slow_request () {
    my $id   = log_in($nodes[0], 'slow');
    my $gate = SpringTest::Gate->new;
    my $slow =
        $nodes[1]->begin(GET => '/proxy/', cookie => cookie_for($id), set => { a => 1 }, hold => $gate);
    $gate->wait_for(1);
    visit($id, control => 'invalidate');
    $gate->release;
    is $slow->finish->code, 200, 'the slow request completes';
    ok !is_live($id),                                               'the session stays ended';
    ok !$store->command('HEXISTS', hash_key($id), 'sessionAttr:a'), 'its write is dropped';
    if (!$store->indexed) {
        is_deeply [ $store->all_keys("*$id*") ], [], 'no hash is left';
        return;
    }
    is_deeply [ $store->all_keys("*$id*") ], [ hash_key($id) ], 'only the hash is left';
    ok $store->command('HEXISTS', hash_key($id), 'creationTime'), 'whole, for Java\'s listeners';
    ttl_near hash_key($id), 300, 'for five minutes';
    is_deeply [ minutes_of($id), @{ members_of($store, index_key('slow')) } ], [], 'in no set';
    return;
}

sub partial_hashes_are_absent () {
    for my $field (qw(creationTime lastAccessedTime maxInactiveInterval)) {
        my $id = visit(undef, set => { a => 1 })->session_id;
        $store->command('HDEL', hash_key($id), $field);
        my $response = visit($id, set => { b => 2 });
        is_deeply [ $response->code, $response->json->{id} ], [ 200, undef ], "without $field";
        isnt $response->session_id, $id, 'a write goes to a new session';
    }
    return;
}

sub racing_rotations_have_one_winner () {
    my $id        = log_in($nodes[0], 'racer', set => { kept => 1 });
    my @responses = race('/proxy/', ({ cookie => cookie_for($id), control => 'rotate' }) x 6);
    is_deeply [ map { $_->code } @responses ], [ (200) x 6 ], 'none fails';
    my @winners = grep { $_ && is_live($_) } map { $_->session_id } @responses;
    is scalar @winners, 1, 'one wins';
    is_deeply visit($winners[0])->attributes, { kept => 1 }, 'with the attributes';
    is_deeply [ $store->all_keys("*$id*") ], [], 'the old id leaves no key';
    return if !$store->indexed;
    is_deeply members_of($store, index_key('racer')), \@winners, 'the index follows';
    is_deeply [ map { scalar minutes_of($_) } $id, @winners ], [ 0, 1 ], 'and so does the minute';
    return;
}

sub parallel_writes_all_survive () {
    my $id = visit(undef, control => 'create')->session_id;
    race('/proxy/', map { { cookie => cookie_for($id), set => { "a$_" => $_ } } } 1 .. 20);
    is_deeply visit($id)->attributes, { map { ("a$_" => $_) } 1 .. 20 }, '20 of 20';
    return;
}

sub only_endless_sessions_lack_a_ttl () {
    my $endless = sub { [ grep { $store->command('TTL', $_) == -1 } $store->all_keys ] };
    is_deeply $endless->(), [], 'every key so far has a TTL';
    my $id = log_in($nodes[0], 'forever', control => 'timeout=-1');
    $id = visit($id, control => 'rotate', set => { a => 1 })->session_id;
    visit($id);
    my @keys = (hash_key($id), $store->indexed ? (expires_key($id), index_key('forever')) : ());
    is_deeply $endless->(), [ sort @keys ], 'those of a session that never expires have none';
    visit($id, control => 'timeout=600');
    is_deeply $endless->(), [], 'until it gets a timeout';
    visit($id, control => 'timeout=-1');
    visit($id, control => 'invalidate');
    is_deeply $endless->(), [], 'or ends';
    return;
}

sub dead_ids_are_pruned () {
    my ($live, $dead) = map { log_in($nodes[0], 'leaky') } 1, 2;
    $store->command('DEL',    hash_key($dead));
    $store->command('EXPIRE', index_key('leaky'), 3600);
    ok wait_until('the sweep', sub { "@{ members_of($store, index_key('leaky')) }" eq $live }),
        'the sweep removes an id whose end nobody heard of';
    ok wait_until('the sweep', sub { $store->command('TTL', index_key('leaky')) > 86_400 }),
        'and prolongs the index of a live one';
    return;
}

sub the_cap_holds_in_a_race () {
    for my $policy (qw(evict refuse)) {
        my @responses = race("/proxy/$policy", ({ login => { name => $policy } }) x 12);
        my @admitted  = grep {defined} map { $_->session_id } @responses;
        my @live      = sort grep { is_live($_) } @admitted;
        is scalar @admitted, $policy eq 'evict' ? 12 : 2, "$policy: logins admitted";
        is scalar @live,     2,                           'two of twelve are left';
        is_deeply members_of($store, index_key($policy)), \@live, 'and indexed';
    }
    return;
}

for my $setup ([], [ setup => 'cluster' ]) {
    $store = SpringTest::Store->start('redis', @$setup);
    for my $indexed (0, 1) {
        $store->use_layout(indexed => $indexed);
        my $config = $indexed ? "SpringSessionCleanupInterval 1s\n$CAPS" : '';
        @nodes = map { redis_node($store, $config, expect => [qr/as many sessions|ended during a request/]) } 1, 2;
        note $store->config;
        subtest 'keys'                         => \&keys_are_springs;
        subtest 'logout during a slow request' => \&logout_during_a_slow_request;
        subtest 'partial hashes'               => \&partial_hashes_are_absent;
        subtest 'racing rotations'             => \&racing_rotations_have_one_winner;
        subtest 'parallel writes'              => \&parallel_writes_all_survive;
        subtest 'TTLs'                         => \&only_endless_sessions_lack_a_ttl;
        subtest 'dead ids'                     => \&dead_ids_are_pruned     if $indexed;
        subtest 'the cap'                      => \&the_cap_holds_in_a_race if $indexed;
        $_->stop for @nodes;
    }
    $store->stop;
}

done_testing;
