# SpringSessionEventLog's file and program. stores.t counts the events on every store.
use v5.36;
use utf8;

use JSON::XS qw(decode_json);
use Test::More;

use SpringTest::Node    ();
use SpringTest::Process qw(read_file scratch_dir wait_until write_file);
use SpringTest::Store   ();

my $dir = scratch_dir('events');

sub node_with ($target) {
    return SpringTest::Node->new(
        store  => SpringTest::Store->start('memory'),
        apps   => ['proxy'],
        config => qq{SpringSession On\nSpringSessionLoginFrom app\nSpringSessionEventLog "$target"},
    );
}

sub events_in ($path) {
    return map { decode_json($_) } -e $path ? read_file($path) =~ /(.*)\n/g : ();
}

sub mode_of ($path) { return sprintf '%o', (stat $path)[2] & oct 777 }

subtest 'a file' => sub {
    my $path  = "$dir/file";
    my $node  = node_with($path)->start;
    my $name  = qq{zoë "o'neil" \\};
    my $login = $node->get('/proxy/', login => { name => $name });
    $node->get('/proxy/', cookie => $login->cookie, set => { a => 1 });
    my $rotated = $node->get('/proxy/', cookie => $login->cookie, control => 'rotate');
    $node->get('/proxy/', cookie => $rotated->cookie, control => 'invalidate') for 1, 2;

    my @events = events_in($path);
    like delete $_->{time}, qr/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/, 'a time' for @events;
    is_deeply \@events,
        [
        { event => 'created', id => $login->session_id,   principal => $name },
        { event => 'deleted', id => $rotated->session_id, principal => $name },
        ],
        'one line for the start and one for the end';
    is mode_of($path), '600', 'it is private';

    rename $path, "$path.1";
    write_file($path, '', oct 644);
    $node->graceful;
    is mode_of($path), '640', 'a file that anyone could read is closed to others';
    wait_until('an event', sub { $node->get('/proxy/', control => 'create'); events_in($path) });
    is +(events_in($path))[0]{principal}, undef, 'a restart opens it anew; nobody is null';
    $node->stop;
};

subtest 'a program' => sub {
    my $program = write_file("$dir/program", <<~"SH", oct 755);
        #!/bin/sh
        until [ -e $dir/go ]; do sleep 0.1; done
        exec cat >>$dir/piped
        SH
    my $node   = node_with("|$program")->start;
    my $log_in = sub { $node->get('/proxy/', login => { name => 'é' x 100 }) };
    my @logins;
    push @logins, $log_in->() until $node->log_lines(qr/being lost/) || @logins == 2000;
    $node->logged_ok(qr/events are being lost, as .* does not read/);
    push @logins, $log_in->();
    is scalar(grep { !$_->is_success } @logins), 0, 'a stuck program fails no request';

    write_file("$dir/go", '');
    wait_until('the backlog', sub { events_in("$dir/piped") == @logins - 2 });
    my $id = $log_in->()->session_id;
    ok wait_until('the event', sub { (events_in("$dir/piped"))[-1]{id} eq $id }), 'it gets events';
    $node->logged_ok(qr/works again; 2 events were lost/);
    $node->stop;
};

ok !eval { node_with("$dir/no/such/directory")->start }, 'httpd does not start without its log';
like $@, qr/No such file.*SpringSessionEventLog: cannot open/, 'and says why';

done_testing;
