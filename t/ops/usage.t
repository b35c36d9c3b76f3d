# The command, as far as it needs no store: help, mistakes, and decode.
use v5.36;

use Encode qw(encode);
use Test::More;

use SpringTest::Command qw(command_line spring_session);
use SpringTest::Process qw(free_port read_file run run_or_die scratch_dir source_dir write_file);

my $ID = '0a1b2c3d-0a1b-4c3d-8e4f-0a1b2c3d4e5f';

sub fails_ok ($arguments, $status, $pattern) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $result = spring_session(undef, @$arguments);
    like "$result->{status} [$result->{out}] $result->{err}",
        qr/\A$status \[\] spring-session: .*$pattern.*\n\z/, "status $status: $pattern";
    return $result->{err};
}

subtest 'help, version and manual' => sub {
    my $help = spring_session(undef, '--help');
    is $help->{status}, 0, '--help succeeds';
    is_deeply spring_session(undef), { status => 2, out => '', err => $help->{out} },
        'no arguments is a mistake, and gets the help';

    my ($version) = read_file(source_dir() . '/configure.ac') =~ /AC_INIT[^,]*, \[(.*?)\]/;
    is spring_session(undef, '--version')->{out}, "spring-session $version\n", '--version';

    my $manual = run(
        command => [ qw(man --warnings -E ascii -l), source_dir() . '/lib/cli/spring-session.1' ]);
    is $manual->{err}, '', 'the man page renders with no warning';
    my @options = read_file(source_dir() . '/lib/cli/options.c') =~ /\{"([a-z-]+)", \w+_argument/g;
    cmp_ok scalar @options, '>', 10, 'the options were found';
    my %texts = (
        'the help'     => $help->{out},
        'the man page' => $manual->{out},
        'the docs'     => read_file(source_dir() . '/docs/command.md'),
    );
    for my $name (sort keys %texts) {
        is_deeply [ grep { $texts{$name} !~ /--\Q$_\E\b/ } @options ], [], "$name: every option";
    }
};

subtest 'mistakes' => sub {
    my @memory = qw(--store memory:);
    fails_ok ["frob\e[2J"],                       2, qr/unknown command 'frob\\u001b\[2J'/;
    fails_ok [qw(purge -x)],                      2, qr/unknown option -x/;
    fails_ok [qw(purge --store)],                 2, qr/--store needs a value/;
    fails_ok [qw(purge --json=yes)],              2, qr/--json takes no value/;
    fails_ok [qw(purge --timeout soon)],          2, qr/--timeout 'soon': expected a duration/;
    fails_ok [qw(purge --timeout 0)],             2, qr/above zero/;
    fails_ok [qw(purge --serializer xml)],        2, qr/expected java or json/;
    fails_ok [qw(purge --redis-repository big)],  2, qr/expected default or indexed/;
    fails_ok [qw(purge --query SELECT)],          2, qr/expected NAME=SQL/;
    fails_ok [ qw(revoke --principal), '' ],      2, qr/--principal is empty/;
    fails_ok [qw(list alice)],                    2, qr/usage: list --principal NAME/;
    fails_ok [ 'revoke', $ID, '--principal=x' ],  2, qr/usage: revoke ID, or/;
    fails_ok [qw(revoke --all --principal alice)], 2, qr/usage: revoke ID, or/;
    fails_ok ['copy'],                            2, qr/usage: copy --to URL/;
    fails_ok [qw(copy --to-serializer xml)],      2, qr/--to-serializer 'xml'/;
    fails_ok [qw(schema drop oracle)],            2, qr/only schema print takes a vendor/;
    fails_ok [qw(purge --principal alice)],       2, qr/usage: purge/;
    fails_ok ['purge'],                           2, qr/no store: give --store/;
    fails_ok [qw(purge --store gopher://x)],      2, qr/no store for the scheme 'gopher'/;
    fails_ok [qw(schema fix --store sqlite:///x)], 2, qr/expected print, install/;
    fails_ok [qw(revoke alice --store sqlite:///x)], 2, qr/name goes after --principal/;
    fails_ok [ @memory, qw(purge --password-file /nonexistent) ], 2, qr/cannot read a password/;
    fails_ok [ @memory, 'purge' ], 4, qr/lives inside httpd.*memory:\/\/\/run/;

    my $url = 'postgresql://app:hunter2@127.0.0.1:' . free_port() . '/app';
    unlike fails_ok([ "--stroe=$url", 'purge' ], 2, qr/unknown option --stroe;/), qr/hunter2/,
        'a mistyped option is named without its value';
    unlike fails_ok([ '--store', $url, 'show', $ID ], 5, qr/postgresql:.*refused/), qr/hunter2/,
        'and a store without its password';

    my $full = run(command => [ 'sh', '-c', '"$@" >/dev/full', 'sh', @{ command_line(undef, '-h') } ]);
    like "$full->{status} $full->{err}", qr/^3 .*cannot write the output/, 'lost output is a failure';
};

subtest 'decode' => sub {
    my $rob   = "\xAC\xED\x00\x05t\x00\x03rob";
    my $hex   = unpack 'H*', $rob;
    my %forms = (
        'raw bytes'              => $rob,
        'raw with a newline'     => "$rob\n",
        'psql -At'               => "\\x$hex\n",
        'psql'                   => " attribute_bytes\n------------\n \\x$hex\n(1 row)\n\n",
        'psql COPY'              => "\\\\x$hex\n",
        'mysql'                  => "+---+\n| ATTRIBUTE_BYTES |\n+---+\n| 0x\U$hex\E |\n+---+\n",
        'mysql HEX()'            => "HEX(ATTRIBUTE_BYTES)\n\U$hex\n",
        'sqlite3 quote()'        => "X'\U$hex'\n",
        'redis-cli'              => qq{"\\xac\\xed\\x00\\x05t\\x00\\x03rob"\n},
        'a dump on two lines'    => "aced000574\n0003726f62\n",
        'spaced hex'             => "AC ED 00 05 74 00 03 72 6F 62\n",
        'hex with BOM and CRLF'  => "\xEF\xBB\xBF\\x$hex\r\n",
        'hex in UTF-16'          => encode('UTF-16LE', "\x{FEFF}\\x$hex\r\n"),
        'JSON'                   => qq{"rob"\n},
        'JSON in hex'            => '\x22726f6222',
    );
    for my $form (sort keys %forms) {
        is_deeply spring_session(undef, qw(decode -), { input => $forms{$form} }),
            { status => 0, out => qq{"rob"\n}, err => '' }, $form;
    }

    my $decoded = sub ($input, @options) {
        return spring_session(undef, qw(decode -), @options, { input => $input })->{out};
    };
    is $decoded->("\xAC\xED\x00\x05t\x00\x02a\n"), qq{"a\\n"\n}, 'a value may end in a newline';
    like $decoded->("\xAC\xED\x00\x05t\x00\x04\e[2J"), qr/^"\\u001b\[2J"$/i, 'no raw escape';
    is $decoded->('3432'),          "3432\n", 'digits alone are JSON';
    is $decoded->('3432', '--hex'), "42\n",   'unless told otherwise';
    my $list = '["java.util.ArrayList",["a"]]';
    is $decoded->($list, qw(--serializer plain-json)), "$list\n", 'plain JSON has no types';
    my $file = write_file(scratch_dir('decode') . '/value', $rob);
    is run_or_die(command => command_line(undef, 'decode', $file)), qq{"rob"\n}, 'from a file';

    fails_ok [ 'decode', "$file.not" ], 3, qr/cannot read .*No such file/;
    fails_ok [ qw(decode -), { input => "\n" } ],                   3, qr/it is empty/;
    fails_ok [ qw(decode -), { input => substr $rob, 0, -1 } ],     3, qr/cannot decode standard/;
    fails_ok [ qw(decode -), { input => "\\x${hex}f" } ],           3, qr/21 digits/;
    fails_ok [ qw(decode -), { input => "\\xaced0005740003..." } ], 3, qr/something else after 14/;
    fails_ok [ qw(decode -), { input => "\\x$hex\n\\x$hex\n" } ],   3, qr/holds 2 values/;
    fails_ok [ qw(decode -), { input => 'hello' } ],                3, qr/it is not hex/;
};

done_testing;
