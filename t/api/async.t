# The non-blocking API, from a handler that suspends its request.

use v5.36;

use SpringTest::ApiUser  ();
use SpringTest::Fixtures qw($DEAD_ID $UUID);
use SpringTest::Population qw(mark_expired);
use SpringTest::Process  qw(wait_until);
use SpringTest::Store    ();
use Test::More;

my %STORES = (
    (map { $_ => [] } qw(sqlite postgresql mariadb memory hazelcast)),
    redis => [ indexed => 1 ],
);

sub each_call ($site) {
    my ($id) = $site->async(create => json => '{"a":1,"b":2}') =~ /\Aok ($UUID) - 600 /;
    is_deeply $site->session($id)->{attributes}, { a => 1, b => 2 }, 'create';
    is $site->async(save => id => $id, json => '{"a":null,"b":3}'), qq{ok $id - 600 {"b":3}}, 'save';
    is $site->async(find => id => $id), qq{ok $id - 600 {"b":3}}, 'find';
    like $site->async(save => id => $id, json => '{"b":'), qr/\Afailed /, 'a save of bad JSON';

    $id = $site->log_in('alice', $id)->session_id;
    is $site->async(find_by_principal => id => 'alice'), qq{ok $id alice 600 {"b":3}},
        'find by principal';
    is $site->async(delete => id => $id), 'ok', 'delete';
    is $site->user($id),                  401,  '... logs out';
    for my $call (qw(find save delete)) {
        is $site->async($call, id => $_, json => '{"a":1}'), 'absent', "$call of no session"
            for $id, $DEAD_ID, 'no id';
    }
    return;
}

sub many_at_once ($site, $store) {
    my @ids = map { $site->async(create => json => qq{{"n":$_}}) =~ /($UUID)/ } 0 .. 199;
    $store->freeze;
    my @requests = map { $site->begin(GET => "/async?call=find&id=$_") } @ids;
    ok wait_until('all to wait', sub { $site->async('waiting') eq 'ok 200' }),
        '200 requests wait on 8 threads, and the server answers others';
    $store->thaw;
    is_deeply [ map { $_->finish->content } @requests ],
        [ map {qq{ok $ids[$_] - 600 {"n":$_}\n}} 0 .. 199 ], 'then each gets its own session';
    return;
}

sub marked_as_expired ($site, $store) {
    my $id = mark_expired($store, $site->log_in('bob', $site->change(undef, set => { mark => \1 }))->session_id);
    is $site->async(find_by_principal => id => 'bob'), 'ok', 'is not among its user\'s';
    is $site->async($_, id => $id, json => '{"a":1}'), 'absent', "$_ finds none" for qw(find save);
    is $site->async(delete => id => $id), 'ok', 'but it can be deleted';
    return;
}

for my $kind (split ' ', $ENV{SPS_STORES} // join ' ', sort keys %STORES) {
    my $store = SpringTest::Store->start($kind, @{ $STORES{$kind} });
    my $site  = SpringTest::ApiUser->start(store => $store, threads => 8);
    subtest "$kind: each call" => \&each_call, $site;
    subtest "$kind: a slow store" => \&many_at_once, $site, $store if $kind =~ /postgresql|redis/;
    if ($kind eq 'postgresql') {
        subtest 'a session that Spring Security has marked' => \&marked_as_expired, $site, $store;
        $site->stop;
        $site = SpringTest::ApiUser->start(store => $store, threads => 8, via => 'daemon');
        subtest 'through the daemon: each call' => \&each_call, $site;
        subtest 'through the daemon: a slow store' => \&many_at_once, $site, $store;
    }
    $_->stop for $site, $store;
}

done_testing;
