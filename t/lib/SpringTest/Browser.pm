package SpringTest::Browser;

use v5.36;

use Carp         qw(croak);
use HTTP::Tiny   ();
use JSON::XS     qw(decode_json encode_json);
use MIME::Base64 qw(decode_base64);

use SpringTest::Process qw(at_exit find_program free_port scratch_dir spawn wait_until write_file);

# The key under which WebDriver names an element.
my $ELEMENT = 'element-6066-11e4-a52e-4f735466cecf';

my %KEY = (Enter => "\x{E007}", Escape => "\x{E00C}", Tab => "\x{E004}");

sub _chromium_options ($dir) {
    my @flags = qw(
        --headless --disable-gpu --disable-quic --disable-dev-shm-usage --no-first-run
        --no-proxy-server --disable-background-networking --disable-component-update --disable-sync
        --hide-scrollbars --lang=en-US
    );
    push @flags, '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost';
    push @flags, "--user-data-dir=$dir/profile";

    # Chromium's sandbox does not run as root.
    push @flags, '--no-sandbox' if $> == 0;
    return { binary => find_program($ENV{SPS_CHROMIUM} // 'chromium'), args => \@flags };
}

sub start ($class) {
    my ($dir, $port) = (scratch_dir('browser'), free_port());
    my %capabilities = (
        acceptInsecureCerts  => \1,    # the nodes' own
        'goog:chromeOptions' => _chromium_options($dir),
        'goog:loggingPrefs'  => { browser => 'WARNING' },
    );
    my $self = bless {
        base   => "http://127.0.0.1:$port/session",
        http   => HTTP::Tiny->new(timeout => 120, no_proxy => '127.0.0.1'),
        driver => spawn(
            command => [ find_program('chromedriver'), "--port=$port" ],
            env     => { HOME => $dir, TMPDIR => $dir },
        ),
    }, $class;
    $self->{driver}->wait_for_port($port);

    # Asked to stop, the driver would leave the browser running.
    at_exit(sub { $self->{driver}->crash });
    my $session = $self->_call(POST => '', { capabilities => { alwaysMatch => \%capabilities } });
    $self->{base} .= "/$session->{sessionId}";
    return $self;
}

sub _call ($self, $method, $path, $body = {}) {
    my %request  = $method eq 'POST' ? (content => encode_json($body)) : ();
    my $response = $self->{http}->request($method, "$self->{base}$path", \%request);
    croak "WebDriver's $path failed: ", substr $response->{content}, 0, 400 if !$response->{success};
    return decode_json($response->{content})->{value};
}

sub _emulate ($self, $what, %parameters) {
    return $self->_call(
        POST => '/goog/cdp/execute',
        { cmd => "Emulation.$what", params => \%parameters }
    );
}

sub visit ($self, $url) { return $self->_call(POST => '/url', { url => $url }) }

sub back ($self) { return $self->_call(POST => '/back') }

sub stop ($self) { return $self->{driver}->crash }

sub location ($self) { return $self->_call(GET => '/url') }

sub script ($self, $body, @arguments) {
    return $self->_call(POST => '/execute/sync', { script => $body, args => \@arguments });
}

sub _ask ($self, $selector, $method, $path, @body) {
    my $found = $self->_call(POST => '/element', { using => 'css selector', value => $selector });
    return $self->_call($method, "/element/$found->{$ELEMENT}/$path", @body);
}

sub click ($self, $selector) { return $self->_ask($selector, POST => 'click') }

sub label ($self, $selector) { return $self->_ask($selector, GET => 'computedlabel') }

sub type ($self, $selector, $text) {
    $self->_ask($selector, POST => 'clear');
    return $self->_ask($selector, POST => 'value', { text => $text });
}

sub press ($self, @names) {
    my @strokes = map { ({ type => 'keyDown', value => $_ }, { type => 'keyUp', value => $_ }) } @KEY{@names};
    return $self->_call(
        POST => '/actions',
        { actions => [ { type => 'key', id => 'keyboard', actions => \@strokes } ] }
    );
}

sub follow ($self, $selector) {
    $self->script('window.isOldPage = true');
    $self->click($selector);
    return $self->wait_for_script('!window.isOldPage && document.readyState === "complete"');
}

sub wait_for_script ($self, $condition) {

    # A script fails when the page is replaced under it.
    return wait_until($condition, sub { eval { $self->script("return $condition") } || 0 });
}

sub texts ($self, $selector) {
    return @{ $self->script(<<~'JS', $selector) };
        return [...document.querySelectorAll(arguments[0])]
            .filter((node) => node.checkVisibility()).map((node) => node.innerText.trim());
        JS
}

sub text ($self, $selector) { return join "\n", $self->texts($selector) }

sub shows_ok ($self, $selector, $expected, $name) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $pattern = ref $expected ? $expected : qr/\A\Q$expected\E\z/;
    my $seen;
    my $shown = sub { ($seen = $self->text($selector)) =~ $pattern };
    eval { wait_until("$selector to change", $shown, 30) } or Test::More::diag($@);
    return Test::More::like($seen, $pattern, $name);
}

sub complaints ($self) {
    return map { $_->{message} } @{ $self->_call(POST => '/se/log', { type => 'browser' }) };
}

sub resize ($self, $width, $height) {
    return $self->_emulate('setDeviceMetricsOverride',
        width => $width, height => $height, deviceScaleFactor => 1, mobile => \0);
}

sub prefer ($self, $scheme) {
    return $self->_emulate('setEmulatedMedia',
        features => [ { name => 'prefers-color-scheme', value => $scheme } ]);
}

sub screenshot ($self, $name) {
    my $dir  = $ENV{SPS_SCREENSHOTS} or return;
    my $size = $self->script('return [innerWidth, innerHeight, document.documentElement.offsetHeight]');
    $self->resize(@$size[ 0, 2 ]);
    write_file("$dir/$name.png", decode_base64($self->_call(GET => '/screenshot')));
    return $self->resize(@$size[ 0, 1 ]);
}

1;

__END__

=head1 NAME

SpringTest::Browser - headless Chromium, driven through chromedriver

=head1 SYNOPSIS

    my $browser = SpringTest::Browser->start;
    $browser->visit($node->url('/admin/'));
    $browser->type('#username', 'alice');
    $browser->press('Enter');
    $browser->shows_ok('#list-count', '2 live sessions', 'the search finds both');

The browser reaches the loopback address only. C<SPS_CHROMIUM> names its program, if that is not
C<chromium>.

=head1 METHODS

=over

=item visit(URL), back, location, stop, click(SELECTOR), type(SELECTOR, TEXT), press(KEY...)

The keys are C<Enter>, C<Escape> and C<Tab>.

=item follow(SELECTOR)

Clicks, and waits for the next page.

=item texts(SELECTOR), text(SELECTOR), label(SELECTOR)

The text of each visible match; the same, a line each; the name that a screen reader says.

=item shows_ok(SELECTOR, TEXT | PATTERN, NAME)

A test that C<text> is, or soon becomes, as expected.

=item script(BODY, ARGUMENT...), wait_for_script(EXPRESSION)

=item complaints

The console's warnings and errors since the last call.

=item resize(WIDTH, HEIGHT), prefer('light' | 'dark')

=item screenshot(NAME)

If C<SPS_SCREENSHOTS> names a directory, saves the whole page there as F<NAME.png>.

=back

=cut
