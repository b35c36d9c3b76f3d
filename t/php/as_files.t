# The same scripts on PHP's files handler and on ours, with requests alternating between mod_php and
# PHP-FPM: the output, the cookies and the warnings have to be the same.
use v5.36;

use SpringTest::Php     ();
use SpringTest::Process qw(read_file source_dir wait_until);
use SpringTest::Store   ();
use Test::More;

my $store = SpringTest::Store->start('sqlite');

sub start_node ($config, @options) {
    return SpringTest::Php->start(
        @options,
        ini    => 'session.upload_progress.cleanup = Off',
        files  => { 'auto/.user.ini' => 'session.auto_start = On' },
        config => <<~"CONF");
            $config
            <IfModule php_module>
                <Location /auto>
                    php_flag session.auto_start On
                </Location>
            </IfModule>
            CONF
}

my @ours  = map { start_node("SpringSession On\nSpringSessionStoreTimeout 30s", store => $store, sapi => $_) } qw(mod_php fpm);
my @files = start_node('', handler => '');
push @files, start_node('', handler => '', sapi => 'fpm', pool_user => 'www-data', save_path => $files[0]->save_path);

my @UPLOAD = (headers => [ 'Content-Type' => 'multipart/form-data; boundary=B' ], body => <<~'FORM' =~ s/\n/\r\n/gr);
    --B
    Content-Disposition: form-data; name="PHP_SESSION_UPLOAD_PROGRESS"

    mine
    --B
    Content-Disposition: form-data; name="file"; filename="a.txt"

    text
    --B--
    FORM

my $SHOW = 'session_start(); var_dump($_SESSION, session_id());';

