package SpringTest::Store::Hazelcast::Relay;

use v5.36;

use IO::Select     ();
use IO::Socket::IP ();

use SpringTest::Process qw(free_port read_file scratch_dir spawn wait_until write_file);

my %TYPE_OF = (
    authenticate => 0x000100,
    ping         => 0x000B00,
    replace      => 0x010500,
    delete       => 0x010900,
    listen       => 0x011900,
    set_ttl      => 0x014300,
);
my $FINAL_FRAME = 1 << 13;

sub start ($class, $store) {
    my $self = bless { store => $store, port => free_port(), dir => scratch_dir('relay') }, $class;
    my $listener = IO::Socket::IP->new(
        LocalHost => '127.0.0.1',
        LocalPort => $self->{port},
        Listen    => 16,
        ReuseAddr => 1
    );
    $self->{process} = spawn(code => sub { $self->_serve($listener) });
    return $self;
}

sub url    ($self) { return "hazelcast://127.0.0.1:$self->{port}/" . $self->{store}->cluster_name }
sub config ($self) { return 'SpringSessionStore ' . $self->url . "\n" }

sub cut_at ($self, $call) { return write_file("$self->{dir}/cut-$TYPE_OF{$call}", '') }

sub hold_at ($self, $call) {
    write_file("$self->{dir}/hold-$TYPE_OF{$call}", '');
    return;
}

sub wait_held ($self) {
    return wait_until('a call to be held', sub { -e "$self->{dir}/held" });
}

sub release ($self) { return unlink "$self->{dir}/held" }

sub sent ($self, $call) {
    return map { read_file($_) } glob "$self->{dir}/sent-$TYPE_OF{$call}-*";
}

sub _serve ($self, $listener) {
    while (my $client = $listener->accept) {
        next if fork;
        close $listener;
        $self->_relay($client);
        return;
    }
    return;
}

# Takes the first message off the input, if it is complete.
sub _take_message ($input) {
    my $size = 0;
    while (length($$input) >= $size + 6) {
        my ($length, $flags) = unpack "x$size V v", $$input;
        $size += $length;
        return                              if $size > length $$input;
        return substr $$input, 0, $size, '' if $flags & $FINAL_FRAME;
    }
    return;
}

# Whether the message may pass, once it may.
sub _admit ($self, $message) {
    my $type = unpack 'x6 V', $message;
    write_file("$self->{dir}/sent-$type-$$-" . ++$self->{serial}, $message);
    if (rename "$self->{dir}/hold-$type", "$self->{dir}/held") {
        wait_until('the release', sub { !-e "$self->{dir}/held" });
    }
    return !unlink "$self->{dir}/cut-$type";
}

sub _relay ($self, $client) {
    my $member = IO::Socket::IP->new(PeerHost => '127.0.0.1', PeerPort => $self->{store}->port)
        or return;
    sysread $client, my $protocol, 3 or return;
    print {$member} $protocol;
    my ($select, $input, $cut, $reply_due) = (IO::Select->new($client, $member), '', 0, 0);
    while (!$cut || $reply_due) {
        my ($ready) = $select->can_read or next;
        sysread $ready, my $bytes, 65_536 or return;
        if ($ready == $member) {
            print {$client} $bytes;
            $reply_due = 0;
            next;
        }
        $input .= $bytes;
        while (!$cut && defined(my $message = _take_message(\$input))) {
            $cut       = !$self->_admit($message);
            $reply_due = print {$member} $message if !$cut;
        }
    }
    return;
}

1;

__END__

=head1 NAME

SpringTest::Store::Hazelcast::Relay - stands before a member, and cuts or holds chosen calls

=head1 SYNOPSIS

    my $relay = SpringTest::Store::Hazelcast::Relay->start($store);
    my $node  = SpringTest::Node->start(store => $relay);
    $relay->cut_at('set_ttl');

=head1 METHODS

A CALL is C<authenticate>, C<ping>, C<listen>, C<replace>, C<set_ttl> or C<delete>.

=over

=item url, config

=item cut_at(CALL)

The next such call and all after it are lost. The connection closes once the member has answered
the one before.

=item hold_at(CALL), wait_held, release

The next such call and all after it wait.

=item sent(CALL)

The bytes of each such call so far, in no order.

=back

=cut
