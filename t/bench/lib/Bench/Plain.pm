package Bench::Plain;

# httpd with no session module.

use v5.36;

use parent 'Bench::Contender';

use SpringTest::Fixtures qw(cookie_for random_id);
use SpringTest::Process  qw(scratch_dir write_file);

sub start ($self) { return $self->start_node('true', session_module => 0) }

# As many as the others are sent, so that the client has the same work.
sub cookie_file ($self) {
    return $self->{cookie_file} //= write_file(scratch_dir('cookies') . '/list',
        join '', map { cookie_for(random_id()) . "\n" } 1 .. $self->{sessions});
}

1;
