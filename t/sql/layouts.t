# Tables as apps have altered them: Apache works on them, or `schema check` says why it cannot.

use v5.36;

use SpringTest::Command  qw(command_json spring_session);
use SpringTest::Contract qw(finish_contract start_contract);
use SpringTest::Fixtures qw($PATIENT @SQL_STORES java_string now_ms);
use SpringTest::Process  qw(wait_until);
use SpringTest::Site     qw(as stored_session);
use SpringTest::Store    ();
use SpringTest::Tables   ();
use Test::More;

my $FOREIGN_KEY = qr/,\s*CONSTRAINT \w+_FK .*?CASCADE/s;
my $LAST_COLUMN = qr/(PRINCIPAL_NAME +VARCHAR[(]100[)])/;
my $AUDIT       = 'CREATE TABLE audit (session_key CHAR(36), FOREIGN KEY (session_key) REFERENCES SPRING_SESSION (PRIMARY_ID) %s)';

# A database whose script went through EDIT, which changes $_.
sub altered ($server, $edit) {
    my $store = $server->new_database(tables => 0);
    local $_ = $store->schema;
    $edit->() or die "the edit changed nothing\n";
    $store->run_script($_);
    return $store;
}

sub site_on ($store, $lines = '') { return SpringTest::Site->start(store => $store, config => $PATIENT . $lines) }

sub findings ($store) {
    my $result = spring_session($store, qw(schema check));
    return "$result->{status} $result->{out}$result->{err}";
}

sub add_audit ($store, $on_delete) {
    my $options = $store->vendor eq 'mysql' ? ' CHARSET=utf8mb4 COLLATE=utf8mb4_bin' : '';
    return $store->dbh->do(sprintf($AUDIT, $on_delete) . $options);
}

