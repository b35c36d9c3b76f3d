# What an operator does, on every store: the command, events, tunnels, the cap and the admin API.
use v5.36;
use utf8;

use JSON::XS   qw(decode_json);
use List::Util qw(uniq);
use Test::More;
use Time::HiRes qw(time);

use SpringTest::Command   qw(command_json each_store spring_session);
use SpringTest::Node      ();
use SpringTest::Process   qw(read_file wait_until);
use SpringTest::WebSocket ();

my $config = SpringTest::WebSocket->config . <<'CONF';
SpringSession On
SpringSessionLoginFrom app
SpringSessionCleanupInterval 1s
SpringSessionEventLog logs/events
<Location /proxy/capped>
    SpringSessionMaxSessions 2
</Location>
<Location /admin>
    SpringSessionAdmin On
    AuthType SpringSession
    Require user root
</Location>
CONF

sub log_in ($node, $name, %options) {
    my $path = delete $options{path} // '/proxy/';
    return $node->get($path, login => { name => $name, authorities => ['ROLE_USER'] }, %options);
}

sub ids_of ($store, $name) {
    return [ sort map { $_->{id} } @{ command_json($store, qw(list --principal), $name) } ];
}

sub events_of ($node) {
    return map { decode_json($_) } read_file($node->dir . '/logs/events') =~ /(.*)\n/g;
}

sub check_command ($store, $one, $two) {
    my @alice = map { log_in($_, 'alice', set => { cart => ['thé'] }) } $one, $two;
    my $other = log_in($one, 'Alice');
    is_deeply ids_of($store, 'alice'), [ sort map { $_->session_id } @alice ], 'list: exact matches';

    my $shown = command_json($store, 'show', $alice[0]->cookie);
    is_deeply [ @$shown{qw(id principal authorities)}, $shown->{attributes}{cart} ],
        [ $alice[0]->session_id, 'alice', ['ROLE_USER'], ['thé'] ], 'show';

    is_deeply command_json($store, qw(revoke --principal alice)), { revoked => 2 }, 'revoke a user';
    is $two->get('/proxy/', cookie => $alice[0]->cookie)->json->{id}, undef, 'who is logged out';
    is $two->get('/proxy/', cookie => $other->cookie)->json->{principal}, 'Alice', 'alone';
    is spring_session($store, 'show', $alice[0]->session_id)->{status}, 1, 'show finds nothing';
    is spring_session($store, 'purge')->{status}, 0, 'purge';
    return;
}

sub check_tunnel ($store, $one, $two) {
    my $session = log_in($one, 'bob');
    my $socket  = SpringTest::WebSocket->new($one, cookie => $session->cookie);
    ok $socket->echoes, 'a tunnel works';
    $two->get('/proxy/', cookie => $session->cookie, control => 'invalidate');
    my $ended_at = time;
    is $socket->wait_closed, 1008, 'and closes after a logout on the other node';
    cmp_ok $socket->closed_at - $ended_at, '<', 5, 'within 5 seconds';
    return;
}

sub check_cap ($store, @nodes) {
    my @logins =
        map { $nodes[ $_ % 2 ]->begin(GET => '/proxy/capped', login => { name => 'carol' }) } 1 .. 12;
    is_deeply [ uniq map { $_->finish->code } @logins ], [200], '12 logins race';
    is scalar @{ ids_of($store, 'carol') }, 2, 'and a cap of 2 leaves 2';
    return;
}

sub check_admin ($store, $one, $two) {
    my @root = (cookie => log_in($one, 'root')->cookie);
    my $id   = log_in($one, 'dave')->session_id;
    my $list = $two->get('/admin/sessions?username=dave', @root)->json;
    is_deeply [ map { $_->{id} } @{ $list->{sessions} } ], [$id], 'the admin API lists a user';
    is $two->request(DELETE => "/admin/sessions/$id", @root)->code, 204, 'and deletes a session';
    is_deeply ids_of($store, 'dave'), [], 'which is gone';
    return;
}

# A store that announces events tells each server. On the others, only the node that did it knows.
sub check_events ($kind, $doomed, @nodes) {
    my $copies = $kind =~ /redis|hazelcast/ ? 2 : 1;
    my %doomed = map { $_ => 1 } @$doomed;
    my $seen   = sub ($type, $filter) {
        return [ sort map { $_->{id} } grep { $_->{event} eq $type && $filter->($_) }
                map { events_of($_) } @nodes ];
    };
    my $is_doomed = sub ($event) { $doomed{ $event->{id} } };
    wait_until('the expired events', sub { @{ $seen->(expired => $is_doomed) } >= 30 * $copies });
    $_->stop for @nodes;

    my @expected = sort((@$doomed) x $copies);
    is_deeply $seen->(created => $is_doomed), \@expected, '30 created events';
    is_deeply $seen->(expired => $is_doomed), \@expected, '30 expired events, from two sweepers';
    is_deeply $seen->(deleted => $is_doomed), [],         'none of them counts as deleted';
    is scalar @{ $seen->(deleted => sub ($event) { ($event->{principal} // '') eq 'bob' }) },
        $copies, 'a logout is a deleted event, with the name';
    return;
}

sub wait_for_listeners (@nodes) {
    for my $node (@nodes) {
        wait_until('a first event', sub { $node->get('/proxy/', control => 'create'); events_of($node) });
    }
    return;
}

each_store sub ($kind, $store) {
    subtest $kind => sub {
        my @nodes = map {
            SpringTest::Node->start(store => $store, apps => ['proxy'], children => 2, config => $config)
        } 1, 2;
        wait_for_listeners(@nodes);
        check_command($store, @nodes);
        my @doomed =
            map { $nodes[ $_ % 2 ]->get('/proxy/', control => 'create, timeout=1')->session_id } 1 .. 30;
        check_tunnel($store, @nodes);
        check_cap($store, @nodes);
        check_admin($store, @nodes);
        check_events($kind, \@doomed, @nodes);
    };
};

done_testing;
