# The contract suite on each database, and on the kinds of tables that Spring's users have.
use v5.36;

use SpringTest::Contract qw(finish_contract start_contract);
use SpringTest::Fixtures qw(@SQL_STORES);
use SpringTest::Store    ();
use Test::More;

my %store = map { $_ => SpringTest::Store->start($_) } map { $_ eq 'postgresql' ? ($_, 'pgbouncer') : $_ } @SQL_STORES;
my %suite = map { $_ => [ $store{$_}->url ] } keys %store;

for my $kind (grep { $store{$_} } qw(mariadb mysql)) {
    $suite{"$kind, case-blind"} = [ $store{$kind}->new_database(collation => 'utf8mb4_general_ci')->url ];
}
if ($store{postgresql}) {
    my $jsonb = $store{postgresql}->new_database(tables => 0);
    $jsonb->run_script($jsonb->schema =~ s/BYTEA/JSONB/r);
    $suite{'postgresql, JSONB'} = [ $jsonb->url, serializer => 'json' ];
}

my %running = map { $_ => start_contract(@{ $suite{$_} }) } keys %suite;
finish_contract($_, $running{$_}) for sort keys %running;

done_testing;
