# The login, the saved request and the CSRF token, with each SpringSessionSecurityVersion that
# differs and the real Spring Security of that version.
use v5.36;
use Test::More;

use SpringTest::Codec qw(java_tests);

java_tests($_, 'VersionTest') for qw(5.6 5.7 5.8 6.0 6.1 6.2 3 4);

done_testing;
