package SpringTest::Ldap;

use v5.36;

use SpringTest::Process qw(find_program free_port run_or_die scratch_dir spawn write_file);

sub start ($class, $ldif) {
    my ($slapd, $dir, $port) = (find_program('slapd'), scratch_dir('ldap'), free_port());
    my $config = write_file("$dir/slapd.conf", <<~"CONF");
        include /etc/ldap/schema/core.schema
        include /etc/ldap/schema/cosine.schema
        include /etc/ldap/schema/inetorgperson.schema
        modulepath /usr/lib/ldap
        moduleload back_mdb
        moduleload memberof
        database mdb
        suffix dc=test
        directory $dir
        overlay memberof
        CONF
    my $root = "dn: dc=test\nobjectClass: domain\ndc: test\n\n";
    run_or_die(command => [ $slapd, qw(-T add -f), $config ], input => $root . $ldif);
    spawn(command => [ $slapd, qw(-d 0 -f), $config, '-h', "ldap://127.0.0.1:$port" ])->wait_for_port($port);
    return "ldap://127.0.0.1:$port/dc=test";
}

1;

__END__

=head1 NAME

SpringTest::Ldap - a private OpenLDAP server

=head1 DESCRIPTION

C<< start(LDIF) >> serves those entries below C<dc=test> until the test ends, and returns the URL of
that base.

=cut
