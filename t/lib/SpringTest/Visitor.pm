package SpringTest::Visitor;

use v5.36;

use Carp          qw(croak);
use HTTP::Cookies ();
use HTTP::Request ();
use MIME::Base64  qw(decode_base64);
use URI           ();

my @NAVIGATION = (Accept => 'text/html,application/xhtml+xml,*/*;q=0.8', 'Sec-Fetch-Mode' => 'navigate');

sub new ($class, $site) { return bless { site => $site, jar => HTTP::Cookies->new }, $class }

sub request ($self, $method, $path, %options) {
    my $request = HTTP::Request->new($method, $self->{site}->url($path));
    $self->{jar}->add_cookie_header($request);
    my $response = $self->{site}->request($method, $path,
        headers => \@NAVIGATION, cookie => scalar $request->header('Cookie'), %options);
    $response->request($request);
    $self->{jar}->extract_cookies($response);
    $self->{location} = $request->uri->as_string;
    return $response;
}

sub _follow ($self, $response) {
    for (1 .. 10) {
        return $response if !$response->is_redirect;
        $response = $self->request(GET => URI->new_abs($response->header('Location'), $self->{location}));
    }
    croak "redirects without end, at $self->{location}";
}

sub visit ($self, $path) { return $self->_follow($self->request(GET => $path)) }

sub submit ($self, $path, %form) { return $self->_follow($self->request(POST => $path, form => \%form)) }

sub submit_from ($self, $page, $path, %form) {
    my $response = $self->visit($page);
    my ($token) = $response->content =~ /name="_csrf"[^>]* value="([^"]+)"/
        or croak "$page has no CSRF token: ", $response->status_line;
    return $self->submit($path, _csrf => $token, %form);
}

sub log_in_to_shop ($self, $name, %form) {
    return $self->submit_from(('/shop/login') x 2, username => $name, password => 'wonderland', %form);
}

sub location ($self) { return $self->{location} }

sub cookie ($self, $name) {
    my $found;
    $self->{jar}->scan(sub (@cookie) { $found = $cookie[2] if $cookie[1] eq $name });
    return $found;
}

sub session_id ($self) { return decode_base64($self->cookie('SESSION') // return) }

sub restart ($self) { return $self->{jar}->clear_temporary_cookies }

1;

__END__

=head1 NAME

SpringTest::Visitor - a client that keeps cookies and follows redirects, as a browser does

=head1 SYNOPSIS

    my $alice = SpringTest::Visitor->new($node);
    $alice->visit('/members/');
    $alice->log_in_to_shop('alice', 'remember-me' => 'on');
    is $alice->location, $node->url('/members/');

A path belongs to the L<SpringTest::Client> that is given to C<new>. A whole URL may name another
port, which gets the same cookies.

=head1 METHODS

=over

=item request(METHOD, PATH, OPTIONS)

One request, with no redirect followed. It looks like a page navigation, unless C<headers> are given.

=item visit(PATH), submit(PATH, FIELD => VALUE...)

A GET, or a form's POST. They return the response after all redirects.

=item submit_from(PAGE, PATH, FIELD => VALUE...), log_in_to_shop(NAME, FIELD => VALUE...)

Submit with the CSRF token of PAGE, or of the login form of L<SpringTest::Shop>.

=item location, cookie(NAME), session_id

=item restart

Forgets the cookies that end with the browser.

=back

=cut
