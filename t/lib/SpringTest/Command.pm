package SpringTest::Command;

use v5.36;

use Carp     qw(croak);
use Exporter qw(import);
use JSON::XS qw(decode_json);

use SpringTest::Process qw(build_dir run);
use SpringTest::Store   ();

our @EXPORT_OK = qw(command_json command_line each_store spring_session);

my @KINDS = qw(memory sqlite postgresql mariadb redis hazelcast);

sub command_line ($store, @arguments) {
    my @store = $store ? ('--store', $store->url) : ();
    push @store, qw(--redis-repository indexed) if $store && $store->can('indexed') && $store->indexed;
    return [ build_dir() . '/spring-session', @store, @arguments ];
}

sub spring_session ($store, @arguments) {
    my %options = ref $arguments[-1] ? %{ pop @arguments } : ();
    return run(
        command => command_line($store, @arguments),
        env     => { SPRING_SESSION_STORE => '' },
        %options,
    );
}

sub command_json ($store, @arguments) {
    my $result = spring_session($store, '--json', @arguments);
    croak "spring-session @arguments: status $result->{status}: $result->{err}" if $result->{status};
    return decode_json($result->{out});
}

sub each_store ($code) {
    for my $kind (split ' ', $ENV{SPS_STORES} // "@KINDS") {
        my $store = SpringTest::Store->start($kind, $kind eq 'redis' ? (indexed => 1) : ());
        $code->($kind, $store);
        $store->stop;
    }
    return;
}

1;

__END__

=head1 NAME

SpringTest::Command - runs the spring-session command

=head1 FUNCTIONS

STORE is a L<SpringTest::Store>, or undef for none.

=over

=item spring_session(STORE, ARGUMENT..., [{ input => BYTES, env => {...} }])

Returns C<{ status, out, err }>.

=item command_json(STORE, ARGUMENT...)

Runs it with C<--json> and decodes the output. Dies if it fails.

=item command_line(STORE, ARGUMENT...)

The words to run it with.

=item each_store(CODE)

Calls CODE with the name of each kind of store, and such a store. C<SPS_STORES='sqlite redis'>
chooses some.

=back

=cut
