# What httpd -t and .htaccess accept and refuse.

use v5.36;

use SpringTest::Fixtures qw($PATIENT locations);
use SpringTest::Node;
use SpringTest::Store;
use Test::More;

# A directive less "SpringSession", a bad value, and what the complaint offers instead.
my @BAD = (
    [ '',                 'Maybe',              qr/Off or On/ ],
    [ 'Store',            'cassandra://db/app', qr/sqlite/ ],
    [ 'Store',            'oracle://db/app',    qr/odbc:/ ],
    [ 'Store',            'localhost',          qr{://} ],
    [ 'StorePasswordFile', '/no/such/file',     qr/No such file/ ],
    [ 'StoreTimeout',     '2 seconds',          qr/\d+m?s\b/ ],
    [ 'StoreTimeout',     '0',                  qr/1ms or more/ ],
    [ 'StoreConnections', '0',                  qr/\b1\b/ ],
    [ 'StoreConnections', '4x',                 qr/number/ ],
    [ 'InitializeSchema', 'sometimes',          qr/embedded.*always.*never/ ],
    [ 'TableName',        'S; DROP TABLE S',    qr/letters/ ],
    [ 'RedisRepository',  'fancy',              qr/default.*indexed/ ],
    [ 'RedisConfigure',   'all',                qr/notify-keyspace-events.*none/ ],
    [ 'Serializer',       'xml',                qr/java.*json/ ],
    [ 'CleanupInterval',  '0 * * * * *',        qr/\d+m\b/ ],
    [ 'TouchInterval',    '-5s',                qr/negative|least|from/ ],
    [ 'Create',           'stateless',          qr/if-required.*always.*never/ ],
    [ 'Timeout',          '30 minutes',         qr/30m/ ],
    [ 'Timeout',          '99999999999d',       qr/most|long|large|30m/ ],
    [ 'Timeout',          '500ms',              qr/1s|second/ ],
    [ 'MaxLifetime',      'a week',             qr/30m/ ],
    [ 'Touch',            'Rarely',             qr/Off or On/ ],
    [ 'FlushMode',        'later',              qr/on-save.*immediate/ ],
    [ 'SaveMode',         'never',              qr/on-set-attribute.*on-get-attribute.*always/ ],
    [ 'OnStoreError',     'ignore',             qr/fail.*anonymous/ ],
    [ 'CookieName',       'A=B',                qr/letters|token/ ],
    [ 'CookiePath',       '/a; Secure',         qr/semicolon|;/ ],
    [ 'CookieDomain',     'a.test; Secure',     qr/letters|example[.]com|host name/ ],
    [ 'CookieDomainPattern', '(unclosed',       qr/parenthesis/ ],
    [ 'CookieDomainPattern', 'example[.]com',   qr/group/ ],
    [ 'CookieMaxAge',     'long',               qr/30d/ ],
    [ 'CookieSecure',     'always',             qr/(?=.*\bOff\b)(?=.*auto)/i ],
    [ 'CookieSameSite',   'Loose',              qr/Lax.*Strict.*None/i ],
    [ 'CookieRoute',      'a;b',                qr/letters|token/ ],
    [ 'IdHeader',         'X Token:',           qr/letters|token/ ],
    [ 'LoginFrom',        'anyone',             qr/none.*app.*remote-user/ ],
    [ 'LoginURL',         '%{NO_SUCH}',         qr/variable/i ],
    [ 'MaxSessions',      'two',                qr/number/ ],
);

# Whole lines, and what the complaint must hold.
my @BAD_LINES = (
    [ 'SpringSessionSet a "%{NO_SUCH}"',              qr/NO_SUCH/ ],
    [ 'SpringSessionSet SPRING_SECURITY_CONTEXT "x"', qr/SPRING_SECURITY_CONTEXT.*reserved/s ],
    [ 'SpringSessionSet ' . 'n' x 201 . ' "x"',       qr/\b200\b/ ],
    [ 'SpringSessionMaxSessions 2 random',            qr/random.*evict-oldest.*refuse/s ],
    [ 'SpringSessionQuery no-such "SELECT 1"',        qr/no-such.*get-session/s ],
    [ 'SpringSessionStore postgresql://db:99999/app', qr/port.*65535/ ],
    [ "SpringSessionCookieDomain a.test\nSpringSessionCookieDomainPattern (.*)", qr/Domain/ ],
    [ locations('/a' => 'SpringSessionStore memory:'), qr/SpringSessionStore.*(?:not allowed|cannot)/ ],
);

my @NOT_IN_HTACCESS = map {"SpringSession$_"} (
    'Store memory:',     'StorePasswordFile /dev/null', 'TableName OTHER', 'Namespace other',
    'Query get-session x', 'EventLog /dev/null',        'Serializer json', 'LoginFrom app',
    'LoginFrom remote-user', 'Authorities ROLE_ADMIN',  'Admin On',        'Metrics On',
    'MaxSessions 100',
);

my $node = SpringTest::Node->new(store => SpringTest::Store->start('sqlite'), apps => ['proxy']);

subtest 'a bad value is named, with its directive and what would be right' => sub {
    for my $bad (@BAD) {
        my ($name, $value, $advice) = @$bad;
        my $error = $node->config_error(config => qq{SpringSession$name "$value"});
        my $named = $error =~ /SpringSession$name\b/ && index($error, $value) >= 0;
        like $named ? $error =~ s/\Q$value\E//r : 'not named', $advice, "SpringSession$name $value"
            or diag $error;
    }
    like $node->config_error(config => $_->[0]), $_->[1], substr $_->[0] =~ s/\n/ /gr, 0, 60
        for @BAD_LINES;
};

is $node->config_error(config => <<'CONF'), '', 'keywords ignore case, and _ equals -';
springsession on
SpringSessionCreate IF_REQUIRED
SpringSessionFlushMode On_Save
SpringSessionInitializeSchema Embedded
SpringSessionCleanupInterval OFF
SpringSessionStoreTimeout 500MS
SpringSessionTouchInterval pt1.5s
SpringSessionMaxSessions 2 EVICT_OLDEST
CONF

subtest '.htaccess' => sub {
    $node->configure(config => <<~"CONF")->start;
        $PATIENT
        <Directory \@DocumentRoot\@/all>
            AllowOverride All
        </Directory>
        <Directory \@DocumentRoot\@/few>
            AllowOverride Indexes
        </Directory>
        CONF
    my $with = sub ($dir, @lines) {
        $node->add_file("$dir/page",      'a page');
        $node->add_file("$dir/.htaccess", join "\n", @lines, '');
        return $node->get("/$dir/page");
    };

    my @harmless = ('SpringSession On', 'SpringSessionCookieName MINE', 'SpringSessionSet a "b"');
    ok $with->(all => @harmless)->cookie('MINE'), 'may use sessions';
    is $with->(few => @harmless)->code, 500, 'if AllowOverride lets it';
    $node->logged_ok(qr/SpringSession not allowed here/);

    for my $line (@NOT_IN_HTACCESS) {
        my ($name) = split ' ', $line;
        is $with->(all => $line)->code, 500, "may not say $line";
        $node->logged_ok(qr/$name.*not allowed/);
    }
    is $with->(all => '<If "true">', 'SpringSessionLoginFrom app', '</If>')->code, 500, 'nor in an If';

    $node->graceful(config => <<~'CONF');
        <Directory @DocumentRoot@/all>
            AllowOverrideList SpringSessionLoginFrom
        </Directory>
        CONF
    is $with->(all => 'SpringSessionLoginFrom app')->code, 500, 'nor by AllowOverrideList';
    $node->logged_ok(qr/cannot occur within htaccess/);
    $node->stop;
};

done_testing;
