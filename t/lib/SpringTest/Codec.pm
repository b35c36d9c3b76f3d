package SpringTest::Codec;
use v5.36;

use Digest::SHA qw(sha256_hex);
use Exporter    qw(import);
use Fcntl       qw(LOCK_EX);
use File::Path  qw(make_path);
use List::Util  qw(all);
use Test::More;

use SpringTest::Process qw(build_dir find_program read_file run run_or_die source_dir write_file);

our @EXPORT_OK = qw(java_command java_tests);

my @QUICK = qw(-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xmx256m);

# The earlier releases of Spring Security, each with a Boot that suits it.
my %EARLIER = (
    '5.6' => [qw(5.6.12 2.6.15)],
    '5.7' => [qw(5.7.11 2.7.18)],
    '5.8' => [qw(5.8.16 2.7.18)],
    '6.0' => [qw(6.0.8 3.0.13)],
    '6.1' => [qw(6.1.9 3.1.12)],
    '6.2' => [qw(6.2.8 3.2.12)],
);

sub _profile ($boot) {
    my $earlier = $EARLIER{$boot} or return "-Plibraries,boot$boot";
    return ('-Pearlier', "-Dsecurity.version=$earlier->[0]", "-Dboot.version=$earlier->[1]");
}

sub _libraries ($project, $boot, $output) {
    my @maven = (
        find_program('mvn'), qw(-B -q -f), "$project/pom.xml", _profile($boot),
        "-Dmdep.outputFile=$output/libraries",
        'dependency:build-classpath'
    );
    my %options = (env => { MAVEN_OPTS => join q{ }, @QUICK, $ENV{MAVEN_OPTS} // () }, timeout => 600);
    run_or_die(command => \@maven, %options)
        if run(command => [ @maven, '--offline' ], %options)->{status};
    return read_file("$output/libraries");
}

sub _is_built ($output, $fingerprint) {
    return -f "$output/fingerprint"
        && read_file("$output/fingerprint") eq $fingerprint
        && all { -f } split /:/, read_file("$output/libraries");
}

sub _build ($boot, $output) {
    my $project     = source_dir() . '/t/java/codec';
    my $folders     = $EARLIER{$boot} ? 'common,boot3' : "common,main,boot$boot";
    my @sources     = glob "'$project/src/{$folders}/codec/*.java'";
    my $fingerprint = sha256_hex(map { read_file($_) } "$project/pom.xml", @sources);
    return if _is_built($output, $fingerprint);

    my @javac = (find_program('javac'), (map {"-J$_"} @QUICK), qw(-encoding UTF-8 -proc:none));
    run_or_die(command =>
            [ @javac, '-cp', _libraries($project, $boot, $output), '-d', $output, @sources ]);
    return write_file("$output/fingerprint", $fingerprint);
}

sub java_command ($boot, $class) {
    my $output = build_dir() . "/java/codec/boot$boot";
    make_path($output);
    open my $lock, '>', "$output/lock" or die "$output/lock: $!\n";
    flock $lock, LOCK_EX or die "$output/lock: $!\n";
    _build($boot, $output);
    close $lock or die "$output/lock: $!\n";
    return (find_program('java'), @QUICK, '-cp', "$output:" . read_file("$output/libraries"),
        "codec.$class");
}

sub java_tests ($boot, $class) {
    my $seed = $ENV{SPS_SEED} // 1;
    my $with = $EARLIER{$boot} ? "Security $boot" : "Boot $boot";
    my $run  = run(
        command => [ java_command($boot, $class), build_dir() . '/t/codec/driver', $seed ],
        timeout => 600
    );
    my @lines = grep {/^(?:not )?ok /} split /\n/, $run->{out};
    for my $line (@lines) {
        my ($failed, $name, $reason) = $line =~ /^(not )?ok (.*?)(?: # (.*))?$/;
        ok(!$failed, "$with: $name") or diag("with SPS_SEED=$seed: $reason");
    }
    return ok(@lines && !$run->{status}, "$with: $class ran to its end") || diag($run->{err});
}

1;

__END__

=head1 NAME

SpringTest::Codec - runs the Java programs in t/java/codec

=head1 FUNCTIONS

=over

=item java_tests(BOOT, CLASS)

Runs a program against F<t/codec/driver>, with the libraries of Spring Boot 3 or 4, and reports each
of its checks as a test. C<SPS_SEED> (1) seeds its random values. For the programs in F<src/common>,
BOOT may also be a version of Spring Security from 5.6 to 6.2.

=item java_command(BOOT, CLASS)

The command that runs a program. It is compiled first, if a source has changed.

=back

=cut
