# mpm-itk forks for each connection, and then changes its user.

use v5.36;

use SpringTest::Fixtures qw($PATIENT new_session now_ms);
use SpringTest::Node     ();
use SpringTest::Process  qw(server_user wait_until);
use SpringTest::Site     qw(stored_session);
use SpringTest::Store    ();
use Test::More;

plan skip_all => 'only root can change its user' if !server_user();

my $postgresql = SpringTest::Store->start('postgresql');
my %SETUPS     = (
    'through the daemon' => [ store => $postgresql, via => 'auto' ],
    'direct'             => [ store => $postgresql, via => 'direct' ],
    'the default store'  => [],
    'memory'             => [ store => SpringTest::Store->start('memory', anonymous => 1) ],
);

for my $name (sort keys %SETUPS) {
    subtest $name => sub {
        my %setup = @{ $SETUPS{$name} };
        my $node  = SpringTest::Node->start(%setup, mpm => 'prefork', modules => ['mpm_itk'], apps => ['proxy'],
            config => "$PATIENT\nSpringSession On\nSpringSessionTouchInterval 1s\nAssignUserID nobody nogroup\n");
        my ($cookie, $id) = new_session($node, a => 1);
        $node->get('/proxy/', cookie => $cookie, set => { b => 2 });
        my $since = now_ms();
        is_deeply $node->get('/proxy/', cookie => $cookie)->attributes, { a => 1, b => 2 }, 'is written and read';
        ok wait_until('the touch', sub { stored_session($postgresql, $id)->{last_access_time} >= $since }), 'and touched'
            if $setup{via};
        $node->stop;
    };
}

done_testing;
