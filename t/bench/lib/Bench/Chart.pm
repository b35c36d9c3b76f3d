package Bench::Chart;

# A bar for each row of a race, as SVG.

use v5.36;

use Exporter   qw(import);
use List::Util qw(max);

our @EXPORT_OK = qw(bar_chart);

my ($WIDTH, $LABELS, $BARS, $LINE) = (760, 290, 400, 26);

sub bar_chart ($title, @rows) {
    my $longest = max map { $_->{rate} } @rows;
    my ($y, $work, @parts) = (24, '');
    for my $row (@rows) {
        if ($row->{work} ne $work) {
            $work = $row->{work};
            $y += $LINE + 6;
            push @parts, qq{<text x="12" y="$y" font-weight="bold">$work</text>};
        }
        $y += $LINE;
        my $length = int $BARS * $row->{rate} / $longest;
        my $colour = $row->{name} eq 'mod_spring_session' ? '#2f7d32' : '#9aa3ab';
        push @parts, sprintf qq{<text x="%d" y="$y" text-anchor="end">$row->{name}</text>}, $LABELS - 8;
        push @parts, sprintf qq{<rect x="$LABELS" y="%d" width="$length" height="18" fill="$colour"/>}, $y - 14;
        push @parts, sprintf qq{<text x="%d" y="$y">%.0f</text>}, $LABELS + $length + 6, $row->{rate};
    }
    my $height = $y + 18;
    return join "\n",
        qq{<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 $WIDTH $height" width="$WIDTH" role="img"}
        . qq{ font-family="sans-serif" font-size="14" fill="#1f2328"><title>$title</title>},
        qq{<rect width="$WIDTH" height="$height" fill="#fff"/>},
        qq{<text x="12" y="24" font-size="16" font-weight="bold">$title</text>}, @parts, "</svg>\n";
}

1;
