# The contract suite on each database, and on the kinds of tables that Spring's users have.
use v5.36;

use SpringTest::Contract qw(finish_contract start_contract);
use SpringTest::Store    ();
use Test::More;

my %store = map { $_ => SpringTest::Store->start($_) } qw(sqlite postgresql mariadb pgbouncer);

my $blind = $store{mariadb}->new_database(collation => 'utf8mb4_general_ci');
my $jsonb = $store{postgresql}->new_database(tables => 0);
$jsonb->run_script($jsonb->schema =~ s/BYTEA/JSONB/r);

my %suite = (
    (map { $_ => [ $store{$_}->url ] } keys %store),
    'mariadb, case-blind' => [ $blind->url ],
    'postgresql, JSONB'   => [ $jsonb->url, serializer => 'json' ],
);
my %running = map { $_ => start_contract(@{ $suite{$_} }) } keys %suite;
finish_contract($_, $running{$_}) for sort keys %running;

done_testing;
