package SpringTest::ApiUser;

use v5.36;

use parent 'SpringTest::Site';

use SpringTest::Fixtures qw($PATIENT locations);
use SpringTest::Process  qw(build_dir);
use URI                  ();

sub new ($class, %options) {
    return $class->SUPER::new(
        %options,
        modules => [ build_dir() . '/t/api/.libs/mod_api_user.so' ],
        config  => "${PATIENT}AsyncRequestWorkerFactor 100\n"
            . locations(
            '/api'     => 'SetHandler api',
            '/api/off' => 'SpringSession Off',
            '/async'   => [ 'SetHandler async', 'SpringSession Off' ],
            )
            . ($options{config} // ''),
    );
}

# A graceful stop would wait for ever for the connections that were suspended.
sub stop ($self) {
    sleep 1;
    return $self->SUPER::stop(abrupt => 1);
}

sub path ($self, $path, @query) {
    my $uri = URI->new($path);
    $uri->query_form(@query);
    return "$uri";
}

sub async ($self, $call, %query) {
    return $self->get($self->path('/async', call => $call, %query))->content =~ s/\s+\z//r;
}

1;

__END__

=head1 NAME

SpringTest::ApiUser - a L<SpringTest::Site> with the module of F<t/api> at C</api> and C</async>

=head1 METHODS

=over

=item path(PATH, NAME => VALUE...)

The path with that query.

=item async(CALL, id => ID, json => TEXT)

The line that a non-blocking call is answered with.

=back

=cut
