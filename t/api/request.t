# The C API for the session of a request, and the event hook.

use v5.36;

use SpringTest::ApiUser ();
use SpringTest::Site    qw(as);
use SpringTest::Store   ();
use Test::More;

my $site = SpringTest::ApiUser->start(store => SpringTest::Store->start('sqlite'));

# Returns the session's id afterwards, and a line for each call.
sub calls ($id, @calls) {
    my $response = $site->get($site->path('/api', @calls), as($id));
    return ($response->session_id // $id, [ split / ?\n/, $response->content ]);
}

subtest 'with no session' => sub {
    my ($id, $lines) = calls(undef, id => '', get => 'a', user => '', save => '');
    is_deeply $lines, [qw(absent absent absent ok)], 'all is absent';
    is $id, undef, 'and none is made';
    like $site->get('/api/off?set=a:1')->content, qr/\Afailed SpringSession is Off/, 'where it is Off';
};

subtest 'attributes' => sub {
    my ($id, $lines) = calls(undef, set => 'cart:[1,"tea"]', set => 'b:2', get => 'cart', id => '');
    is_deeply $lines, [ 'ok', 'ok', 'ok [1,"tea"]', "ok $id" ], 'are read back at once';
    calls($id, set => 'b');
    is_deeply $site->session($id)->{attributes}, { cart => [ 1, 'tea' ] }, 'and an app gets them';

    (undef, $lines) = calls($id, set => 'cart:[', set => 'SPRING_SECURITY_CONTEXT:1', get => 'cart');
    like $lines->[0], qr/\Afailed .*JSON/,     'bad JSON is refused';
    like $lines->[1], qr/\Afailed .*reserved/, 'so is a reserved name';
    is $lines->[2], 'ok [1,"tea"]', 'and neither changes anything';

    calls($id, flush => '', set => 'late:true');
    ok $site->session($id)->{attributes}{late}, 'one set after the headers is stored';
};

subtest 'logins' => sub {
    my $before = $site->change(undef, set => { a => 1 });
    my ($id, $lines)
        = calls($before, login => 'alice:ROLE_A,ROLE_B', find => 'alice', save => '', find => 'alice', user => '');
    is_deeply $lines, [ 'ok', 'ok', 'ok', qq{ok $id alice 1800 {"a":1}}, 'ok alice ROLE_A ROLE_B' ],
        'a login is found by principal once it is saved';
    is_deeply [ map { $site->user($_) } $id, $before ], [ 'alice', 401 ], 'and has a new id';

    (undef, $lines) = calls($id, flush => '', control => 'rotate');
    like $lines->[1], qr/\Afailed too late/, 'no new id after the headers';
    calls($id, control => 'invalidate');
    is $site->user($id), 401, 'a logout';
};

subtest 'the event hook' => sub {
    calls(undef, events => '');
    my ($id) = calls(undef, control => 'create');
    calls($id, control => 'invalidate');
    is + (calls(undef, events => ''))[1][0], "ok created $id;deleted $id;", 'hears of each once';
};

$site->stop;
done_testing;
