package SpringTest::Contract;

use v5.36;

use Exporter            qw(import);
use SpringTest::Process qw(build_dir missing spawn);
use Test::More          ();

our @EXPORT_OK = qw(contract_ok start_contract finish_contract);

sub start_contract ($url, %settings) {
    my $program = build_dir() . '/t/contract/contract';
    missing("$program (make check-programs)") if !-x $program;
    return spawn(
        command => [ $program, $url, map {"$_=$settings{$_}"} sort keys %settings ],
        env     => { CMOCKA_MESSAGE_OUTPUT => 'TAP' },
    );
}

sub finish_contract ($name, $process) {
    my $status = $process->finish(600);
    my $output = $process->output;
    return Test::More::subtest $name => sub {
        my $tests = 0;
        while ($output =~ /^(not )?ok \d+ (- |\# SKIP )(\w+)/mg) {
            my ($failed, $skipped, $test) = ($1, $2 ne '- ', $3);
            $skipped ? Test::More->builder->skip($test) : Test::More::ok(!$failed, $test =~ tr/_/ /r);
            $tests++;
        }
        Test::More::ok($status == 0 && $tests > 0, 'the suite ran to its end')
            or Test::More::diag($output =~ s/^ok .*\n//mgr);
    };
}

sub contract_ok ($name, @arguments) { return finish_contract($name, start_contract(@arguments)) }

1;

__END__

=head1 NAME

SpringTest::Contract - runs the suite that every store must pass

=head1 SYNOPSIS

    use SpringTest::Contract qw(contract_ok);

    contract_ok('indexed layout', $store->url, repository => 'indexed');

By hand: C<_build/t/contract/contract URL [NAME=VALUE...]>.

=head1 FUNCTIONS

=over

=item contract_ok(NAME, URL, SETTINGS)

One subtest. The store need not be empty, but nothing else may use its sessions meanwhile. Tests of
what the store does not claim to do are skipped.

=item start_contract(URL, SETTINGS), finish_contract(NAME, PROCESS)

The same in two halves, to run several at once.

=back

=head1 SETTINGS

    serializer => 'java' | 'json'          timeout    => '30s'
    table      => NAME                     initialize => 'always' | 'never'
    'query.NAME' => SQL                    namespace  => NAME
    repository => 'default' | 'indexed'    configure  => 'none'
    plugin     => FILE.so                  only       => 'the_cap*'
    via        => 'daemon'
    user       => NAME, whom the store prepares its files for

=cut
