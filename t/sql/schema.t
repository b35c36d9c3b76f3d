# Making, checking and dropping the tables; their names; replaced queries.

use v5.36;

use SpringTest::Command  qw(command_json spring_session);
use SpringTest::Contract qw(contract_ok);
use SpringTest::Fixtures qw($PATIENT @SQL_STORES new_session);
use SpringTest::Node     ();
use SpringTest::Store    ();
use Test::More;

my $ROWS = 'SELECT S.PRIMARY_ID, S.SESSION_ID, S.CREATION_TIME, S.LAST_ACCESS_TIME,'
    . ' S.MAX_INACTIVE_INTERVAL, A.ATTRIBUTE_NAME, A.ATTRIBUTE_BYTES FROM %TABLE_NAME% S'
    . ' LEFT JOIN %TABLE_NAME%_ATTRIBUTES A ON A.SESSION_PRIMARY_ID = S.PRIMARY_ID';
my $ATTRIBUTE = 'WHERE SESSION_PRIMARY_ID = ? AND ATTRIBUTE_NAME = ?';

# These work only on a value column that is called V, so none of our own could stand in for them.
my %QUERIES = (
    'create-session' => 'INSERT INTO %TABLE_NAME% (PRIMARY_ID, SESSION_ID, CREATION_TIME,'
        . ' LAST_ACCESS_TIME, MAX_INACTIVE_INTERVAL, EXPIRY_TIME, PRINCIPAL_NAME) VALUES (?,?,?,?,?,?,?)',
    'create-session-attribute' =>
        'INSERT INTO %TABLE_NAME%_ATTRIBUTES (SESSION_PRIMARY_ID, ATTRIBUTE_NAME, V) VALUES (?,?,?)',
    'get-session'    => ($ROWS =~ s/A[.]ATTRIBUTE_BYTES/A.V AS ATTRIBUTE_BYTES/r) . ' WHERE S.SESSION_ID = ?',
    'update-session' => 'UPDATE %TABLE_NAME% SET SESSION_ID = ?, LAST_ACCESS_TIME = ?,'
        . ' MAX_INACTIVE_INTERVAL = ?, EXPIRY_TIME = ?, PRINCIPAL_NAME = ? WHERE PRIMARY_ID = ?',
    'update-session-attribute' => "UPDATE %TABLE_NAME%_ATTRIBUTES SET V = ? $ATTRIBUTE",
    'delete-session-attribute' => "DELETE FROM %TABLE_NAME%_ATTRIBUTES $ATTRIBUTE",
    'delete-session' => 'DELETE FROM %TABLE_NAME% WHERE SESSION_ID = ? AND MAX_INACTIVE_INTERVAL >= 0',
    'list-sessions-by-principal-name' =>
        ($ROWS =~ s/A[.]ATTRIBUTE_BYTES/A.V AS ATTRIBUTE_BYTES/r) . ' WHERE S.PRINCIPAL_NAME = ?',
    'delete-sessions-by-expiry-time' => 'DELETE FROM %TABLE_NAME% WHERE EXPIRY_TIME < ?',
);

sub node_on ($store, $lines) {
    return SpringTest::Node->new(store => $store, apps => ['proxy'], config => "${PATIENT}SpringSession On\n$lines");
}

sub findings ($store, @options) {
    my $result = spring_session($store, @options, qw(schema check));
    return "$result->{status} $result->{out}";
}

