# build/demo from the command line: --once on several stores, its failures, and its clean-up.
use v5.36;

use SpringTest::Demo;
use SpringTest::Process qw(find_program free_port);
use SpringTest::Store;
use Test::More;

find_program($_) for qw(curl java mvn);

sub walks_ok ($last_step, $name, @arguments) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $result = SpringTest::Demo->once(@arguments);
    return like "$result->{out}$result->{err}status $result->{status}",
        qr/^ok +$last_step\nEvery step passed[.]\nstatus 0\z/m, $name;
}

sub fails_ok ($cause, $name, @arguments) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $result = SpringTest::Demo->once(@arguments);
    isnt $result->{status}, 0, "$name fails";
    unlike "@$result{qw(out err)}", qr/hunter2/, 'with no password shown';
    return like "@$result{qw(out err)}", $cause, 'and says why';
}

my $postgresql = SpringTest::Store->start('postgresql');
walks_ok 'node A no longer accepts her cookie', 'the default store';
walks_ok 'node A no longer accepts her cookie', 'memory:', '--store=memory:';
walks_ok 'she logs out on node A', 'PostgreSQL, with Java', '--store', $postgresql->url, '--java';

$postgresql->dbh->do('ALTER TABLE SPRING_SESSION ADD CHECK (PRINCIPAL_NAME IS NULL) NOT VALID');
fails_ok qr/^FAIL +alice logs in/m, 'a step that goes wrong', '--store', $postgresql->url;
fails_ok qr/refused/i, 'a store that is down', '--store', 'redis://:hunter2@127.0.0.1:' . free_port();
fails_ok qr/SpringSessionStore.*oracle/, 'an unknown store', '--store', 'oracle://me:hunter2@127.0.0.1/x';
fails_ok qr/unknown option --jav/, 'an unknown option', '--jav';

subtest 'Ctrl-C' => sub {
    my $demo = SpringTest::Demo->start;
    cmp_ok scalar $demo->running, '>=', 2, 'the nodes run';
    kill INT => -$demo->process->pid;    # a terminal signals the whole group
    is $demo->process->finish, 130, 'ends the demo';
    is_deeply [ $demo->running, $demo->open_ports ], [], 'and all that it started';
    ok !-e $demo->dir, 'and removes its files';
};

subtest 'a node that stops' => sub {
    my $demo = SpringTest::Demo->start;
    kill TERM => ($demo->process->children)[0];
    is $demo->process->finish, 1, 'ends the demo';
    like $demo->process->output, qr/node [AB] has stopped/, 'which says so';
    is_deeply [ $demo->running, $demo->open_ports ], [], 'and stops the other';
};

done_testing;
