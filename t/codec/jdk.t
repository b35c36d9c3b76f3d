# Seeded property tests against the JDK's own serialization, both ways.
use v5.36;
use Test::More;

use SpringTest::Codec qw(java_tests);

java_tests(3, 'JdkTest');

done_testing;
