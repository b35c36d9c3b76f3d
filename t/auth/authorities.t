# Where authorities come from, and which include which: a group file, LDAP and the role hierarchy.

use v5.36;

use SpringTest::Fixtures qw($PATIENT locations);
use SpringTest::Ldap     ();
use SpringTest::Process  qw(wait_until);
use SpringTest::Site     qw(as password_file);
use SpringTest::Store    ();
use Test::More;

sub person ($name, @lines) {
    return join "\n", "dn: uid=$name,dc=test", 'objectClass: inetOrgPerson',
        (map {"$_: $name"} qw(uid cn sn userPassword)), @lines, "\n";
}

sub group ($name, $member) {
    return "dn: cn=$name,dc=test\nobjectClass: groupOfNames\ncn: $name\nmember: uid=$member,dc=test\n\n";
}

my @GROUPS = ('cn=Domain Admins,dc=test', 'cn=staff,dc=test');
my $ldap   = SpringTest::Ldap->start(
          person(alice => 'employeeType: ROLE_ADMIN', 'employeeType: ROLE_STAFF', 'ou: Domain Admins',
              map {"memberOf: $_"} @GROUPS)
        . person(bob => 'employeeType: ROLE_A, ROLE_B', 'ou: Sales, Admins', 'ou: Former ROLE_ADMIN')
        . group('Domain Admins' => 'alice')
        . group(staff           => 'alice'));

my @BASIC = ('AuthType Basic', 'AuthName site', 'Require valid-user');
my @FILE  = ('AuthUserFile @DocumentRoot@/users', 'AuthGroupFile @DocumentRoot@/groups');
my @LDAP  = (
    'AuthBasicProvider ldap', qq{AuthLDAPURL "$ldap?uid,employeeType,ou,memberOf"},
    'SpringSessionAuthority ROLE_ADMIN ldap-group cn=Domain Admins,dc=test',
);
my $FROM  = 'SpringSessionLoginFrom remote-user';
my $STAFF = 'SpringSessionAuthority ROLE_STAFF group staff';

my %REQUIRED = (
    user      => 'Require spring-authority ROLE_USER',
    staff     => 'Require spring-authority ROLE_STAFF',
    reader    => [ 'Require spring-authority READ', 'SpringSessionRoleHierarchy "ROLE_USER > READ"' ],
    unranked  => 'Require spring-authority READ',
    pasted    => [ 'Require spring-authority Z', 'SpringSessionRoleHierarchy "X > Y \n Y>Z\n"' ],
    customers => [ '<RequireAll>', 'Require valid-user', 'Require not spring-authority ROLE_STAFF', '</RequireAll>' ],
);

my $site = SpringTest::Site->start(
    store   => SpringTest::Store->start('sqlite'),
    modules => [qw(auth_basic auth_form authn_file authz_groupfile ldap authnz_ldap request session)],
    expect  => [qr/AH01631|AH01666/],
    files   => {
        users  => password_file(alice => 'alice', bob => 'bob'),
        groups => "staff: alice\nnight: alice bob\n",
        map { ("private/$_" => $_) } keys %REQUIRED,
    },
    config => <<~"CONF" . locations(
        $PATIENT
        SpringSessionRoleHierarchy "ROLE_ADMIN > ROLE_STAFF > ROLE_USER"
        CustomLog \@t_logs\@/access_log "outcome %U %{spring-session-outcome}n"
        CONF
        (map { ("/private/$_" => $REQUIRED{$_}) } keys %REQUIRED),
        '/proxy/file'        => [ @BASIC, @FILE, $FROM, $STAFF, 'SpringSessionAuthorities ROLE_USER' ],
        '/proxy/file/more'   => [ 'SpringSessionAuthority "Night shift" group night', $STAFF ],
        '/proxy/file/only'   => 'Require spring-authority ROLE_STAFF',
        '/proxy/file/broken' => q{SpringSessionAuthority X expr "file('/no/such/file') == 'x'"},
        '/proxy/file/listed' => 'SpringSessionAuthorities "A,B\\,C  %{tolower:D E} %{HTTP:X-List} Z"',
        '/proxy/login/file'  => [ @FILE,  $STAFF ],
        '/proxy/login/ldap'  => [ @BASIC, @LDAP ],
        '/proxy/ldap'        => [ @BASIC, @LDAP, $FROM ],
        '/form' => [ 'SetHandler form-login-handler', 'AuthName site', 'Session On', @FILE, $FROM, $STAFF ],
        map {
            ("/proxy/ldap/$_" => qq{SpringSessionAuthorities "%{env:AUTHENTICATE_\U$_\E} ROLE_USER"})
        } qw(employeeType ou memberOf),
    ),
);

