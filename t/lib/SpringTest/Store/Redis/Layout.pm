package SpringTest::Store::Redis::Layout;

use v5.36;

use Exporter            qw(import);
use JSON::XS            qw(decode_json);
use MIME::Base64        qw(encode_base64);
use SpringTest::Node    ();
use SpringTest::Process qw(read_file scratch_dir server_user wait_until);

our @EXPORT_OK = qw(
    cookie_for events_in expires_key hash_key index_key java_string log_in members_of redis_node
    wait_for_listeners
);

my $INDEX = 'org.springframework.session.FindByIndexNameSessionRepository.PRINCIPAL_NAME_INDEX_NAME';

sub hash_key ($id) { return "spring:session:sessions:$id" }

sub expires_key ($id) { return "spring:session:sessions:expires:$id" }

sub index_key ($name) { return "spring:session:index:$INDEX:$name" }

sub java_string ($text) { return pack 'a5 n/a*', "\xAC\xED\0\5t", $text }

sub cookie_for ($id) { return 'SESSION=' . encode_base64($id, '') }

sub members_of ($store, $key) {
    return [ sort map { substr $_, length java_string('') } @{ $store->command('SMEMBERS', $key) } ];
}

sub redis_node ($store, $config = '', %options) {
    my $log  = scratch_dir('events', server_user()) . '/log';
    my $node = SpringTest::Node->start(store => $store, apps => ['proxy'], %options, config => <<~"END");
        SpringSession On
        SpringSessionLoginFrom app
        SpringSessionTouchInterval 0
        SpringSessionStoreTimeout 20s
        SpringSessionEventLog $log
        $config
        END
    $node->{event_log} = $log;
    return $node;
}

sub log_in ($node, $name, %orders) {
    return $node->get('/proxy/', login => { name => $name, authorities => [] }, %orders)->session_id;
}

sub events_in ($node, $id) {
    my @lines = -e $node->{event_log} ? read_file($node->{event_log}) =~ /^(.*)\n/mg : ();
    return map { join ' ', $_->{event}, $_->{principal} // () }
        grep { $_->{id} eq $id } map { decode_json($_) } @lines;
}

sub wait_for_listeners ($store, $count) {
    for my $server ($store->servers) {
        wait_until("$count listeners",
            sub { $server->command('PUBSUB', 'NUMSUB', '__keyevent@0__:del')->[1] == $count });
    }
    return;
}

1;

__END__

=head1 NAME

SpringTest::Store::Redis::Layout - Spring's Redis keys, and nodes that use them

=head1 FUNCTIONS

=over

=item hash_key(ID), expires_key(ID), index_key(USER), java_string(ASCII), cookie_for(ID)

=item members_of(STORE, KEY)

A set's members, decoded and sorted.

=item redis_node(STORE, [CONFIG], [OPTIONS])

A L<SpringTest::Node> with the app at C</proxy/>, which may log users in, and an event log.

=item log_in(NODE, USER, [ORDERS])

Returns the session's id.

=item events_in(NODE, ID)

What the node has logged about a session, such as C<created alice>.

=item wait_for_listeners(STORE, COUNT)

Waits until each master has that many subscribers to its events.

=back

=cut
