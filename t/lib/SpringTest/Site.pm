package SpringTest::Site;

use v5.36;

use parent 'SpringTest::Node';

use Digest::SHA  qw(sha1_base64);
use Encode       qw(decode_utf8);
use Exporter     qw(import);
use MIME::Base64 qw(encode_base64);

our @EXPORT_OK = qw(as password_file stored_bytes stored_session);

my $CONFIG = <<'CONF';
SpringSession On
SpringSessionTouchInterval 0
<Location /proxy/login>
    SpringSessionLoginFrom app
</Location>
<Location /proxy/logout>
    SpringSessionLogout On
</Location>
<Location /private>
    AuthType SpringSession
    Require valid-user
    Header set X-User "expr=%{REMOTE_USER}"
</Location>
<Location /private/admin>
    Require spring-authority ROLE_ADMIN
</Location>
<Location /private/two-factors>
    <RequireAll>
        Require spring-authority FACTOR_PASSWORD
        Require spring-authority FACTOR_OTT
    </RequireAll>
</Location>
CONF

sub new ($class, %options) {
    my %pages = map { ("private/$_" => "the $_\n") } qw(page admin two-factors);
    return $class->SUPER::new(
        %options,
        apps    => [ 'proxy',   @{ $options{apps}    // [] } ],
        modules => [ 'headers', @{ $options{modules} // [] } ],
        files   => { %pages, %{ $options{files} // {} } },
        config  => $CONFIG . ($options{config} // ''),
    );
}

sub as ($id) { return defined $id ? (cookie => 'SESSION=' . encode_base64($id, '')) : () }

sub session ($self, $id) { return $self->get('/proxy/', as($id))->json }

sub change ($self, $id, %orders) {
    my $response = $self->get('/proxy/', as($id), %orders);
    return $response->is_success ? $response->session_id // $id : undef;
}

sub log_in ($self, $name, $id = undef, @authorities) {
    my $login = { name => $name, authorities => [ @authorities ? @authorities : 'ROLE_USER' ] };
    return $self->post('/proxy/login', as($id), login => $login);
}

sub user ($self, $id) {
    my $response = $self->get('/private/page', as($id));
    return $response->is_success ? decode_utf8($response->header('X-User')) : $response->code;
}

sub password_file (%password_of) {
    return join '', map { "$_:{SHA}" . sha1_base64($password_of{$_}) . "=\n" } keys %password_of;
}

sub stored_session ($store, $id) {
    my $dbh = $store->dbh;
    local $dbh->{FetchHashKeyName} = 'NAME_lc';
    return $dbh->selectrow_hashref('SELECT * FROM SPRING_SESSION WHERE SESSION_ID = ?', {}, $id);
}

sub stored_bytes ($store, $id) {
    my $rows = $store->dbh->selectall_arrayref(<<~'SQL', {}, $id);
        SELECT ATTRIBUTE_NAME, ATTRIBUTE_BYTES
        FROM SPRING_SESSION JOIN SPRING_SESSION_ATTRIBUTES ON SESSION_PRIMARY_ID = PRIMARY_ID
        WHERE SESSION_ID = ?
        SQL
    return { map {@$_} @$rows };
}

1;

__END__

=head1 NAME

SpringTest::Site - a node with a login, a logout and guarded pages

=head1 SYNOPSIS

    my $site = SpringTest::Site->start(store => $store);
    my $id   = $site->log_in('alice')->session_id;
    is $site->user($id), 'alice';

A L<SpringTest::Node> with sessions on everywhere. C</private/page> needs a login,
C</private/admin> needs C<ROLE_ADMIN>, and C</private/two-factors> a password and a one-time token.
A POST to C</proxy/logout> logs out. Sessions are named by their ids; undef is no session.

=head1 METHODS

=over

=item session(ID), change(ID, ORDERS)

What L<SpringTest::App> is given; and the id after it has answered with these orders, or undef if the
request failed.

=item log_in(NAME, [ID], [AUTHORITY...])

The response to an app's login.

=item user(ID)

REMOTE_USER on the guarded page, or the status that the page is refused with.

=back

=head1 FUNCTIONS

=over

=item as(ID)

The request options that send this session's cookie.

=item password_file(NAME => PASSWORD...)

The content of an AuthUserFile.

=item stored_session(STORE, ID), stored_bytes(STORE, ID)

In a SQL store, the session's row by lower-case column, and its values by attribute.

=back

=cut