# Each story is a visitor's requests, in order: a script, or a script and its options.
my @STORIES = (
    'an empty session keeps its id' => [ $SHOW, $SHOW ],
    'keys keep their order' => [
        'session_start(); $_SESSION = ["z" => 1, "a" => 2, "m" => 3];', $SHOW,
        'session_start(); unset($_SESSION["z"]); $_SESSION["b"] = 4; $_SESSION["z"] = 5;', $SHOW,
        'session_start(); ksort($_SESSION);', $SHOW,
    ],
    'scalars' => [
        'session_start(); $_SESSION = ["binary" => "\xff\x00\xfe", "nul" => "a\0b", "null" => null, "no" => false,
            "third" => 1 / 3, "two" => 2.0, "minus zero" => -0.0, "huge" => 1e300, "tiny" => 5e-324, "inf" => -INF,
            "nan" => NAN, "least" => PHP_INT_MIN, "digits" => "12", "empty" => "", "quotes" => "\";}|s:1:\""];',
        $SHOW, 'session_start(); $_SESSION["two"] = 2; $_SESSION["least"] = 7.0; $_SESSION["null"] = 1;
            $_SESSION["digits"] = null;', $SHOW,
    ],
    'arrays' => [
        'session_start(); $_SESSION = ["sparse" => [5 => "a", 2 => "b", -1 => null], "none" => [], "back" => [1 => 1, 0 => 0],
            "mixed" => ["01" => 1, "1" => 2, "" => 3], "class" => ["@class" => "java.util.Date"], "key" => ["\xff" => 1, "a\0" => 2]];
            for ($deep = 1, $i = 0; $i < 300; $i++) $deep = [$deep]; $_SESSION["deep"] = $deep;',
        'session_start(); echo serialize($_SESSION);',
    ],
    'odd keys' => [
        'session_start(); foreach ([" PMA_token ", "", "\xff", "a\0b", str_repeat("k", 300), "SPRING_SECURITY_CONTEXT",
            "org.springframework.session.php.name", "cart", "Cart"] as $i => $key) $_SESSION[$key] = $i;', $SHOW,
        'session_start(); unset($_SESSION["\xff"], $_SESSION["org.springframework.session.php.name"]);', $SHOW,
    ],
    'objects' => [
        'class P { private $a = 1; protected $b = [2]; public $c; function __wakeup() { echo "woken"; } }
            enum S { case On; } session_start();
            $_SESSION = ["p" => new P, "date" => new DateTime("2020-01-02"), "list" => new ArrayObject([1]), "e" => S::On, "f" => S::On];',
        'enum S { case On; } session_start(); $_SESSION["more"] = 1; echo get_class($_SESSION["p"]);',
        'class P { private $a; protected $b; public $c; function __wakeup() { echo "woken"; } } enum S { case On; }' . $SHOW,
    ],
    'shared objects and references' => [
        'session_start(); $o = new stdClass; $o->self = $o; $_SESSION = ["first" => [1, 2], "a" => $o, "between" => "x", "b" => [$o], "n" => 1];
            $_SESSION["m"] = &$_SESSION["n"];',
        'session_start(); $_SESSION["a"]->x = 5; $_SESSION["m"]++; $_SESSION["first"][] = 3;', $SHOW,
        'session_start(); unset($_SESSION["a"], $_SESSION["n"]);', $SHOW,
    ],
    'Serializable objects' => [
        map { 'class C implements Serializable { public $v; function serialize() { return serialize($this->v); }
            function unserialize($d) { $this->v = unserialize($d); } }' . $_ }
            'session_start(); $_SESSION = ["c" => new C, "x" => 1]; $_SESSION["c"]->v = [1, 2];', $SHOW,
        'session_start(); $_SESSION["o"] = $_SESSION["p"] = $_SESSION["c"]->v[] = new stdClass; unset($_SESSION["x"]);', $SHOW,
        'session_start(); unset($_SESSION["c"]);', $SHOW,
    ],
    '300 KB' => [
        'session_start(); $s = (new Random\Randomizer(new Random\Engine\Mt19937(1)))->getBytes(300000);
            $_SESSION = ["binary" => $s, "text" => str_repeat("é", 150000)];',
        'session_start(); echo md5(serialize($_SESSION));',
    ],
    'a write after flush()' => [ 'session_start(); send_headers(); $_SESSION["late"] = 1;', $SHOW ],
    'a write after the response' => [
        'session_start(); $_SESSION["a"] = 1; register_shutdown_function(fn() => $_SESSION["b"] = 2); exit;', $SHOW ],
    'a name and an id of its own' => [
        'session_name("app"); session_id("my-own,1"); session_start(); $_SESSION["a"] = 1;', 'session_name("app");' . $SHOW ],
    'two sessions in a request' => [
        'session_id("one"); session_start(); $_SESSION["a"] = 1; session_write_close();
            session_id("two"); session_start(); $_SESSION["b"] = 2;',
        'session_id("one");' . $SHOW, 'session_id("two");' . $SHOW,
    ],
    'cookie settings' => [
        'session_set_cookie_params(["path" => "/x", "secure" => true, "samesite" => "Strict"]);
            session_start(["sid_length" => 48]); echo strlen(session_id());' ],
    'strict mode' => [
        'session_id("invented"); session_start(["use_strict_mode" => 1]); var_dump(session_id()); $_SESSION["a"] = 1;',
        'ini_set("session.use_strict_mode", 1);' . $SHOW,
        'session_start(["use_strict_mode" => 1]); var_dump(session_regenerate_id(true), strlen(session_create_id("x-")));', $SHOW,
    ],
    'regenerating, and keeping the old one' => [
        'session_id("kept"); session_start(); $_SESSION["a"] = 1;',
        'session_start(); $_SESSION["b"] = 2; session_regenerate_id(); $_SESSION["c"] = 3;', $SHOW, 'session_id("kept");' . $SHOW,
    ],
    'regenerating, and deleting the old one' => [
        'session_id("deleted"); session_start(); $_SESSION["a"] = 1;',
        'session_start(); session_regenerate_id(true);', $SHOW, 'session_id("deleted");' . $SHOW,
    ],
    'destroying' => [
        'session_start(); $_SESSION["a"] = 1;', 'session_start(); var_dump(session_destroy(), $_SESSION);', $SHOW,
        'session_start(); $_SESSION["a"] = 1; session_destroy(); session_start(); $_SESSION["b"] = 2;', $SHOW,
    ],
    'aborting, resetting and unsetting' => [
        'session_start(); $_SESSION["a"] = 1;', 'session_start(); $_SESSION["a"] = 2; session_abort();', $SHOW,
        'session_start(); $_SESSION["a"] = 3; session_reset(); $_SESSION["b"] = $_SESSION["a"];', $SHOW,
        'session_start(); session_unset();', $SHOW,
    ],
    'closing and reopening' => [
        'session_start(); $_SESSION["a"] = 1; session_write_close(); $_SESSION["lost"] = 1; ini_set("session.use_cookies", 0);
            session_cache_limiter(""); send_headers(); session_start(); $_SESSION["a"]++;', $SHOW,
        'session_start(["read_and_close" => 1]); $_SESSION["a"] = 9; var_dump(session_status());', $SHOW,
    ],
    'no lazy writes' => [ 'session_start(["lazy_write" => 0]); $_SESSION["a"] = 1;', 'session_start(["lazy_write" => 0]);', $SHOW ],
    'encoding, decoding and collecting' => [
        'session_start(); session_decode("a|i:1;b|s:1:\"x\";"); var_dump(session_gc());', 'session_start(); echo session_encode();' ],
    (map {
        my $start = qq{ini_set("session.serialize_handler", "$_"); session_start();};
        "the format $_" => [
            $start . '$o = new stdClass; $_SESSION = ["a|b" => 1, "o" => $o, 7 => "seven", "p" => $o];',
            $start . '$_SESSION["a|b"]++;', $start . 'var_dump($_SESSION);',
        ]
    } qw(php_serialize php_binary)),
    'a handler that encrypts' => [
        map { 'session_set_save_handler(new class extends SessionHandler {
                function read($id): string { return base64_decode(parent::read($id)); }
                function write($id, $data): bool { return parent::write($id, base64_encode($data)); } });' . $_ }
            'session_start(); $_SESSION["a"] = 1;', 'session_start(); $_SESSION["a"]++;', $SHOW ],
    'an object that cannot wake' => [
        'enum Gone { case A; } session_start(); $_SESSION = ["a" => 1, "e" => Gone::A];', 'var_dump(@session_start());', $SHOW ],
    'an id in the URL' => [
        'session_id("in-url"); session_start(["use_cookies" => 0]); $_SESSION["a"] = 1;',
        '$_GET["PHPSESSID"] = "in-url"; session_start(["use_only_cookies" => 0]); var_dump($_SESSION, SID);',
    ],
    'auto_start' => [ map { [ 'echo @++$_SESSION["n"];', in => '/auto' ] } 1 .. 3 ],
    'upload progress' => [
        $SHOW, map { [ 'session_start(); var_dump($_SESSION["upload_progress_mine"]["done"]); session_unset();', @UPLOAD ] } 1, 2 ],
    'an id that is not allowed' => ['session_id("../x"); var_dump(@session_start());'],
);

