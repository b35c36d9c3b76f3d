# A URL that Java connects with works here. The JDBC drivers are the judges.
use v5.36;

use SpringTest::Command qw(spring_session);
use SpringTest::Java    ();
use SpringTest::Node    ();
use SpringTest::Process qw(free_port run_or_die source_dir);
use SpringTest::Store   ();
use Test::More;
use URI::Escape qw(uri_escape);

my $postgresql = SpringTest::Store->start('postgresql', tls => 1);
my $mariadb    = SpringTest::Store->start('mariadb');
my $node       = SpringTest::Node->new(apps => ['proxy']);

sub ask_java (@urls) {
    my $drivers = join ':', grep {m{/(?:postgresql|mariadb-java|mysql-connector|sqlite-jdbc|slf4j-api)[^/]*$}} split /:/,
        SpringTest::Java->classpath(3);
    return split /\n/, run_or_die(command =>
            [ qw(java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -cp), $drivers, source_dir() . '/t/drivers/Urls.java', @urls ]);
}

sub check ($url) { return spring_session(undef, '--store', $url, qw(--timeout 60s schema check)) }

sub complaint ($url) { return $node->config_error(config => qq{SpringSessionStore "$url"}) }

my $schemas = $postgresql->new_database(tables => 0);
$schemas->run_script('CREATE SCHEMA s1; SET search_path = s1;' . $schemas->schema);
$postgresql->admin_dbh->do(q{CREATE ROLE odd LOGIN PASSWORD 'a b+c%' IN ROLE app});
$mariadb->admin_dbh->do(q{GRANT ALL ON sessions.* TO odd IDENTIFIED BY 'a+b%41%'});

my ($pg, $my, $dead) = map {"127.0.0.1:$_"} $postgresql->port, $mariadb->port, free_port();
my ($pg_port, $my_port, $certificate) = ($postgresql->port, $mariadb->port, $postgresql->certificate);
my $login = 'user=app&password=db-secret';
my @urls  = (
    "jdbc:postgresql://$pg/sessions?$login&useSSL=false&serverTimezone=UTC",
    "jdbc:postgresql://$pg/" . $schemas->database . "?$login&options=-c+search_path=s1",
    "jdbc:postgresql://$pg/sessions?user=odd&password=a+b%2Bc%25",
    "jdbc:postgresql:sessions?$login&PGPORT=$pg_port",
    "jdbc:postgresql://$dead,$pg/sessions?$login&targetServerType=preferSecondary&gssEncMode=allow",
    "jdbc:postgresql://$pg/sessions?$login&sslmode=require&sslfactory=org.postgresql.ssl.NonValidatingFactory",
    "jdbc:postgresql://localhost:$pg_port/sessions?$login&ssl=true"
        . "&sslfactory=org.postgresql.ssl.SingleCertValidatingFactory&sslfactoryarg=file:$certificate",
    "jdbc:mariadb://$my/sessions?user=odd&password=a+b%41%",
    "jdbc:mariadb:sequential://$dead,$my/sessions?$login&sslMode=0",
    "jdbc:mariadb:replication://address=(host=127.0.0.1)(port=$my_port)(type=primary)/sessions?$login",
    "jdbc:mariadb://$my/?$login&database=sessions&allowPublicKeyRetrieval=false",
    "jdbc:mysql://$my/sessions?user=odd&password=a%2Bb%2541%25&sessionVariables=sql_mode='ANSI,NO_ZERO_DATE';wait_timeout=60",
    "jdbc:mysql://(host=127.0.0.1,port=$my_port,sslMode=DISABLED)/sessions?$login",
    "jdbc:mysql://app:db-secret\@[$dead,$my]/sessions?failOverReadOnly=false",
    "jdbc:mysql:loadbalance://$my/sessions?$login&trustCertificateKeyStorePassword=changeit",
);
my @bare = map {"jdbc:$_"} qw(postgresql://localhost/app mariadb://localhost/app mysql://localhost/app sqlite:/var/lib/app.db);
my @answers = ask_java(@urls, @bare);

for my $url (@urls) {
    my $result = check($url);
    is_deeply [ shift @answers, $result->{status} ], [ 'connects', 0 ], $url or diag @$result{qw(out err)};
}

# Each of these chooses a server or Java code, and no value of it would do for all of the others.
my %APART = map { lc $_ => 1 } qw(
    host password pghost pgport port socketFactory sslfactory targetServerType
);
for my $url (@bare) {
    my @properties = grep { !$APART{ lc s/=.*//sr } } split /\t/, shift @answers;
    s/=\K(.*)/uri_escape($1)/se for @properties;
    s/^sslmode=\K1/prefer/     for @properties;
    s{^serverSslCert=\K1}{/ca.pem} for @properties;
    cmp_ok scalar @properties, '>', 40, "the driver of $url lists its properties";
    while (my @some = splice @properties, 0, 60) {
        is complaint("$url?" . join '&', @some), '', "... and those up to $some[-1] are taken";
    }
}

subtest 'wrapping drivers' => sub {
    is check("jdbc:$_:postgresql://$pg/sessions?$login&wrapperPlugins=failover")->{status}, 0, $_ for qw(aws-wrapper p6spy otel);
    is check("jdbc:mysql:aws://$my/sessions?user=app&amp;password=db-secret")->{status}, 0, 'and a URL that was pasted from XML';
};

subtest 'other parameters' => sub {
    my $result = check("postgresql://$pg/sessions?$login&colour=hunter2&useSSL=false&hunter2");
    is $result->{status}, 0, 'are ignored';
    like $result->{err},   qr/warning: .*'$_' is ignored/, "... with a warning for $_" for qw(colour useSSL);
    unlike $result->{err}, qr/hunter2/,                    '... which shows nothing that may be part of a password';
    is check("jdbc:mysql://$my/sessions?$login&cachePrepStmts=true&yearIsDateType=false")->{err}, '', 'tuning gets no warning';

    like complaint("postgresql://db.example.com/app?$_"), qr/looks like a TLS setting/, "$_ is refused"
        for qw(sslmdoe=require slmode=require useSSL=true useSLL=true tls=on ssl=maybe sslfactory=com.example.Factory);
    my $mysql = 'jdbc:mysql://db.example.com/app';
    like complaint("$mysql?sslMode=VERIFY_CA&trustCertificateKeyStoreUrl=file:/etc/trust.jks"), qr/keytool/, 'a trust store';
    like complaint("$mysql?socketFactory=com.google.cloud.sql.mysql.SocketFactory"), qr/Auth Proxy/, 'a socket factory';
    like complaint('jdbc:mysql+srv://example.com/app'), qr/list the hosts/, 'SRV records';
    like complaint('jdbc:mysql://(host=a.example.com,sslMode=REQUIRED),(host=b.example.com,sslMode=DISABLED)/app'),
        qr/different properties/, 'TLS for only some hosts';
};

$mariadb->dbh->do('CREATE TRIGGER tenant BEFORE INSERT ON SPRING_SESSION FOR EACH ROW SET NEW.PRINCIPAL_NAME = @tenant');
$node->configure(config => "SpringSession On\nSpringSessionStoreTimeout 60s\n"
        . qq{SpringSessionStore "jdbc:mariadb://$my/sessions?$login&sessionVariables=\@tenant='a;b';wait_timeout=600"});
$node->start->get('/proxy/', set => { a => 1 });
is $mariadb->value('SELECT PRINCIPAL_NAME FROM SPRING_SESSION'), 'a;b', 'sessionVariables are set';
$node->stop;

done_testing;
