package SpringTest::Faults::Checker;

use v5.36;

use Exporter   qw(import);
use JSON::XS   qw(decode_json);
use List::Util qw(any first);

our @EXPORT_OK = qw(check_history);

sub _is_acknowledged ($operation) { return $operation->{status} == 200 }

sub _may_end_id ($operation) { return $operation->{kind} eq 'rotate' || $operation->{kind} eq 'logout' }

sub _writes_in ($found, $half) {
    return map { /\A$half(\d+)\z/ ? $1 : () } keys %$found;
}

# For each id: from when it may be dead, and from when it must be.
sub _lives_of_ids (@operations) {
    my %life;
    for my $operation (grep { _may_end_id($_) } @operations) {
        my $life = $life{ $operation->{id} } //= { may_end => 'Inf', ended => 'Inf' };
        $life->{may_end} = $operation->{begin} if $operation->{begin} < $life->{may_end};
        $life->{ended}   = $operation->{end} if _is_acknowledged($operation) && $operation->{end} < $life->{ended};
    }
    return sub ($id) { $life{$id} // { may_end => 'Inf', ended => 'Inf' } };
}

# For each write: from when every read must see it. A write that races the end of its id is dropped
# by design, so its acknowledgement promises nothing; but whatever a read has seen is there to stay.
sub _certain_since ($life_of, @operations) {
    my %since;
    for my $operation (sort { $b->{end} <=> $a->{end} } grep { $_->{found} } @operations) {
        $since{$_} = $operation->{end} for _writes_in($operation->{found}, 'a');
        $since{ $operation->{write} } = $operation->{end}
            if $operation->{write} && $operation->{end} < $life_of->($operation->{id})->{may_end};
    }
    return \%since;
}

sub _check_existence ($operation, $life) {
    return 'an ended id works again' if $operation->{found} && $operation->{begin} > $life->{ended};
    return 'a session is lost' if !$operation->{found} && $operation->{end} < $life->{may_end};
    return;
}

sub _check_contents ($read, $writes, $since, $ever_seen) {
    my $found = $read->{found};
    my @seen  = _writes_in($found, 'a');
    return 'a save is half applied'
        if @seen != _writes_in($found, 'b') || (any { !$found->{"b$_"} } @seen)
        || (@seen ? !$found->{ 'a' . ($found->{last} // '') } : $found->{last});
    return 'a write comes from nowhere' if any { !$writes->{$_} || $writes->{$_}{begin} > $read->{end} } @seen;

    my $missing = first { !$found->{"a$_"} && $since->{$_} < $read->{begin} } keys %$since;
    return ($ever_seen->{$missing} // 0) > $read->{begin} ? 'a read is stale' : 'a write is lost' if $missing;

    my $last_stored = @seen ? $since->{ $found->{last} } : 0;
    return 'an earlier write won' if any { $writes->{$_}{begin} > $last_stored } @seen;
    return;
}

sub _check_session ($limit, @operations) {
    my $life_of = _lives_of_ids(@operations);
    my $since   = _certain_since($life_of, @operations);
    my %writes  = map { $_->{write} ? ($_->{write} => $_) : () } @operations;
    my (%last_seen, %successors, @faults);
    for my $read (sort { $a->{begin} <=> $b->{begin} } grep { $_->{found} } @operations) {
        $last_seen{$_} = $read->{begin} for _writes_in($read->{found}, 'a');
    }
    for my $operation (@operations) {
        my @found = $operation->{end} - $operation->{begin} > $limit ? 'a request is late' : ();
        if (_is_acknowledged($operation) && $operation->{id}) {
            push @found, _check_existence($operation, $life_of->($operation->{id}));
            push @found, _check_contents($operation, \%writes, $since, \%last_seen) if $operation->{found};
            push @found, 'two rotations won' if $operation->{new_id} && $successors{ $operation->{id} }++;
        }
        push @faults, map { [ $_, $operation ] } @found;
    }
    return @faults;
}

sub check_history ($history, $limit) {
    my (%faults, %totals);
    for my $lines (values %$history) {
        my @operations = map { decode_json($_) } @$lines;
        push @{ $faults{ $_->[0] } }, $_->[1] for _check_session($limit, @operations);
        for my $operation (@operations) {
            my $seconds = $operation->{end} - $operation->{begin};
            $totals{ _is_acknowledged($operation) ? $operation->{kind} : 'failed' }++;
            $totals{slowest} = sprintf '%.2f', $seconds if $seconds > ($totals{slowest} // 0);
        }
    }
    return (\%faults, \%totals);
}

1;

__END__

=head1 NAME

SpringTest::Faults::Checker - holds a history to the module's promises

=head1 DESCRIPTION

C<check_history(HISTORY, SECONDS)> takes what L<SpringTest::Faults::Clients> wrote down, and the time
that a request may take. It returns the offending operations by the promise that they break, and
totals: successes by kind, C<failed> and C<slowest>.

A request that failed may have taken effect at any time after it began, or never.

=cut
