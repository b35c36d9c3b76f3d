<?php
// The app that SpringTest::App describes, for mod_php and PHP-FPM.

function wait_at(?string $gate): void
{
    if ($gate !== null) {
        $file = fopen($gate, 'a+');
        fwrite($file, '.');
        flock($file, LOCK_SH);
        fclose($file);
    }
}

$text = $_SERVER['HTTP_X_ORDERS'] ?? '{}';
$orders = json_decode($text[0] === '{' ? $text : file_get_contents($text), true);

wait_at($orders['hold'] ?? null);
header('Content-Type: application/json');
foreach ($orders['headers'] ?? [] as $line) {
    header($line, false);
}
if (isset($orders['status'])) {
    http_response_code((int) $orders['status']);
}
while (ob_get_level() > 0) {
    ob_end_flush();
}
echo "\n";
flush();
wait_at($orders['hold_body'] ?? null);

$report = ['raw' => $_SERVER];
foreach (['id', 'principal', 'authorities', 'attributes', 'omitted'] as $field) {
    $value = $_SERVER['SPRING_SESSION_' . strtoupper($field)] ?? null;
    if ($value !== null) {
        $report[$field] = in_array($field, ['id', 'principal']) ? $value : json_decode($value);
    }
}
echo str_repeat(' ', $orders['padding'] ?? 0), json_encode($report);
