# The example store, built out of tree against the installed headers.
use v5.36;

use Test::More;

use SpringTest::Command qw(command_json spring_session);
use SpringTest::Contract qw(contract_ok);
use SpringTest::Node ();
use SpringTest::Process qw(
    build_dir find_program run run_or_die scratch_dir server_user source_dir wait_until
);

my $dir  = scratch_dir('example');
my $apxs = $ENV{APACHE_TEST_APXS} // find_program('apxs');
my @make = (qw(env MAKEFLAGS= make -s -C));
run_or_die(command => [ @make, build_dir(), 'install-includeHEADERS', "includedir=$dir/include" ]);
run_or_die(command => [ 'cp', '-R', source_dir() . '/examples/files-store', $dir ]);
run_or_die(command => [ @make, "$dir/files-store", "APXS=$apxs", "CPPFLAGS=-I$dir/include" ]);
my $module = "$dir/files-store/.libs/mod_spring_session_files.so";
my $plugin = "$dir/files-store/.libs/files_store.so";

my $sessions = scratch_dir('sessions', server_user());
my $config   = <<"CONF";
SpringSessionStore files://$sessions
SpringSessionCleanupInterval 1s
SpringSession On
CONF

contract_ok('the contract', 'files://' . scratch_dir('contract'), plugin => $plugin);

subtest 'in httpd' => sub {
    my $node = SpringTest::Node->start(modules => [$module], apps => ['proxy'], config => $config);
    my $brief = $node->get('/proxy/', control => 'create, timeout=1')->session_id;
    my $made  = $node->get('/proxy/', set => { cart => ['tea'] });
    ok -s "$sessions/" . $made->session_id, 'a session is a file';
    $node->graceful;
    is_deeply $node->get('/proxy/', cookie => $made->cookie)->attributes, { cart => ['tea'] },
        'and is read back';

    my @store = ('--plugin', $plugin, '--store', "files://$sessions");
    is_deeply command_json(undef, @store, 'show', $made->cookie)->{attributes}, { cart => ['tea'] },
        'the command shows it';
    command_json(undef, @store, 'revoke', $made->cookie);
    is $node->get('/proxy/', cookie => $made->cookie)->json->{id}, undef, 'and revokes it';
    like spring_session(undef, @store, qw(list --principal alice))->{err}, qr/no index of users/,
        'but cannot list';
    like spring_session(undef, '--plugin', $plugin, qw(--store other-x: purge))->{err},
        qr/does not export spring_session_store_other_x/, 'a plug-in for another scheme';
    ok wait_until('the sweep', sub { !-e "$sessions/$brief" }), 'an expired session is swept';
    $node->stop;

    like $node->config_error(config => "${config}SpringSessionMaxSessions 1"), qr/no index of users/,
        'httpd -t says that it cannot cap';
    like $node->config_error(config => $config, modules => []), qr/scheme 'files'/,
        'and that the scheme is unknown without its module';
};

done_testing;
