# AuthType SpringSession, Require spring-authority and SpringSessionLoginURL.

use v5.36;
use utf8;

use DBI              qw(:sql_types);
use SpringTest::Site qw(as stored_bytes stored_session);
use SpringTest::Process qw(wait_until);
use SpringTest::Store   ();
use Test::More;

my $CONTEXT = 'SPRING_SECURITY_CONTEXT';
my $INDEX   = 'org.springframework.session.FindByIndexNameSessionRepository.PRINCIPAL_NAME_INDEX_NAME';
my $EXPIRED = 'org.springframework.session.security.SpringSessionBackedSessionInformation.EXPIRED';

my $store = SpringTest::Store->start('sqlite');
my $site  = SpringTest::Site->start(
    store  => $store,
    apps   => ['cgi'],
    expect => [qr/AH01631|where SpringSession is Off/],
    files  => { map { ("private/$_" => $_) } qw(alice either portal off) },
    config => <<~'CONF',
        <Location /private/alice>
            Require user alice
        </Location>
        <Location /private/either>
            Require spring-authority ROLE_ADMIN ROLE_AUDITOR
        </Location>
        <Location /private/portal>
            Require spring-authority ROLE_ADMIN
            SpringSessionLoginURL "/login?next=%{escape:%{REQUEST_URI}}"
        </Location>
        <Location /private/off>
            SpringSession Off
        </Location>
        <Location /cgi>
            AuthType SpringSession
            Require valid-user
        </Location>
        CONF
);

sub log_in ($name, @authorities) { return $site->log_in($name, undef, @authorities)->session_id }

sub status ($page, $id) { return $site->get("/private/$page", as($id))->code }

sub store_value ($id, $name, $bytes) {
    my $insert = $store->dbh->prepare('REPLACE INTO SPRING_SESSION_ATTRIBUTES VALUES (?, ?, ?)');
    $insert->bind_param(1, stored_session($store, $id)->{primary_id});
    $insert->bind_param(2, $name);
    $insert->bind_param(3, $bytes, SQL_BLOB);
    return $insert->execute;
}

sub encoded ($value) { return stored_bytes($store, $site->change(undef, set => { v => $value }))->{v} }

my $alice = log_in('alice', qw(ROLE_USER ROLE_ADMIN));
my $bob   = log_in('bob');
my $guest = $site->change(undef, set => { cart => ['tea'] });

subtest 'Require valid-user' => sub {
    is $site->get('/private/page', as($alice))->content, "the page\n", 'a user gets the page';
    is $site->user($bob),   'bob', 'as themselves';
    is $site->user(log_in('Zoë 😀')), 'Zoë 😀', 'whatever their name';
    is $site->user(undef),  401,   'no session';
    is $site->user($guest), 401,   'a session with no login';
    is $site->user('00000000-0000-4000-8000-000000000000'), 401, 'an unknown session';
    isnt status(off => $guest), 200, 'SpringSession Off opens nothing';
    like $site->get('/private/page', as($alice))->header('Cache-Control'), qr/private/,
        'shared caches must not keep the page';
};

subtest 'the user is REMOTE_USER' => sub {
    my $environment = $site->get('/cgi/', as($bob))->json->{raw};
    is $environment->{REMOTE_USER}, 'bob',           'for a script';
    is $environment->{AUTH_TYPE},   'SpringSession', 'with its AUTH_TYPE';
    $site->get('/private/page?logged', as($bob));
    my $line = wait_until('the access log', sub { ($site->access_log =~ /^(.*[?]logged.*)$/m)[0] });
    is $line, 'bob "GET /private/page?logged HTTP/1.1" 200', 'in the access log';
};

subtest 'Require user' => sub {
    is status(alice => $alice), 200, 'the named user';
    like status(alice => $bob), qr/^40[13]$/, 'another';
    like status(alice => log_in('Alice')), qr/^40[13]$/, 'another by case';
};

subtest 'Require spring-authority' => sub {
    is status(admin => $alice), 200, 'with the authority';
    is status(admin => $bob),   403, 'without it';
    is status(admin => undef),  401, 'with no login';
    is status(admin => log_in('eve', $_)), 403, "$_ is another authority"
        for qw(role_admin ROLE_ADMINS ROLE_ADMI), 'ROLE_USER ROLE_ADMIN';
    is status(either => log_in('carol', 'ROLE_AUDITOR')), 200, 'one of several is enough';
    is status(either => $bob),                            403, 'none of them is not';
};

subtest 'a second factor' => sub {
    is status('two-factors' => log_in('dan', 'FACTOR_PASSWORD')),            403, 'one factor';
    is status('two-factors' => log_in('dan', qw(FACTOR_PASSWORD FACTOR_OTT))), 200, 'both';
};

subtest 'SpringSessionLoginURL' => sub {
    for my $id (undef, $guest) {
        my $response = $site->get('/private/portal', as($id));
        is $response->code, 302, 'who is not logged in is redirected';
        like $response->header('Location'), qr{/login[?]next=/private/portal\z}, 'to the login';
        is $response->cookie, undef, 'and gets no session for that';
    }
    is status(portal => $alice), 200, 'a user is let in';
    is status(portal => $bob),   403, 'one who lacks the authority is not sent round in circles';
    my $odd = $site->get('/private/portal/%0d%0aX-Extra:%201');
    is $odd->header('X-Extra'), undef, 'a line break in the path adds no header';
};

subtest 'contexts that let nobody in' => sub {
    my $whole   = stored_bytes($store, $alice)->{$CONTEXT};
    my %damaged = (
        'cut short'         => substr($whole, 0, length($whole) / 2),
        'not serialized'    => "\x00\x01\x02",
        'a string'          => encoded('alice'),
        'a map like a token' => encoded({ authentication => { authenticated => \1, principal => 'alice' } }),
    );
    $site->expect_log(qr/$CONTEXT|security context/);
    for my $kind (sort keys %damaged) {
        my $id = log_in('alice');
        store_value($id, $CONTEXT, $damaged{$kind});
        is $site->user($id),                401,   $kind;
        is $site->session($id)->{principal}, undef, '... and the app is told of no user';
    }

    my $indexed = $site->change(undef, control => 'create');
    store_value($indexed, $INDEX, encoded('alice'));
    is $site->user($indexed), 401, 'an index name with no context';

    my $id = log_in('alice');
    store_value($id, $EXPIRED, encoded(\0));
    is $site->user($id), 'alice', 'marked as not expired';
    store_value($id, $EXPIRED, encoded(\1));
    is $site->user($id), 401, 'marked as expired';
};

subtest 'an ended session' => sub {
    $site->post('/proxy/logout', as($alice));
    is $site->user($alice), 401, 'after a logout';
    $store->dbh->do(<<~'SQL', {}, $bob);
        UPDATE SPRING_SESSION
        SET LAST_ACCESS_TIME = LAST_ACCESS_TIME - 1800000, EXPIRY_TIME = EXPIRY_TIME - 1800000
        WHERE SESSION_ID = ?
        SQL
    is $site->user($bob), 401, 'after the idle timeout';
};

$site->stop;
done_testing;
