<?php
// Prints the session, and then changes it at random. The caller sets $format and $seed.

function pick(array $choices)
{
    return $choices[mt_rand(0, count($choices) - 1)];
}

function random_text(): string
{
    $pieces = ['a', '7', '-1', 'é', "\u{1F600}", "\0", "\xff", '"', '\\', ';}', 'r:1;', '@class', ' '];
    for ($text = '', $left = mt_rand(0, 3); $left > 0; $left--) {
        $text .= pick($pieces);
    }
    return $text;
}

function random_array(int $depth): array
{
    $is_list = mt_rand(0, 1);
    for ($array = [], $left = mt_rand(0, 4); $left > 0; $left--) {
        $array[$is_list ? count($array) : pick([mt_rand(-2, 5), random_text()])] = random_value($depth - 1);
    }
    return $array;
}

function random_value(int $depth)
{
    $objects = array_values(array_filter($_SESSION, 'is_object'));
    return match (mt_rand(0, $depth > 0 ? 9 : 5)) {
        0 => pick([null, true, false]),
        1 => pick([0, mt_rand(-9, 9), mt_rand() << 32, PHP_INT_MAX]),
        2 => pick([-0.0, (float) mt_rand(-9, 9), INF, unpack('E', pack('NN', mt_rand(), mt_rand()))[1]]),
        3, 4 => random_text(),
        5 => $objects ? pick($objects) : 1,
        6 => (object) ['inside' => random_value($depth - 1)],
        default => random_array($depth),
    };
}

ini_set('session.serialize_handler', $format);
session_start();
echo serialize($_SESSION);

mt_srand($seed);
$keys = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'with space', 'é', "\xfe"];
for ($left = mt_rand(1, 5); $left > 0; $left--) {
    [$key, $other, $what] = [pick($keys), pick($keys), mt_rand(0, 9)];
    if ($what < 2) {
        unset($_SESSION[$key]);
    } elseif ($what == 2) {
        $_SESSION[$key] = &$_SESSION[$other];
    } else {
        $_SESSION[$key] = random_value(3);
    }
}
