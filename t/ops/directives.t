# Every directive that the module has is in the reference, and every one in the sample exists.
use v5.36;

use List::Util qw(uniq);
use Test::More;

use SpringTest::Node    ();
use SpringTest::Process qw(read_file run_or_die source_dir);

my $node = SpringTest::Node->new;
my $listing = run_or_die(
    command => [ split(' ', $node->test_config->server->start_cmd), '-L' ],
    env     => SpringTest::Node::Config::environment($node),
);
my %is_directive = map { $_ => 1 } $listing =~ /^(\w+) \(mod_spring_session[.]c\)$/mg;
ok $is_directive{SpringSessionStore}, 'httpd lists our directives';

my $reference = read_file(source_dir() . '/docs/directives.md');
is_deeply [ grep { $reference !~ /(?:`|^#+ )$_\b/m } sort keys %is_directive ], [],
    'none is missing from docs/directives.md';

my @sampled = read_file(source_dir() . '/build/debian/spring_session.conf') =~ /^#\s*(Spring\w+)/mg;
is_deeply [ grep { !$is_directive{$_} } uniq @sampled ], [], "the package's sample names no other";

done_testing;
