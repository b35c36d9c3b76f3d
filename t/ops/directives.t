# Every directive that the module has is in the reference, truly, and every one in the sample exists.
use v5.36;

use List::Util qw(uniq);
use Test::More;

use SpringTest::Node    ();
use SpringTest::Process qw(read_file run_or_die source_dir write_file);

my $node = SpringTest::Node->new;
my $listing = run_or_die(
    command => [ split(' ', $node->test_config->server->start_cmd), '-L' ],
    env     => SpringTest::Node::Config::environment($node),
);
my %is_directive = map { $_ => 1 } $listing =~ /^(\w+) \(mod_spring_session[.]c\)$/mg;
ok $is_directive{SpringSessionStore}, 'httpd lists our directives';

my $reference = read_file(source_dir() . '/docs/directives.md');
my %entry_of  = $reference =~ /^### (\w+)\n(.*?)(?=^#|\z)/msg;
is_deeply [ sort keys %entry_of ], [ sort keys %is_directive ], 'docs/directives.md has just those';

sub place_in_httpd ($name) {
    my ($allowed) = $listing =~ /^$name .*\n.*\n\s*(Allowed.*\n.*)/m;
    return 'server config, virtual host: none' if $allowed =~ /only outside/;
    my ($override) = $allowed =~ /includes (\w+)/;
    return 'server config, virtual host, directory' . ($override ? ", .htaccess: $override" : ': none');
}

my (%documented, @examples);
for my $name (sort keys %entry_of) {
    my ($context, $override, $example) = $entry_of{$name}
        =~ /^- Syntax: `$name .*\n- Default: .+\n- Context: (.+)\n- Override: (.+)\n\n```apache\n((?s:.*?$name .*?))```/m;
    $documented{$name} = $example ? "$context: $override" : 'not in the shape of the others';
    push @examples, $example // '';
}
is_deeply \%documented, { map { $_ => place_in_httpd($_) } keys %entry_of }, 'each with its true context';

# Some examples exclude others in one section, and one names a file.
my $password = write_file($node->dir . '/password', "secret\n");
my $examples = join '', map { /DomainPattern|LoginURL/ ? "<Location /a>\n$_</Location>\n" : s{/etc/\S+password}{$password}r } @examples;
is $node->config_error(config => $examples, modules => ['authz_host']), '', 'httpd takes every example';

my @sampled = read_file(source_dir() . '/build/debian/spring_session.conf') =~ /^#\s*(Spring\w+)/mg;
is_deeply [ grep { !$is_directive{$_} } uniq @sampled ], [], "the package's sample names no other";

done_testing;
