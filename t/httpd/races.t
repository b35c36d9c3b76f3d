# Requests that overlap: a late save, a double click on login, and counters. On each kind of store.

use v5.36;

use SpringTest::Fixtures qw($PATIENT new_session);
use SpringTest::Node;
use SpringTest::Store;
use Test::More;
use Time::HiRes qw(sleep);

my ($one, $two);

sub seen ($cookie) { return $two->get('/proxy/', cookie => $cookie)->json }

# Starts the requests on both nodes, and returns a function that lets them end.
sub held ($cookie, @orders) {
    my $gate      = SpringTest::Gate->new;
    my @exchanges = map {
        ($one, $two)[ $_ % 2 ]->begin(GET => '/proxy/', cookie => $cookie, hold => $gate, @{ $orders[$_] })
    } 0 .. $#orders;
    $gate->wait_for(scalar @orders);
    return sub { $gate->release; map { $_->finish } @exchanges };
}

sub add ($json) { return (send => ["Spring-Session-Increment: $json"]) }

sub late_saves () {
    my @orders = ([ control => 'timeout=600' ], [ set => { a => 2 } ], [ control => 'rotate' ]);
    my $cookie = $one->get('/proxy/', login => { name => 'alice' }, control => 'timeout=2')->cookie;
    my $finish = held($cookie, @orders);
    sleep 2.1;
    is seen($cookie)->{id}, undef, 'a session expires under slow requests';
    is_deeply [ map { $_->cookie } $finish->() ], [ (undef) x 3 ], 'which hand out no id';
    is seen($cookie)->{id}, undef, 'and it stays ended';
    return;
}

sub double_click () {
    my @login = (login => { name => 'alice' }, set => { greeted => 1 });
    my ($guest) = new_session($one, cart => 'tea');
    for my $response (held($guest, \@login, \@login)->()) {
        is_deeply [ @{ seen($response->cookie) }{qw(principal attributes)} ],
            [ alice => { cart => 'tea', greeted => 1 } ], 'each click logs in, with the cart';
    }

    my $revoked = $one->get('/proxy/', login => { name => 'alice' }, set => { secret => 1 })->cookie;
    my $finish  = held($revoked, \@login);
    $two->get('/proxy/', cookie => $revoked, control => 'invalidate');
    is_deeply [ @{ seen(($finish->())[0]->cookie) }{qw(principal attributes)} ], [ alice => { greeted => 1 } ],
        'a login after a logout brings nothing back';
    return;
}

sub counters () {
    my ($cookie) = new_session($one, text => 'x', half => 0.5);
    my @responses = held($cookie, map { [ add('{"visits":1,"half":0.5}'), set => { "own$_" => 1 } ] } 1 .. 20)->();
    is_deeply [ map { $_->code } @responses ], [ (200) x 20 ], '20 parallel increments succeed';
    is_deeply seen($cookie)->{attributes}, { text => 'x', visits => 20, half => 10.5, map { ("own$_" => 1) } 1 .. 20 },
        '... and add 20';

    is_deeply seen($one->get('/proxy/', add('{"n":-2}, {"n":5}'))->cookie)->{attributes}, { n => 3 },
        'a missing number is 0, in a new session too';

    my %cause_of = (
        '{"visits":1,"text":1}'            => qr/'text': it is no number/,
        '{"visits":"1"}'                   => qr/expected a number/,
        '{"visits":9223372036854775807}'   => qr/out of range/,
        '{"SPRING_SECURITY_LAST_COUNT":1}' => qr/reserved/,
    );
    for my $json (sort keys %cause_of) {
        is $one->get('/proxy/', cookie => $cookie, add($json))->code, 500, "$json is refused";
        $one->logged_ok($cause_of{$json});
    }
    is seen($cookie)->{attributes}{visits}, 20, '... and adds nothing';
    return;
}

for my $kind (split ' ', $ENV{SPS_STORES} // 'memory sqlite postgresql mariadb redis') {
    my $store = SpringTest::Store->start($kind);
    my @nodes = map {
        SpringTest::Node->start(
            store  => $store,
            apps   => ['proxy'],
            expect => [qr/SPS0155/],
            config => "${PATIENT}SpringSession On\nSpringSessionLoginFrom app",
        )
    } 1 .. ($kind eq 'memory' ? 1 : 2);
    ($one, $two) = @nodes[ 0, -1 ];

    subtest "$kind: late saves"     => \&late_saves;
    subtest "$kind: a double click" => \&double_click;
    subtest "$kind: counters"       => \&counters;
    $_->stop for @nodes, $store;
}

done_testing;
