# Real security contexts and Jackson's typed JSON, both ways, with Spring Security 6 and 7.
use v5.36;
use Test::More;

use SpringTest::Codec qw(java_tests);

java_tests($_, 'SpringTest') for 3, 4;

done_testing;
