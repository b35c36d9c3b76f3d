package SpringTest::Store::Memory;

use v5.36;

use Carp qw(croak);

use SpringTest::Process qw(scratch_dir);

sub new ($class, %options) {
    my $path = $options{anonymous} ? undef : scratch_dir('memory') . '/sessions.shm';
    return bless { size => '16MB', %options, path => $path }, $class;
}

sub path ($self) { return $self->{path} }

sub url ($self) {
    return 'memory:' . ($self->{path} ? "//$self->{path}" : '') . "?size=$self->{size}";
}

sub config ($self) { return 'SpringSessionStore ' . $self->url . "\n" }

sub port  ($self) {return}
sub start ($self) {return}
sub stop  ($self) {return}

sub crash  ($self) { croak 'the memory store has no process of its own to crash' }
sub freeze ($self) { croak 'the memory store has no process of its own to freeze' }
sub thaw   ($self) {return}

1;

__END__

=head1 NAME

SpringTest::Store::Memory - a memory: store

=head1 DESCRIPTION

Has the methods of L<SpringTest::Store>, and C<path>. The store is in a file, so that two nodes and
the command can share it; it is emptied once no node is running. There is no server to stop.

=over

=item size => '16MB'

=item anonymous => 1

No file: each node has a store of its own.

=back

=cut
