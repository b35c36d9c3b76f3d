# The released example store, built against the released headers, works in this version.
use v5.36;

use Test::More;

use SpringTest::Command  qw(command_json spring_session);
use SpringTest::Contract qw(contract_ok);
use SpringTest::Node     ();
use SpringTest::Process  qw(find_program run_or_die scratch_dir server_user);
use SpringTest::Release  qw(release_dir);

my $release = release_dir();
my $dir     = scratch_dir('example');
my $apxs    = $ENV{APACHE_TEST_APXS} // find_program('apxs');
run_or_die(command => [ 'cp', '-R', "$release/examples/files-store", $dir ]);
run_or_die(
    command => [ qw(env MAKEFLAGS= make -s -C), "$dir/files-store", "APXS=$apxs", "CPPFLAGS=-I$release/include" ]);
my $module = "$dir/files-store/.libs/mod_spring_session_files.so";
my $plugin = "$dir/files-store/.libs/files_store.so";

# These also hold the store to be told plainly of what it does not declare.
for my $tests ('a_store_*', 'a_save_*', 'racing_*', 'two_sweepers_*') {
    contract_ok("the contract's $tests", 'files://' . scratch_dir('contract'), plugin => $plugin, only => $tests);
}

for my $mpm (qw(event prefork)) {
    subtest "under $mpm" => sub {
        my $url  = 'files://' . scratch_dir('sessions', server_user());
        my $node = SpringTest::Node->start(mpm => $mpm, modules => [$module], apps => ['proxy'], config => <<~"END");
            SpringSessionStore $url
            SpringSessionStoreTimeout 60s
            SpringSession On
            SpringSessionLoginFrom app
            END
        my $guest = $node->get('/proxy/', set => { cart => ['tea'] })->cookie;
        my $user  = $node->get('/proxy/', cookie => $guest, login => { name => 'ann' })->cookie;
        is_deeply [ @{ $node->get('/proxy/', cookie => $user)->json }{qw(principal attributes)} ],
            [ 'ann', { cart => ['tea'] } ], 'a guest logs in';

        my @store = ('--plugin', $plugin, '--store', $url);
        is command_json(undef, @store, 'show', $user)->{principal}, 'ann', 'the command shows that';
        like spring_session(undef, @store, qw(list --principal ann))->{err}, qr/no index of users/,
            'and says what the store cannot do';
        $node->get('/proxy/', cookie => $user, control => 'invalidate');
        is $node->get('/proxy/', cookie => $user)->json->{id}, undef, 'the user logs out';
        $node->stop;
    };
}

done_testing;
