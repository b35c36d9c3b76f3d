# Failovers lose no acknowledged write, and need no restart.
use v5.36;

use SpringTest::Process qw(free_port wait_until);
use SpringTest::Store;
use SpringTest::Store::Redis::Layout qw(cookie_for events_in log_in redis_node wait_for_listeners);
use Test::More;

my $group = SpringTest::Store->start('redis', setup => 'sentinel', indexed => 1);
my $dead  = free_port();
my $url   = $group->url =~ s{//}{//127.0.0.1:$dead,}r;
my $node  = redis_node(undef, <<~"END", expect => [qr/session store|Redis|127[.]0[.]0[.]1/]);
    SpringSessionStore $url
    SpringSessionRedisRepository indexed
    SpringSessionStoreTimeout 4s
    END

my $id     = log_in($node, 'ann');
my $cookie = cookie_for($id);
ok $id, 'the second Sentinel is asked when the first is down';

my (%acknowledged, $serial);

sub attempt_write () {
    my $name = 'a' . ++$serial;
    my $code = $node->get('/proxy/', cookie => $cookie, set => { $name => 1 })->code;
    $acknowledged{$name} = 1 if $code == 200;
    return $code == 200;
}

sub nothing_is_lost ($name) {
    wait_until('a write to succeed', \&attempt_write);
    my $stored = $node->get('/proxy/', cookie => $cookie)->attributes;
    return is_deeply [ grep { !$stored->{$_} } sort keys %acknowledged ], [], $name;
}

ok attempt_write(), 'a write that the replica has is acknowledged';
$group->replica->freeze;
ok !attempt_write(), 'one that it lacks is not';
$node->logged_ok(qr/fewer Redis replicas in time than replicas=1/);
ok wait_until('a read', sub { $node->get('/proxy/', cookie => $cookie)->json->{id} }),
    'reads go on meanwhile';
$group->replica->thaw;
wait_until('a write to succeed', \&attempt_write);

$group->failover;
nothing_is_lost 'the master is killed';

$group->failover(crash => 0, rejoin => 0);
my $key = "spring:session:sessions:$id";
$group->command('HDEL', $key, 'sessionAttr:a1');
delete $acknowledged{a1};
ok !$node->get('/proxy/', cookie => $cookie)->attributes->{a1},
    'a replaced master that still runs is not read';
$group->rejoin;
nothing_is_lost 'the master is replaced';

wait_for_listeners($group, 1);
$group->sentinel->crash;
ok attempt_write() && attempt_write(), 'the master serves on with no Sentinel';
$group->sentinel->start;
$node->get('/proxy/', cookie => $cookie, control => 'invalidate');
ok wait_until('the event', sub { grep { $_ eq 'deleted ann' } events_in($node, $id) }),
    'events come from the new master';

$node->graceful(config => "SpringSession On\nSpringSessionStore " . $url =~ s/sessions/other/r);
is $node->get('/proxy/', cookie => $cookie)->code, 503, 'an unknown master lets nobody in';
$node->logged_ok(qr/knows no master called 'other'|cannot connect to 127[.]0[.]0[.]1:$dead/);
$node->stop;

done_testing;
