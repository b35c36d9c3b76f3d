package SpringTest::Gate;

use v5.36;

use Carp                qw(croak);
use Fcntl               qw(LOCK_EX LOCK_UN);
use IO::File            ();
use SpringTest::Process qw(scratch_dir wait_until write_file);

sub new ($class) {
    my $path = write_file(scratch_dir('gate') . '/gate', '', oct 666);
    my $lock = IO::File->new($path, '<') or croak "cannot open $path: $!";
    flock $lock, LOCK_EX or croak "cannot lock $path: $!";
    return bless { path => $path, lock => $lock }, $class;
}

sub path ($self) { return $self->{path} }

sub arrivals ($self) { return -s $self->{path} || 0 }

sub wait_for ($self, $count = 1) {
    return wait_until("$count at the gate", sub { $self->arrivals >= $count });
}

sub release ($self) { return flock $self->{lock}, LOCK_UN }

1;

__END__

=head1 NAME

SpringTest::Gate - holds requests inside the app until the test lets them go

=head1 DESCRIPTION

A gate is a locked file. An app that is told to C<hold> there appends a byte, and waits for a shared
lock. C<wait_for(N)> returns when N have arrived, and C<release> opens the gate for good.

=cut