# Random ids become numbers, in the order in which they appear.
sub transcript ($nodes, @scripts) {
    my (%jar, %ids, @seen);
    for my $turn (keys @scripts) {
        my $node     = $nodes->[ $turn % 2 ];
        my $response = $node->run(ref $scripts[$turn] ? @{ $scripts[$turn] } : $scripts[$turn], jar => \%jar);
        push @seen, join "\n", $response->code, $response->header('Set-Cookie'), $response->content,
            $node->warnings =~ s/ in \/\S+//gr;
    }
    return [ map { s/(?<![\w"])(?<==)[0-9a-f]{32,48}\b|(?<=")[0-9a-f]{32}(?=")/$ids{$&} \/\/= 'ID' . keys %ids/ger } @seen ];
}

while (my ($name, $scripts) = splice @STORIES, 0, 2) {
    my $expected = transcript(\@files, @$scripts);
    is_deeply [ grep { !/\A200\n/ } @$expected ], [], "$name: it runs on files";
    is_deeply transcript(\@ours, @$scripts), $expected, "$name: the same on ours";
}

subtest 'random changes to random values' => sub {
    my $seed = $ENV{SPS_SEED} // 1;
    my $code = read_file(source_dir() . '/t/php/random_changes.php') =~ s/\A<\?php//r;
    for ([qw(php json)], [qw(php_binary plain-json)], [qw(php_serialize java)]) {
        my ($format, $serializer) = @$_;
        $_->graceful(config => $_->option('config') . "SpringSessionSerializer $serializer\n") for @ours;
        my @scripts = map {"\$format = '$format'; \$seed = $seed * 1000 + strlen(\$format) * 60 + $_; $code"} 1 .. 60;
        my $expected = transcript(\@files, @scripts);
        like "@$expected", qr/R:\d+;.*r:\d+;/s, 'the values share references and objects';
        is_deeply transcript(\@ours, @scripts), $expected, "$format and $serializer, seed $seed";
    }
};

subtest 'nothing is lost where files would store an empty or broken session' => sub {
    my %jar;
    $ours[0]->run('session_start(); $_SESSION["a"] = 1;', jar => \%jar);
    $ours[0]->run('session_start(); $_SESSION["x|y"] = 1;', jar => \%jar);
    $ours[0]->warned_ok(qr/holds a "\|", which needs session.serialize_handler = php_serialize/);
    $ours[0]->run('session_start(); $_SESSION["f"] = fn() => 1;', jar => \%jar);
    $ours[0]->warned_ok(qr/Serialization of 'Closure' is not allowed/);
    is $ours[1]->output('session_start(); echo json_encode($_SESSION);', jar => \%jar), '{"a":1}';
};

subtest 'a write after fastcgi_finish_request()' => sub {
    $ours[1]->run('session_start(); fastcgi_finish_request(); $_SESSION["late"] = 1;', jar => \my %jar);
    ok wait_until('the write', sub { $ours[0]->output('session_start(); echo count($_SESSION);', jar => \%jar) }), 'is stored';
};

is_deeply [ map { glob $_->save_path . '/*' } @ours ], [], 'no session file';
$_->stop for @ours, @files;
done_testing;
