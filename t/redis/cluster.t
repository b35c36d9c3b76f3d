# Redirections, and a rotation whose two ids are on different nodes.
use v5.36;

use List::Util qw(sum);
use SpringTest::Gate;
use SpringTest::Store;
use SpringTest::Store::Redis::Layout qw(cookie_for hash_key index_key log_in members_of redis_node);
use Test::More;

my $cluster = SpringTest::Store->start('redis', setup => 'cluster', indexed => 1);
my $node    = redis_node($cluster, 'SpringSessionStoreConnections 4');

sub visit ($id, %orders) { return $node->get('/proxy/', cookie => cookie_for($id), %orders) }

sub errors ($kind) {
    return sum map { $_->command('INFO', 'errorstats') =~ /^errorstat_$kind:count=(\d+)/m ? $1 : 0 }
        $cluster->servers;
}

subtest 'keys go straight to their nodes' => sub {
    log_in($node, "user{$_}") for 1 .. 10;
    log_in($node, $_) for '{}', 'a}{b', "\N{SNOWMAN}";
    is errors('MOVED'), 0, 'with no redirection';
    ok scalar $_->all_keys, 'each node holds some' for $cluster->servers;
};

subtest 'a slot moves' => sub {
    my $id     = log_in($node, 'ann', set => { before => 1 });
    my $finish = $cluster->begin_migration(hash_key($id));
    my $asked  = errors('ASK');
    is visit($id, set => { during => 1 })->code, 200, 'a write while it moves';
    cmp_ok errors('ASK'), '>', $asked, 'follows ASK';
    $finish->();
    my $moved = errors('MOVED');
    is visit($id, set => { after => 1 })->code, 200, 'a write afterwards';
    cmp_ok errors('MOVED'), '>', $moved, 'follows MOVED';
    is_deeply visit($id)->attributes, { before => 1, during => 1, after => 1 }, 'nothing is lost';

    $finish = $cluster->begin_migration(hash_key($id));
    $id     = visit($id, control => 'rotate')->session_id;
    $finish->();
    is keys %{ visit($id)->attributes }, 3, 'a rotation out of a moving slot';
    is_deeply members_of($cluster, index_key('ann')), [$id], 'is indexed';
};

subtest 'a write that lands while a rotation is under way' => sub {
    my $id = log_in($node, 'bob');
    for my $round (1 .. 8) {
        my $gate = SpringTest::Gate->new;
        my $slow = $node->begin(GET => '/proxy/', cookie => cookie_for($id), control => 'rotate',
            hold => $gate);
        $gate->wait_for(1);
        visit($id, set => { "a$round" => 1 });
        $gate->release;
        $id = $slow->finish->session_id;
    }
    is keys %{ visit($id)->attributes }, 8, 'moves with the session';
};

$node->stop;

subtest 'a rotation to a node that is full' => sub {
    $cluster->use_layout(indexed => 0);
    $node = redis_node($cluster);
    my $id   = log_in($node, 'cy', set => { kept => 1 });
    my $home = $cluster->owner(hash_key($id));
    $_->command('CONFIG', 'SET', 'maxmemory', 1) for grep { $_ != $home } $cluster->servers;

    # One new id in three is on the same node.
    while (my $rotated = visit($id, control => 'rotate')->session_id) {
        $id = $rotated;
    }
    $node->logged_ok(qr/Redis is full/);
    is_deeply visit($id)->attributes, { kept => 1 }, 'leaves the session as it was';
    $node->stop;
};

done_testing;