sub contract_holds ($server) {
    my $vendor = $server->vendor;
    my %edits  = (
        'wide VARCHAR ids and names, and no foreign key' =>
            sub { s/\bCHAR[(]36[)]/VARCHAR(128)/g && s/VARCHAR[(]100[)]/VARCHAR(300)/ && s/$FOREIGN_KEY// },
        "an app's column, and a foreign key that does not cascade" =>
            sub { s/$LAST_COLUMN/$1, TENANT INT/ && s/ON DELETE CASCADE// },
    );
    $edits{'lower case'} = sub {s/(SPRING_SESSION\w*)/\L$1/g} if $vendor eq 'mysql';
    $edits{'NUMERIC times, and TEXT for one id'} = sub { s/BIGINT/NUMERIC(19)/g && s/SESSION_PRIMARY_ID \KCHAR[(]36[)]/TEXT/ }
        if $vendor eq 'postgresql';
    $edits{'no key on the attributes'} = sub {s/CONSTRAINT \w+ATTRIBUTES_PK PRIMARY KEY/INDEX/} if $vendor eq 'mysql';

    my %running = map { $_ => start_contract(altered($server, $edits{$_})->url) } keys %edits;
    $running{JSON} = start_contract(altered($server, sub {s/BLOB/JSON/})->url, serializer => 'json') if $vendor eq 'mysql';
    finish_contract($_, $running{$_}) for sort keys %running;
    return;
}

sub no_cascade ($server) {
    for my $edit (sub {s/$FOREIGN_KEY//}, sub {s/ON DELETE CASCADE//}) {
        my $store  = altered($server, $edit);
        my $tables = SpringTest::Tables->new($store);
        my $site   = site_on($store, "<Location /proxy/login>\nSpringSessionMaxSessions 2\n</Location>\n");
        my @ids    = map { $site->log_in('alice', $site->change(undef, set => { a => 1 }))->session_id } 1 .. 3;
        is $tables->count('SPRING_SESSION_ATTRIBUTES'), 4, 'logins and an eviction leave no attribute behind';

        ok $site->post('/proxy/logout', as($ids[2]))->code < 400, 'a logout works';
        is $tables->count('SPRING_SESSION_ATTRIBUTES'), 2, '... and takes its attributes along';
        $tables->age($ids[1], 86_400);
        command_json($store, 'purge');
        is $tables->count('SPRING_SESSION_ATTRIBUTES') + $tables->count, 0, 'so does the sweep';
        $site->stop;
    }
    return;
}

sub own_column ($server) {
    my $store = altered($server, sub {s/$LAST_COLUMN/$1, TENANT VARCHAR(20)/});
    my $site  = site_on($store);
    my $guest = $site->change(undef, set => { cart => 1 });
    $store->dbh->do(q{UPDATE SPRING_SESSION SET TENANT = 'acme'});
    my $key = stored_session($store, $guest)->{primary_id};

    my $id = $site->log_in('alice', $guest)->session_id;
    is_deeply [ @{ stored_session($store, $id) }{qw(tenant primary_id)} ], [ 'acme', $key ], 'a login keeps the row';
    is_deeply [ map { $site->user($_) } $id, $guest ], [ 'alice', 401 ], '... under the new id alone';
    $site->change($id, set => { more => 2 });
    is_deeply $site->session($id)->{attributes}, { cart => 1, more => 2 }, '... which takes later changes';
    like findings($store), qr/\A0 .*added TENANT.*old id back/si, 'the check states the weaker promise';
    return $site->stop;
}

sub referring_table ($server) {
    my $store = $server->new_database;
    my $site  = site_on($store);
    my $guest = $site->change(undef, set => { cart => 1 });
    my $key   = stored_session($store, $guest)->{primary_id};
    isnt stored_session($store, $site->log_in('alice', $guest)->session_id)->{primary_id}, $key,
        "on Spring's own tables, a login makes a new row";

    add_audit($store, 'ON DELETE CASCADE');
    $site->graceful;
    $guest = $site->change(undef, set => { cart => 1 });
    $store->dbh->do('INSERT INTO audit VALUES (?)', {}, stored_session($store, $guest)->{primary_id});
    is $site->user($site->log_in('bob', $guest)->session_id), 'bob', 'a login on a row that a table refers to';
    is $store->value('SELECT COUNT(*) FROM audit'), 1, '... keeps what refers to it';
    return $site->stop;
}

sub widths ($server) {
    my $usual = site_on($server->new_database);
    isnt $usual->log_in('x' x 101)->code, 200, "Spring's column refuses 101 characters";
    $usual->logged_ok(qr/101 characters.*100/);
    $usual->stop;

    my $site = site_on(altered($server, sub {s/VARCHAR[(]100[)]/VARCHAR(300)/}));
    is $site->user($site->log_in('x' x 300)->session_id), 'x' x 300, 'a wider one takes 300';
    isnt $site->log_in('x' x 301)->code, 200, '... and no more';
    $site->logged_ok(qr/301 characters.*300/);
    return $site->stop;
}

sub altered_meanwhile ($server) {
    my $store = $server->new_database;
    my $site  = site_on($store);
    $site->expect_log(qr/101 characters/);
    is $site->user($site->log_in('alice', $site->change(undef, set => { a => 1 }))->session_id), 'alice', 'before';
    $store->dbh->do($_) for 'ALTER TABLE SPRING_SESSION ADD TENANT INT', 'ALTER TABLE SPRING_SESSION ALTER PRINCIPAL_NAME TYPE VARCHAR(300)';

    my $guest = $site->change(undef, set => { a => 1 });
    $store->dbh->do('UPDATE SPRING_SESSION SET TENANT = 7');
    my $id = wait_until('the wider column to be noticed', sub { sleep 1; $site->log_in('x' x 101, $guest)->session_id });
    is stored_session($store, $id)->{tenant}, 7, 'an ALTER TABLE needs no restart';
    return $site->stop;
}

sub add_session ($store, $id) {
    my $now = now_ms();
    $store->dbh->do('INSERT INTO SPRING_SESSION VALUES (?, ?, ?, ?, 1800, ?, NULL)', {}, $id, $id, $now, $now, $now + 1_800_000);
    return SpringTest::Tables->new($store)->add_attribute($id, 'from', java_string('Java'));
}

sub short_ids ($server) {
    my $store = $server->new_database;
    my $id    = '01JF8Q4ZKX3M7V9T2B6N5RWD0C';
    add_session($store, $id);
    my $site = site_on($store);
    is_deeply [ @{ $site->session($id) }{qw(id attributes)} ], [ $id, { from => 'Java' } ], 'a ULID in CHAR(36) has no padding';
    is $site->change($id, set => { a => 1 }), $id, '... and takes a change';

    if ($store->vendor eq 'postgresql') {
        $store->dbh->do(q{CREATE FUNCTION veto() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'not %!', OLD.SESSION_ID; END $$});
        $store->dbh->do('CREATE TRIGGER veto BEFORE DELETE ON SPRING_SESSION FOR EACH ROW EXECUTE FUNCTION veto()');
        is $site->post('/proxy/logout', as($id))->code, 503, 'a trigger refuses the logout';
        $site->expect_log(qr/not 01JF/);
        $site->logged_ok(qr/not 01JF8Q4Z[.]{3}/);
        unlike $site->error_log, qr/$id/, '... and the id in its words is shortened';
    }
    return $site->stop;
}

# PostgreSQL counts the index entries and rows that were read, and tells when a connection has ended.
sub varchar_ids ($server) {
    my $store = altered($server, sub {s/\bCHAR[(]36[)]/VARCHAR(36)/g});
    $store->dbh->do( 'INSERT INTO SPRING_SESSION SELECT md5(n::text), md5(n::text), 0, 0, -1, 9e18 FROM generate_series(1, 5000) n');
    my $site = site_on($store);
    my $id   = $site->log_in('alice', $site->change(undef, set => { a => 1 }))->session_id;
    $site->change($id, set => { a => undef, b => 2 });
    is $site->user($id), 'alice', 'a session lives in VARCHAR(36)';
    $site->post('/proxy/logout', as($id));
    $site->stop;

    my $of_ours = q{WHERE relname LIKE 'spring_session%'};
    my $admin   = $store->admin_dbh;
    wait_until('the statistics', sub {
        !$admin->selectrow_array(q{SELECT COUNT(*) FROM pg_stat_activity WHERE application_name = 'mod_spring_session'})
            && $admin->selectrow_array("SELECT SUM(n_tup_del) FROM pg_stat_user_tables $of_ours");
    });
    my $read = $admin->selectrow_array("SELECT (SELECT SUM(seq_tup_read) FROM pg_stat_user_tables $of_ours)"
            . " + (SELECT SUM(idx_tup_read) FROM pg_stat_user_indexes $of_ours)");
    cmp_ok $read, '<', 500, '... without a look at the 5000 others';
    return;
}

sub lower_case ($server) {
    my $store = altered($server, sub {s/(SPRING_SESSION\w*)/\L$1/g});
    for my $name (qw(SPRING_SESSION spring_session)) {
        my $site = site_on($store, "SpringSessionTableName $name\nSpringSessionInitializeSchema always\n");
        is $site->user($site->log_in('alice')->session_id), 'alice', "configured as $name";
        $site->stop;
    }
    unlike findings($store), qr/missing/, 'the check finds them';
    command_json($store, qw(schema install));
    is_deeply $store->dbh->selectcol_arrayref('SHOW TABLES'), [qw(spring_session spring_session_attributes)],
        'nothing installs a second pair';
    return;
}

sub what_cannot_work ($server) {
    like findings(altered($server, sub {s/$LAST_COLUMN/$1, TENANT INT NOT NULL/})),
        qr/\A1 .*TENANT takes no NULL and has no default/si, 'a column that nothing fills';

    my $store = $server->new_database;
    add_audit($store, '');
    like findings($store), qr/\A1 .*audit refers to .*neither logged out nor swept/s, 'a table that holds on to sessions';
    return if $store->vendor eq 'sqlite';

    like findings(altered($server, sub {s/SESSION_ID +\KCHAR[(]36[)]/CHAR(32)/})), qr/\A1 .*SESSION_ID holds 32/s, 'a narrow id';
    my $type = $store->vendor eq 'mysql' ? 'DATETIME' : 'TIMESTAMP';
    like findings(altered($server, sub {s/EXPIRY_TIME +\KBIGINT/$type/})), qr/\A1 .*EXPIRY_TIME has the type $type/si, 'a type';
    return if $store->vendor ne 'mysql';

    my $myisam = altered($server, sub { s/InnoDB/MyISAM/g && s/utf8mb4/latin1/g });
    like findings($myisam), qr/\A1 .*MyISAM, which has no transactions/s, 'an engine';
    my $site = site_on($myisam);
    my $id   = $site->log_in('alice')->session_id;
    is $site->user($id), 'alice', '... which still holds sessions';
    isnt $site->get('/proxy/', as($id), send => ['Spring-Session-Increment: {"n":1}'])->code, 200, '... but no counter';
    $site->logged_ok(qr/counters and locks need tables with transactions/);
    $site->stop;
    return;
}

for my $kind (@SQL_STORES) {
    my $server = SpringTest::Store->start($kind);
    subtest "$kind: the contract"      => \&contract_holds,   $server;
    subtest "$kind: no cascade"        => \&no_cascade,       $server;
    subtest "$kind: an app's column"   => \&own_column,       $server;
    subtest "$kind: a referring table" => \&referring_table,  $server;
    subtest "$kind: widths"            => \&widths,           $server;
    subtest "$kind: short ids"         => \&short_ids,        $server;
    subtest "$kind: what cannot work"  => \&what_cannot_work, $server;
    subtest "$kind: VARCHAR ids"       => \&varchar_ids,      $server if $server->vendor eq 'postgresql';
    subtest "$kind: altered meanwhile" => \&altered_meanwhile, $server if $server->vendor eq 'postgresql';
    subtest "$kind: lower case"        => \&lower_case,       $server if $server->vendor eq 'mysql';
    $server->stop;
}

done_testing;
