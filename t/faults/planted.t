# The checker finds each kind of fault, when the database is rigged to commit it.

use v5.36;

use SpringTest::Faults ();
use SpringTest::Store  ();
use Test::More;
use Time::HiRes qw(sleep);

my $ATTRIBUTES = 'SPRING_SESSION_ATTRIBUTES';

sub ignoring ($event, $condition) {
    return (sql => "CREATE TRIGGER rigged BEFORE $event WHEN $condition BEGIN SELECT RAISE(IGNORE); END");
}

# Every other time, it sees a session as it was when it was new.
my $LAGGING = 'SELECT S.*, A.ATTRIBUTE_NAME, A.ATTRIBUTE_BYTES FROM %TABLE_NAME% S'
    . ' LEFT JOIN %TABLE_NAME%_ATTRIBUTES A ON A.SESSION_PRIMARY_ID = S.PRIMARY_ID'
    . ' AND (SELECT random() > 0) WHERE S.SESSION_ID = ?';

my %PLANTED = (
    'a write is lost'         => { ignoring("INSERT ON $ATTRIBUTES", q{NEW.ATTRIBUTE_NAME IN ('a3', 'b3')}) },
    'a save is half applied'  => { ignoring("INSERT ON $ATTRIBUTES", q{NEW.ATTRIBUTE_NAME = 'b3'}) },
    'an earlier write won'    => { ignoring("UPDATE OF ATTRIBUTE_BYTES ON $ATTRIBUTES", 'random() > 0') },
    'an ended id works again' => { ignoring('DELETE ON SPRING_SESSION', 'random() > 0') },
    'a read is stale'         => { config => qq{SpringSessionQuery get-session "$LAGGING"} },
    'a session is lost' => { fault => sub ($trial) { $trial->{store}->dbh->do('DELETE FROM SPRING_SESSION') } },
    'a request is late' => {
        fault => sub ($trial) {
            my ($node) = $trial->nodes;
            $node->process->freeze;
            sleep 3.2;
            $node->process->thaw;
        }
    },
);

for my $promise (sort keys %PLANTED) {
    my %plant = %{ $PLANTED{$promise} };
    my $store = SpringTest::Store->start('sqlite');
    $store->dbh->do($plant{sql}) if $plant{sql};
    my $trial = SpringTest::Faults->new(store => $store, config => $plant{config}, faults => [ $plant{fault} // () ]);
    my ($broken) = $trial->run(1500, $plant{fault} ? 1 : 0);
    ok $broken->{$promise}, $promise or diag explain [ keys %$broken ];
    $_->stop for $trial->nodes;
}

done_testing;
