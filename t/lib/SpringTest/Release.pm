package SpringTest::Release;

use v5.36;

use Carp       qw(croak);
use Exporter   qw(import);
use Fcntl      qw(LOCK_EX);
use File::Path qw(make_path remove_tree);
use Test::More ();

use SpringTest::Process qw(build_dir find_program missing run run_or_die source_dir write_file);

our @EXPORT_OK = qw(release_dir released_module);

my $COMMIT = '85cb5ab';

sub _git (@arguments) {
    return [ find_program('git'), '-c', 'safe.directory=*', '-C', source_dir(), @arguments ];
}

sub _build ($dir) {
    remove_tree($dir);
    make_path($dir);
    run_or_die(command => _git('archive', "--output=$dir/source.tar", $COMMIT));
    my @apxs = $ENV{APACHE_TEST_APXS} ? "--with-apxs=$ENV{APACHE_TEST_APXS}" : ();
    for my $step (
        [qw(tar -xf source.tar)],
        [qw(autoreconf -i)],
        [ qw(./configure --disable-dependency-tracking CFLAGS=-O0), @apxs ],
        [qw(env MAKEFLAGS= make -s -j2)],
        )
    {
        run_or_die(command => $step, dir => $dir, timeout => 900);
    }
    return write_file("$dir/built", '');
}

sub release_dir () {
    my $dir = build_dir() . "/release/$COMMIT";
    return $dir if -e "$dir/built";
    Test::More::plan(skip_all => 'these sources come with no history') if !-e source_dir() . '/.git';
    missing("the commit $COMMIT (git fetch --unshallow)")
        if run(command => _git('cat-file', '-e', "$COMMIT^{commit}"))->{status};
    make_path(build_dir() . '/release');
    open my $lock, '>', "$dir.lock" or croak "cannot write $dir.lock: $!";
    flock $lock, LOCK_EX;
    _build($dir) if !-e "$dir/built";
    close $lock;
    return $dir;
}

sub released_module () {
    return (session_module => 0, modules => [ release_dir() . '/.libs/mod_spring_session.so' ]);
}

1;

__END__

=head1 NAME

SpringTest::Release - the released version, built from the project's history

=head1 FUNCTIONS

Call one before the first test. The first call builds the release, with no optimization, below the
build directory, where it stays. Sources that are not a git checkout skip the test file. A checkout
that lacks the commit does too, except in CI, where it fails.

=over

=item release_dir

Its sources, and among them its command F<spring-session>.

=item released_module

The options with which a L<SpringTest::Node> loads it in place of the module under test.

=back

=cut
