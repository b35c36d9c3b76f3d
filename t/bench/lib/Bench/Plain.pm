package Bench::Plain;

# httpd with no session module.

use v5.36;

use parent 'Bench::Contender';

use SpringTest::Fixtures qw($DEAD_ID cookie_for);
use SpringTest::Process  qw(scratch_dir write_file);

sub start ($self) { return $self->start_node('true', session_module => 0) }

sub cookie_file ($self) {
    return state $file = write_file(scratch_dir('cookies') . '/list', cookie_for($DEAD_ID) . "\n");
}

1;
