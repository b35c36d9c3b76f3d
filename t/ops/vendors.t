# The scripts of schema/ against Spring's own, and under the Spring app where the database is a jar.
use v5.36;

use IO::Uncompress::Unzip qw(unzip);
use List::Util            qw(first);
use Test::More;

use SpringTest::Command qw(spring_session);
use SpringTest::Java    ();
use SpringTest::Process qw(read_file scratch_dir source_dir write_file);

my @VENDORS = qw(db2 derby h2 hsqldb oracle sqlserver sybase);
my $jar     = first {m{/spring-session-jdbc-[^/]*\z}} split /:/, SpringTest::Java->classpath(3);

sub path_of ($name) { return source_dir() . "/schema/schema-$name.sql" }

sub springs ($name) {
    unzip($jar => \my $script, Name => "org/springframework/session/jdbc/schema-$name.sql")
        or BAIL_OUT("Spring's jar has no script for $name");
    return $script;
}

# The statements, less spacing and the words that only spell out a default.
sub statements ($script) {
    $script =~ s/IF NOT EXISTS|(?<!NOT) NULL//g;
    return [ grep {length} map {s/\s+//gr} split /;/, $script ];
}

sub printed (@arguments) { return spring_session(undef, qw(schema print), @arguments)->{out} }

for my $vendor (@VENDORS) {
    is_deeply statements(read_file(path_of($vendor))), statements(springs($vendor)),
        "$vendor: Spring's columns, types, keys and indexes";
    my @dropped = map { [/DROP TABLE (?:IF EXISTS )?(\w+)/g] } read_file(path_of("drop-$vendor")),
        springs("drop-$vendor");
    is_deeply $dropped[0], $dropped[1], "$vendor: drops the same tables, in that order";
}

subtest 'schema print' => sub {
    is printed($_), read_file(path_of($_)), $_ for map { ($_, "drop-$_") } @VENDORS, qw(mysql postgresql sqlite);
    is printed('MariaDB'), read_file(path_of('mysql')), 'MariaDB';
    is printed(qw(--store jdbc:oracle:thin:@db:1521/app)), read_file(path_of('oracle')), 'for a JDBC URL';
    my $renamed = printed(qw(db2 --table SHOP.VISITS));
    like $renamed,   qr/INDEX VISITS_IX1 ON SHOP[.]VISITS .*TABLE SHOP[.]VISITS_ATTRIBUTES/s, 'under another name';
    unlike $renamed, qr/SPRING_SESSION/,                                                      'throughout';
    like spring_session(undef, qw(schema print informix))->{err}, qr/'informix' is none of: db2, derby/,
        'an unknown vendor';
};

my $dir   = scratch_dir('vendors');
my $probe = write_file("$dir/probe.sql", join '',
    map {"CREATE TABLE $_ (N INT);\nDROP TABLE $_;\n"} qw(SPRING_SESSION SPRING_SESSION_ATTRIBUTES));
my %URL = (
    derby  => 'jdbc:derby:memory:app;create=true',
    h2     => 'jdbc:h2:mem:app;DB_CLOSE_DELAY=-1',
    hsqldb => 'jdbc:hsqldb:mem:app',
);

for my $vendor (sort keys %URL) {
    subtest "the Spring app on $vendor" => sub {

        # The app starts only if each runs, and the probe runs only if the drop has left nothing.
        my @scripts = (path_of($vendor), path_of("drop-$vendor"), $probe, path_of($vendor));
        my $java    = SpringTest::Java->start(
            jvm        => "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Dderby.stream.error.file=$dir/derby.log",
            properties => {
                'spring.datasource.url'                 => $URL{$vendor},
                'spring.session.jdbc.initialize-schema' => 'never',
                'spring.sql.init.mode'                  => 'always',
                'spring.sql.init.schema-locations'      => join(',', map {"file:$_"} @scripts),
                'app.needs.jdbc' =>
                    'DataSource|DataSourceTransactionManager|JdbcTemplate|JdbcSession|SqlInitialization',
            },
        );
        my %attributes = (cart => ['tea'], large => 'x' x 100_000);
        my $id         = $java->form_login('alice', $java->change(undef, set => { %attributes, cart => [] }));
        $java->change($id, set => { cart => $attributes{cart} });
        is_deeply +{ %{ $java->session($id)->{attributes} }{ keys %attributes } }, \%attributes, 'keeps attributes';
        is_deeply $java->sessions_of('alice'), [$id], 'finds a user';
        $java->logout($id);
        is_deeply $java->sessions_of('alice'), [], 'and logs out';
        $java->stop;
    };
}

done_testing;
