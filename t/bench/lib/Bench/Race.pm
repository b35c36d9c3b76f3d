package Bench::Race;

# Runs contenders in turns, and reports medians.

use v5.36;

use Exporter   qw(import);
use List::Util qw(first max min uniq);

our @EXPORT_OK = qw(median print_ratio print_table race rounds);

my $SECONDS = $ENV{DURATION} // 3;

sub rounds () { return $ENV{ROUNDS} // 5 }

sub median (@values) {
    my @sorted = sort { $a <=> $b } @values;
    return ($sorted[ $#sorted / 2 ] + $sorted[ @sorted / 2 ]) / 2;
}

sub _warm_up ($contender, @works) {
    $contender->start;
    $contender->load($_, $contender->warm_up_seconds) for @works;
    return;
}

# A lead-in spares a contender the work that fell due while the others had their turns.
sub _measure ($contender, $work) {
    $contender->load($work, $contender->{lead_in}) if $contender->{lead_in};
    return $contender->load($work, $SECONDS);
}

# Takes [CONTENDER, 'read' | 'write'] pairs, and returns a row of figures for each.
sub race (@entries) {
    my @contenders = uniq map { $_->[0] } @entries;
    for my $contender (@contenders) {
        _warm_up($contender, map { $_->[0] == $contender ? $_->[1] : () } @entries);
    }
    my @runs;
    for (1 .. rounds()) {
        push @{ $runs[$_] }, _measure(@{ $entries[$_] }) for keys @entries;
    }
    my @rows = map { _summarize(@{ $entries[$_] }, @{ $runs[$_] }) } keys @entries;
    $_->stop for reverse @contenders;
    return @rows;
}

sub _summarize ($contender, $work, @runs) {
    my %row   = (name => $contender->{name}, work => $work, rates => [ map { $_->{rate} } @runs ]);
    my @rates = sort { $a <=> $b } map { $_->{rate} } @runs;
    for my $figure (grep { defined $runs[0]{$_} } qw(rate p50 p99 statements failed)) {
        $row{$figure} = median(map { $_->{$figure} } @runs);
    }
    @row{qw(lowest highest own resident)} = (@rates[ 0, -1 ], $contender->memory);
    @row{qw(private threads daemon)} = ($contender->private_memory, $contender->threads, $contender->daemon_memory);
    $row{connections} = max grep {defined} map { $_->{connections} } @runs;
    return \%row;
}

sub print_table (@rows) {
    say '| work | contender | requests/s | range | p50 ms | p99 ms | statements | connections | own MiB | resident MiB |',
        ' private MiB | threads | daemon MiB |';
    say '| --- | --- |', ' ---: |' x 11;
    for my $row (@rows) {
        printf "| %s | %s | %.0f | %.0f-%.0f | %.1f | %.1f | %s | %s | %.1f | %.1f | %.2f | %.0f | %s |\n",
            $row->{work}, $row->{name} . ($row->{failed} ? " ($row->{failed} failed)" : ''),
            @$row{qw(rate lowest highest p50 p99)},
            defined $row->{statements} ? sprintf('%.2f', $row->{statements}) : '', $row->{connections} // '',
            @$row{qw(own resident private threads)}, $row->{daemon} ? sprintf('%.1f', $row->{daemon}) : '';
    }
    say '';
    return;
}

# The ratio of two contenders' medians, and the range of their ratios within a round.
sub print_ratio ($work, $name, $other_name, @rows) {
    my ($row, $other) = map {
        my $wanted = $_;
        first { $_->{work} eq $work && $_->{name} eq $wanted } @rows
    } $name, $other_name;
    return if !$row || !$other;
    my @ratios = map { $row->{rates}[$_] / $other->{rates}[$_] } keys @{ $row->{rates} };
    printf "%s, to %s: %.2f (%.2f-%.2f)\n", $work, $other_name, $row->{rate} / $other->{rate}, min(@ratios), max(@ratios);
    return;
}

1;