sub the_command ($server) {
    my $store = $server->new_database(tables => 0);
    like findings($store), qr/\A1 missing: the table SPRING_SESSION is missing/, 'no tables';
    is spring_session($store, qw(schema install))->{status}, 0, "install, time $_" for 1, 2;
    unlike findings($store), qr/missing|case-blind/, 'then nothing is missing';
    is spring_session($store, qw(schema print))->{out}, $store->schema, 'print gives the script';

    $store->dbh->do('DROP INDEX SPRING_SESSION_IX3' . ($store->vendor eq 'mysql' ? ' ON SPRING_SESSION' : ''));
    like findings($store), qr/\A1 .*index SPRING_SESSION_IX3 .*PRINCIPAL_NAME/s, 'a missing index';

    command_json($store, qw(schema drop));
    like findings($store), qr/table SPRING_SESSION is missing/, 'drop';
    $store->run_script($store->schema =~ s/ON DELETE CASCADE//r);
    like findings($store), qr/\A1 .*cascade/s, 'a missing cascade';
    $store->run_script($store->schema('drop-'));
    like findings($store), qr/table SPRING_SESSION is missing/, 'the drop script';

    return if $store->vendor ne 'mysql';
    my $springs = $server->new_database(tables => 0, collation => 'utf8mb4_general_ci');
    $springs->run_script($springs->schema =~ s/\w*BLOB/BLOB/r);
    like findings($springs), qr/\A0 risky.*case-blind.*small BLOB/s, "the risks of Spring's script";
    return;
}

sub initialization ($server) {
    my $store = $server->new_database(tables => 0);
    my $never = node_on($store, 'SpringSessionInitializeSchema never')->start;
    is $never->get('/proxy/', set => { a => 1 })->code, 503, 'never: no tables are made';
    $never->logged_ok(qr/table SPRING_SESSION is missing.*schema install/);
    $never->stop;

    # With the tables taken away again, the first requests of all eight children race.
    my @nodes = map { node_on($store, 'SpringSessionInitializeSchema always') } 1, 2;
    $_->configure(mpm => 'prefork', children => 4, threads => 1)->start for @nodes;
    new_session($_) for @nodes;
    command_json($store, qw(schema drop));
    my $gate  = SpringTest::Gate->new;
    my @first = map { $_->begin(GET => '/proxy/', hold => $gate, set => { a => 1 }) } (@nodes) x 4;
    $gate->wait_for(8);
    $gate->release;
    is_deeply [ map { $_->finish->code } @first ], [ (200) x 8 ], 'always: two nodes at once';
    unlike findings($store), qr/missing/, '... make whole tables';
    $_->stop for @nodes;
    return;
}

sub table_name ($server) {
    my $store = $server->new_database(tables => 0);
    $store->dbh->do('CREATE SCHEMA web') if $store->vendor eq 'postgresql';
    my $name = { postgresql => 'web.', mysql => $store->database . '.', sqlite => '' }->{ $store->vendor } . 'SHOP';
    my $node = node_on($store, "SpringSessionInitializeSchema always\nSpringSessionTableName $name")->start;
    new_session($node, a => 1, b => 2);
    is $store->value("SELECT COUNT(*) FROM ${name}_ATTRIBUTES"), 2, "sessions go to $name";
    unlike findings($store, '--table', $name), qr/missing/, 'which the command finds';
    return $node->stop;
}

sub replaced_queries ($server) {
    my $store = $server->new_database(tables => 0);
    $store->run_script($store->schema =~ s/ATTRIBUTE_BYTES/V/r);
    contract_ok('all nine', $store->url, map { ("query.$_" => $QUERIES{$_}) } keys %QUERIES);

    my $node = node_on($store, join "\n", map {qq{SpringSessionQuery $_ "$QUERIES{$_}"}} keys %QUERIES)->start;
    my ($cookie) = new_session($node, a => 1);
    is_deeply $node->get('/proxy/', cookie => $cookie)->attributes, { a => 1 }, 'from httpd.conf';
    $node->stop;
    like $node->config_error(config => 'SpringSessionQuery get-session "SELECT 1"'),
        qr/0 [?] placeholders and needs 1/, 'httpd -t counts the placeholders';
    return;
}

for my $kind (@SQL_STORES) {
    my $server = SpringTest::Store->start($kind);
    subtest "$kind: the command"      => \&the_command,      $server;
    subtest "$kind: initialization"   => \&initialization,   $server;
    subtest "$kind: a table name"     => \&table_name,       $server;
    subtest "$kind: replaced queries" => \&replaced_queries, $server;
    $server->stop;
}

done_testing;
