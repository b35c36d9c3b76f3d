package SpringTest::Fixtures;

use v5.36;

use Exporter     qw(import);
use MIME::Base64 qw(encode_base64);
use Time::HiRes  qw(time);

our @EXPORT_OK = qw(
    $DEAD_ID $PATIENT $UUID @SQL_SERVERS @SQL_STORES cookie_for java_string locations new_session now_ms
    random_id
);

our $UUID        = qr/[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}/;
our $DEAD_ID     = '0d4c1a5e-7b1f-4c55-9a0e-3f6f1c2b8d77';
our @SQL_STORES  = split ' ', $ENV{SPS_STORES} // 'sqlite postgresql mariadb';
our @SQL_SERVERS = grep { $_ ne 'sqlite' } @SQL_STORES;

our $PATIENT = <<'CONF';
SpringSessionStoreTimeout 60s
SpringSessionCleanupInterval off
CONF

sub now_ms () { return int time * 1000 }

sub random_id () { return sprintf '%08x-0000-4000-8000-%012x', rand 2**32, rand 2**48 }

sub cookie_for ($id) { return 'SESSION=' . encode_base64($id, '') }

sub java_string ($ascii) { return pack 'H10 n/a*', 'aced000574', $ascii }

sub new_session ($node, %attributes) {
    my $response = $node->get('/proxy/', control => 'create', set => \%attributes);
    $response->cookie or die 'no session was created: ' . $response->status_line . "\n";
    return ($response->cookie, $response->session_id);
}

sub locations (%lines_of) {
    return join '', map {
        join "\n", "<Location $_>", (ref $lines_of{$_} ? @{ $lines_of{$_} } : $lines_of{$_}),
            "</Location>\n"
    } sort keys %lines_of;
}

1;

__END__

=head1 NAME

SpringTest::Fixtures - small things that many of the httpd tests need

=head1 EXPORTS

=over

=item $UUID, $DEAD_ID

The pattern of a session id, and a well-formed id that no store holds.

=item @SQL_STORES, @SQL_SERVERS

The kinds of SQL store, or those that C<SPS_STORES> lists; and the same without SQLite.

=item $PATIENT

httpd.conf lines that keep a busy machine from missing a deadline, and the sweep from interfering.

=item random_id

A new well-formed id.

=item new_session(NODE, NAME => VALUE...)

Creates a session through F</proxy/>, and returns its cookie and its id.

=item locations(PATH => LINE | [LINE...], ...)

A Location section for each PATH, those above before those below.

=item cookie_for(ID), java_string(ASCII), now_ms

=back

=cut
