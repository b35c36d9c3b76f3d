# Only the writable primary is used, for reads too, and it is found wherever it is.
use v5.36;

use SpringTest::Fixtures qw($PATIENT @SQL_SERVERS new_session);
use SpringTest::Node     ();
use SpringTest::Process  qw(free_port missing wait_until);
use SpringTest::Store    ();
use Test::More;

my $GALERA = '/usr/lib/galera/libgalera_smm.so';

my %wanted = map { $_ => 1 } @SQL_SERVERS;
my $node   = SpringTest::Node->new(apps => ['proxy'], expect => [qr/writable primary|working member/]);

sub use_hosts (@stores) {
    my $hosts = join ',', map { '127.0.0.1:' . $_->port } @stores;
    $node->stop if $node->process;
    return $node->configure(config => "SpringSession On\n$PATIENT" . $stores[0]->config =~ s/127[.]0[.]0[.]1:\d+/$hosts/r)->start;
}

sub holds ($store, $id) {
    return scalar $store->new_dbh->selectrow_array('SELECT COUNT(*) FROM SPRING_SESSION WHERE SESSION_ID = ?', undef, $id);
}

sub refused ($cause, $name, @request) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    is $node->get('/proxy/', @request)->code, 503, $name;
    return $node->logged_ok($cause, '... and the log says why');
}

# The two servers do not replicate, so to the new primary a session of the old one is logged out.
sub switch_over ($name, $old, $new, $fence) {
    return subtest $name => sub {
        use_hosts($old, $new);
        my ($cookie, $id) = new_session($node, a => 1);
        is_deeply $node->get('/proxy/', cookie => $cookie)->attributes, { a => 1 }, 'the first host serves';
        $fence->(1);
        my $response = $node->get('/proxy/', cookie => $cookie);
        is $response->code,       200,   'the next read does not fail';
        is $response->json->{id}, undef, '... and is not answered by the old primary';
        $fence->(0);

        use_hosts($old, $new);
        new_session($node);
        $fence->(1);
        (undef, $id) = new_session($node);
        ok holds($new, $id), 'the next write goes to the new primary';
        $fence->(0);
        ok !holds($old, $id), '... and not to the old one';

        use_hosts($old);
        ($cookie) = new_session($node);
        $node->get('/proxy/', cookie => $cookie);
        $fence->(1);
        refused(qr/writable primary|working member|offline/, 'with no other host, nobody is let in', cookie => $cookie);
        $fence->(0);
        ok wait_until('a read', sub { $node->get('/proxy/', cookie => $cookie)->is_success }), '... until it is back';
    };
}

sub variable_fence ($store, $variable, @values) {
    my $admin = $store->admin_dbh;
    return sub ($on) { $admin->do("SET GLOBAL $variable = " . ($values[$on] // $on)) };
}

for my $kind (grep { $wanted{$_} } qw(mariadb mysql)) {
    my ($old, $new) = map { SpringTest::Store->start($kind) } 1, 2;
    my @fences = $kind eq 'mysql' ? qw(transaction_read_only offline_mode) : 'tx_read_only';
    switch_over("$kind: read_only", $old, $new, variable_fence($old, 'read_only'));

    $old->admin_dbh->do('GRANT ALL ON *.* TO ' . $old->user);
    switch_over("$kind: $_, and a privileged account", $old, $new, variable_fence($old, $_)) for 'read_only', @fences;

    $node->stop;
    use_hosts($old->restart_with(innodb_read_only => 1), $new);
    ok holds($new, (new_session($node))[1]), "$kind: a host with innodb_read_only is passed over";
    $node->stop;
    $old->stop;

    if ($kind eq 'mariadb') {
        missing($GALERA) if !-e $GALERA;
        my $port   = free_port();
        my $member = SpringTest::Store->start($kind, settings => {
                binlog_format          => 'ROW',
                wsrep_on               => 1,
                wsrep_provider         => $GALERA,
                wsrep_cluster_address  => 'gcomm://',
                wsrep_node_address     => "127.0.0.1:$port",
                wsrep_provider_options => "gcache.size=8M;gmcast.listen_addr=tcp://127.0.0.1:$port",
                wsrep_dirty_reads      => 1,
                log_bin_trust_function_creators => 1,
        });
        switch_over('Galera: a node that rejects queries', $member, $new,
            variable_fence($member, 'wsrep_reject_queries', 'NONE', 'ALL'));

        use_hosts($member, $new);
        $member->dbh->do('CREATE TRIGGER seen BEFORE INSERT ON SPRING_SESSION FOR EACH ROW '
                . 'SET NEW.PRINCIPAL_NAME = @@wsrep_sync_wait & 1');
        my ($cookie, $id) = new_session($node);
        is $member->value('SELECT PRINCIPAL_NAME FROM SPRING_SESSION WHERE SESSION_ID = ?', $id), 1,
            "Galera: reads wait for the other nodes' writes";
        $member->admin_dbh->do(q{SET GLOBAL wsrep_cluster_address = ''});
        my $response = $node->get('/proxy/', cookie => $cookie);
        is_deeply [ $response->code, $response->json->{id} ], [ 200, undef ], '... and a node that has left is not read';
        $node->stop;
        $member->stop;
    }
    $new->stop;
}

sub setting_fence ($store) {
    my $admin = $store->admin_dbh;
    return sub ($on) {
        $admin->do($_) for "ALTER SYSTEM SET default_transaction_read_only = $on", 'SELECT pg_reload_conf()';
        wait_until('the reload', sub { $store->new_dbh->selectrow_array('SHOW transaction_read_only') eq ($on ? 'on' : 'off') });
    };
}

if ($wanted{postgresql}) {
    my ($direct, $old, $new) = map { SpringTest::Store->start($_) } qw(postgresql pgbouncer pgbouncer);
    switch_over('PostgreSQL: default_transaction_read_only', $direct, $new, setting_fence($direct));
    switch_over('... behind PgBouncer',                      $old,    $new, setting_fence($old));

    use_hosts($old);
    my ($cookie) = new_session($node, a => 1);
    for my $standby ($direct, $new) {
        use_hosts($standby->follow($old));
        refused(qr/it is a standby/, 'a lone standby lets nobody in', cookie => $cookie);
    }

    use_hosts($old, $new);
    $node->expect_log(qr/session store/);
    $old->{server}{pooler}->crash;
    $new->promote;
    is_deeply $node->get('/proxy/', cookie => $cookie)->attributes, { a => 1 },
        'a promoted standby is used, although PgBouncer remembers it as a standby';
    $node->stop;
}

done_testing;
