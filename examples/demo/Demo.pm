package Demo;

# The little CGI plumbing that the scripts share. None of it concerns sessions.

use v5.36;

use Encode   qw(decode encode);
use Exporter qw(import);

our @EXPORT_OK = qw(clipped html posted_form send_html send_redirect);

my $FORM_SIZE_MAX = 4096;

sub clipped ($text) { return $text =~ s/\A.{200}\K.+/.../sr }

sub html ($text) { return $text =~ s/([&<>"'])/'&#' . ord($1) . ';'/ger }

sub send_html ($html) {
    print "Content-Type: text/html; charset=utf-8\n\n", encode('UTF-8', $html);
    exit;
}

sub send_redirect ($path, %headers) {
    print "$_: $headers{$_}\n" for keys %headers;
    print "Status: 303 See Other\nLocation: $path\n\n";
    exit;
}

sub _unescape ($text) {
    return decode('UTF-8', $text =~ tr/+/ /r =~ s/%([[:xdigit:]]{2})/chr hex $1/ger);
}

# The fields of a POST. Any other request ends here: a link must never change anything.
sub posted_form () {
    if ($ENV{REQUEST_METHOD} ne 'POST') {
        print "Status: 405 Method Not Allowed\nAllow: POST\n\n";
        exit;
    }
    read STDIN, my ($body), $FORM_SIZE_MAX;
    return map { _unescape($_) } $body =~ /([^&=]+)=([^&]*)/g;
}

1;
