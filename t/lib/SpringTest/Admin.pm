package SpringTest::Admin;

use v5.36;

use parent 'SpringTest::Node';

use Digest::SHA         qw(sha1_base64);
use SpringTest::Process qw(scratch_dir write_file);

my @OPERATOR = qw(ops looking-glass);

sub authentication ($class) {
    state $users = write_file(scratch_dir('users') . '/htpasswd',
        "$OPERATOR[0]:{SHA}" . sha1_base64($OPERATOR[1]) . "=\n");
    return qq{AuthType Basic\nAuthName Sessions\nAuthUserFile "$users"\nRequire valid-user};
}

sub new ($class, %options) {
    my $authentication = $class->authentication;
    return $class->SUPER::new(
        %options,
        apps    => ['proxy'],
        modules => [ qw(auth_basic authn_file), @{ $options{modules} // [] } ],
        config  => <<~"CONF" . ($options{config} // ''),
            <Location /proxy>
                SpringSession On
                SpringSessionLoginFrom app
            </Location>
            <Location /admin>
                SpringSessionAdmin On
                $authentication
            </Location>
            CONF
    );
}

sub credentials ($class) { return (basic => \@OPERATOR) }

sub ask ($self, $method, $path, %options) {
    $path = "/admin/$path" if $path !~ m{\A/};
    return $self->request($method, $path, $self->credentials, %options);
}

sub patch ($self, $id, $body, %options) {
    my @headers = ('Content-Type' => 'application/json', @{ $options{headers} // [] });
    return $self->ask(PATCH => "sessions/$id", body => $body, %options, headers => \@headers);
}

sub log_in ($self, $name, %orders) {
    my $login = { name => $name, authorities => ['ROLE_USER'] };
    return $self->get('/proxy/', login => $login, %orders)->session_id;
}

sub seen_by_app ($self, $id) { return $self->get('/proxy/', cookie => "SESSION=$id")->json }

sub page_url ($self) { return $self->url('/admin/') =~ s{//}{//$OPERATOR[0]:$OPERATOR[1]\@}r }

1;

__END__

=head1 NAME

SpringTest::Admin - a node with the admin handler at /admin, and an app at /proxy

=head1 METHODS

Those of L<SpringTest::Node>, and:

=over

=item ask(METHOD, PATH, OPTIONS), patch(ID, BODY, OPTIONS)

A request by the operator. A PATH with no leading slash is below C</admin/>.

=item log_in(NAME, ORDERS), seen_by_app(ID)

The id of a new session of that user; what L<SpringTest::App> is told of a session.

=item authentication, credentials, page_url

The configuration lines that let only the operator in; the request options with the password; the
page's address with it.

=back

=cut
