# Servers that are set up otherwise than by default, and those that are too old.

use v5.36;

use SpringTest::Command  qw(spring_session);
use SpringTest::Contract qw(contract_ok);
use SpringTest::Fixtures qw(@SQL_SERVERS);
use SpringTest::Store    ();
use Test::More;

sub check ($store) {
    my $result = spring_session($store, qw(schema check));
    return "$result->{status} $result->{err}";
}

sub statement_log ($kind) {
    my %log   = (log_bin => 'binlog', server_id => 1, binlog_format => 'STATEMENT');
    my $store = SpringTest::Store->start($kind, settings => \%log);
    is $store->value('SELECT @@binlog_format'), 'STATEMENT', "$kind logs statements";
    contract_ok("$kind: binlog_format=STATEMENT", $store->url);
    unlike $store->process->output, qr/unsafe statement/i, '... and none is unsafe for a replica';
    return $store->stop;
}

sub real_old_mysql () {
    my $store = SpringTest::Store->start('mysql', program => $ENV{SPS_MYSQLD_OLD});
    like check($store), qr/\A[1-9].*MySQL 5[.]7.*too old: MySQL 8[.]0 or later/, 'a real MySQL 5.7';
    return $store->stop;
}

# MariaDB reports whichever version it is told to.
sub old_mysql () {
    my %answers = (
        '5.7.44-log'      => qr/\A[1-9].*MySQL 5[.]7[.]44-log, which is too old: MySQL 8[.]0 or later/,
        '10.5.27-MariaDB' => qr/\A[1-9].*MariaDB 10[.]5[.]27.*too old: MariaDB 10[.]6 or later/,
        '10.6.0-MariaDB'  => qr/\A0 /,
    );
    for my $version (sort keys %answers) {
        my $store = SpringTest::Store->start('mariadb', settings => { version => $version });
        like check($store), $answers{$version}, $version;
        $store->stop;
    }
    return;
}

# A function earlier in the search path answers in place of PostgreSQL's own.
sub old_postgresql () {
    my $store = SpringTest::Store->start('postgresql', settings => { search_path => 'public,pg_catalog' });
    like check($store), qr/\A0 /, 'PostgreSQL as it is';
    $store->dbh->do( q{CREATE FUNCTION current_setting(name text) RETURNS text LANGUAGE sql}
            . q{ AS $$ SELECT CASE $1 WHEN 'server_version' THEN '11.22' ELSE '110022' END $$});
    like check($store), qr/\A[1-9].*PostgreSQL 11[.]22, which is too old: PostgreSQL 12 or later/, '11.22';
    return $store->stop;
}

for my $kind (@SQL_SERVERS) {
    old_postgresql()     if $kind eq 'postgresql';
    old_mysql()          if $kind eq 'mariadb';
    real_old_mysql()     if $kind eq 'mysql' && $ENV{SPS_MYSQLD_OLD};
    statement_log($kind) if $kind eq 'mariadb' || $kind eq 'mysql';
}
plan skip_all => 'SQLite has no server' if !@SQL_SERVERS;

done_testing;
