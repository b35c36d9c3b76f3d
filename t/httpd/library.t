# The test library itself: the other tests rely on it to notice what goes wrong in a node.

use v5.36;

use MIME::Base64 qw(encode_base64);
use SpringTest::Node;
use SpringTest::Process qw(port_is_open wait_until);
use Test::More;

my $ID   = '0d4c1a5e-7b1f-4c55-9a0e-3f6f1c2b8d77';
my $node = SpringTest::Node->new(
    session_module => 0,
    modules        => ['log_debug'],
    apps           => ['proxy'],
    config         => <<~'CONF');
        LogLevel log_debug:info
        <Location /say>
            LogMessage "%{QUERY_STRING}"
        </Location>
        <Location /denied>
            Require all denied
        </Location>
        CONF

sub faults_after ($action) {
    $node->start;
    $action->();
    return join "\n", $node->stop_and_list_faults;
}

sub say_in_log ($text) {
    $node->get("/say?$text");
    return wait_until('the message', sub { $node->log_lines(qr/\Q$text/) });
}

sub crash_a_child () {
    kill 'SEGV', $node->children;
    return wait_until('the crash', sub { $node->log_lines(qr/Segmentation/) });
}

is faults_after(sub { say_in_log('hello') }), '', 'a quiet run has no fault';
ok !port_is_open($node->port), 'and leaves nothing listening';
like faults_after(sub { $node->get('/denied') }), qr/^unexpected: .*AH01630/, 'an error line';
like faults_after(sub { say_in_log($ID) }),       qr/^a whole session id/,    'a session id';
like faults_after(sub { say_in_log(encode_base64($ID, '')) }), qr/^a whole session id/, 'in base64';
like faults_after(\&crash_a_child),                            qr/^a crash/,            'a crash';

$node->expect_log(qr/AH01630/);
is faults_after(sub { $node->get('/denied') }), '', 'an expected error line is no fault';

like $node->config_error(config => 'Nonsense On'), qr/Invalid command 'Nonsense'/, 'httpd -t fails';
is $node->config_error(config => ''), '', 'and passes';

done_testing;