sub authorities_after ($response) {
    return [ sort @{ $site->session($response->session_id)->{authorities} // [ $response->status_line ] } ];
}

sub basic ($name, $path, @more) { return $site->get("/proxy/$path", basic => [ $name, $name ], @more) }

sub gets_ok ($name, $path, $expected, $what) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is_deeply authorities_after(basic($name, $path)), [ sort @$expected ], $what;
}

subtest 'SpringSessionAuthority with a group file' => sub {
    gets_ok alice => 'file', [qw(ROLE_USER ROLE_STAFF)], 'a member gets it';
    gets_ok bob   => 'file', ['ROLE_USER'],              'another user does not';
    gets_ok alice => 'file/more', [ 'Night shift', qw(ROLE_USER ROLE_STAFF) ], 'inner sections add, once';
    is_deeply [ map { basic($_, 'file/only')->code } qw(alice bob) ], [ 200, 401 ],
        'Require counts it in the request that logs in';

    my $by_app = $site->post('/proxy/login/file', login => { name => 'alice', authorities => ['OWN'] });
    is_deeply authorities_after($by_app), [qw(OWN ROLE_STAFF)], "it is added to an app's login";
    my $by_form = $site->post('/form', form => { httpd_username => 'alice', httpd_password => 'alice' });
    is_deeply authorities_after($by_form), ['ROLE_STAFF'], "and to mod_auth_form's";

    $site->expect_log(qr{AH02320|/no/such/file});
    my $broken = basic(alice => 'file/broken');
    is_deeply [ $broken->code, $broken->cookie ], [ 500, undef ], 'a provider that fails logs nobody in';
    $site->logged_ok(qr/SpringSessionAuthority X: expr has failed/);
};

subtest 'LDAP' => sub {
    gets_ok alice => 'ldap', ['ROLE_ADMIN'], 'a member of the group gets the authority';
    gets_ok bob   => 'ldap', [],             'another user does not';
    is_deeply authorities_after(basic(alice => 'login/ldap', login => { name => 'bob' })), [],
        'nor when a member has an app log him in';
    is_deeply authorities_after(basic(bob => 'login/ldap', login => { name => 'alice' })), ['ROLE_ADMIN'],
        'the groups are those of the user who is logged in';

    my @alice = qw(ROLE_ADMIN ROLE_USER);
    gets_ok alice => 'ldap/employeeType', [ @alice, 'ROLE_STAFF' ],       'each value is an authority';
    gets_ok bob   => 'ldap/employeeType', [qw(ROLE_A ROLE_B ROLE_USER)],  'a list of roles is split';
    gets_ok alice => 'ldap/memberOf',     [ @alice, @GROUPS ],            'a distinguished name is not';
    gets_ok alice => 'ldap/ou',           [ @alice, 'Domain Admins' ],    'nor a single value with a space';
    gets_ok bob => 'ldap/ou', [ 'ROLE_USER', 'Sales, Admins', 'Former ROLE_ADMIN' ], 'nor several';
};

subtest 'SpringSessionAuthorities from other variables' => sub {
    my %names_of = ('F,G H' => [qw(F G H)], 'F; G;H' => [qw(F G;H)], "F $GROUPS[0]" => [ F => $GROUPS[0] ]);
    for my $list (sort keys %names_of) {
        is_deeply authorities_after(basic(bob => 'file/listed', headers => [ 'X-List' => $list ])),
            [ sort qw(A B C d e Z), @{ $names_of{$list} } ], $list;
    }
};

subtest 'SpringSessionRoleHierarchy' => sub {
    my %open_to = (
        ROLE_ADMIN => [qw(reader staff user)],
        ROLE_USER  => [qw(customers reader user)],
        X          => [qw(customers pasted)],
    );
    for my $role (sort keys %open_to) {
        my $id = $site->log_in('erin', undef, $role)->session_id;
        is_deeply [ grep { $site->get("/private/$_", as($id))->is_success } sort keys %REQUIRED ],
            $open_to{$role}, "$role opens @{ $open_to{$role} }";
        is_deeply $site->session($id)->{authorities}, [$role], 'and is all that is stored';
    }
};

subtest 'the logs say why a request is turned away' => sub {
    $site->get('/private/admin', as($site->log_in('erin')->session_id));
    $site->logged_ok(qr/erin has \[ROLE_USER\] and needs ROLE_ADMIN/);
    $site->get('/private/page', as($site->change(undef, set => { a => 1 })));
    $site->logged_ok(qr/a login is needed: the session is anonymous/);
    for my $line ('/private/admin forbidden', '/private/page anonymous') {
        ok wait_until($line, sub { $site->access_log =~ /^outcome $line$/m }), "the access log has $line";
    }
};

subtest 'a .htaccess file grants no authority' => sub {
    my $node = SpringTest::Node->start(
        files  => { '.htaccess' => "SpringSessionAuthority ROLE_ADMIN all granted\n" },
        config => "<Directory \@DocumentRoot\@>\nAllowOverride All\n</Directory>",
    );
    is $node->get('/')->code, 500, 'even with AllowOverride All';
    $node->logged_ok(qr/SpringSessionAuthority not allowed here/);
    $node->stop;
};

subtest 'mistakes' => sub {
    my %complaint = (
        'Authority ROLE_A'                         => qr/provider/,
        'Authority ROLE_A no-such x'               => qr/no-such.*provider/,
        'Authority ROLE_A not group x'             => qr/provider/,
        'Authority ROLE_A spring-authority ROLE_B' => qr/another module/,
        'Authority ROLE_A all maybe'               => qr/granted/,
        'Authorities "A %{NO_SUCH}"'               => qr/NO_SUCH/,
        'RoleHierarchy ROLE_A'                     => qr/with > between/,
        'RoleHierarchy "A > > B"'                  => qr/with > between/,
        'RoleHierarchy "A > B > A"'                => qr/circle/,
    );
    like(SpringTest::Node->config_error(config => "SpringSession$_"), $complaint{$_}, $_) for sort keys %complaint;
};

$site->stop;
done_testing;
